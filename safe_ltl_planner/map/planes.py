"""A plane for each patch, fitted to the samples near it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..grid import AXES
from ..jit import compiled
from .samples import LONE, NOISE, ON_SURFACE, Samples

# Across unseen ground the surface is believed to rise by no more than this step, m, and this slope.
_HIDDEN_STEP = 0.35
_HIDDEN_SLOPE = 0.3
# A fit counts the patches next to it, and those further off only where it has nothing else.
_NEAR_WEIGHTS = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 6
NEAR = len(_NEAR_WEIGHTS) // 2
_FAR_WEIGHT = 2e-3
_FAR_DECAY = 0.6
_TERMS = 10
# Fits after the first, each of which gives less weight to what stood over the last.
_REFITS = 2
# The deviation of the surface where no sample is near, m, and the weight of samples from which it is sure.
_UNSUPPORTED = 0.3
_SUPPORTED = 0.5
# A return is under the ground if it is so many deviations down.
_DEVIATIONS = 2.5
# The deviation of the ground from the surface, over the mean misfit of the samples: the surface follows those.
_PEAKED = 2.0
# The fit passes under a sharp crest by this many patches, times the fall of its gradient from one side to the other.
_ROUNDED = 0.8


class Planes(NamedTuple):
    """By patch: the height at its centre, the gradient, and the weight of the samples near it.

    A thing's height counts from its `foot`, the lowest that the ground next to it may be, as under a kerb. A hole
    begins under the `brim`: so far under the highest of that ground as its noise cannot explain. Its `lid`
    is what a ray into it passes under.
    """

    height: Floats
    lid: Floats
    foot: Floats
    brim: Floats
    rise_east: Floats
    rise_north: Floats
    support: Floats
    firm_support: Floats


@compiled
def _framed(heights: Floats) -> Floats:
    """Infinite where unknown, and in a frame of one patch. To assign an array to a slice takes seconds to compile."""
    side = len(heights)
    framed = np.full((side + 2, side + 2), np.inf, np.float32)
    for row in range(side):
        for column in range(side):
            if not math.isnan(heights[row, column]):
                framed[row + 1, column + 1] = heights[row, column]
    return framed


@compiled
def _cone(heights: Floats, rise: float) -> Floats:
    """The highest surface under `heights` with no more than this `rise` from one patch to the next."""
    side = len(heights)
    cone = _framed(heights)
    for way in (1, -1):
        for row in range(1, side + 1) if way == 1 else range(side, 0, -1):
            for column in range(1, side + 1) if way == 1 else range(side, 0, -1):
                beside = min(cone[row, column - way], cone[row - way, column]) + rise
                corner = min(cone[row - way, column - 1], cone[row - way, column + 1]) + rise * math.sqrt(2)
                cone[row, column] = min(cone[row, column], beside, corner)
    return cone[1:-1, 1:-1]


@compiled
def reachable(heights: Floats, wheels: Floats, patch: float, steepest: float) -> Bools:
    """False for what no slope up to the `steepest` leads to: a crate's top, a hedge's, a roof or the canopy."""
    side = len(heights)
    known = _framed(heights)
    # A sample counts as lower ground only with one beside it, since a reflection may lie at any depth.
    floor = np.full((side, side), np.inf, np.float32)
    for row in range(side):
        for column in range(side):
            beside = np.float32(np.inf)
            for y in range(3):
                for x in range(3):
                    beside = min(beside, known[row + y, column + x]) if x != 1 or y != 1 else beside
            floor[row, column] = max(known[row + 1, column + 1], beside - steepest * patch)
    under_body = min(max(int(wheels[1] / patch), 0), side - 1), min(max(int(wheels[0] / patch), 0), side - 1)
    floor[under_body] = min(floor[under_body], wheels[2])
    reached = heights <= _cone(floor, steepest * patch) + ON_SURFACE
    hidden = max(_HIDDEN_SLOPE, steepest / 2) * patch
    return reached & (heights <= _cone(floor, hidden) + _HIDDEN_STEP + steepest)


def fit_robustly(kept: Samples, weights: Floats, wheels: Floats, patch: float) -> Planes:
    """`wheels` is the base frame's x, y and z and the gradient under it. What stands over the surface counts less."""
    planes = _fit(kept, weights, wheels, patch)
    for _ in range(_REFITS):
        raised = np.maximum(_excess(kept, weights, planes), 0) / np.float32(ON_SURFACE)
        weights = weights / (1 + np.square(np.square(raised)))
        planes = _fit(kept, weights, wheels, patch)
    excess = _excess(kept, weights, planes)
    # Of all the ground in view, so that a hole does not excuse itself.
    misfits = np.abs(excess[weights > LONE])
    roughness = float(misfits.mean()) if len(misfits) else 0.0
    _note_misfit(excess, weights, planes, roughness)
    _sharpen(planes, excess, patch)
    return planes


