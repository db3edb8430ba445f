"""What the plan is told of the risks that the step check has found."""

import numpy as np

from ..arrays import Bools, Floats
from ..grid import COMPASS, Grid
from ..synthesis.mdp import Mdp
from .belief.grid_mdp import DRIVE_SLOTS, by_drive, by_slot
from .risk import DriveRisks
from .step_check import OPEN, StepCheck

# In mean move costs. Failure is worth more than any route on any window.
FAILURE_PRICE = 2e6
# From this unknown risk up, a move costs its full share of failure.
_LARGE_UNKNOWN_RISK = 0.15
# Far below that, a risk of 0.1% is at first worth a detour of twenty moves. A search that goes on shows that riskless
# ways are scarce, so the price halves every so many steps of the plan, down to three moves. Any cheaper, and the plan
# would repeat a drive until it drifts into the uncertain cell, which is ten times the risk.
_UNKNOWN_RISK_PRICE = 2e4
_HALVING = 40
_LEAST_UNKNOWN_RISK_PRICE = 3e3
# By two bearings from one cell: whether they lead to cells that touch.
_TOUCH = np.abs(np.array(COMPASS)[:, None] - COMPASS).max(axis=2) == 1
# With a round known, each cell where the plan is refused shows unseen ground to be harder than it hopes. After
# every so many, a drive over such ground costs one move more, so that the search for a cheaper round comes to an end.
_SETBACKS = 3
# A price that changes by less than this share is kept, since every change makes the plan solve again.
_NOTABLE = 0.3


class Refusals:
    """`prices` has shape (states, 2 drives), in mean move costs. It is above 0 only where the vehicle has looked."""

    def __init__(self, grid: Grid, negligible: float) -> None:
        self._grid = grid
        self._negligible = negligible
        self.prices: Floats = np.zeros((grid.states, 2))
        # The cells with a price, the one longest without a review first.
        self._priced: dict[int, None] = {}
        # By cell: the first round in which the vehicle stood there, and whether it came back in a later one.
        self._first_round: dict[int, int] = {}
        self._patrolled: dict[int, bool] = {}
        # Whether a round has been made or certified.
        self._has_round = False
        self._steps = 0
        self._setbacks: set[int] = set()
        # By cell that may corner the vehicle: the price of entering it, from whichever side.
        self._entry: dict[int, float] = {}

    def surcharges(self, unseen: Bools, hopeful: Mdp) -> Floats:
        """`prices`, the wariness of the cells `unseen`, and the price of the other ways into a cell that may corner."""
        wariness = len(self._setbacks) // _SETBACKS
        result = self.prices + wariness * self._grid.by_state(unseen)[:, None] if wariness else self.prices.copy()
        if self._entry:
            grid = self._grid
            entry = np.zeros(self._grid.cells + 1)
            entry[list(self._entry)] = list(self._entry.values())
            around = set(grid.neighbours[list(self._entry)].ravel().tolist())
            sources = np.array(sorted(around.difference([-1], self._priced)), int)
            beside = grid.neighbours[sources]
            states = grid.states_of(sources)
            # From a side that shows more of the ground round that cell, it may yet prove safe.
            shows_more = (unseen[beside] & (beside >= 0)) @ _TOUCH
            chances = by_slot(hopeful.probability)[states][:, DRIVE_SLOTS]
            result[states] += (by_drive(entry[beside] * ~shows_more) * chances).sum(axis=2)
        return result

    def review(self, cell: int, rounds: int, certified: bool, check: StepCheck) -> None:
        """With the vehicle in `cell`, prices anew that cell and one other, by turns near it and anywhere."""
        self._steps = self._steps + 1
        self._has_round = self._has_round or certified or rounds > 0
        self._patrolled[cell] = rounds > self._first_round.setdefault(cell, rounds)
        near = [other for other in self._priced if 0 < self._grid.steps_between(cell, other) <= 2]
        for other in self._priced.keys() & {
            cell,
            near[0] if near and self._steps % 2 else next(iter(self._priced), cell),
        }:
            self._price(other, check.drives(other))

    def refuse(self, cell: int, risks: DriveRisks) -> None:
        """Prices every drive out of a cell by its strict risk, from now until none of them has any."""
        if self._has_round and not self._patrolled.get(cell):
            self._setbacks.add(cell)
        self._price(cell, risks)

    def _price(self, cell: int, risks: DriveRisks) -> None:
        unknown = risks.total - risks.known + risks.feared
        # With a round known, all that a risk can buy is a cheaper one, and a patrol would run it again in every round.
        waited = 0 if self._has_round else self._steps
        least = max(_UNKNOWN_RISK_PRICE * 0.5 ** (waited / _HALVING), _LEAST_UNKNOWN_RISK_PRICE)
        rate = np.clip(FAILURE_PRICE * (unknown / _LARGE_UNKNOWN_RISK) ** 4, least, FAILURE_PRICE)
        new = FAILURE_PRICE * (risks.known - risks.foreseen) + rate * unknown
        new = new * (risks.total - risks.foreseen > self._negligible)
        new = np.where(risks.barred, FAILURE_PRICE, new)
        old = self._grid.by_cell(self.prices)[cell]
        old[:] = np.where(np.abs(new - old) > _NOTABLE * old, new, old)
        self._priced.pop(cell, None)
        if new.any():
            self._priced[cell] = None
        entering = FAILURE_PRICE * risks.known_cornering + least * (risks.cornering - risks.known_cornering)
        self._price_entries(cell, entering * (risks.cornering > OPEN) * new.any())

    def _price_entries(self, cell: int, by_bearing: Floats) -> None:
        for other, price in zip(self._grid.neighbours[cell].tolist(), by_bearing, strict=True):
            if other < 0 or not price:
                self._entry.pop(other, None)
            elif abs(price - self._entry.get(other, 0.0)) > _NOTABLE * self._entry.get(other, 0.0):
                self._entry[other] = float(price)
