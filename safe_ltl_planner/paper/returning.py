"""Going home while the planner still runs, and so can still look."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..causes import Mode
from ..grid import LEFT, MOVES
from ..messages.decision import HOLD, LOOK, Order
from ..synthesis.reach import ReachSolver
from .belief.grid_mdp import by_move
from .belief.models import Models
from .step_check import StepCheck
from .task_state import TaskState
from .way_home import HOPEFUL_TOLERANCE, LOSS_PRICE, PROHIBITION_PRICE, WayHome

# Under this bound the return policy holds a gamble, which a way over unseen ground may avoid.
_SURE = 0.95
# A step of a detour may risk this share of what the return policy risks: few steps have any risk.
_DETOUR_SHARE = 0.25
# With a sure way home, the search for one that keeps the task ends after this many moves that were refused, or made
# where the journey had been before. That leaves time to wait for a drift or two.
_SETBACKS = 30


class Return:
    """One journey home. It follows the return policy, unless a way over unseen ground is safer or keeps the task."""

    def __init__(self, models: Models) -> None:
        self._models = models
        self._grid = models.grid
        self._detour: _Detour | None = None
        self._may_detour = True
        self._passed = set[int]()
        self._setbacks = 0

    def order(self, state: int, way: WayHome, task: TaskState, check: StepCheck, may_look: bool, why: Order) -> Order:
        """`why` gives the mode and the reason."""
        if way.home[state]:
            return Order.parked(why.mode, why.reason)
        sure = way.bound[state] >= _SURE
        blind = way.move(state)
        for_the_task = sure and self._may_detour and self._setbacks < _SETBACKS and self._breaks(state, way, task)
        hoping = blind is None or for_the_task or (self._may_detour and not sure)
        # The hopeful way takes a doubtful slope for one that can be retried, so each of its steps is checked.
        bearable = max(check.negligible, _DETOUR_SHARE * (1 - way.bound[state]))
        for move in self._candidates(state, way, check, hoping):
            risk = check.risk(state, move, task.fatal_now())
            if may_look and check.worth_a_look(state, move, risk):
                return Order(LOOK, why.mode, why.reason.adding("another look on the way home"))
            needless = blind not in (None, move) and (risk.ground > bearable or (sure and risk.barred))
            if not needless and not risk.unseen:
                if for_the_task and state in self._passed:
                    self._setbacks += 1
                self._passed.add(state)
                return replace(why, action=MOVES[move])
            if for_the_task:
                self._setbacks += 1
        return Order(LOOK if may_look else HOLD, Mode.HOLD, why.reason.with_no_way_home())

    def _candidates(self, state: int, way: WayHome, check: StepCheck, hoping: bool) -> Iterator[int]:
        """To ask for the next move is to refuse the last."""
        while hoping:
            self._detour = self._detour or _Detour(self._models, way)
            if (move := self._detour.move(state, way, check)) is None:
                break
            yield move
            # A detour that insists on a refused move is given up, or the two ways would take turns for ever.
            hoping = self._may_detour = self._detour.refuse(state, move)
        if (move := way.move(state)) is not None:
            yield move

    def _breaks(self, state: int, way: WayHome, task: TaskState) -> bool:
        """Whether the return policy's route enters a cell that breaks the task, or may drift into one."""
        cells = self._grid.around(self._grid.cell_of(np.array(way.route(state))))
        return bool(task.fatal_now()[task.letters.likeliest[cells]].any())


class _Detour:
    """The way home on the hopeful model. A refused move costs as much as two prohibitions.

    A risk that the step check finds, and no look removes, has the price of loss: a slow way is better than a gamble.
    """

    def __init__(self, models: Models, way: WayHome) -> None:
        self._models = models
        self._revision = 0
        self._mdp = replace(models.hopeful, cost=way.hopeful_cost.copy())
        price = LOSS_PRICE * models.unit_cost
        self._solver = ReachSolver(self._mdp, way.home, price, models.grid.sweep_orders, HOPEFUL_TOLERANCE)
        self._refused = np.zeros(self._mdp.choices, bool)
        self._risk = np.zeros(self._mdp.choices)

    def move(self, state: int, way: WayHome, check: StepCheck) -> int | None:
        models = self._models
        mdp = self._mdp
        cell = self._models.grid.cell_of(state)
        drives = check.drives(cell)
        lasting = drives.total - drives.removable - drives.foreseen
        models.grid.by_cell(by_move(self._risk))[cell, :, :LEFT] = lasting * (lasting > check.negligible)
        cost = way.hopeful_cost + models.unit_cost * (2 * PROHIBITION_PRICE * self._refused + LOSS_PRICE * self._risk)
        changed: Ints = np.append(
            mdp.state_of[cost != mdp.cost], models.grid.states_of(models.changed_since(self._revision))
        )
        mdp.cost[:] = cost
        self._revision = models.revision
        self._solver.solve(changed)
        return None if (choice := self._solver.policy[state]) < 0 else int(mdp.action[choice])

    def refuse(self, state: int, move: int) -> bool:
        """False if the move was refused before."""
        was_refused = by_move(self._refused)[state, move]
        by_move(self._refused)[state, move] = True
        return not was_refused
