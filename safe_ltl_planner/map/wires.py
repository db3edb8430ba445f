"""Rays go past a wire as they go past a blade of grass. But plants grow in tufts, and not in one thin line."""

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled

# Steps of 0.1 m: the line is followed so far each way, may stray so far to its sides, and has open ground from there.
_STEP = 0.1
_ALONG = 6
_STRAY = 1
_OPEN = (3, 4, 5)
# Of the steps along it, so many may have had no hit yet; and of those beside it, so many may have had one.
_GAPS = 3
_STRAYS = 1
# Enough that one of them is within half a step of the line at its ends.
_BEARINGS = np.linspace(0, math.pi, math.ceil(math.pi * _ALONG), endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])


@compiled
def on_lines(hits: Floats, pixels: Ints, pixel: float) -> Bools:
    """For each of these pixels, whether it lies on such a line of those that have had `hits`."""
    side = len(hits)
    step = _STEP / pixel
    rim = math.ceil(step * math.hypot(_ALONG, _OPEN[-1]))
    reach = round(step * _OPEN[0])
    found = np.zeros(len(pixels), np.bool_)
    for number, at in enumerate(pixels):
        row, column = divmod(at, side)
        if min(row, column) < rim or max(row, column) >= side - rim:
            continue
        # Most are in a stand, or alone. That is quicker to tell than that no line fits.
        near = 0
        for y in range(row - reach, row + reach + 1):
            for x in range(column - reach, column + reach + 1):
                near += hits[y, x] > 0
        if not reach < near <= (2 * _STRAY + 1) * (2 * reach + 1):
            continue
        for east, north in _DIRECTIONS:
            found[number] |= _is_line(hits, row + 0.5, column + 0.5, step * east, step * north)
    return found


@compiled
def _is_line(hits: Floats, row: float, column: float, east: float, north: float) -> bool:
    gaps = strays = 0
    for along in range(-_ALONG, _ALONG + 1):
        y, x = row + along * north, column + along * east
        is_hit = False
        for aside in range(-2 * _STRAY, 2 * _STRAY + 1):
            is_hit |= hits[int(y + aside * east / 2), int(x - aside * north / 2)] > 0
        gaps += not is_hit
        if gaps > _GAPS:
            return False
    for along in range(-_ALONG, _ALONG + 1):
        y, x = row + along * north, column + along * east
        for aside in _OPEN:
            strays += hits[int(y + aside * east), int(x - aside * north)] > 0
            strays += hits[int(y - aside * east), int(x + aside * north)] > 0
    return strays <= _STRAYS
