"""Step 3 of a decision: the return policy and its bound v*."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..grid import MOVES, Grid
from ..messages.return_policy import HOME, MOVE_LETTERS, NO_WAY
from ..synthesis.reach import ReachSolver
from ..task.letters import Letters
from .belief.grid_mdp import by_move, by_slot, drive_anchors
from .belief.models import Models
from .belief.motion import totals
from .once_only import tightened

# In mean move costs. A prohibition is worth a long detour, but less than 0.1% of the chance to get home.
LOSS_PRICE = 2e5
PROHIBITION_PRICE = 100.0
# Values under this share of the loss price, a thousand moves, are the cost of travel and not risk.
_TRAVEL_SHARE = 1000 / LOSS_PRICE
# The hopeful values are read as risks, so they need a finer tolerance than a policy does.
HOPEFUL_TOLERANCE = 1e-5
_LETTERS = np.frombuffer(MOVE_LETTERS.encode(), np.uint8)


@dataclass(frozen=True, eq=False)
class WayHome:
    """All by state, but for `hopeful_cost`."""

    grid: Grid
    home: Bools
    # The return policy's move, and the paper's v*: it gets home with this chance at least, with no further sensing.
    moves: Ints
    bound: Floats
    # The chance of not getting home even if all unseen ground proves good.
    known_risk: Floats
    # By choice of the hopeful model, its cost with the task's prohibitions priced in.
    hopeful_cost: Floats

    def move(self, state: int) -> int | None:
        """None at home, and where there is no way."""
        return int(self.moves[state]) if self.bound[state] > 0 and not self.home[state] else None

    def route(self, state: int) -> list[int]:
        """The return policy's states if every move ends as meant."""
        route: dict[int, None] = {}
        while state not in route:
            route[state] = None
            move = self.move(state)
            state = state if move is None else self.grid.intended(state, MOVES[move])
        return list(route)

    def hopeless(self, floor: float) -> Bools:
        """By state: the bound would be under `floor` even if all unseen ground proved good."""
        return self.known_risk > 1 - floor

    def published(self, hazard: Floats, vehicle: int) -> tuple[Array, Floats]:
        """Letters and bounds. A likely hazard has no way home, unless it is the cell `vehicle`."""
        passable = hazard <= 0.5
        passable[vehicle] = True
        bound = self.bound * self.grid.by_state(passable)
        letters = np.where(self.home, np.uint8(ord(HOME)), _LETTERS.take(self.moves))
        return np.where(bound > 0, letters, np.uint8(ord(NO_WAY))), bound


class ReturnSolver:
    """Finds the policy of least cost plus a high price on loss, starting from its last one."""

    def __init__(self, models: Models, home: tuple[int, ...]) -> None:
        self._models = models
        self.homes = home
        grid = models.grid
        self._price = LOSS_PRICE * models.unit_cost
        self._home = grid.by_state(np.isin(np.arange(grid.cells), home))
        self._strict, self._hopeful = (replace(mdp, cost=mdp.cost.copy()) for mdp in (models.strict, models.hopeful))
        self._sure = ReachSolver(self._strict, self._home, self._price, grid.sweep_orders)
        self._hoped = ReachSolver(self._hopeful, self._home, self._price, grid.sweep_orders, HOPEFUL_TOLERANCE)
        self._revision = 0
        self._minded = np.zeros(grid.cells)
        self._prohibited: Floats | None = None

    def solve(self, letters: Letters, prohibited: Floats, cell: int, urgency: Floats | None = None) -> WayHome:
        """How much the task minds each letter, and the fire each cell, from 0 to 1. The bound is tightest at `cell`."""
        models = self._models
        grid = self._models.grid
        same = prohibited is self._prohibited and urgency is None
        cells = models.changed_since(self._revision if same else 0)
        minded = letters.expected(prohibited, cells) + (0 if urgency is None else urgency[cells])
        if not same:
            # Only the ground round a letter that is now minded more or less has to be solved again.
            differs = grid.around(cells[minded != self._minded[cells]])
            self._minded[cells] = minded
            cells = np.union1d(differs, models.changed_since(self._revision))
        else:
            self._minded[cells] = minded
        self._revision = models.revision
        self._prohibited = prohibited
        states = grid.states_of(cells)
        price = (
            PROHIBITION_PRICE * models.unit_cost * self._minded[grid.cell_of(by_slot(models.strict.successor)[states])]
        )
        for priced, plain in ((self._strict, models.strict), (self._hopeful, models.hopeful)):
            by_move(priced.cost)[states] = by_move(plain.cost)[states] + totals(
                by_slot(plain.probability)[states] * price
            )
        self._sure.solve(None if self._anchor_drives() else states)
        self._hoped.solve(states)
        known_risk = np.maximum(self._hoped.value / self._price - _TRAVEL_SHARE, 0)
        moves = self._strict.action.take(self._sure.policy)
        bound = tightened(models, moves, self._sure.bound(), grid.around(np.array([cell])))
        return WayHome(grid, self._home, moves, bound, known_risk, self._hopeful.cost)

    def _anchor_drives(self) -> bool:
        """Until the vehicle is seen to drift, the way home must not wait for a drift. True if that changed."""
        has_drifted = self._models.belief.motion.has_drifted
        if has_drifted == (self._sure.anchor[0] < 0):
            return False
        self._sure.anchor[:] = drive_anchors(self._strict, has_drifted)
        return True


def fire_is_closing(models: Models, way: WayHome, state: int, floor: float) -> bool:
    """Whether one more cell's growth of the fire seen to spread would take the return bound under the floor."""
    grid = models.grid
    mdp = models.strict
    spared = np.ones(grid.cells, bool)
    spared[grid.around(np.flatnonzero(models.belief.labels.newly_burning()))] = False
    spared[grid.cell_of(state)] = True
    burnt = replace(mdp, probability=mdp.probability * spared[grid.cell_of(mdp.successor)])
    solver = ReachSolver(burnt, way.home, LOSS_PRICE * models.unit_cost, grid.sweep_orders)
    solver.solve()
    return not way.home[state] and bool(solver.bound()[state] < floor)
