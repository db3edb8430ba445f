"""Where a plan next needs the vehicle to be. Up to there any way keeps the word, if it keeps out of the zones."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...navigation.lattice import Lattice
from ..letters import BLANK
from .plan import Plan, Step
from .word import Word

# Cells by which a way at any angle may differ from the plan's before the next decision.
_SLACK = 3


@dataclass(frozen=True, eq=False)
class Goal:
    """To be within `reach` of `middle`, in `cell`. After it, the plan makes for the point `then`.

    `searching` is set if the plan only hopes for the cell's label.
    """

    cell: int
    middle: Floats
    reach: float
    then: Floats
    searching: bool


def next_goal(plan: Plan, word: Word, lattice: Lattice) -> Goal:
    network, tiles = plan.network, lattice.ground.tiles
    turning_points = [number for number, step in enumerate(plan.steps) if _matters(step, word)] or [0]
    places = [number for number in turning_points if plan.steps[number].letter != BLANK]
    if word.counts_cells and places and _has_slack(plan, word, places[0]):
        turning_points = places
    cells = network.cell[[step.state for step in plan.steps]]
    unmapped = np.flatnonzero(tiles.slot.ravel()[cells] < 0)
    number = min(turning_points[0], max(int(unmapped.min(initial=len(cells))) - 1, 0))
    step, cell = plan.steps[number], int(cells[number])
    later = [each for each in turning_points if cells[each] != cell]
    then = network.point[plan.steps[later[0] if later else number].state]
    found = step.letter == word.found(cells[number : number + 1])[0]
    if found and step.letter != BLANK:
        place = word.places.place(cell)
        return Goal(cell, place.middle, word.reach(place), then, searching=False)
    return Goal(cell, network.point[step.state], 2 * lattice.spacing, then, searching=not found)


def _has_slack(plan: Plan, word: Word, place: int) -> bool:
    """Whether the plan would do as well with a few more plain cells before its step numbered `place`, or fewer."""
    letters = [step.letter for step in [*plan.steps, *plan.steps[plan.cycle :]]]
    if any(letters[:place]):
        return False
    ends = []
    for plain in (place, place + _SLACK, max(place - _SLACK, 0)):
        progress = word.progress
        for letter in [BLANK] * plain + letters[place:]:
            progress = progress.after(word.task, letter)
        ends.append(progress)
    return all(end.state >= 0 and end.rounds == ends[0].rounds for end in ends)


def _matters(step: Step, word: Word) -> bool:
    """Plain ground matters only if it changes the automaton's state. Its marks come by themselves."""
    names = word.lanes.names
    moved_on = step.after != step.lane or step.completes
    return names[step.after][0] != names[step.lane][0] or (step.letter != BLANK and moved_on)
