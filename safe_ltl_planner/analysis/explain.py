"""What a mission asks and whether it can be done, before anyone drives."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ..config import Mission
from ..config.cells_or_body import is_judged_by_route
from ..config.rules import HAZARD
from ..errors import MissionError
from ..grid import MAX_MODELLED_CELLS, Grid
from ..logic import Automaton, translate
from ..logic.formula import Formula, parse
from ..paper.workspace import Workspace
from ..session.planner import Planner
from ..task.letters import names_in_letters
from ..task.parts import Parts
from .events import can_be_met, events_can_break
from .known_map import KnownMap
from .route import shortest_route

_SHOWN = 0.05


@dataclass(frozen=True)
class Explanation:
    """The bounds are those at the start. `at_fault` and `cause` are empty for a task that is `feasible`."""

    automaton: Automaton
    task_bound: float
    return_bound: float
    not_surveyed: list[str]
    max_task_probability: float | None
    judged_on: str
    feasible: bool
    at_fault: list[str]
    cause: str | None
    events_can_break: bool
    # By optional part, whether it can be done with those before it.
    optional: dict[str, bool]


def explain(mission: Mission, known_map: bool) -> Explanation:
    """Whether the task can be done is judged on the `world` if there is one, and else on what the vehicle is told."""
    automaton = translate(mission.task, mission.propositions, source=mission.task_source)
    planner = Planner(mission, automaton)
    start = planner.decide()
    chances = planner.belief_map().chance
    places = [name for name in automaton.propositions if name != HAZARD and name not in mission.doing.names]
    if known_map and depends_on_actions(mission, automaton):
        raise MissionError(f"{mission.source}: --known-map cannot judge actions, events, detections or searches")
    best_chance = KnownMap.solve(mission, automaton).probability if known_map else None
    on_world = mission.world is not None and mission.grid.cells <= MAX_MODELLED_CELLS

    def doable(task: Automaton, floor: float = mission.bounds.home) -> bool:
        if depends_on_actions(mission, task):
            regions = names_in_letters(mission, task).intersection(mission.regions)
            out_of_reach = [name for name in regions if not doable(translate(f"F {name}", mission.propositions), floor)]
            return can_be_met(mission, task, out_of_reach)
        if is_judged_by_route(mission.vehicle, mission.grid):
            with suppress(MemoryError):
                return shortest_route(mission, task, hoping=True) is not None
        chance = KnownMap.solve(mission, task, floor).probability if on_world else _hoped_chance(mission, task)
        return chance > 0 and chance >= mission.bounds.task - 1e-6

    feasible = doable(automaton)
    culprits = [] if feasible else _least_conflict(mission, doable)
    if feasible:
        cause = None
    elif on_world and doable(_conjunction(culprits, mission), 0.0):
        cause = f"it can be done only by giving up the return bound of {mission.bounds.home:g}"
    else:
        what = "it" if len(culprits) == 1 else "these parts together"
        cause = f"no policy meets {what} with a chance of {mission.bounds.task:g}"
    return Explanation(
        automaton=automaton,
        task_bound=start.task_bound,
        return_bound=start.return_bound,
        not_surveyed=[name for name in places if chances[name].max() < _SHOWN],
        max_task_probability=best_chance,
        judged_on="world" if on_world else "survey",
        feasible=feasible,
        at_fault=[part.written() for part in culprits],
        cause=cause,
        events_can_break=bool(mission.doing.events) and events_can_break(mission, automaton),
        optional=_optional_parts(mission, doable) if mission.optional else {},
    )


def _optional_parts(mission: Mission, doable: Callable[[Automaton], bool]) -> dict[str, bool]:
    parts = Parts(mission)
    parts.choose(lambda handover: None if doable(handover.automaton) else ())
    return {formula: formula not in parts.reasons() for formula in mission.optional}


def depends_on_actions(mission: Mission, task: Automaton) -> bool:
    return not set(task.propositions).isdisjoint(mission.doing.names)


def _conjunction(parts: list[Formula], mission: Mission) -> Automaton:
    return translate(" & ".join(f"({part.written()})" for part in parts) or "true", mission.propositions)


def _least_conflict(mission: Mission, doable: Callable[[Automaton], bool]) -> list[Formula]:
    """Drops each part in turn for as long as the rest still cannot be done."""
    kept = list(dict.fromkeys(parse(mission.task, mission.propositions).conjuncts))
    for part in kept.copy():
        rest = [other for other in kept if other != part]
        if rest and not doable(_conjunction(rest, mission)):
            kept = rest
    return kept


def _hoped_chance(mission: Mission, automaton: Automaton) -> float:
    """The chance that the hopeful plan gives the task, on as much of the area as it asks for."""
    cell = Grid.cell_of(mission.start_state)
    window = None
    while True:
        work = Workspace(mission, automaton, cell, mission.bounds.home, window=window)
        task = work.task
        state = work.window.inner_state(mission.start_state)
        task.read_letter(Grid.cell_of(state))
        if task.broken:
            return 0.0
        way = work.return_solver.solve(task.letters, task.prohibited(), Grid.cell_of(state))
        step = work.plan.solve(state, task.open_stages, way, work.refusals.prices)
        window = work.window_for(step, state, 1 - mission.bounds.task, 0)
        if window == work.window or not work.can_grow_to(window):
            # The plan's price holds the cost of searching too, which is no risk.
            return round(1 - step.risk, 2)
