"""σ exactly as the paper prints it."""

import numpy as np

from ...arrays import Floats, Ints
from ...belief.dirichlet import product_shortfall
from .grid_mdp import by_slot, spread
from .models import Models
from .motion import MOVE_OF_SLOT, totals


def printed_correction(models: Models, cells: Ints) -> Floats:
    """Shape (states of `cells`, 4 moves): the sum of E min(0, p - E p) over every next state and label."""
    belief = models.belief
    states = models.grid.states_of(cells)
    arrives, blocked, lost = models.courses[:, states]
    counts = (totals(belief.motion.shared) + totals(belief.motion.local[states]))[:, MOVE_OF_SLOT, None]
    mean = spread(belief.motion.weights(states), arrives + lost, blocked)[..., None]
    reached = models.grid.cell_of(by_slot(models.strict.successor)[states])
    evidence = belief.labels.evidence[reached][..., None]
    terms = product_shortfall(mean * counts, counts, belief.labels.chance[reached] * evidence, evidence)
    return -totals(np.where(mean > 1e-9, np.maximum(terms, 0), 0.0).sum(axis=2))
