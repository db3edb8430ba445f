"""What the plan is told of the risks that the step check has found."""

import numpy as np

from ...arrays import Floats
from ...grid import Grid
from .risk import DriveRisks
from .step_check import StepCheck

# In mean move costs. Failure is worth more than any route on any window.
FAILURE_PRICE = 2e6
# Each later round counts this much of the one before, so the plan looks about ten rounds ahead.
FORESIGHT = 0.9
# From this doubt up, a move costs its full share of failure.
_LARGE_DOUBT = 0.15
# Far below that, a risk of 0.1% is worth a detour of forty moves. That is for good once the task is certified.
_DOUBT_PRICE = 4e4
# Until then, a search that goes on shows that riskless ways are scarce: the price halves every so many steps of the
# plan, down to where 0.1% is worth one move.
_HALVING, _LEAST_DOUBT_PRICE = 10, 1e3
# A price that changes by less than this share is kept, since every change makes the plan solve again.
_NOTABLE = 0.3


class Refusals:
    """`prices` has shape (states, 2 drives), in mean move costs. It is above 0 only where the vehicle has looked."""

    def __init__(self, grid: Grid, negligible: float) -> None:
        self._grid, self._negligible = grid, negligible
        self.prices: Floats = np.zeros((grid.states, 2))
        # The cells with a price, the one longest without a review first.
        self._priced: dict[int, None] = {}
        # By cell: the first round in which the vehicle stood there, and whether it came back in a later one.
        self._first_round: dict[int, int] = {}
        self._patrolled: dict[int, bool] = {}
        self._certified, self._steps = False, 0

    def review(self, cell: int, rounds: int, certified: bool, check: StepCheck) -> None:
        """With the vehicle in `cell`, prices anew that cell and one other, by turns near it and anywhere."""
        self._certified, self._steps = self._certified or certified, self._steps + 1
        self._patrolled[cell] = rounds > self._first_round.setdefault(cell, rounds)
        near = [other for other in self._priced if 0 < self._grid.steps_between(cell, other) <= 2]
        for other in self._priced.keys() & {
            cell,
            near[0] if near and self._steps % 2 else next(iter(self._priced), cell),
        }:
            self.refuse(other, check.drives(other))

    def refuse(self, cell: int, risks: DriveRisks) -> None:
        """Prices every drive out of a cell by its strict risk, from now until none of them has any."""
        doubt = risks.total - risks.known
        least = max(_DOUBT_PRICE * 0.5 ** (self._steps / _HALVING), _LEAST_DOUBT_PRICE)
        if self._certified:
            # The plan pays for a drive of the patrol in every round that it foresees, so each round gets its part.
            least = _DOUBT_PRICE * (1 - FORESIGHT if self._patrolled.get(cell) else 1)
        rate = np.clip(FAILURE_PRICE * (doubt / _LARGE_DOUBT) ** 4, least, FAILURE_PRICE)
        new = FAILURE_PRICE * (risks.known - risks.foreseen) + rate * doubt
        new = new * (risks.total - risks.foreseen > self._negligible)
        new = np.where(risks.barred, FAILURE_PRICE, new)
        old = self._grid.by_cell(self.prices)[cell]
        old[:] = np.where(np.abs(new - old) > _NOTABLE * old, new, old)
        self._priced.pop(cell, None)
        if new.any():
            self._priced[cell] = None
