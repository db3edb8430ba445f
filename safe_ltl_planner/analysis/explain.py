"""What a mission asks and whether it can be done, before anyone drives."""

from collections.abc import Callable
from typing import Any

from ..belief.belief import Belief
from ..logic import Automaton, translate
from ..logic.formula import Formula, parse
from ..mission import Mission
from ..mission.rules import HAZARD
from ..planner import Planner
from ..planner.cells.errand import Errand
from ..planner.cells.homing import Homing
from ..planner.cells.step_check import StepCheck
from .known_map import KnownMap

_SHOWN = 0.05


def explain(mission: Mission, known_map: bool) -> dict[str, Any]:
    """Whether the task can be done is judged on the `world` if there is one, and else on what the vehicle is told."""
    automaton = translate(mission.task, mission.propositions, source=mission.task_source)
    planner = Planner(mission, automaton)
    start, chances = planner.decide(), planner.belief_map().chance
    facts: dict[str, Any] = {
        "name": mission.name,
        "columns": mission.grid.columns,
        "rows": mission.grid.rows,
        "task": automaton.formula,
        "propositions": list(automaton.propositions),
        "automaton": {
            "states": automaton.states,
            "edges": sum(map(len, automaton.edges)),
            "pairs": len(automaton.pairs),
        },
        "task_bound": start.task_bound,
        "return_bound": start.return_bound,
        "not_surveyed": [name for name in automaton.propositions if name != HAZARD and chances[name].max() < _SHOWN],
    }
    if known_map:
        facts["max_task_probability"] = KnownMap.solve(mission, automaton).probability

    def doable(task: Automaton, floor: float = mission.bounds.home) -> bool:
        chance = KnownMap.solve(mission, task, floor).probability if mission.world else _hoped_chance(mission, task)
        return chance > 0 and chance >= mission.bounds.task - 1e-6

    facts |= {
        "judged_on": "world" if mission.world else "survey",
        "feasible": doable(automaton),
        "at_fault": [],
        "cause": None,
    }
    if not facts["feasible"]:
        culprits = _least_conflict(parse(mission.task, mission.propositions).conjuncts, doable)
        if mission.world and doable(_conjunction(culprits), 0.0):
            cause = f"it can be done only by giving up the return bound of {mission.bounds.home:g}"
        else:
            what = "it" if len(culprits) == 1 else "these parts together"
            cause = f"no policy meets {what} with a chance of {mission.bounds.task:g}"
        facts |= {"at_fault": [part.written() for part in culprits], "cause": cause}
    return facts


def _conjunction(parts: list[Formula]) -> Automaton:
    return translate(" & ".join(f"({part.written()})" for part in parts) or "true")


def _least_conflict(parts: tuple[Formula, ...], doable: Callable[[Automaton], bool]) -> list[Formula]:
    """Drops each part in turn for as long as the rest still cannot be done."""
    kept = list(dict.fromkeys(parts))
    for part in kept.copy():
        rest = [other for other in kept if other != part]
        if rest and not doable(_conjunction(rest)):
            kept = rest
    return kept


def _hoped_chance(mission: Mission, automaton: Automaton) -> float:
    belief, state = Belief(mission), mission.start_state
    belief.arrive(state // 4)
    cells = belief.refresh()
    errand, homing = Errand(mission, automaton, belief), Homing(mission, belief)
    errand.read_letter(state // 4)
    if errand.broken:
        return 0.0
    homing.update(cells, errand.letters, errand.prohibited())
    check = StepCheck(mission, belief, homing, mission.bounds.home)
    # The plan's price holds the cost of searching too, which is no risk.
    return round(
        1 - errand.pursuit.next_step(state, errand.pursuit.lanes.open_to(errand.progress, errand.lane), check).risk, 2
    )