def _excess(kept: Samples, weights: Floats, planes: Planes) -> Floats:
    """By patch, how far its sample lies over the surface, m; 0 for one with no weight."""
    fitted = planes.height + planes.rise_east * kept.east + planes.rise_north * kept.north
    return np.where(weights > 0, kept.height - fitted, np.float32(0))


@compiled
def _note_misfit(excess: Floats, weights: Floats, planes: Planes, roughness: float) -> None:
    """Sets each `foot`, `brim` and `lid`, by how far the samples next to a patch lie off their planes."""
    side = len(weights)
    sunk, first, second, third = np.zeros((4, side + 2, side + 2), np.float32)
    for row in range(side):
        for column in range(side):
            weight = weights[row, column]
            over = excess[row, column]
            raised = over if weight > LONE else np.float32(0)
            for y in range(row, row + 3 if weight else row):
                for x in range(column, column + 3):
                    sunk[y, x] = min(sunk[y, x], over + 2 * NOISE)
                    # A bank is as long as three patches, and a stone is not.
                    third[y, x] = max(third[y, x], min(second[y, x], raised))
                    second[y, x] = max(second[y, x], min(first[y, x], raised))
                    first[y, x] = max(first[y, x], raised)
    for row in range(side):
        for column in range(side):
            at = row, column
            near = row + 1, column + 1
            unsupported = _UNSUPPORTED * max(1 - planes.support[at] / _SUPPORTED, 0.0)
            unsure = NOISE / math.sqrt(min(max(planes.firm_support[at], _SUPPORTED / 4), 1.0))
            planes.foot[at] = planes.height[at] + sunk[near] + unsupported
            planes.brim[at] = (
                planes.height[at] + third[near] - _DEVIATIONS * max(unsure, _PEAKED * roughness) - unsupported
            )
            planes.lid[at] = max(planes.height[at], planes.brim[at] + 2 * NOISE)


@compiled
def _sharpen(planes: Planes, excess: Floats, patch: float) -> None:
    """A fit rounds a crest off, which then stands over it as a log would. But a log does not bend the fit.

    So the surface is lifted by what its bend explains, though not over the samples next to it.
    """
    side = len(excess)
    for row in range(1, side - 1):
        for column in range(1, side - 1):
            if planes.foot[row, column] < planes.height[row, column] - NOISE:
                # The top of a kerb bends it too, but has ground beside it that is under the fit.
                continue
            bend = highest = 0.0
            for north, east in AXES:
                before, after = (row - north, column - east), (row + north, column + east)
                fall = east * (planes.rise_east[before] - planes.rise_east[after])
                fall += north * (planes.rise_north[before] - planes.rise_north[after])
                bend = max(bend, fall / (east * east + north * north))
                highest = max(highest, excess[before], excess[after])
            lift = min(_ROUNDED * patch * bend, max(highest, excess[row, column]))
            planes.height[row, column] += lift
            planes.foot[row, column] += lift


@compiled
def _add_point(sums: Floats, weight: float, x: float, y: float, z: float) -> None:
    for term, value in enumerate((1.0, x, y, z, x * x, y * y, x * y, x * z, y * z)):
        sums[term] += weight * value


@compiled
def _spread_near(sums: Floats) -> Floats:
    """Along the first axis, the sums near each row."""
    rows = len(sums)
    flat = sums.reshape(rows, -1)
    near = np.zeros_like(flat)
    for row in range(rows):
        for other in range(max(row - NEAR, 0), min(row + NEAR + 1, rows)):
            _add_row(near[row], _NEAR_WEIGHTS[other - row + NEAR], flat[other])
    return near.reshape(sums.shape)


