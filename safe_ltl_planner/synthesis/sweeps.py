"""In what order the solvers visit states. A schedule is (passes, states in a block, most repeats of a block)."""

import numpy as np

from ..arrays import Ints

# Three in each of the four directions settle a local change.
PLAIN_PASSES = 12


def index_orders(states: int) -> Ints:
    forwards = np.arange(states, dtype=np.int32)
    return np.stack([forwards, forwards[::-1]])


def blocks(passes: int) -> tuple[int, int, int]:
    """For what plain passes leave: a slow loop, such as a wait for a drift, settles before all behind it is swept."""
    return passes, 256, 60
