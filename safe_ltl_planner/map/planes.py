"""A plane for each patch, fitted to the samples near it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..grid import AXES
from ..jit import compiled, inner
from .samples import LONE, NOISE, OLDEST, ON_SURFACE, Samples, patch_at

# A fit counts the patches next to it, and those further off only where it has nothing else.
_NEAR_WEIGHTS = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 6
_NEAR = len(_NEAR_WEIGHTS) // 2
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
# The deviation of a new sample at some 7 m, m. Of what age has added to that, so many deviations are no thing.
_FRESH = 0.03
_AGED_DEVIATIONS = 2.0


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


def fit_robustly(kept: Samples, weights: Floats, wheels: Floats, driven: Floats, patch: float) -> Planes:
    """`wheels` is the base frame's x, y and z and the gradient under it. What stands over the surface counts less.

    `driven` is by pixel, and 1 where the body has been.
    """
    excess = np.zeros(weights.shape, np.float32)
    for refits in range(1 + _REFITS):
        planes = _fit(kept, weights, excess, wheels, patch, refits == _REFITS)
    _note_misfit(excess, weights, planes)
    _sharpen(planes, excess, driven, patch)
    # Ground that comes back into view may stand over its old sample, by as much as the pose has drifted.
    aged = np.sqrt(kept.variance.clip(_FRESH**2, OLDEST) - np.float32(_FRESH**2))
    planes.foot[:] += _AGED_DEVIATIONS * aged * (weights > 0)
    return planes


@compiled
def _note_misfit(excess: Floats, weights: Floats, planes: Planes) -> None:
    """Sets each `foot`, `brim` and `lid`, by how far the samples next to a patch lie off their planes."""
    side = len(weights)
    sunk = np.zeros((side + 2, side + 2), np.float32)
    first = np.zeros((side + 2, side + 2), np.float32)
    second = np.zeros((side + 2, side + 2), np.float32)
    third = np.zeros((side + 2, side + 2), np.float32)
    misfit = firm = 0.0
    for row in range(side):
        for column in range(side):
            weight = weights[row, column]
            over = excess[row, column]
            raised = over if weight > LONE else np.float32(0)
            misfit += abs(float(raised))
            firm += weight > LONE
            for y in range(row, row + 3 if weight else row):
                for x in range(column, column + 3):
                    sunk[y, x] = min(sunk[y, x], over + 2 * NOISE)
                    # A bank is as long as three patches, and a stone is not.
                    third[y, x] = max(third[y, x], min(second[y, x], raised))
                    second[y, x] = max(second[y, x], min(first[y, x], raised))
                    first[y, x] = max(first[y, x], raised)
    # Of all the ground in view, so that a hole does not excuse itself.
    roughness = misfit / max(firm, 1.0)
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
def _sharpen(planes: Planes, excess: Floats, driven: Floats, patch: float) -> None:
    """A fit rounds a crest off, which then stands over it as a log would. But a log does not bend the fit.

    So the surface is lifted by what its bend explains, though not over the samples next to it. Where the body has
    been there lay no log, so a thing must stand over all that the bend explains.
    """
    side = len(excess)
    for row in range(1, side - 1):
        for column in range(1, side - 1):
            bend = highest = 0.0
            for north, east in AXES:
                before, after = (row - north, column - east), (row + north, column + east)
                fall = east * (planes.rise_east[before] - planes.rise_east[after])
                fall += north * (planes.rise_north[before] - planes.rise_north[after])
                bend = max(bend, fall / (east * east + north * north))
                highest = max(highest, excess[before], excess[after])
            rounded = _ROUNDED * patch * bend
            # The top of a kerb bends it too, but has ground beside it that is under the fit.
            if planes.foot[row, column] >= planes.height[row, column] - NOISE:
                lift = min(rounded, max(highest, excess[row, column]))
                planes.height[row, column] += lift
                planes.foot[row, column] += lift
            if rounded > NOISE:
                planes.foot[row, column] += rounded * _most_near(driven, row, column, len(driven) // side)


@inner
def _most_near(pixels: Floats, row: int, column: int, split: int) -> float:
    """Up to the middle of the next patch, which is as far as a patch's values are interpolated."""
    most = 0.0
    for y in range(row * split - split // 2, (row + 1) * split + split // 2):
        for x in range(column * split - split // 2, (column + 1) * split + split // 2):
            most = max(most, pixels[y, x])
    return most


@inner
def _add_point(sums: Floats, weight: float, x: float, y: float, z: float) -> None:
    for term, value in enumerate((1.0, x, y, z, x * x, y * y, x * y, x * z, y * z)):
        sums[term] += weight * value


@inner
def _spread_far(sums: Floats) -> None:
    """The sums far and wide take the place of those given, which are by row, column and term, and in a frame."""
    side = len(sums) - 2 * _NEAR
    for way in (1, -1):
        for step in range(1, side):
            own = _NEAR + (step if way == 1 else side - 1 - step)
            _add_faded(sums[own].reshape(sums[0].size), sums[own - way].reshape(sums[0].size))
    for number in range(side):
        row = sums[_NEAR + number]
        for way in (1, -1):
            for step in range(1, side):
                own = _NEAR + (step if way == 1 else side - 1 - step)
                for term in range(_TERMS):
                    row[np.uint64(own), term] += _FAR_DECAY * row[np.uint64(own - way), term]


@inner
def _add_faded(target: Floats, source: Floats) -> None:
    for at in range(len(target)):
        target[at] += _FAR_DECAY * source[at]


@inner
def _spread_near(sums: Floats, stride: int, near: Floats) -> None:
    """For each of `near`, the sum about the place that is `_NEAR` strides further on in `sums`."""
    for at in range(len(near)):
        total = 0.0
        for other in range(len(_NEAR_WEIGHTS)):
            total += _NEAR_WEIGHTS[other] * sums[np.uint64(at + other * stride)]
        near[at] = total


@compiled
def _fit(kept: Samples, weights: Floats, excess: Floats, anchor: Floats, patch: float, is_last: bool) -> Planes:
    """By weighted least squares. The `excess` of each sample over the last fit lowers its weight, and is renewed.

    Only a fit that `is_last` has the planes of patches with no sample.
    """
    side = len(weights)
    sums = np.zeros((side + 2 * _NEAR, side + 2 * _NEAR, _TERMS))
    for row in range(side):
        for column in range(side):
            at = row, column
            if weights[at]:
                weights[at] /= 1 + (max(excess[at], 0) / ON_SURFACE) ** 4
                x = (column + 0.5) * patch + kept.east[at]
                y = (row + 0.5) * patch + kept.north[at]
                _add_point(
                    sums[row + _NEAR, column + _NEAR], np.float64(weights[at]), x, y, np.float64(kept.height[at])
                )
                sums[row + _NEAR, column + _NEAR, -1] = weights[at] * (kept.firmness[at] == 1)
    # The wheels stand on the ground. That counts for little, since many a base frame lies above it.
    under_body = sums[patch_at(anchor[1], patch, side) + _NEAR, patch_at(anchor[0], patch, side) + _NEAR]
    for east, north in ((patch, 0.0), (-patch, 0.0), (0.0, patch), (0.0, -patch)):
        level = anchor[2] + anchor[3] * east + anchor[4] * north
        _add_point(under_body, _FAR_WEIGHT, anchor[0] + east, anchor[1] + north, level)
    far = sums.copy()
    _spread_far(far)
    upright = np.empty(len(sums) * _TERMS)
    near = np.empty(side * _TERMS)
    planes = np.empty((8, side, side), np.float32)
    height, rise_east, rise_north, support, firm_support = planes[0], planes[1], planes[2], planes[3], planes[4]
    for row in range(side):
        _spread_near(sums.ravel()[row * len(upright) :], len(upright), upright)
        _spread_near(upright, _TERMS, near)
        total = far[row + _NEAR].ravel()[_NEAR * _TERMS :]
        for term in range(len(near)):
            total[term] = near[term] + _FAR_WEIGHT * total[term]
        for column in range(side):
            at = row, column
            if is_last or weights[at]:
                height[at], rise_east[at], rise_north[at] = _plane(
                    total[column * _TERMS :], column + 0.5, row + 0.5, patch
                )
                support[at] = near[column * _TERMS]
                firm_support[at] = near[(column + 1) * _TERMS - 1]
                fitted = height[at] + rise_east[at] * kept.east[at] + rise_north[at] * kept.north[at]
                excess[at] = kept.height[at] - fitted if weights[at] > 0 else 0
    return Planes(height, planes[5], planes[6], planes[7], rise_east, rise_north, support, firm_support)


@inner
def _plane(sums: Floats, column: float, row: float, patch: float) -> tuple[float, float, float]:
    """Its height at that place, and its gradient."""
    share = 1 / sums[0]
    x, y, z = sums[1] * share, sums[2] * share, sums[3] * share
    # Returns in one line say nothing across it, and this leaves the ground level that way.
    xx = sums[4] * share - x * x + 1e-3
    yy = sums[5] * share - y * y + 1e-3
    xy = sums[6] * share - x * y
    xz = sums[7] * share - x * z
    yz = sums[8] * share - y * z
    per_spread = 1 / (xx * yy - xy * xy)
    east = (xz * yy - yz * xy) * per_spread
    north = (yz * xx - xz * xy) * per_spread
    return z + east * (column * patch - x) + north * (row * patch - y), east, north


@compiled
def by_pixel(values: Floats, split: int) -> Floats:
    """Values by patch, interpolated for `split` pixels along each patch's side."""
    side = len(values)
    first = np.empty(side * split, np.int32)
    share = np.empty(side * split, np.float32)
    for pixel in range(side * split):
        at = min(max((pixel + 0.5) / split - 0.5, 0.0), side - 1.001)
        first[pixel] = int(at)
        share[pixel] = at - int(at)
    wide = np.empty((side, side * split), np.float32)
    for row in range(side):
        for column in range(side * split):
            left = values[row, np.uint32(first[column])]
            wide[row, column] = left + share[column] * (values[row, np.uint32(first[column] + 1)] - left)
    pixels = np.empty((side * split, side * split), np.float32)
    for row in range(side * split):
        below = wide[first[row]]
        above = wide[first[row] + 1]
        for column in range(side * split):
            pixels[row, column] = below[column] + share[row] * (above[column] - below[column])
    return pixels
