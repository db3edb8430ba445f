"""What the scans so far say of each pixel. A thing is forgotten only when rays pass through where it was."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .returns import Returns, View

# A scan that hits a thing adds 2 to its score, and one whose rays pass through it takes 1. So dust, which is hit once,
# makes no obstacle, and a thin stem that is missed in every other scan stays one.
HIT = 2
BELIEVED = 3
SUREST = 6
# So many returns in one pixel are no dust.
_MANY_RETURNS = 4
# What was hit in fewer scans than this may have been walking past.
_SCANS_OF_A_FIXTURE = 10
# Further off than this, m, such a thing fades by this much in each scan that does not show it.
_FADES_BEYOND = 4.0
_FADING = 0.25
# A ray has gone through a low thing if it passed between these distances under its top, m: not over it, nor beneath.
_UNDER_TOP = (0.03, 0.2)
# Plants that are hit higher than this over a low thing's top, m, say nothing against it: grass grows over stones.
_OVER_TOP = 0.05
# What the ground in a pixel has shown itself to be. Low returns at the FOOT of a tall thing may be from the thing
# itself, so they count for ground only while it stands there: someone who wades into a pond leaves no ground behind.
NOTHING, PLANTS, BARE, FOOT = range(4)
# Beams have been lost there, as on water; or the ground has FALLEN away from under them, behind a brink.
# Both are under NOTHING, since they are no ground either.
VOID = -1
FALLEN = -2


class Evidence(NamedTuple):
    """By pixel: the scores of a `tall` thing, a `low` one and a `hole`, and what `cover` the ground has.

    The tall thing was hit in so many `scans`, at the heights of the bits of `slices`. `top` is the low one's height.
    """

    tall: Floats
    slices: Floats
    scans: Floats
    low: Floats
    top: Floats
    hole: Floats
    cover: Floats


@compiled
def missed(evidence: Evidence, returns: Returns, surface: Floats, view: View) -> tuple[Ints, Floats]:
    """The pixels that hold something which this scan did not hit, and for each x, y and the ground's z."""
    tall = evidence.tall.ravel()
    low = evidence.low.ravel()
    tall_hits = returns.tall.ravel()
    low_hits = returns.solid.ravel()
    pixels = np.empty(len(tall), np.int32)
    count = 0
    for pixel in range(len(tall)):
        if (tall[pixel] and not tall_hits[pixel]) or (low[pixel] and not low_hits[pixel]):
            pixels[count] = pixel
            count += 1
    pixels = pixels[:count]
    places = np.empty((len(pixels), 3), np.float32)
    for number in range(count):
        row, column = divmod(pixels[number], surface.shape[1])
        places[number, 0] = (column + 0.5) * view.pixel - view.east
        places[number, 1] = (row + 0.5) * view.pixel - view.north
        places[number, 2] = surface[row, column]
    return pixels, places


@compiled
def weigh_misses(
    evidence: Evidence, returns: Returns, held: tuple[Ints, Floats], crossed: Ints, thickness: float, view: View
) -> None:
    """`held` is as `missed` gives it, and `crossed` has the slices of that `thickness` which rays went through."""
    pixels, places = held
    for number, pixel in enumerate(pixels):
        at = divmod(pixel, evidence.tall.shape[1])
        far = math.hypot(places[number, 0], places[number, 1])
        if evidence.tall[at] and not returns.tall[at]:
            slices = int(evidence.slices[at])
            if crossed[number] & slices and far < view.range:
                evidence.tall[at] = max(evidence.tall[at] - 1, 0)
            elif evidence.tall[at] < BELIEVED and evidence.scans[at] < 2:
                evidence.tall[at] = max(evidence.tall[at] - _FADING, 0)
            elif far > _FADES_BEYOND and evidence.scans[at] < _SCANS_OF_A_FIXTURE:
                # If it is still there, it shows again long before the vehicle is near.
                evidence.tall[at] = 0 if far > view.range else max(evidence.tall[at] - _FADING, 0)
            if not evidence.tall[at]:
                evidence.slices[at] = evidence.scans[at] = 0
        first = int(max(evidence.top[at] - _UNDER_TOP[1], 0.0) / thickness)
        last = max(int((evidence.top[at] - _UNDER_TOP[0]) / thickness), first + 1)
        is_crossed = crossed[number] & ((1 << last) - (1 << first)) != 0 and far < view.range
        is_pierced = is_crossed or 0 < returns.plants[at] < evidence.top[at] + _OVER_TOP
        if evidence.low[at] and is_pierced and not returns.solid[at]:
            evidence.low[at] = max(evidence.low[at] - 1, 0)
            if not evidence.low[at]:
                evidence.top[at] = 0


@compiled
def weigh_hits(evidence: Evidence, returns: Returns, void: Bools) -> None:
    by_tall = _within(returns.tall > 0, 1)
    _weigh_things(evidence, returns, by_tall)
    _weigh_ground(evidence, returns, void, by_tall)


