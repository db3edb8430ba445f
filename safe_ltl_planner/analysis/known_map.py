"""Exact answers on the true world, for checks and comparisons."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..config import Mission
from ..errors import FormulaError
from ..logic import Automaton, translate
from ..simulation.ground_truth import GroundTruth
from ..synthesis.exact import Reach, best_reach
from ..synthesis.mdp import ROUNDING
from ..synthesis.product import Product
from ..synthesis.task import Task

# Policy iteration takes some tens of seconds on this many.
_MAX_STATES = 600_000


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
        found = cls(product, reach, product.state(task.initial, mission.start_state))
        if automaton.asked and not floor and found.probability < 1 - ROUNDING:
            # The best chance of all may need another order of the places than the one that was fixed.
            with suppress(FormulaError):
                exact = translate(automaton.asked, letters=alphabet)
                if exact.states * mdp.states <= _MAX_STATES:
                    return cls.solve(mission, exact)
            warnings.warn("the best chance is for one order of the places; another may do better", stacklevel=2)
        return found

    @property
    def probability(self) -> float:
        return float(self.reach.probability[self.start])
