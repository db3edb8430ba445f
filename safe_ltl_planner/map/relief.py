"""What the heights of one frame show. Heights drift with the pose, so only those of one frame are compared."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..grid import AXES
from ..jit import compiled

# The lower quartile of the size of white noise's second differences, in deviations. Edges spoil the large ones.
_QUARTILE = 0.78
# A plane is fitted where at least this share of the body's square is seen.
_ENOUGH = 0.25


def height_noise(height: Floats) -> float:
    """One deviation, m."""
    bends = np.abs(np.diff(height, 2, axis=1)).ravel()
    bends = bends[~np.isnan(bends)]
    return float(np.partition(bends, len(bends) // 4)[len(bends) // 4] / _QUARTILE) if len(bends) else 0.0


@compiled
def find_spikes(height: Floats, step: float) -> Bools:
    """Pixels that no neighbour agrees with: noise, or something thin."""
    rows, columns = height.shape
    spikes = np.zeros((rows, columns), np.bool_)
    for row in range(rows):
        for column in range(columns):
            near = far = 0
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    gap = abs(height[y, x] - height[row, column])
                    near = near + (gap <= step / 2)
                    far = far + (gap > step)
            spikes[row, column] = near == 1 and far > 0
    return spikes


@compiled
def find_steps(height: Floats, step: float) -> Bools:
    """Pixels across which the ground jumps by more than `step`, in two of four directions at least."""
    rows, columns = height.shape
    steps = np.zeros((rows, columns), np.bool_)
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            jumps = 0
            own = height[row, column]
            for y, x in AXES:
                ahead = height[row + y, column + x]
                behind = height[row - y, column - x]
                if abs(ahead - behind) > step or abs(ahead - own) > step or abs(behind - own) > step:
                    jumps += 1
            steps[row, column] = jumps >= 2
    return steps


@compiled
def fit_planes(height: Floats, half: int) -> Floats:
    """Shape (3, rows, columns), for the square of ±`half` pixels about each.

    They are its rise per pixel east and north, and the greatest variance of that for unit noise (NaN: too few seen).
    """
    rows, columns = height.shape
    sums = np.zeros((rows + 1, columns + 1, 9))
    run = np.zeros(9)
    for row in range(rows):
        run[:] = 0
        for column in range(columns):
            x, y, z = float(column), float(row), np.float64(height[row, column])
            if not math.isnan(z):
                for term, value in enumerate((1.0, x, y, z, x * x, y * y, x * y, x * z, y * z)):
                    run[term] += value
            for term in range(9):
                sums[row + 1, column + 1, term] = sums[row, column + 1, term] + run[term]
    planes = np.full((3, rows, columns), np.nan, np.float32)
    box = np.zeros(9)
    for row in range(rows):
        south = max(row - half, 0)
        north = min(row + half + 1, rows)
        for column in range(columns):
            west = max(column - half, 0)
            east = min(column + half + 1, columns)
            for term in range(9):
                box[term] = sums[north, east, term] - sums[south, east, term] - sums[north, west, term]
                box[term] += sums[south, west, term]
            if box[0] < max(_ENOUGH * (2 * half + 1) ** 2, 4):
                continue
            x, y = box[1] / box[0], box[2] / box[0]
            xx = box[4] - x * box[1]
            yy = box[5] - y * box[2]
            xy = box[6] - x * box[2]
            xz = box[7] - x * box[3]
            yz = box[8] - y * box[3]
            spread = xx * yy - xy * xy
            if spread > 1e-6:
                planes[0, row, column] = (xz * yy - yz * xy) / spread
                planes[1, row, column] = (yz * xx - xz * xy) / spread
                planes[2, row, column] = ((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)) / spread
    return planes


@compiled
def find_gaps(known: Bools, standing: Bools, eye_column: float, eye_row: float) -> Bools:
    """Unknown patches with seen ground before and behind them, and nothing standing to hide them.

    That is how a ditch looks from the side. A sensor's blind sector has no seen ground in it, and so is no gap.
    """
    rows, columns = known.shape
    gaps = np.zeros((rows, columns), np.bool_)
    hides = np.zeros((rows, columns), np.bool_)
    for row, column in np.argwhere(standing):
        hides[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = True
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            if known[row, column] or known[row - 1 : row + 2, column - 1 : column + 2].any():
                continue
            far = max(math.hypot(column + 0.5 - eye_column, row + 0.5 - eye_row), 1e-6)
            east = (column + 0.5 - eye_column) / far
            north = (row + 0.5 - eye_row) / far
            before = behind = False
            for along in range(1, rows + columns):
                x = math.floor(eye_column + along * east)
                y = math.floor(eye_row + along * north)
                if not (0 <= x < columns and 0 <= y < rows) or hides[y, x]:
                    break
                if known[y, x]:
                    before = before or along < far
                    behind = along > far
                    if behind:
                        break
            if before and behind:
                gaps[row - 1 : row + 2, column - 1 : column + 2] = True
    return gaps
