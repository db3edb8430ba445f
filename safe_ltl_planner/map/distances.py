"""Distances that are wanted only up to a limit, which makes them several times cheaper than SciPy's."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled


def distance_to(marked: Bools, limit: int, pixel: float) -> Floats:
    """Metres from each centre to the edge of the nearest marked pixel, within `limit` pixels, less a rim that wide."""
    # The narrower the integers, the more of them one instruction takes.
    squares = np.arange(limit + 1, dtype=np.min_scalar_type(-2 * limit * limit - 1)) ** 2
    own = np.multiply(~marked.ravel(), squares[-1])
    upright = _nearest_along(own, squares, marked.shape[1])
    nearest = _nearest_along(upright, squares, 1)
    return _in_metres(nearest.reshape(marked.shape), limit, pixel)


@compiled
def _in_metres(squares: Ints, rim: int, pixel: float) -> Floats:
    metres = np.empty((squares.shape[0] - 2 * rim, squares.shape[1] - 2 * rim), np.float32)
    for row in range(len(metres)):
        inner = squares[rim + row, rim:]
        for column in range(metres.shape[1]):
            metres[row, column] = (np.sqrt(np.float32(inner[column])) - np.float32(0.5)) * np.float32(pixel)
    return metres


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
