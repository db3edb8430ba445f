"""Distances that are wanted only up to a limit, which makes them several times cheaper than SciPy's."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled


def distance_to(marked: Bools, limit: int) -> Floats:
    """In pixels from each centre to the nearest marked one, `limit` at most, for all but a rim of that width."""
    rows, columns = marked.shape
    # The narrower the integers, the more of them one instruction takes.
    squares = np.arange(limit + 1, dtype=np.min_scalar_type(-2 * limit * limit - 1)) ** 2
    own = np.multiply(~marked.ravel(), squares[-1])
    upright = _nearest_along(own, squares, columns)
    nearest = _nearest_along(upright, squares, 1)
    inner = nearest.reshape(rows, columns)[limit:-limit, limit:-limit]
    return np.asarray(np.sqrt(inner, dtype=np.float32))


@compiled
def _nearest_along(given: Ints, squares: Ints, stride: int) -> Ints:
    """Squared distances, with neighbours that lie `stride` apart in a flat image counted in. The rim is not right."""
    nearest = given.copy()
    limit = len(squares) - 1
    inner = nearest[limit * stride : len(given) - limit * stride]
    for shift in range(1, limit):
        before = given[(limit - shift) * stride :]
        after = given[(limit + shift) * stride :]
        square = squares[shift]
        for pixel in range(len(inner)):
            inner[pixel] = min(inner[pixel], given.dtype.type(square + min(before[pixel], after[pixel])))
    return nearest
