"""What the plan is told of the risks that the step check has found."""

import numpy as np

from ...arrays import Bools, Floats
from ...grid import Grid
from .risk import DriveRisks
from .step_check import StepCheck

# In mean move costs. Failure is worth more than any route on any window.
FAILURE_PRICE = 2e6
# Each later round counts this much of the one before, so the plan looks about ten rounds ahead.
FORESIGHT = 0.9
# From this doubt up, a move costs its full share of failure.
_LARGE_DOUBT = 0.15
# Far below that, a risk of 0.1% is at first worth a detour of twenty moves. A search that goes on shows that riskless
# ways are scarce, so the price halves every so many steps of the plan, down to a move and a half.
_DOUBT_PRICE, _HALVING, _LEAST_DOUBT_PRICE = 2e4, 10, 1.5e3
# Once the task is certified, all that a risk can buy is a cheaper round: 0.1% must save ten moves.
_DOUBT_PRICE_IF_CERTIFIED = 1e4
# With a round certified, each cell where the plan is refused shows unseen ground to be harder than it hopes. After
# every so many, a drive over such ground costs one move more, so that the search for a cheaper round comes to an end.
_SETBACKS = 3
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
        self._setbacks: set[int] = set()

    def surcharges(self, unseen: Bools) -> Floats:
        """`prices`, and the wariness of the cells `unseen`."""
        wariness = len(self._setbacks) // _SETBACKS
        return self.prices + wariness * self._grid.by_state(unseen)[:, None] if wariness else self.prices

    def review(self, cell: int, rounds: int, certified: bool, check: StepCheck) -> None:
        """With the vehicle in `cell`, prices anew that cell and one other, by turns near it and anywhere."""
        self._certified, self._steps = self._certified or certified, self._steps + 1
        self._patrolled[cell] = rounds > self._first_round.setdefault(cell, rounds)
        near = [other for other in self._priced if 0 < self._grid.steps_between(cell, other) <= 2]
        for other in self._priced.keys() & {
            cell,
            near[0] if near and self._steps % 2 else next(iter(self._priced), cell),
        }:
            self._price(other, check.drives(other))

    def refuse(self, cell: int, risks: DriveRisks) -> None:
        """Prices every drive out of a cell by its strict risk, from now until none of them has any."""
        if self._certified and not self._patrolled.get(cell):
            self._setbacks.add(cell)
        self._price(cell, risks)

    def _price(self, cell: int, risks: DriveRisks) -> None:
        doubt = risks.total - risks.known
        least = max(_DOUBT_PRICE * 0.5 ** (self._steps / _HALVING), _LEAST_DOUBT_PRICE)
        if self._certified:
            # The plan pays for a drive of the patrol in every round that it foresees, so each round gets its part.
            least = _DOUBT_PRICE_IF_CERTIFIED * (1 - FORESIGHT if self._patrolled.get(cell) else 1)
        rate = np.clip(FAILURE_PRICE * (doubt / _LARGE_DOUBT) ** 4, least, FAILURE_PRICE)
        new = FAILURE_PRICE * (risks.known - risks.foreseen) + rate * doubt
        new = new * (risks.total - risks.foreseen > self._negligible)
        new = np.where(risks.barred, FAILURE_PRICE, new)
        old = self._grid.by_cell(self.prices)[cell]
        old[:] = np.where(np.abs(new - old) > _NOTABLE * old, new, old)
        self._priced.pop(cell, None)
        if new.any():
            self._priced[cell] = None
