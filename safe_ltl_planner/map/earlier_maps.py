"""Counts for tiles that were stored without them: those of saved states up to format 3, and those mapped from grids."""

import numpy as np

from ..arrays import Floats
from . import layers
from .counts import BELIEVED, MEMORY, SETTLED, SUREST, Counts
from .layers import CLEAR, OBSTACLE, STATE, STEP, STORED
from .returns import OVERHEAD, SLICES

# Up to format 3, a thing or a hole was believed from this score, and these stood for plants and for bare ground.
_BELIEVED_SCORE = 3
_PLANTS = 1
_BARE = 2
# The height at which a thing from a grid is taken to have been hit, m. A ray that passes there would have met any.
_LOW = 0.1
# Such a thing is cleared no sooner than a thin one, since nothing says how broad it is.
_SHARE = 0.2


def with_counts(tile: Floats, top: float) -> Floats:
    """The stored layers and the counts. `top` is the height of the vehicle, m. Every hazard stays one."""
    if len(tile) == STORED + len(Counts._fields):
        return tile
    thickness = (top + OVERHEAD) / SLICES
    values = np.zeros((len(Counts._fields), *tile.shape[1:]), np.float32)
    counts = Counts(*values)
    if len(tile) > STORED:
        tall, slices, _, low, low_top, hole, cover = tile[STORED:]
        is_tall = tall >= _BELIEVED_SCORE
        is_low = low >= _BELIEVED_SCORE
        counts.tall[is_tall] = SUREST
        counts.tall_slices[is_tall] = slices[is_tall]
        counts.hole[hole >= _BELIEVED_SCORE] = MEMORY
        counts.plants[cover == _PLANTS] = counts.looked[cover == _PLANTS] = 1
        counts.ground[(cover >= _BARE) & (hole < _BELIEVED_SCORE)] = 1
    else:
        is_low = (tile[STATE] == OBSTACLE) | (tile[STATE] == STEP)
        low_top = np.full(is_low.shape, _LOW)
        counts.ground[tile[STATE] == CLEAR] = 1
    counts.low[is_low] = (BELIEVED + SUREST) / 2
    counts.low_slices[is_low] = 1 << np.minimum(low_top[is_low] / thickness, SLICES - 1).astype(int)
    counts.low_share[is_low] = counts.tall_share[counts.tall > 0] = _SHARE
    counts.stood[counts.low + counts.tall > 0] = SETTLED
    return np.concatenate([tile[: layers.STORED], values])
