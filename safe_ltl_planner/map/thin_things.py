"""Rays go past a wire or a stake as they go past grass. But grass grows in stands, not alone or in one thin line."""

import math
from functools import cache

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..jit import compiled, inner
from .counts import BELIEVED, Counts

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
# Bearings a step apart on a circle in the open ground, and how many of them such a line and its strays can have hit.
_CIRCLE = np.linspace(0, math.tau, round(math.tau * _OPEN[1]), endpoint=False)
_ON_CIRCLE = 2 * (2 * _STRAY + 1) + _STRAYS


def thin_things(counts: Counts, plants: Ints, pixels: Ints, is_wide: Bools, pixel: float) -> Ints:
    """Those of the pixels that are of a wire, or of a stake if a return there `is_wide`. `plants` is of this scan."""
    step = _STEP / pixel
    was_hit = _was_hit(counts)
    is_wire = _on_lines(was_hit, counts.low, pixels, round(_GAPS * step), *_offsets(len(counts.low), step))
    was_hit[pixels[plants[pixels] != 0]] = True
    return pixels[is_wire | _alone(was_hit.reshape(counts.low.shape), pixels, is_wide, step)]


@compiled
def _was_hit(counts: Counts) -> Bools:
    plants, low = counts.plants.ravel(), counts.low.ravel()
    was_hit = np.empty(len(low), np.bool_)
    for at in range(len(low)):
        was_hit[at] = (plants[at] > 0) | (low[at] > 0)
    return was_hit


@cache
def _offsets(side: int, step: float) -> tuple[Ints, Ints, Ints]:
    """In a flat image, by bearing: the pixels across each step of the line, and all that must be open beside it.

    Last come those of a circle through the middle of the open ground.
    """

    def flat(points: Array) -> Ints:
        return np.asarray(np.rint(step * points.imag) * side + np.rint(step * points.real), np.int64)

    def across(asides: list[float]) -> Ints:
        along = np.arange(-_ALONG, _ALONG + 1)[:, None]
        return flat((along + 1j * np.array(asides)) * np.exp(1j * _BEARINGS)[:, None, None])

    on_line = across([half / 2 for half in range(-2 * _STRAY, 2 * _STRAY + 1)])
    beside = across([way * aside for aside in _OPEN for way in (1, -1)]).reshape(len(_BEARINGS), -1)
    # The nearest come first, as in a stand of plants they end the search at once.
    order = np.argsort(np.abs(np.repeat(np.arange(-_ALONG, _ALONG + 1), 2 * len(_OPEN))), kind="stable")
    return on_line, np.ascontiguousarray(beside[:, order]), flat(_OPEN[1] * np.exp(1j * _CIRCLE))


@compiled
def _on_lines(is_hit: Bools, low: Floats, pixels: Ints, reach: int, on_line: Ints, beside: Ints, circle: Ints) -> Bools:
    """For each of the pixels, whether it lies on a line of those that have been hit, with open ground beside it.

    Within `reach` of a `low` thing it may also be at the end of one. Elsewhere too many blades would seem to be.
    A line that leaves the square by a side comes in at the other, where nothing in range is.
    """
    rim = 0
    for offset in beside.ravel():
        rim = max(rim, int(offset))
    found = np.zeros(len(pixels), np.bool_)
    for number, at in enumerate(pixels):
        if not rim <= at < len(is_hit) - rim:
            continue
        # Most are in a stand, or alone. That is quicker to tell than that no line fits.
        near = 0
        for offset in circle:
            near += is_hit[np.uint64(at + offset)]
        if not 0 < near <= _ON_CIRCLE:
            continue
        for bearing in range(len(beside)):
            strays = gaps = gaps_before = 0
            # One across the line at a time, since a branch for each pixel would be guessed badly.
            for first in range(0, beside.shape[1], 2 * len(_OPEN)):
                for index in range(2 * len(_OPEN)):
                    strays += is_hit[np.uint64(at + beside[np.uint64(bearing), np.uint64(first + index)])]
                if strays > _STRAYS:
                    break
            for along in range(on_line.shape[1] if strays <= _STRAYS else 0):
                is_met = False
                for index in range(on_line.shape[2]):
                    is_met |= is_hit[np.uint64(at + on_line[bearing, along, index])]
                gaps += not is_met
                gaps_before += not is_met and along <= _ALONG
            if strays <= _STRAYS and (gaps <= _GAPS or (gaps_before in (0, gaps) and _is_by_thing(low, at, reach))):
                found[number] = True
                break
    return found


@inner
def _is_by_thing(low: Floats, at: int, reach: int) -> bool:
    row, column = divmod(at, len(low))
    for y in range(max(row - reach, 0), min(row + reach + 1, len(low))):
        for x in range(max(column - reach, 0), min(column + reach + 1, len(low))):
            if low[y, x] >= BELIEVED:
                return True
    return False


@compiled
def _alone(is_hit: Bools, pixels: Ints, is_wide: Bools, step: float) -> Bools:
    """For each of these pixels, whether it is wide, and no more have been hit near it than one stake would cover."""
    side = len(is_hit)
    reach = round(_OPEN[-1] * step)
    most = (math.ceil(step) + 1) ** 2
    found = np.zeros(len(pixels), np.bool_)
    for number, at in enumerate(pixels):
        if not is_wide[at]:
            continue
        row, column = divmod(at, side)
        near = 0
        for y in range(max(row - reach, 0), min(row + reach + 1, side)):
            for x in range(max(column - reach, 0), min(column + reach + 1, side)):
                near += is_hit[y, x]
            if near > most:
                break
        found[number] = near <= most
    return found
