"""The hopeful plan for the task, and the refusals that it has been told of."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief.belief import HOPELESS, Belief
from ...belief.grid_mdp import states_of
from ...errors import FormulaError
from ...grid import LEFT, Grid
from ...synthesis.exact import reachable
from ...synthesis.lanes import Lanes
from ...synthesis.rounds import RoundSolver
from ..letters import Letters
from .step_check import StepCheck

MAX_PRODUCT_STATES = 20_000_000
# In mean move costs.
_FAILURE_PRICE, _HOPE_PRICE, _DEAREST_HOPE = 2e6, 0.3, 2000.0
_DESCENT_PRICE = 5.0
_TOLERANCE, _SETTLED = 0.06, 10.0
# From this risk up, a move costs its full share of failure. Far below, 0.1% is worth a detour of four moves.
_GAMBLE, _SMALL_RISK_RATE = 0.05, 0.002
# Once the task is certified, all that a risk can buy is a cheaper round.
_SMALL_RISK_RATE_IF_CERTIFIED = 0.02
_FORESIGHT = 0.9
# A large map spreads its outer passes over more decisions. Two are enough to see that a round ends in a trap.
_OUTER_PASSES, _OUTER_PASSES_IF_LARGE, _LARGE = 6, 2, 2500


@dataclass(frozen=True)
class Step:
    """The plan's next move, the lane that it is made in, and the plan's price and chance of failing."""

    move: int
    lane: int
    price: float
    risk: float


class Pursuit:
    def __init__(self, grid: Grid, belief: Belief, letters: Letters, negligible: float) -> None:
        self._grid, self._belief, self._letters, self._negligible = grid, belief, letters, negligible
        self.lanes = Lanes.of(letters.task)
        if (states := 4 * grid.cells * len(self.lanes.names)) > MAX_PRODUCT_STATES:
            raise FormulaError(
                f"task: on this area it needs {states:,} product states; the limit is {MAX_PRODUCT_STATES:,}"
            )
        self._mdp = replace(belief.hopeful, cost=belief.hopeful.cost.copy())
        self._letter = np.zeros((4 * grid.cells, letters.options.shape[1]), np.int32)
        self._letter_price = np.zeros(self._letter.shape)
        self._price = _FAILURE_PRICE * belief.unit_cost
        tolerance = min(_TOLERANCE * belief.unit_cost, 0.1 * float(belief.move_costs.min()))
        self._solver = RoundSolver(
            self._mdp,
            self.lanes,
            self._letter,
            self._letter_price,
            price=self._price,
            tolerance=tolerance,
            foresight=_FORESIGHT,
            orders=grid.sweep_orders,
        )
        # What the step check adds to the drives out of cells where the vehicle has stood and looked.
        self._surcharge, self._examined = np.zeros((4 * grid.cells, 4)), np.zeros(grid.cells, bool)
        self._stale = np.ones(grid.cells, bool)
        self._cautious = False
        # By cell: the first round in which the vehicle stood there, and whether it came back in a later one.
        self._first_round, self._patrolled = np.full(grid.cells, np.inf), np.zeros(grid.cells, bool)
        self._doomed: Bools = np.zeros(4 * grid.cells, bool)

    def note(self, cells: Ints) -> None:
        self._stale[cells] = True

    def grow_cautious(self) -> None:
        self._cautious = True

    def stand_in(self, cell: int, rounds: int) -> None:
        self._first_round[cell] = min(self._first_round[cell], rounds)
        self._patrolled[cell] = rounds > self._first_round[cell]

    def refuse(self, cell: int, check: StepCheck) -> None:
        """Prices every drive out of a cell by its strict risk, from now until none of them has any."""
        self._examined[cell] = True
        self.review(np.array([cell]), check)

    def review(self, cells: Ints, check: StepCheck) -> None:
        """Prices the refusals in `cells` anew, and lifts those that no longer hold."""
        cells = cells[self._examined[cells]]
        if not len(cells):
            return
        risks, states = check.drives(cells), states_of(cells)
        # A doubt is paid for once, so a small one is weighed against the risk of a long detour.
        once = risks.total - risks.recurring
        share = risks.recurring - risks.foreseen + once * np.clip((once / _GAMBLE) ** 4, self._least_rates(states), 1)
        share *= risks.total - risks.foreseen > self._negligible
        new, old = self._price * np.where(risks.barred, 1.0, share), self._surcharge[states, :LEFT]
        moved = np.abs(new - old) > 0.3 * old
        self._surcharge[states, :LEFT] = np.where(moved, new, old)
        self._stale[cells] |= moved.reshape(len(cells), -1).any(axis=1)
        self._examined[cells] = new.reshape(len(cells), -1).any(axis=1)

    def _least_rates(self, states: Ints) -> Floats:
        if not self._cautious:
            return np.array(_SMALL_RISK_RATE)
        # The plan pays for a drive of the patrol in every round that it foresees, so each round gets its part.
        return _SMALL_RISK_RATE_IF_CERTIFIED * np.where(self._patrolled[states // 4, None], 1 - _FORESIGHT, 1)

    def next_step(self, state: int, lanes: list[int], check: StepCheck) -> Step:
        doomed = check.doomed(np.arange(len(self._doomed)))
        cells = np.flatnonzero(self._stale | (doomed != self._doomed).reshape(-1, 4).any(axis=1))
        self._stale[:], self._doomed, states = False, doomed, states_of(cells)
        cost = self._belief.hopeful.cost.reshape(-1, 4)[states] + self._surcharge[states]
        cost[:, :LEFT] += _DESCENT_PRICE * self._belief.unit_cost * check.descent_odds(cells)
        self._mdp.cost.reshape(-1, 4)[states] = cost
        price = self._hope_prices(self._letters.chance[cells])
        order = np.argsort(price, axis=1, kind="stable")
        self._letter[states] = np.take_along_axis(self._letters.options[cells], order, axis=1).repeat(4, axis=0)
        price = np.take_along_axis(price, order, axis=1).repeat(4, axis=0)
        self._letter_price[states] = np.where(doomed[states, None], np.inf, price)
        passes = _OUTER_PASSES_IF_LARGE if self._grid.cells > _LARGE else _OUTER_PASSES
        self._solver.solve(states, _SETTLED * self._belief.unit_cost, passes)
        step = self._best(state, lanes)
        if step.risk > 0.5:
            self._solver.forget()
        return step

    def _best(self, state: int, lanes: list[int]) -> Step:
        worth = self._solver.worth(state)[:, lanes].T
        lane, move = np.unravel_index(worth.argmin(), worth.shape)
        return Step(int(move), lanes[lane], float(worth.min()), min(float(worth.min()) / self._price, 1.0))

    def _hope_prices(self, chance: Floats) -> Floats:
        """About the cost of searching until such a letter turns up, and more for long odds."""
        odds = chance.max(axis=1, keepdims=True) / chance - 1
        price = np.minimum(_HOPE_PRICE * odds * (1 + odds / 100), _DEAREST_HOPE) * self._belief.unit_cost
        return np.where(chance < HOPELESS, np.inf, price)

    def path(self, state: int, lane: int, length: int) -> list[int]:
        """The states ahead if every move ends as meant, to the end of the round."""
        path = [state]
        while len(path) <= length and (step := self._best(state, [lane])).risk < 1:
            state = self._grid.intended(state, self._mdp.action_names[step.move])
            path.append(state)
            letters = self._letter[state]
            after = self.lanes.following[step.lane, letters]
            ahead = np.where(self.lanes.completes[step.lane, letters], 0.0, self._solver.value[state, after])
            option = np.where(after < 0, np.inf, self._letter_price[state] + ahead).argmin()
            lane = int(after[option])
            if lane < 0 or self.lanes.completes[step.lane, letters[option]] or state in path[-5:-1]:
                break
        return path

    def out_of_reach(self, state: int, budget: float) -> list[str]:
        """The task's propositions that no cell within safe reach is hoped to hold."""
        usable = (self._mdp.cost < budget * self._price) & (
            self._mdp.loss() + self._mdp.expected(1.0 * self._doomed) <= budget
        )
        cells = reachable(self._mdp.chain(usable * 1.0), state).reshape(-1, 4).any(axis=1)
        cells &= ~self._doomed[::4]
        letters = self._letters
        hoped = np.unique(letters.options[cells][letters.chance[cells] >= HOPELESS])
        return sorted(set().union(*letters.alphabet).difference(*(letters.alphabet[letter] for letter in hoped)))
