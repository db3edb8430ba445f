"""Distances that are wanted only up to a limit, which makes them several times cheaper than SciPy's."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled


@compiled
def distance_to(marked: Bools, limit: int) -> Floats:
    """In pixels from each centre to the nearest marked one, `limit` at most, for all but a rim of that width."""
    rows, columns = marked.shape
    upright = _upright(marked, np.float32(limit))
    distance = np.empty((rows - 2 * limit, columns - 2 * limit), np.float32)
    line = np.empty(columns, np.float32)
    for row in range(rows - 2 * limit):
        for column in range(columns):
            line[column] = upright[row + limit, column] ** 2
        squares = distance[row]
        squares[:] = limit * limit
        for shift in range(limit):
            west = line[limit - shift :]
            east = line[limit + shift :]
            across = np.float32(shift * shift)
            for column in range(len(squares)):
                squares[column] = min(squares[column], across + min(west[column], east[column]))
        for column in range(len(squares)):
            squares[column] = math.sqrt(squares[column])
    return distance


@compiled
def _upright(marked: Bools, limit: np.float32) -> Floats:
    """The distance to the nearest marked pixel of the same column."""
    rows, columns = marked.shape
    one = np.float32(1)
    upright = np.empty((rows, columns), np.float32)
    since = np.full(columns, limit, np.float32)
    for row in range(rows):
        for column in range(columns):
            since[column] = np.float32(0) if marked[row, column] else min(since[column] + one, limit)
            upright[row, column] = since[column]
    for row in range(rows - 1, -1, -1):
        for column in range(columns):
            since[column] = min(since[column] + one, upright[row, column])
            upright[row, column] = since[column]
    return upright
