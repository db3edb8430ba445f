"""The hopeful plan for the task, and the refusals that it has been told of."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..belief.belief import HOPELESS, Belief
from ..belief.grid_mdp import states_of
from ..grid import BACKWARD, FORWARD, Grid
from ..synthesis.exact import reachable
from ..synthesis.lanes import Lanes
from ..synthesis.rounds import RoundSolver
from .letters import Letters
from .step_check import Risk

# In mean move costs.
_FAILURE_PRICE, _HOPE_PRICE, _DEAREST_HOPE = 2e6, 0.3, 2000.0
_TOLERANCE, _SETTLED = 0.02, 10.0
_FORESIGHT = 0.9
_OUTER_PASSES = 6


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
        self._mdp = replace(belief.hopeful, cost=belief.hopeful.cost.copy())
        self._letter = np.zeros((4 * grid.cells, letters.options.shape[1]), np.int32)
        self._letter_price = np.zeros(self._letter.shape)
        self._price = _FAILURE_PRICE * belief.unit_cost
        tolerance = min(_TOLERANCE * belief.unit_cost, 0.1 * float(belief.move_costs.min()))
        self._solver = RoundSolver(
            self._mdp, self.lanes, self._letter, self._letter_price, price=self._price, tolerance=tolerance, foresight=_FORESIGHT, orders=grid.sweep_orders
        )
        # By choice: what the step check adds to moves that the vehicle has stood before and looked at.
        self._surcharges: dict[int, float] = {}
        self._stale = np.ones(grid.cells, bool)

    def note(self, cells: Ints) -> None:
        self._stale[cells] = True

    def refused(self, choice: int) -> bool:
        return choice in self._surcharges

    def refuse(self, cell: int, risk_of: Callable[[int], Risk]) -> None:
        """Prices every drive out of a cell by its strict risk."""
        self._reprice([4 * state + move for state in range(4 * cell, 4 * cell + 4) for move in (FORWARD, BACKWARD)], risk_of)

    def review(self, cells: Ints, risk_of: Callable[[int], Risk]) -> None:
        """Prices the refusals in `cells` anew, and lifts those that no longer hold."""
        if self._surcharges:
            choices = np.fromiter(self._surcharges, int)
            self._reprice(choices[np.isin(choices // 16, cells)].tolist(), risk_of)

    def _reprice(self, choices: list[int], risk_of: Callable[[int], Risk]) -> None:
        for choice in choices:
            risk, old = risk_of(choice), self._surcharges.get(choice, 0.0)
            # A small risk is weighed against the risk of a long detour; a large one is a share of failure.
            new = self._price * (1.0 if risk.under_floor else risk.total * min(max(risk.total / 0.05, 0.01), 1))
            if risk.total <= self._negligible and not risk.under_floor:
                self._stale[choice // 16] |= self._surcharges.pop(choice, None) is not None
            elif abs(new - old) > 0.3 * old:
                self._surcharges[choice], self._stale[choice // 16] = new, True

    def next_step(self, state: int, lanes: list[int]) -> Step:
        cells = np.flatnonzero(self._stale)
        self._stale[:] = False
        states = states_of(cells)
        self._mdp.cost.reshape(-1, 4)[states] = self._belief.hopeful.cost.reshape(-1, 4)[states]
        for choice, surcharge in self._surcharges.items():
            self._mdp.cost[choice] = self._belief.hopeful.cost[choice] + surcharge
        price = self._hope_prices(self._letters.chance[cells])
        order = np.argsort(price, axis=1, kind="stable")
        self._letter[states] = np.take_along_axis(self._letters.options[cells], order, axis=1).repeat(4, axis=0)
        self._letter_price[states] = np.take_along_axis(price, order, axis=1).repeat(4, axis=0)
        self._solver.solve(states, _SETTLED * self._belief.unit_cost, _OUTER_PASSES)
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
        usable = (self._mdp.cost < budget * self._price) & (self._mdp.loss() <= budget)
        cells = reachable(self._mdp.chain(usable * 1.0), state).reshape(-1, 4).any(axis=1)
        letters = self._letters
        hoped = np.unique(letters.options[cells][letters.chance[cells] >= HOPELESS])
        return sorted(set().union(*letters.alphabet).difference(*(letters.alphabet[letter] for letter in hoped)))
