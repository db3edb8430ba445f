"""Rays go past a wire as they go past a blade of grass. But plants grow in tufts and stands, and not in one thin line."""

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
_BEARINGS = math.ceil(math.pi * _ALONG)


@compiled
def on_lines(plants: Floats, pixels: Ints, pixel: float) -> Bools:
    """For each of these pixels, whether it lies on such a line of those that have `plants`."""
    side = len(plants)
    step = _STEP / pixel
    rim = math.ceil(step * math.hypot(_ALONG, _OPEN[-1]))
    found = np.zeros(len(pixels), np.bool_)
    for number, at in enumerate(pixels):
        row, column = divmod(at, side)
        if min(row, column) < rim or max(row, column) >= side - rim or _is_in_stand(plants, row, column, round(3 * step)):
            continue
        for bearing in range(_BEARINGS):
            east, north = step * math.cos(math.pi * bearing / _BEARINGS), step * math.sin(math.pi * bearing / _BEARINGS)
            found[number] |= _is_line(plants, row + 0.5, column + 0.5, east, north)
    return found


@compiled
def _is_in_stand(plants: Floats, row: int, column: int, reach: int) -> bool:
    """A line crosses a ring round it twice. This saves the search in a meadow."""
    count = 0
    for up in (-reach, 0, reach):
        for right in (-reach, 0, reach):
            count += plants[row + up, column + right] > 0
    return count > 3


@compiled
def _is_line(plants: Floats, row: float, column: float, east: float, north: float) -> bool:
    gaps = strays = 0
    for along in range(-_ALONG, _ALONG + 1):
        y, x = row + along * north, column + along * east
        is_hit = False
        for aside in range(-2 * _STRAY, 2 * _STRAY + 1):
            is_hit |= plants[int(y + aside * east / 2), int(x - aside * north / 2)] > 0
        gaps += not is_hit
        for aside in _OPEN:
            strays += plants[int(y + aside * east), int(x - aside * north)] > 0
            strays += plants[int(y - aside * east), int(x + aside * north)] > 0
        if gaps > _GAPS or strays > _STRAYS:
            return False
    return True
