"""The way home: the return policy, its bound v*, and the way that may be hoped for."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief.belief import Belief
from ...belief.grid_mdp import drive_anchors, states_of
from ...belief.motion import SLOTS, totals
from ...grid import LEFT, MOVES
from ...mission import Mission
from ...synthesis.reach import ReachSolver
from ..letters import Letters
from ..return_policy import HOME, MOVE_LETTERS, NO_WAY, ReturnPolicy

# In mean move costs. A prohibition is worth a long detour, but less than 0.1% of the chance to get home.
_LOSS_PRICE, _PROHIBITION_PRICE = 2e5, 100.0
# Values under this share of the loss price are the cost of travel, not risk.
_TRAVEL_SHARE = 0.005
_LETTERS = np.frombuffer(MOVE_LETTERS.encode(), np.uint8)


class Homing:
    """`bound` is by state. It holds for the published policy, driven with no further sensing."""

    def __init__(self, mission: Mission, belief: Belief) -> None:
        self._grid, self._belief = mission.grid, belief
        self._price = _LOSS_PRICE * belief.unit_cost
        self.home = np.isin(np.arange(4 * mission.grid.cells) // 4, mission.home)
        self._mdp = replace(belief.strict, cost=belief.strict.cost.copy())
        self._solver = ReachSolver(self._mdp, self.home, self._price, mission.grid.sweep_orders)
        self._hoped = replace(belief.hopeful, cost=belief.hopeful.cost.copy())
        self._hopeful = ReachSolver(self._hoped, self.home, self._price, mission.grid.sweep_orders, relative=1e-5)
        self._refused, self._refusal_price = (
            np.zeros((len(self.home), 4), bool),
            2 * _PROHIBITION_PRICE * belief.unit_cost,
        )
        self._prohibited: Floats = np.zeros(0)
        self.bound: Floats = np.zeros(len(self.home))

    def update(self, cells: Ints, letters: Letters, prohibited: Floats) -> None:
        """`prohibited` is by letter: how much the task minds it, from 0 to 1."""
        if not np.array_equal(prohibited, self._prohibited):
            cells, self._prohibited = np.arange(self._grid.cells), prohibited
        states = states_of(cells)
        near, minded = self._grid.around(cells), np.zeros(self._grid.cells)
        minded[near] = letters.expected(prohibited, near)
        for mdp, plain in ((self._mdp, self._belief.strict), (self._hoped, self._belief.hopeful)):
            meets = mdp.probability.reshape(-1, SLOTS)[states] * minded[mdp.successor.reshape(-1, SLOTS)[states] // 4]
            penalty = _PROHIBITION_PRICE * self._belief.unit_cost * totals(meets)
            mdp.cost.reshape(-1, 4)[states] = plain.cost.reshape(-1, 4)[states] + penalty
        self._hoped.cost.reshape(-1, 4)[states] += self._refusal_price * self._refused[states]
        self._solver.solve(None if self._anchor_drives() else states)
        self._hopeful.solve(states)
        self.bound = self._solver.bound()

    def _anchor_drives(self) -> bool:
        """Until the vehicle is seen to drift, the way home must not wait for a drift. True if that changed."""
        has_drifted = self._belief.motion.has_drifted
        if has_drifted == (self._solver.anchor[0] < 0):
            return False
        self._solver.anchor[:] = drive_anchors(self._mdp, has_drifted)
        return True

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

    def move(self, state: int) -> int | None:
        return int(self._solver.policy[state] % 4) if self.bound[state] > 0 and not self.home[state] else None

    def hopeful_move(self, state: int) -> int | None:
        return int(self._hopeful.policy[state] % 4) if self._hopeful.policy[state] >= 0 else None

    def refuse(self, state: int, move: int) -> bool:
        """Makes a move dear to the hopeful way. False if it already was."""
        if self._refused[state, move]:
            return False
        self._refused[state, move] = True
        self._hoped.cost[4 * state + move] += self._refusal_price
        self._hopeful.solve(np.array([state]))
        return True

    def lift_refusals(self) -> None:
        if len(choices := np.flatnonzero(self._refused)):
            self._hoped.cost[choices] -= self._refusal_price
            self._refused[:] = False
            self._hopeful.solve(choices // 4)

    def route(self, state: int) -> list[int]:
        """The return policy's states if every move ends as meant."""
        route: dict[int, None] = {}
        while state not in route:
            route[state], move = None, self.move(state)
            state = state if move is None else self._grid.intended(state, MOVES[move])
        return list(route)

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