@compiled
def _weigh_things(evidence: Evidence, returns: Returns, by_tall: Bools) -> None:
    rows, columns = by_tall.shape
    for row in range(2, rows - 2):
        for column in range(2, columns - 2):
            at = np.uint32(row), np.uint32(column)
            if returns.tall[at]:
                gain = 2 * HIT if returns.tall[at] >= _MANY_RETURNS else HIT
                evidence.tall[at] = min(evidence.tall[at] + gain, SUREST)
                evidence.slices[at] = int(evidence.slices[at]) | returns.slices[at]
                evidence.scans[at] = min(evidence.scans[at] + 1, _SCANS_OF_A_FIXTURE)
            # The foot of a tall thing is part of it, and goes when that goes, though no ray may reach so low by then.
            elif returns.solid[at] and not by_tall[at]:
                evidence.low[at] = min(evidence.low[at] + HIT, SUREST)
                evidence.top[at] = max(evidence.top[at], returns.solid[at])


@compiled
def _weigh_ground(evidence: Evidence, returns: Returns, void: Bools, by_tall: Bools) -> None:
    rows, columns = void.shape
    by_low = _within(evidence.low >= BELIEVED, 2)
    by_standing = _within(evidence.tall > 0, 1)
    for row in range(2, rows - 2):
        for column in range(2, columns - 2):
            at = np.uint32(row), np.uint32(column)
            # Each is read once: numba counts references to a tuple's arrays in every branch that names them.
            cover = evidence.cover[at]
            hole = evidence.hole[at]
            has_ground = returns.ground[at]
            has_plants = returns.plants[at] > 0
            is_hollow = returns.hollow[at]
            is_hidden = returns.behind[at] & by_low[at]
            is_unproven = (cover <= NOTHING) | (cover == FOOT) | (hole > 0)
            if is_unproven & (has_ground | has_plants) & by_tall[at]:
                cover = FOOT
            elif has_ground:
                # That some rays reach the ground between plants says little of what else lies there.
                cover = PLANTS if has_plants or cover == PLANTS else BARE
                hole = max(hole - 1, 0)
            elif void[at]:
                hole = min(hole + 2 * HIT, SUREST)
                cover = VOID
            elif is_hollow:
                hole = min(hole + HIT, SUREST)
            elif is_hidden:
                cover = NOTHING
            elif has_plants:
                cover = PLANTS
            elif cover == FOOT and not by_standing[at]:
                cover = NOTHING
            evidence.cover[at] = cover
            evidence.hole[at] = hole


@compiled
def _within(marked: Bools, reach: int) -> Bools:
    """The pixels with a marked one in the square of that reach about them. It is not right in a rim as wide."""
    near = marked.ravel()
    for stride in (1, -1, marked.shape[1], -marked.shape[1]):
        near = _swept(near, reach, stride)
    return near.reshape(marked.shape)


@compiled
def with_rims(hole: Floats, cover: Floats, rim: int) -> Bools:
    """The believed holes, and all within `rim` pixels of those that are more than specks.

    Water ends where the ground returns rays again, so it gets half the rim, beyond the unseen pixels that adjoin it.
    A brink gets twice the rim: rays graze the start of the slope behind it, which is fitted as nearly level.
    """
    marked = hole >= BELIEVED
    holes = marked.copy()
    half = (rim + 1) // 2
    for row in range(2 * rim, hole.shape[0] - 2 * rim):
        for column in range(2 * rim, hole.shape[1] - 2 * rim):
            if not marked[row, column]:
                continue
            company = 0
            for y in range(row - 1, row + 2):
                for x in range(column - 1, column + 2):
                    company += marked[y, x]
            if company <= 2:
                continue
            if cover[row, column] != VOID:
                _mark_disc(holes, row, column, 2 * rim if cover[row, column] == FALLEN else rim)
                continue
            for y in range(row - rim, row + rim + 1):
                for x in range(column - rim, column + rim + 1):
                    if cover[y, x] <= NOTHING or cover[y, x] == FOOT:
                        holes[y - half : y + half + 1, x - half : x + half + 1] = True
    return holes


@compiled
def _mark_disc(marks: Bools, row: int, column: int, radius: int) -> None:
    for north in range(-radius, radius + 1):
        for east in range(-radius, radius + 1):
            marks[row + north, column + east] |= north * north + east * east <= radius * radius


@compiled
def running_on(hole: Floats, cover: Floats, reach: int) -> Bools:
    """The believed holes but for water, and the unseen pixels that lead to one in so many steps.

    It is a masked dilation. SciPy's visits every pixel, and takes over five times as long.
    """
    joined = (hole >= BELIEVED) & (cover != VOID)
    rows, columns = joined.shape
    front = [divmod(pixel, columns) for pixel in np.flatnonzero(joined)]
    for _ in range(reach):
        behind, front = front, front[:0]
        for row, column in behind:
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    if cover[y, x] == NOTHING and not joined[y, x]:
                        joined[y, x] = True
                        front.append((y, x))
    return joined


@compiled
def bridged(marked: Bools, gap: int) -> Bools:
    """With every gap of up to so many pixels filled: a morphological closing, at a fraction of SciPy's cost."""
    rows, columns = marked.shape
    grown = _swept(_swept(marked.ravel(), gap, 1), gap, columns)
    shrunk = _swept(_swept(~grown, gap, -1), gap, -columns)
    return (~shrunk).reshape(rows, columns)


@compiled
def _swept(marked: Bools, count: int, stride: int) -> Bools:
    swept = marked.copy()
    for step in range(1, count + 1):
        shift = abs(step * stride)
        source = marked[:-shift] if stride > 0 else marked[shift:]
        target = swept[shift:] if stride > 0 else swept[:-shift]
        for pixel in range(len(source)):
            target[pixel] |= source[pixel]
    return swept
