"""Distances that are wanted only up to a limit, which makes them several times cheaper than SciPy's."""

from functools import cache

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled


def distance_to(marked: Bools, limit: int, pixel: float) -> Floats:
    """Metres from each centre to the edge of the nearest marked pixel, within `limit` pixels, less a rim that wide."""
    return _in_metres(_nearest(np.ascontiguousarray(marked), _squares(limit)), limit, pixel)


@cache
def _squares(limit: int) -> Ints:
    """The narrower the integers, the more of them one instruction takes."""
    return np.arange(limit + 1, dtype=np.min_scalar_type(limit * limit)) ** 2


@compiled
def _in_metres(squares: Ints, rim: int, pixel: float) -> Floats:
    metres = np.empty((squares.shape[0] - 2 * rim, squares.shape[1] - 2 * rim), np.float32)
    for row in range(len(metres)):
        inner = squares[rim + row, rim:]
        for column in range(metres.shape[1]):
            metres[row, column] = (np.sqrt(np.float32(inner[column])) - np.float32(0.5)) * np.float32(pixel)
    return metres


@compiled
def _nearest(marked: Bools, squares: Ints) -> Ints:
    """Squared distances, up to the last of `squares`. The rim is not right."""
    rows, columns = marked.shape
    whole = squares.dtype.type
    limit = whole(len(squares) - 1)
    upright = np.empty(rows * columns, squares.dtype)
    nearest = np.empty(rows * columns, squares.dtype)
    flat = marked.ravel()
    for pixel in range(len(flat)):
        upright[pixel] = whole(0) if flat[pixel] else limit
    for step in range(2 * rows - 2):
        # Up the rows, and down again.
        row, last = (step + 1, step) if step < rows - 1 else (2 * rows - 3 - step, 2 * rows - 2 - step)
        own, before = upright[row * columns :], upright[last * columns :]
        for column in range(columns):
            own[column] = min(own[column], whole(before[column] + 1))
    for pixel in range(len(flat)):
        nearest[pixel] = upright[pixel] = whole(upright[pixel] * upright[pixel])
    middle = nearest[limit : len(flat) - limit]
    for shift in range(1, limit):
        west, east = upright[limit - shift :], upright[limit + shift :]
        square = squares[shift]
        most = whole(squares[limit] - square)
        for pixel in range(len(middle)):
            middle[pixel] = min(middle[pixel], whole(square + min(west[pixel], east[pixel], most)))
    return nearest.reshape(rows, columns)
