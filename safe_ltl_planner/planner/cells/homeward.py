"""Going home while the planner still runs, and so can still look."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...belief.belief import Belief
from ...grid import MOVES, Grid
from ..decision import DONE, HOLD, LOOK, Order
from .errand import Errand
from .homing import Homing
from .step_check import StepCheck

_SURE = 0.95
# A step of a detour may risk this much, or this share of what the return policy risks.
_DETOUR_RISK, _DETOUR_SHARE = 1e-3, 0.02


class Homeward:
    """Follows the return policy, unless a way over unseen ground is safer or keeps the task's prohibitions."""

    def __init__(self, grid: Grid, belief: Belief, homing: Homing, check: StepCheck) -> None:
        self._grid, self._belief, self._homing, self._check = grid, belief, homing, check
        self._may_detour = True

    def reset(self) -> None:
        """For a new journey home."""
        self._may_detour = True
        self._homing.lift_refusals()

    def order(self, state: int, errand: Errand, may_look: bool, mode: str, reason: str) -> Order:
        homing, forbidden = self._homing, errand.forbidden_now()
        if homing.home[state]:
            return Order(HOLD, DONE if mode == DONE else HOLD, f"at home: {reason}")
        sure, blind = homing.bound[state] >= _SURE, homing.move(state)
        hoping = blind is None or (self._may_detour and (not sure or self._breaks(state, errand, forbidden)))
        # The hopeful way takes a doubtful slope for one that can be retried, so each of its steps is checked.
        bearable = max(_DETOUR_RISK, _DETOUR_SHARE * (1 - homing.bound[state]))
        for move in self._candidates(state, hoping):
            risk = self._check.risk(state, move, errand.letters, forbidden)
            if may_look and self._check.worth_a_look(state, move, risk):
                return Order(LOOK, mode, f"{reason}; another look on the way home")
            needless = blind not in (None, move) and (risk.ground > bearable or (sure and risk.barred))
            if not needless and not risk.unseen:
                return Order(MOVES[move], mode, reason)
        return Order(LOOK if may_look else HOLD, HOLD, f"no way home over seen ground is known: {reason}")

    def _candidates(self, state: int, hoping: bool) -> Iterator[int]:
        """To ask for the next move is to refuse the last."""
        while hoping and (move := self._homing.hopeful_move(state)) is not None:
            yield move
            # A detour that insists on a refused move is given up, or the two ways would take turns for ever.
            hoping = self._may_detour = self._homing.refuse(state, move)
        if (move := self._homing.move(state)) is not None:
            yield move

    def _breaks(self, state: int, errand: Errand, forbidden: Floats) -> bool:
        """Whether the return policy's route enters a cell that breaks the task, or may drift into one."""
        route = self._homing.route(state)
        return bool(forbidden[errand.letters.likeliest[self._grid.around(np.array(route) // 4)]].any())

    def way_is_closing(self, state: int, floor: float) -> bool:
        """Whether one more cell's growth of the fire seen to spread would take the return bound under the floor."""
        closed = np.zeros(self._grid.cells, bool)
        closed[self._grid.around(np.flatnonzero(self._belief.labels.newly_burning()))] = True
        closed[state // 4] = False
        return not self._homing.home[state] and self._homing.bound_without(closed, state) < floor
