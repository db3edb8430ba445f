"""Distances that are wanted only up to a limit, which makes them several times cheaper than SciPy's."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled


@compiled
def distance_to(marked: Bools, limit: int) -> Floats:
    """In pixels from each centre to the nearest marked one, `limit` at most, for all but a rim of that width."""
    rows, columns = marked.shape
    upright = np.full((rows, columns), limit, np.float32)
    for row in range(rows):
        for column in range(columns):
            below = upright[row - 1, column] + 1 if row else limit
            upright[row, column] = 0 if marked[row, column] else min(below, limit)
    for row in range(rows - 2, -1, -1):
        for column in range(columns):
            upright[row, column] = min(upright[row, column], upright[row + 1, column] + 1)
    distance = np.empty((rows - 2 * limit, columns - 2 * limit), np.float32)
    squares = np.empty(columns - 2 * limit, np.float32)
    for row in range(rows - 2 * limit):
        squares[:] = limit * limit
        for shift in range(2 * limit + 1):
            line = upright[row + limit, shift:]
            across = np.float32((shift - limit) ** 2)
            for column in range(len(squares)):
                squares[column] = min(squares[column], across + line[column] * line[column])
        for column in range(len(squares)):
            distance[row, column] = math.sqrt(squares[column])
    return distance
