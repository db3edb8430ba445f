"""A plane for each patch, fitted to those of the lowest returns that can be ground."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .lowest import ON_SURFACE, Lowest

# Across unseen ground the surface is believed to rise by no more than this step, m, and this slope.
_HIDDEN_STEP = 0.35
_HIDDEN_SLOPE = 0.3
# A fit counts the patches next to it, and those further off only where it has nothing else.
_NEAR_WEIGHTS = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 6
NEAR = len(_NEAR_WEIGHTS) // 2
_FAR_WEIGHT = 2e-3
_FAR_DECAY = 0.6
# The weight of a return among plants or at the foot of something, beside one on bare ground.
_ROUGH_WEIGHT = 0.25
_TERMS = 10


class Planes(NamedTuple):
    """By patch: the height at its centre, the gradient, and the weight of all the ground near it and of the bare."""

    height: Floats
    rise_east: Floats
    rise_north: Floats
    support: Floats
    bare_support: Floats


@compiled
def _cone(heights: Floats, rise: float) -> Floats:
    """The highest surface under `heights` that rises by no more than `rise` from patch to patch."""
    side = len(heights)
    cone = np.full((side + 2, side + 2), np.inf, np.float32)
    cone[1:-1, 1:-1] = heights
    for way in (1, -1):
        for row in range(1, side + 1) if way == 1 else range(side, 0, -1):
            for column in range(1, side + 1) if way == 1 else range(side, 0, -1):
                beside = min(cone[row, column - way], cone[row - way, column]) + rise
                corner = min(cone[row - way, column - 1], cone[row - way, column + 1]) + rise * math.sqrt(2)
                cone[row, column] = min(cone[row, column], beside, corner)
    return cone[1:-1, 1:-1]


@compiled
def weights_of(kept: Lowest, pits: Bools, base: Floats, level: float, patch: float, steepest: float) -> Floats:
    """0 for what no slope leads up to from lower ground: a crate's top, a roof or the canopy."""
    heights = np.where(np.isnan(kept.height) | pits, np.float32(np.inf), kept.height)
    side = len(heights)
    under_body = min(max(int(base[1] / patch), 0), side - 1), min(max(int(base[0] / patch), 0), side - 1)
    floor = heights.copy()
    floor[under_body] = min(floor[under_body], level)
    reached = heights <= _cone(floor, steepest * patch) + ON_SURFACE
    reached &= heights <= _cone(floor, max(_HIDDEN_SLOPE, steepest / 2) * patch) + _HIDDEN_STEP + steepest
    return np.where(reached & np.isfinite(heights), np.where(kept.bare == 1, 1.0, _ROUGH_WEIGHT), 0.0)


@compiled
def excess_of(kept: Lowest, planes: Planes) -> Floats:
    """By patch, how far its lowest return lies over its plane, m, or NaN if it has none."""
    fitted = planes.height + planes.rise_east * kept.east + planes.rise_north * kept.north
    return kept.height - fitted


@compiled
def demote_raised(weights: Floats, excess: Floats) -> None:
    """Whatever lies on the ground is above it, so the fit sinks to the lowest returns."""
    for row in range(len(weights)):
        for column in range(len(weights)):
            at = row, column
            if weights[at]:
                raised = max(excess[at], 0.0) / ON_SURFACE
                weights[at] /= 1 + raised**4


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
def fit(kept: Lowest, weights: Floats, anchor: Floats, patch: float) -> Planes:
    """By weighted least squares. `anchor` is the base frame's x, y and z and the gradient under it."""
    side = len(weights)
    sums = np.zeros((side, side, _TERMS))
    for row in range(side):
        for column in range(side):
            at = row, column
            if weights[at]:
                x = (column + 0.5) * patch + kept.east[at]
                y = (row + 0.5) * patch + kept.north[at]
                _add_point(sums[at], weights[at], x, y, np.float64(kept.height[at]))
                sums[row, column, -1] = weights[at] * kept.bare[at]
    # The wheels stand on the ground. That counts for little, since many a base frame lies above it.
    under_body = sums[min(max(int(anchor[1] / patch), 0), side - 1), min(max(int(anchor[0] / patch), 0), side - 1)]
    for east, north in ((patch, 0.0), (-patch, 0.0), (0.0, patch), (0.0, -patch)):
        level = anchor[2] + anchor[3] * east + anchor[4] * north
        _add_point(under_body, _FAR_WEIGHT, anchor[0] + east, anchor[1] + north, level)
    near = _spread_near(_turned(_spread_near(sums)))
    far = _spread_far(_turned(_spread_far(sums)))
    planes = np.empty((5, side, side), np.float32)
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
    return Planes(planes[0], planes[1], planes[2], planes[3], planes[4])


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
