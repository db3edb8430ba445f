"""Step 5 of a decision: on the hopeful model, the plan of least cost per round."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import LEFT, MOVES, Window
from ..synthesis.exact import reachable
from ..synthesis.rounds import RoundSolver
from ..task.letters import BLANK
from .belief.grid_mdp import by_drive, by_move
from .belief.heights import ONE_WAY
from .belief.models import HOPELESS, Models
from .refusals import FAILURE_PRICE
from .step_check import OPEN
from .task_state import TaskState
from .way_home import WayHome

# Each later round counts this much of the one before, so the plan looks about ten rounds ahead.
FORESIGHT = 0.9
# Prices are in mean move costs. To hope for a letter costs about the search until it turns up, this much a cell.
_SEARCH_PRICE = 0.3
# No hope costs more than a thousandth of failure, or the plan would read as risky.
_DEAREST_HOPE = FAILURE_PRICE / 1000
# What it costs to come to a slope, be refused and turn back, and the longest odds of that which are counted.
# At those a drift into a cell with no other way out is not worth a shorter route, yet the plan does not read as risky.
_DESCENT_PRICE = 5.0
_LONGEST_ODDS = 1000.0
# Values are solved to this much of a move, and the worth of later rounds to this many moves.
_TOLERANCE = 0.06
_SETTLED = 10.0
# Two looks ahead show that a round ends in a trap. More only refine the rounds after it.
_LOOKS_AHEAD = 6
# The most values that one solve updates, about 4 ms of work, though never less than a few sweeps. What is left is
# done in the next decisions: a plan that lags costs moves, but no safety and no bound.
_WORK = 270_000
_LEAST_SWEEPS = 3
# Where that is too little for the window, values are fine only this many cells round the vehicle: its next few moves.
_FOCUS = 3
# No plan takes this many such solves to settle. It only makes sure of an end.
_MOST_SOLVES = 1000
# The plan's price holds its costs too, so as a risk it is good to no more than this.
NOTABLE_RISK = 0.01
# States of `planned_path`: more than a display can show apart.
_PATH_LENGTH = 200


@dataclass(frozen=True)
class Step:
    """The plan's next move, the stage that it is made in, and the plan's price and chance of failing."""

    move: int
    stage: int
    price: float
    risk: float


class PlanSolver:
    """Keeps the plan from one decision to the next. With `floor` None it does not mind the way home."""

    def __init__(self, models: Models, task: TaskState, floor: float | None) -> None:
        self._models = models
        self._grid = models.grid
        self._letters = task.letters
        self._stages = task.stages
        self._floor = floor
        self._failure = FAILURE_PRICE * models.unit_cost
        self._mdp = replace(models.hopeful, cost=models.hopeful.cost.copy())
        self._letter = np.zeros((self._grid.states, task.letters.options.shape[1]), np.int32)
        self._letter_price = np.zeros(self._letter.shape)
        self._solver = RoundSolver(
            self._mdp,
            task.stages,
            self._letter,
            self._letter_price,
            price=self._failure,
            tolerance=min(_TOLERANCE * models.unit_cost, 0.1 * float(models.move_costs.min())),
            foresight=FORESIGHT,
            orders=self._grid.sweep_orders,
            work=max(_WORK / len(task.stages.names), _LEAST_SWEEPS * self._grid.states),
        )
        self._revision = 0
        self._refusals = np.zeros((self._grid.states, 2))
        self._settle = _SETTLED * models.unit_cost
        self._last_price = 0.0
        self._hopeless: Bools = np.zeros(self._grid.states, bool)

    def solve(self, state: int, stages: list[int], way: WayHome, refusals: Floats) -> Step:
        """The best step from `state` in any of `stages`. `refusals` are `Refusals.surcharges`."""
        models = self._models
        grid = self._grid
        hopeless = way.hopeless(self._floor or 0.0)
        differs = np.append(np.flatnonzero(hopeless != self._hopeless), np.flatnonzero(refusals != self._refusals) // 2)
        cells = np.union1d(models.changed_since(self._revision), grid.cell_of(differs))
        self._revision = models.revision
        self._hopeless = hopeless
        self._refusals[:] = refusals
        states = grid.states_of(cells)
        by_move(self._mdp.cost)[states] = by_move(models.hopeful.cost)[states]
        surcharge = refusals[states] + _DESCENT_PRICE * self._descent_odds(cells, way)
        by_move(self._mdp.cost)[states, :LEFT] += models.unit_cost * surcharge
        self._price_letters(cells, states)
        return self._settled(state, stages, states)

    def _settled(self, state: int, stages: list[int], changed: Ints) -> Step:
        finished = self._advance(changed, state, self._last_price)
        step = self._best(state, stages)
        # The task is never given up on values that are still moving, or that had slack for being dear. They fall until
        # the plan is as good as it was. Far states keep their coarse tolerance, which is too small to read as a risk.
        finished &= not self._solver.scarce
        for _ in range(_MOST_SOLVES * (step.risk > NOTABLE_RISK)):
            if finished or (step.price <= self._last_price + self._settle and step.risk <= NOTABLE_RISK):
                break
            finished = self._advance(changed[:0], state, self._failure)
            step = self._best(state, stages)
        self._last_price = step.price
        if step.risk > 0.5:
            self._solver.forget()
        return step

    def _advance(self, changed: Ints, state: int, price: float) -> bool:
        """One solve's share of work, fine for values up to about `price`. Whether it has settled them all."""
        if price and self._solver.scarce:
            near = Window.around(self._grid, np.array([self._grid.cell_of(state)]), _FOCUS)
            self._solver.focus(self._grid.states_of(near.cells), price)
        return self._solver.solve(changed, self._settle, _LOOKS_AHEAD)

    def _descent_odds(self, cells: Ints, way: WayHome) -> Floats:
        """Shape (their states, 2 drives): the odds of a refusal for a slope with no known way back."""
        if self._floor is None:
            return np.zeros(1)
        heights = self._models.belief.heights
        beside = self._grid.neighbours[cells]
        beyond = self._grid.by_cell(way.bound)[beside, 0]
        seen = heights.precision > 0
        unknown = heights.unknown
        sinks = (beyond < self._floor) & seen[cells, None] & seen[beside]
        one_way = np.minimum(heights.edges[cells, :, ONE_WAY], np.where(sinks, 1, 1 - beyond))
        one_way[unknown[cells, None] | unknown[beside] | (one_way < OPEN)] = 0
        return by_drive(np.minimum(one_way / np.maximum(1 - one_way, 1e-9), _LONGEST_ODDS)).sum(axis=2)

    def _price_letters(self, cells: Ints, states: Ints) -> None:
        """The plan may hope for any letter of a cell, at a price that grows with the odds against it."""
        chance = self._letters.chance[cells]
        grid = self._grid
        price = np.where(chance < HOPELESS, np.inf, self.hope_price(chance.max(axis=1, keepdims=True) / chance - 1))
        order = np.arange(len(cells))[:, None], np.argsort(price, axis=1, kind="stable")
        self._letter[states] = grid.by_state(self._letters.options[cells][order])
        self._letter_price[states] = np.where(self._hopeless[states, None], np.inf, grid.by_state(price[order]))

    def hope_price(self, odds: Floats) -> Floats:
        """Past odds of 100 a search must leave the ground nearby, so its price grows as their square."""
        return np.minimum(_SEARCH_PRICE * odds * (1 + odds / 100), _DEAREST_HOPE) * self._models.unit_cost

    def _best(self, state: int, stages: list[int]) -> Step:
        worth = self._solver.worth(state)[:, stages].T
        stage, move = np.unravel_index(worth.argmin(), worth.shape)
        return Step(int(move), stages[stage], float(worth.min()), min(float(worth.min()) / self._failure, 1.0))

    def path(self, state: int, stage: int) -> list[int]:
        """The states ahead if every move ends as meant, to the end of the round."""
        path = [state]
        stages = self._stages
        while len(path) <= _PATH_LENGTH and (step := self._best(state, [stage])).risk < 1:
            state = self._grid.intended(state, MOVES[step.move])
            path.append(state)
            letters = self._letter[state]
            after = stages.following[stage, letters]
            completes = stages.completes[stage, letters]
            ahead = np.where(completes, 0.0, self._solver.value[state, after])
            option = np.where(after < 0, np.inf, self._letter_price[state] + ahead).argmin()
            stage = int(after[option])
            if stage < 0 or completes[option] or state in path[-5:-1]:
                break
        return path

    def path_to_goal(self, state: int, stage: int) -> list[int]:
        """`path`, as far as the first other cell that likely has a label."""
        path = self.path(state, stage)
        cells = self._grid.cell_of(np.array(path))
        labelled = (self._letters.likeliest[cells] != BLANK) & (cells != cells[0])
        return path[: labelled.argmax() + 1] if labelled.any() else path

    def out_of_reach(self, state: int, risk: float, chance: float = HOPELESS) -> list[str]:
        """The task's propositions that no cell has with at least `chance`, of those reached by moves within `risk`."""
        mdp = self._mdp
        letters = self._letters
        usable = (mdp.cost < risk * self._failure) & (mdp.loss() + mdp.expected(1.0 * self._hopeless) <= risk)
        cells = self._grid.by_cell(reachable(mdp.chain(usable * 1.0), state) & ~self._hopeless).any(axis=1)
        hoped = np.unique(letters.options[cells][letters.chance[cells] >= chance])
        return sorted(set().union(*letters.alphabet).difference(*(letters.alphabet[letter] for letter in hoped)))
