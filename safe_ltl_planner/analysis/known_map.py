"""Exact answers on the true world, for checks and comparisons."""

from dataclasses import dataclass

import numpy as np

from ..logic import Automaton
from ..mission import Mission
from ..simulation.ground_truth import GroundTruth
from ..synthesis.exact import Reach, best_reach
from ..synthesis.mdp import ROUNDING
from ..synthesis.product import Product
from ..synthesis.task import Task


@dataclass(frozen=True, eq=False)
class KnownMap:
    """The best policy for a task, among moves that leave a chance of `floor` to get home."""

    product: Product
    reach: Reach
    start: int

    @classmethod
    def solve(cls, mission: Mission, automaton: Automaton, floor: float = 0.0) -> "KnownMap":
        truth = GroundTruth(mission)
        alphabet, letter = truth.letters()
        task = Task.over(automaton, alphabet)
        mdp = truth.mdp()
        if floor > 0:
            home = best_reach(mdp, np.isin(np.arange(mdp.states) // 4, mission.home)).probability
            mdp = mdp.part(np.ones(mdp.states, bool), mdp.expected(home) >= floor - ROUNDING)[0]
        product = Product.of(mdp, np.repeat(letter, 4), task)
        reach = best_reach(product.mdp, product.union(product.accepting_components()))
        return cls(product, reach, product.state(task.initial, mission.start_state))

    @property
    def probability(self) -> float:
        return float(self.reach.probability[self.start])
