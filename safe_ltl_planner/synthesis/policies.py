"""Prefix and suffix policies on an explicit product, by the fast solver or by linear programs."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InfeasibleError
from ..logic.automaton import Pair
from .exact import best_reach, cost_per_round, reachable, total_reward, weights_of
from .mdp import Mdp
from .product import EndComponents, Product
from .rounds import RoundSolver
from .stages import Stages
from .task import Task

FAST = "fast"
SLACK = 1e-7


@dataclass(frozen=True, eq=False)
class Prefix:
    """`weights` is the chance of each choice of the product."""

    weights: Floats
    probability: float
    cost: float


def prefix_policy(
    mdp: Mdp,
    start: int,
    target: Bools,
    task_bound: float,
    margin: Floats,
    solver: str,
    *,
    counted: Bools | None = None,
    careful: bool = False,
) -> Prefix:
    """`fast` gives the cheapest of the surest policies. A program may spend risk down to `task_bound`.

    `counted` and `careful` are as for `best_reach`.
    """
    counted = np.ones(mdp.choices, bool) if counted is None else counted
    safe, choices = mdp.part(np.ones(mdp.states, bool), margin >= 0 if solver == FAST else None)
    best = best_reach(safe, target, counted[choices], careful=careful)
    if best.probability[start] < task_bound - SLACK:
        raise InfeasibleError(
            f"the task's best chance is {best.probability[start]:.4g}, under the bound of {task_bound:g}"
        )
    weights: Floats = np.zeros(mdp.choices)
    weights[choices] = weights_of(safe, best.policy)
    if solver == FAST or best.policy[start] < 0:
        return Prefix(weights, float(best.probability[start]), float(best.cost[start]))
    from .programs import solve_prefix  # noqa: PLC0415 - PuLP loads only for those who use it

    acting = (best.policy >= 0) & reachable(mdp.chain(1.0 * ~target[mdp.state_of]), start)
    least = min(task_bound, best.probability[start]) - 1e-9
    solution = solve_prefix(replace(mdp, cost=mdp.cost * counted), start, target, acting, least, margin, solver)
    weights = _completed(mdp, solution.weights, weights)
    return Prefix(weights, float(total_reward(mdp, weights, mdp.correction, target * 1.0)[start]), solution.cost)


def _completed(mdp: Mdp, weights: Floats, fallback: Floats) -> Floats:
    decided = np.bincount(mdp.state_of, weights, mdp.states) > 0
    return np.where(decided[mdp.state_of], weights, fallback)


class Suffix:
    """The least cost per round inside the accepting end component of `entry`.

    Its memory is a stage: the marks collected in this round, those of the current state included.
    """

    def __init__(
        self,
        product: Product,
        components: EndComponents,
        pair: Pair,
        entry: int,
        margin: Floats,
        solver: str,
        collected: int = 0,
    ) -> None:
        self.members = components.number == components.number[entry]
        self._mdp, self._choices = product.mdp.part(self.members, components.choices)
        self._number = np.cumsum(self.members) - 1
        marks, self._letter = np.unique(product.marks[self.members], return_inverse=True)
        goals = Task(0, np.zeros((1, len(marks)), np.int32), marks[None], (Pair(0, pair.infinitely),))
        self._stages = Stages.of(goals)
        within = [
            (had.bit_count(), stage) for stage, (_, _, had) in enumerate(self._stages.names) if not had & ~collected
        ]
        self.first_stage = max(within)[1]
        mdp = self._mdp
        arrivals = self._letter[self._mdp.successor]
        rounds = mdp.with_memory(self._stages.following[:, arrivals])
        round_chance = rounds.by_choice(rounds.probability * self._stages.completes[:, arrivals].ravel())
        start = self.first_stage * mdp.states + int(self._number[entry])
        if solver == FAST:
            self._weights = self._iterate()
        else:
            self._weights = _programmed(
                rounds, round_chance, start, np.tile(margin[self._choices], len(self._stages.names)), solver
            )
        self.cost_per_round = cost_per_round(rounds, self._weights, round_chance, start)

    def _iterate(self) -> Floats:
        mdp = self._mdp
        letter: Ints = self._letter[:, None].astype(np.int32)
        tolerance = 1e-6 * float(mdp.cost.min())
        price = 1e9 * float(mdp.cost.max())
        solver = RoundSolver(mdp, self._stages, letter, np.zeros(letter.shape), price=price, tolerance=tolerance)
        solver.solve(np.arange(mdp.states), settle=100 * tolerance, passes=5000)
        weights = np.zeros((len(self._stages.names), mdp.choices))
        for state in range(mdp.states):
            weights[np.arange(len(weights)), mdp.first_choice[state] + solver.worth(state).argmin(axis=0)] = 1
        return weights.ravel()

    def stage_after(self, stage: int, state: int) -> int:
        return int(self._stages.following[stage, self._letter[self._number[state]]])

    def options(self, stage: int, state: int) -> tuple[Ints, Floats]:
        """The product's choices in `state`, and the chance of each."""
        own = np.array(self._mdp.choices_at(int(self._number[state])))
        return self._choices[own], self._weights[stage * self._mdp.choices + own]


def _programmed(rounds: Mdp, round_chance: Floats, start: int, margin: Floats, solver: str) -> Floats:
    from .programs import solve_suffix  # noqa: PLC0415 - PuLP loads only for those who use it

    steady = solve_suffix(
        rounds, reachable(rounds.chain(np.ones(rounds.choices)), start), round_chance, margin, solver
    ).weights
    # The program says nothing of states outside its steady state: those head for it, or else take any choice.
    joining = weights_of(rounds, best_reach(rounds, np.bincount(rounds.state_of, steady, rounds.states) > 0).policy)
    anything = 1 / np.diff(rounds.first_choice)[rounds.state_of]
    return _completed(rounds, _completed(rounds, steady, joining), anything)