@compiled
def _spread_far(sums: Floats) -> Floats:
    """Along the first axis, the sums far and wide. They take the place of those given."""
    rows = len(sums)
    far = sums.reshape(rows, -1)
    for row in range(1, rows):
        _add_row(far[row], _FAR_DECAY, far[row - 1])
    for row in range(rows - 2, -1, -1):
        _add_row(far[row], _FAR_DECAY, far[row + 1])
    return sums


@compiled
def _add_row(target: Floats, weight: float, row: Floats) -> None:
    for term in range(len(target)):
        target[term] += weight * row[term]


@compiled
def _turned(sums: Floats) -> Floats:
    turned = np.empty_like(sums)
    for row in range(len(sums)):
        for column in range(len(sums)):
            for term in range(_TERMS):
                turned[column, row, term] = sums[row, column, term]
    return turned


@compiled
def _fit(kept: Samples, weights: Floats, anchor: Floats, patch: float) -> Planes:
    """By weighted least squares."""
    side = len(weights)
    sums = np.zeros((side, side, _TERMS))
    for row in range(side):
        for column in range(side):
            at = row, column
            if weights[at]:
                x = (column + 0.5) * patch + kept.east[at]
                y = (row + 0.5) * patch + kept.north[at]
                _add_point(sums[at], weights[at], x, y, np.float64(kept.height[at]))
                sums[row, column, -1] = weights[at] * (kept.firmness[at] == 1)
    # The wheels stand on the ground. That counts for little, since many a base frame lies above it.
    under_body = sums[min(max(int(anchor[1] / patch), 0), side - 1), min(max(int(anchor[0] / patch), 0), side - 1)]
    for east, north in ((patch, 0.0), (-patch, 0.0), (0.0, patch), (0.0, -patch)):
        level = anchor[2] + anchor[3] * east + anchor[4] * north
        _add_point(under_body, _FAR_WEIGHT, anchor[0] + east, anchor[1] + north, level)
    near = _spread_near(_turned(_spread_near(sums)))
    far = _spread_far(_turned(_spread_far(sums)))
    planes = np.empty((8, side, side), np.float32)
    total = np.empty(_TERMS)
    for column in range(side):
        for row in range(side):
            for term in range(_TERMS):
                total[term] = near[column, row, term] + _FAR_WEIGHT * far[column, row, term]
            share = 1 / total[0]
            x, y, z = total[1] * share, total[2] * share, total[3] * share
            # Returns in one line say nothing across it, and this leaves the ground level that way.
            xx = total[4] * share - x * x + 1e-3
            yy = total[5] * share - y * y + 1e-3
            xy = total[6] * share - x * y
            xz = total[7] * share - x * z
            yz = total[8] * share - y * z
            rise_east = (xz * yy - yz * xy) / (xx * yy - xy * xy)
            rise_north = (yz * xx - xz * xy) / (xx * yy - xy * xy)
            planes[0, row, column] = (
                z + rise_east * ((column + 0.5) * patch - x) + rise_north * ((row + 0.5) * patch - y)
            )
            planes[1, row, column] = rise_east
            planes[2, row, column] = rise_north
            planes[3, row, column] = near[column, row, 0]
            planes[4, row, column] = near[column, row, -1]
    return Planes(planes[0], planes[5], planes[6], planes[7], planes[1], planes[2], planes[3], planes[4])


@compiled
def by_pixel(values: Floats, split: int) -> Floats:
    """Values by patch, interpolated for `split` pixels along each patch's side."""
    side = len(values)
    at = np.minimum(np.maximum((np.arange(side * split) + 0.5) / split - 0.5, 0), side - 1.001)
    first = at.astype(np.int64)
    share = (at - first).astype(np.float32)
    wide = np.empty((side, side * split), np.float32)
    for row in range(side):
        for column in range(side * split):
            left = values[row, first[column]]
            wide[row, column] = left + share[column] * (values[row, first[column] + 1] - left)
    pixels = np.empty((side * split, side * split), np.float32)
    for row in range(side * split):
        below = wide[first[row]]
        above = wide[first[row] + 1]
        for column in range(side * split):
            pixels[row, column] = below[column] + share[row] * (above[column] - below[column])
    return pixels
