"""The way home: the return policy, its bound v*, and what to do when that is poor."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..belief.belief import Belief
from ..belief.grid_mdp import states_of
from ..belief.motion import SLOTS, totals
from ..grid import LEFT
from ..mission import Mission
from ..synthesis.reach import ReachSolver
from .letters import Letters
from .return_policy import HOME, MOVE_LETTERS, NO_WAY, ReturnPolicy

# In mean move costs. A prohibition is worth a long detour, but less than 0.1% of the chance to get home.
_LOSS_PRICE, _PROHIBITION_PRICE = 2e5, 100.0
# Values under this share of the loss price are the cost of travel, not risk.
_TRAVEL_SHARE = 0.005
_SURE = 0.95
_LETTERS = np.frombuffer(MOVE_LETTERS.encode(), np.uint8)


class Homing:
    """`bound` is by state. It holds for the published policy, driven with no further sensing."""

    def __init__(self, mission: Mission, belief: Belief) -> None:
        self._grid, self._belief = mission.grid, belief
        self._price = _LOSS_PRICE * belief.unit_cost
        self.home = np.isin(np.arange(4 * mission.grid.cells) // 4, mission.home)
        self._mdp = replace(belief.strict, cost=belief.strict.cost.copy())
        self._solver = ReachSolver(self._mdp, self.home, self._price, mission.grid.sweep_orders)
        self._hopeful = ReachSolver(belief.hopeful, self.home, self._price, mission.grid.sweep_orders, relative=1e-6)
        self._prohibited: Floats = np.zeros(0)
        self.bound: Floats = np.zeros(len(self.home))

    def update(self, cells: Ints, letters: Letters, prohibited: Floats) -> None:
        """`prohibited` is by letter: how much the task minds it, from 0 to 1."""
        if not np.array_equal(prohibited, self._prohibited):
            cells, self._prohibited = np.arange(self._grid.cells), prohibited
        states = states_of(cells)
        minded = np.repeat(letters.expected(prohibited, np.arange(self._grid.cells)), 4)
        meets = (
            self._mdp.probability.reshape(-1, SLOTS)[states] * minded[self._mdp.successor.reshape(-1, SLOTS)[states]]
        )
        self._mdp.cost.reshape(-1, 4)[states] = (
            self._belief.move_costs + _PROHIBITION_PRICE * self._belief.unit_cost * totals(meets)
        )
        self._solver.solve(states)
        self._hopeful.solve(states)
        self.bound = self._solver.bound()

    def policy(self, cell: int | None) -> ReturnPolicy:
        """`cell` is the vehicle's, which has a way home even if it reads as a hazard."""
        hazard = self._belief.labels.hazard > 0.5
        if cell is not None:
            hazard[cell] = False
        bound = self.bound * np.repeat(~hazard, 4)
        letters = np.where(bound > 0, _LETTERS[self._solver.policy % 4], np.uint8(ord(NO_WAY)))
        letters[self.home & (bound > 0)] = ord(HOME)
        return ReturnPolicy(self._grid, letters, bound)

    def after_drives(self, states: Ints) -> Floats:
        """Shape (states, 2 drives), the paper's E v*(s') + σ: a bound on getting home after one more drive."""
        mdp = self._mdp
        after = mdp.probability.reshape(-1, SLOTS)[states] * self.bound[mdp.successor.reshape(-1, SLOTS)[states]]
        return (totals(after) + mdp.correction.reshape(-1, 4)[states])[:, :LEFT]

    def known_risk(self, states: Ints) -> Floats:
        """The chance of not getting home even if all unseen ground proves good."""
        return np.maximum(self._hopeful.value[states] / self._price - _TRAVEL_SHARE, 0)

    def next_move(self, state: int) -> int | None:
        """While the planner runs it can still look, so a poor blind route gives way to a hopeful one."""
        choice = (self._solver if self.bound[state] >= _SURE else self._hopeful).policy[state]
        return None if choice < 0 else int(choice % 4)

    def bound_without(self, closed: Bools, state: int) -> float:
        """The best bound from `state` if the `closed` cells were hazards."""
        mdp = self._belief.strict
        solver = ReachSolver(
            replace(mdp, probability=mdp.probability * ~closed[mdp.successor // 4]),
            self.home,
            self._price,
            self._grid.sweep_orders,
        )
        solver.solve()
        return float(solver.bound()[state])
