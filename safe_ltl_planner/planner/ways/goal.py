"""Where a plan next needs the vehicle to be. Up to there any way keeps the word, if it keeps out of the zones."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...arrays import Floats
from ...navigation.lattice import Lattice
from ...task.letters import BLANK
from ..monitor import PlaceMonitor
from ..network import Network
from ..plan import PlanStep, TaskPlan

# Cells by which a way at any angle may differ from the plan's before the next decision.
_SLACK = 3


@dataclass(frozen=True, eq=False)
class Goal:
    """To be within `reach` of `middle`, in `cell`. After it, the plan makes for the point `then`.

    `searching` is set if the plan only hopes for the cell's label, and `is_tight` if the place is a hazard itself.
    """

    cell: int
    middle: Floats
    reach: float
    then: Floats
    searching: bool
    is_tight: bool = False


def next_goal(plan: TaskPlan, monitor: PlaceMonitor, lattice: Lattice) -> Goal:
    network = plan.network
    tiles = lattice.ground.tiles
    turning_points = [number for number, step in enumerate(plan.steps) if _matters(step, monitor)] or [0]
    places = [number for number in turning_points if plan.steps[number].letter != BLANK]
    if monitor.counts_cells and places and _has_slack(plan, monitor, places[0]):
        turning_points = places
    cells = network.cell[[step.state for step in plan.steps]]
    unmapped = np.flatnonzero(tiles.slot.ravel()[cells] < 0)
    number = min(turning_points[0], max(int(unmapped.min(initial=len(cells))) - 1, 0))
    later = [each for each in turning_points if cells[each] != cells[number]]
    then = network.point[plan.steps[later[0] if later else number].state]
    return _goal_of(plan.steps[number], network, then, monitor, lattice)


def all_goals(plan: TaskPlan, monitor: PlaceMonitor, lattice: Lattice) -> list[tuple[Goal, int]]:
    """Each with the automaton's state on the way to it."""
    steps = [step for step in plan.steps if _matters(step, monitor) or step is plan.steps[-1]]
    # A stay needs no drive.
    steps = [next(run) for _, run in groupby(steps, key=lambda step: plan.network.cell[step.state])]
    points = plan.network.point[[step.state for step in steps]]
    return [
        (_goal_of(step, plan.network, then, monitor, lattice), monitor.stages.names[step.stage][0])
        for step, then in zip(steps, [*points[1:], points[-1]], strict=True)
    ]


def _goal_of(step: PlanStep, network: Network, then: Floats, monitor: PlaceMonitor, lattice: Lattice) -> Goal:
    cell = int(network.cell[step.state])
    found = monitor.alphabet.place_of(step.letter) == monitor.found(np.array([cell]))[0]
    if found and monitor.letter_of(cell) != BLANK:
        place = monitor.places.place(cell)
        return Goal(cell, place.middle, monitor.reach(place), then, searching=False, is_tight=monitor.is_solid(place))
    return Goal(cell, network.point[step.state], 2 * lattice.spacing, then, searching=not found)


def goal_along(states: list[int], network: Network, end: Floats, lattice: Lattice) -> Goal:
    """For a way through states of the network to a point in the last one's cell."""
    cells = network.cell[states]
    unmapped = np.flatnonzero(lattice.ground.tiles.slot.ravel()[cells] < 0)
    if not len(unmapped):
        return Goal(int(cells[-1]), end, errand_reach(lattice), end, searching=False)
    last = max(int(unmapped[0]) - 1, 0)
    return Goal(int(cells[last]), network.point[states[last]], 2 * lattice.spacing, end, searching=False)


def errand_reach(lattice: Lattice) -> float:
    """How near the vehicle comes to a point that it was sent to, m."""
    return max(lattice.mission.reach / 2, 3 * lattice.spacing)


def _has_slack(plan: TaskPlan, monitor: PlaceMonitor, place: int) -> bool:
    """Whether the plan would do as well with a few more plain cells before its step numbered `place`, or fewer."""
    letters = [step.letter for step in [*plan.steps, *plan.steps[plan.cycle :]]]
    if any(letters[:place]):
        return False
    ends = []
    for plain in (place, place + _SLACK, max(place - _SLACK, 0)):
        progress = monitor.progress
        for letter in [BLANK] * plain + letters[place:]:
            progress = progress.after(monitor.task, letter)
        ends.append(progress)
    return all(end.state >= 0 and end.rounds == ends[0].rounds for end in ends)


def _matters(step: PlanStep, monitor: PlaceMonitor) -> bool:
    """Plain ground matters only if it changes the automaton's state. Its marks come by themselves."""
    names = monitor.stages.names
    moved_on = step.after != step.stage or step.completes
    return names[step.after][0] != names[step.stage][0] or (step.letter != BLANK and moved_on)
