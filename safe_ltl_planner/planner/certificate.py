"""The risks of the task: those of a plan over seen ground and found labels, up to the end of its next whole round."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..arrays import Floats
from ..navigation.paths import lengths
from ..navigation.risks import NO_WAY, Risks
from ..task.actions import Actions
from ..task.letters import BLANK
from .actions import STOPPING, planned_actions
from .beliefs import Beliefs
from .monitor import PlaceMonitor
from .plan import TaskPlan, make_plan, states_of
from .schedule import Schedule
from .ways.routes import Routes


@dataclass(frozen=True)
class TaskRisks:
    """`on_round` says that the vehicle is already on the round that it is for."""

    risks: Risks = NO_WAY
    on_round: bool = False


def certify(plan: TaskPlan, monitor: PlaceMonitor, routes: Routes, beliefs: Beliefs, actions: Actions) -> TaskRisks:
    if _leaves_more(plan, monitor):
        return TaskRisks()
    sure = plan if _is_sure(plan, monitor) else _sure_plan(plan, monitor)
    if sure is None or _leaves_more(sure, monitor):
        return TaskRisks()
    covered = sure.to_next_whole_round()
    if (drives := routes.drives(covered, monitor)) is None:
        return TaskRisks()
    route = np.vstack([drive for drive, _ in drives])
    planned = planned_actions(covered, monitor)
    standing = sum(STOPPING + actions.seconds(name) for name in planned)
    risks = routes.assessor.assess(route).risks + beliefs.endurance.risks_of_task(route, standing)
    risks += Risks(action=sum(map(actions.risk, planned)))
    risks += _trespass(drives, monitor, routes)
    cells = beliefs.mission.grid.cells_at(*route.T)
    unsearched = float(monitor.risks_of_unsearched(np.unique(cells[cells >= 0]), states_of(covered, monitor)).sum())
    risks += Risks(
        arrival=_missed_visits(covered, monitor, beliefs.drift * float(lengths(route)[-1])), trespass=unsearched
    )
    if monitor.clocks.deadlines and not Schedule(sure, monitor, beliefs.endurance, actions).is_sure():
        risks += Risks(late=1.0)
    return TaskRisks(risks, on_round=monitor.progress.rounds > 0 or sure.cycle == 0)


def _leaves_more(plan: TaskPlan, monitor: PlaceMonitor) -> bool:
    return any(map(monitor.leaves_more, {step.letter for step in plan.steps}))


def _is_sure(plan: TaskPlan, monitor: PlaceMonitor) -> bool:
    found = plan.network.letters(monitor)
    return all(step.seen and step.letter == found[step.state] for step in plan.steps)


def _sure_plan(hopeful: TaskPlan, monitor: PlaceMonitor) -> TaskPlan | None:
    network = hopeful.network
    return make_plan(network.reached(network.moves.seen), monitor, hoping=False)


def _missed_visits(plan: TaskPlan, monitor: PlaceMonitor, growth: float) -> float:
    """The position's error grows by up to `growth` on the way."""
    names = monitor.stages.names
    visits = [
        step
        for step in plan.steps
        if monitor.alphabet.place_of(step.letter) != BLANK
        and (step.completes or names[step.after] != names[step.stage])
    ]
    cells = [cell for cell, _ in groupby(int(plan.network.cell[step.state]) for step in visits)]
    return sum(monitor.miss(monitor.places.place(cell), growth) for cell in cells)


def _trespass(drives: list[tuple[Floats, int]], monitor: PlaceMonitor, routes: Routes) -> Risks:
    """Each drive is made in one of the automaton's states, and keeps out of what that state forbids."""
    risks = Risks()
    fatal = {stage: tuple(monitor.fatal_zones(stage)) for stage in {stage for _, stage in drives}}
    for zones, run in groupby(drives, key=lambda pair: fatal[pair[1]]):
        if zones:
            risks += routes.assessor.trespass(np.vstack([drive for drive, _ in run]), zones)
    return risks
