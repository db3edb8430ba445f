"""σ exactly as the paper prints it."""

import numpy as np

from ..arrays import Floats, Ints
from .belief import Belief
from .dirichlet import product_shortfall
from .grid_mdp import spread, states_of
from .motion import MOVE_OF_SLOT, SLOTS, totals


def printed_correction(belief: Belief, cells: Ints) -> Floats:
    """Shape (states of `cells`, 4 moves): the sum of E min(0, p - E p) over every next state and label."""
    states = states_of(cells)
    arrives, blocked, lost = belief.drive_chances(cells)
    counts = (totals(belief.motion.shared) + totals(belief.motion.local[states]))[:, MOVE_OF_SLOT, None]
    mean = spread(belief.motion.weights(states), arrives + lost, blocked)[..., None]
    reached = belief.strict.successor.reshape(-1, SLOTS)[states] // 4
    evidence = belief.labels.evidence[reached][..., None]
    terms = product_shortfall(mean * counts, counts, belief.labels.chance[reached] * evidence, evidence)
    return -totals(np.where(mean > 1e-9, np.maximum(terms, 0), 0.0).sum(axis=2))
