"""The ground's surface round the vehicle, kept across scans.

Each patch of a few pixels keeps its lowest return. Those that can be ground are fitted with a plane for each patch.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .blind_ring import BlindRing
from .rays import FLOOR, HANGS, POROUS, WALL, Rays, on_walls, textures
from .returns import PIERCING

# Metres: wider than a log, so that a patch with one has some ground too.
PATCH = 0.4
# A kept return gives way to one that is higher by this much for each second of its age, up to a limit, m.
_RISE_PER_SECOND = 0.01
_MOST_RISE = 0.12
# Metres. Returns this near a surface lie on it.
_ON_SURFACE = 0.05
# A patch that is lower than bare ground on both its sides by this much, m, is a hole in the surface.
_PIT = 0.07
# Across unseen ground the surface is believed to rise by no more than this step, m, and this slope.
_HIDDEN_STEP = 0.35
_HIDDEN_SLOPE = 0.3
# A fit counts the patches next to it, and those further off only where it has nothing else.
_NEAR_WEIGHTS = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 6
_FAR_WEIGHT = 2e-3
_FAR_DECAY = 0.6
# The weight of a return among plants or at the foot of something, beside one on bare ground.
_ROUGH_WEIGHT = 0.25
_TERMS = 10
# Rays that fall by this much less than `PIERCING`, m per m, show only half of a slope under plants.
_GRAZING = 0.04


class Lowest(NamedTuple):
    """By patch, its lowest return: metres from the patch's centre, height (NaN: none), age in s, and 1 if bare.

    It has `sunk` by so many metres under the first bare return from the same ground, or by NaN if there was none.
    Its `incidence` is the most by which any ray that got so low has fallen against the ground, m per m.
    """

    east: Floats
    north: Floats
    height: Floats
    age: Floats
    bare: Floats
    sunk: Floats
    incidence: Floats


class Planes(NamedTuple):
    """By patch: the height at its centre, the gradient, and the weight of all the ground near it and of the bare."""

    height: Floats
    rise_east: Floats
    rise_north: Floats
    support: Floats
    bare_support: Floats


class Surface:
    """A square of `side` patches that moves with the vehicle. Heights are from the sensor at its last scan."""

    def __init__(self, side: int, patch: float, steepest: float) -> None:
        self._side = side
        self._patch = patch
        self._steepest = steepest
        self.kept = np.full((len(Lowest._fields), side, side), np.nan, np.float32)
        self._corner = (0, 0)
        self._level = 0.0
        self._time = 0.0

    def update(
        self, rays: Rays, ring: BlindRing, corner: tuple[int, int], eye: Floats, base: Floats, time: float
    ) -> Planes:
        """`corner` counts patches east and north. `eye` is the sensor's position from that corner, with its height.

        `base` has the base frame's position from the sensor, and the gradient that the body stands on.
        """
        self._move(corner, float(eye[2]), time)
        kept = Lowest(*self.kept)
        lowest = _lowest_rays(rays, eye, self._side, self._patch)
        seen = np.flatnonzero(lowest >= 0)
        chosen = lowest[seen]
        texture, heights = textures(rays, chosen)
        texture[on_walls(rays, chosen)] |= WALL
        # Inside the ring, the lowest beam ends on plants before it can get to the ground.
        texture[ring.holds(rays.east[chosen], rays.north[chosen]) & (texture & FLOOR == 0)] |= HANGS
        fresh = (seen, np.column_stack([rays.east[chosen], rays.north[chosen], heights]), texture)
        kept.height[:] += _drift(kept, fresh, eye, self._patch)
        before = Lowest(*self.kept.copy())
        _keep_lowest(kept, fresh, eye, self._patch)
        pits = _pits(kept)
        weights = _weights(kept, pits, eye[:2] + base[:2], base[2], self._patch, self._steepest)
        anchor = np.array([*(eye[:2] + base[:2]), *base[2:]])
        for _ in range(2):
            _demote_raised(kept, weights, _fit(kept, weights, anchor, self._patch))
        planes = _fit(kept, weights, anchor, self._patch)
        _note_sinking(kept, before, planes)
        _note_incidence(kept, fresh, planes, ring.depths(rays.east[chosen], rays.north[chosen]))
        # What lay in a pit is not kept: a reflection would otherwise hide the ground above it for good.
        kept.height[pits] = np.nan
        return planes

    def unread(self) -> Floats:
        """By patch, the share by which the ground may be steeper than its plane.

        Rays that graze plants end on blades, so behind a crest the lowest returns only trace the line of sight.
        """
        kept = Lowest(*self.kept)
        grazing = np.clip((PIERCING - np.fmax(kept.incidence, 0)) / _GRAZING, 0, 1)
        is_kept = np.isfinite(kept.height)
        sums = np.stack([is_kept * (kept.bare == 0) * grazing, is_kept], dtype=float)
        doubted, count = ndimage.uniform_filter(sums, (1, 3, 3))
        return np.asarray(doubted / np.maximum(count, _FAR_WEIGHT))

    def passing(self) -> list[float]:
        return [*self._corner, self._level, self._time]

    def carry_on(self, record: list[float], kept: Floats) -> None:
        """Unless the sensor's range is no longer the same."""
        if kept.shape == self.kept.shape:
            east, north, self._level, self._time = record
            self._corner = int(east), int(north)
            self.kept = kept.copy()

    def _move(self, corner: tuple[int, int], level: float, time: float) -> None:
        side = self._side
        east = corner[0] - self._corner[0]
        north = corner[1] - self._corner[1]
        if east or north:
            moved = np.full_like(self.kept, np.nan)
            if max(abs(east), abs(north)) < side:
                overlap = self.kept[:, max(north, 0) : side + north, max(east, 0) : side + east]
                row, column = max(-north, 0), max(-east, 0)
                moved[:, row : row + overlap.shape[1], column : column + overlap.shape[2]] = overlap
            self.kept = moved
        kept = Lowest(*self.kept)
        kept.height[:] += self._level - level
        kept.age[:] += max(time - self._time, 0.0)
        self._corner = corner
        self._level = level
        self._time = time


# A scan's lowest returns: their patches, their ends and their textures.
_Fresh = tuple[Ints, Floats, Ints]


@compiled
def _lowest_rays(rays: Rays, eye: Floats, side: int, patch: float) -> Ints:
    """By patch, or -1. A lowest return that lies far under the next is a reflection, and is passed over."""
    east = np.float32(eye[0])
    north = np.float32(eye[1])
    per_metre = np.float32(1 / patch)
    outside = np.int32(side * side)
    edge = np.float32(side)
    patches = np.empty(len(rays.up), np.int32)
    for ray in range(len(patches)):
        x = (rays.east[ray] + east) * per_metre
        y = (rays.north[ray] + north) * per_metre
        inside = (x > 0) & (x < edge) & (y > 0) & (y < edge)
        patches[ray] = np.int32(y) * np.int32(side) + np.int32(x) if inside else outside
    best = np.full((outside + 1, 2), -1, np.int32)
    heights = np.full((outside + 1, 2), np.inf, np.float32)
    counts = np.zeros(outside + 1, np.int32)
    for ray in range(len(patches)):
        at = np.uint32(patches[ray])
        z = rays.up[ray]
        counts[at] += 1
        if z >= heights[at, 1]:
            continue
        if z < heights[at, 0]:
            heights[at, 1] = heights[at, 0]
            best[at, 1] = best[at, 0]
            heights[at, 0] = z
            best[at, 0] = ray
        else:
            heights[at, 1] = z
            best[at, 1] = ray
    lowest = np.empty(outside, np.int32)
    for own in range(outside):
        is_alone = counts[own] > 2 and heights[own, 1] - heights[own, 0] > 2 * _ON_SURFACE
        lowest[own] = best[own, 1] if is_alone else best[own, 0]
    return lowest


@compiled
def _drift(kept: Lowest, fresh: _Fresh, eye: Floats, patch: float) -> float:
    """How far the pose's height has wandered since the last scan, by bare ground that both saw at the same spot."""
    patches, ends, texture = fresh
    side = len(kept.height)
    changes = np.empty(len(patches))
    count = 0
    for number in range(len(patches)):
        row, column = divmod(patches[number], side)
        east = ends[number, 0] + eye[0] - (column + 0.5) * patch - kept.east[row, column]
        north = ends[number, 1] + eye[1] - (row + 0.5) * patch - kept.north[row, column]
        change = ends[number, 2] - kept.height[row, column] - kept.sunk[row, column]
        comparable = texture[number] & FLOOR and kept.bare[row, column] == 1 and math.hypot(east, north) < patch / 2
        if comparable and not math.isnan(change):
            changes[count] = change
            count += 1
    if count < 10:
        return 0.0
    # The two returns are not from quite the same spot, so a small change may be only the ground's slope.
    middle = np.median(changes[:count])
    return float(math.copysign(max(abs(middle) - _ON_SURFACE / 2, 0.0), middle))


def _note_sinking(kept: Lowest, before: Lowest, planes: Planes) -> None:
    """The lowest of ever more scans sinks. Taken for drift, that would lift the ground out of sight without end."""
    downhill = planes.rise_east * (before.east - kept.east) + planes.rise_north * (before.north - kept.north)
    fall = before.height - kept.height - downhill
    kept.sunk[:] = np.where(abs(fall) < 2 * _ON_SURFACE, kept.sunk + fall, np.nan)
    kept.sunk[np.isnan(kept.sunk) & (kept.bare == 1)] = 0


@compiled
def _note_incidence(kept: Lowest, fresh: _Fresh, planes: Planes, depths: Floats) -> None:
    """A return bounds the ground from below only if the lowest beam, at these `depths`, might have passed under it."""
    patches, ends, _ = fresh
    for number in range(len(patches)):
        at = divmod(patches[number], len(kept.height))
        east, north, up = ends[number, 0], ends[number, 1], ends[number, 2]
        if _ON_SURFACE - depths[number] < up < kept.height[at] + _ON_SURFACE:
            rise = planes.rise_east[at] * east + planes.rise_north[at] * north
            kept.incidence[at] = np.fmax(kept.incidence[at], (rise - up) / math.sqrt(east * east + north * north))


@compiled
def _keep_lowest(kept: Lowest, fresh: _Fresh, eye: Floats, patch: float) -> None:
    patches, ends, texture = fresh
    side = len(kept.height)
    for number in range(len(patches)):
        row, column = divmod(patches[number], side)
        allowance = min(_RISE_PER_SECOND * kept.age[row, column], _MOST_RISE)
        if texture[number] & WALL and abs(ends[number, 2] - kept.height[row, column]) < _ON_SURFACE / 2:
            # What was kept may be of the same wall, from a scan that missed the ray above it.
            kept.bare[row, column] = 0
        if texture[number] & (POROUS | WALL | HANGS) or ends[number, 2] > kept.height[row, column] + allowance:
            continue
        if ends[number, 2] > kept.height[row, column] + _ON_SURFACE / 2:
            kept.incidence[row, column] = np.nan
        kept.east[row, column] = ends[number, 0] + eye[0] - (column + 0.5) * patch
        kept.north[row, column] = ends[number, 1] + eye[1] - (row + 0.5) * patch
        kept.height[row, column] = ends[number, 2]
        kept.age[row, column] = 0
        kept.bare[row, column] = 1 if texture[number] & FLOOR else 0


@compiled
def _pits(kept: Lowest) -> Bools:
    side = len(kept.height)
    pits = np.zeros((side, side), np.bool_)
    for row in range(3, side - 3):
        for column in range(3, side - 3):
            own = kept.height[row, column]
            if math.isnan(own):
                continue
            for north, east in ((0, 1), (1, 0), (1, 1), (1, -1)):
                before = _bank(kept, row, column, -north, -east)
                behind = _bank(kept, row, column, north, east)
                # Both are higher, or the foot of a slope would be a pit.
                pits[row, column] |= (before + behind) / 2 - own > _PIT and before > own < behind
                pits[row, column] |= _level_across(kept.height, row, column, north, east) - own > _PIT
    return pits


@compiled
def _level_across(heights: Floats, row: int, column: int, north: int, east: int) -> float:
    """The height of a line through two patches on each side, or NaN if they are not in line.

    Under plants no bank is bare. But blades are hit at any height, so returns that lie in line are of the ground.
    """
    before = heights[row - 2 * north, column - 2 * east]
    behind = heights[row + 2 * north, column + 2 * east]
    rise = (behind - before) / 4
    off_before = abs(before - rise - heights[row - 3 * north, column - 3 * east])
    off_behind = abs(behind + rise - heights[row + 3 * north, column + 3 * east])
    is_in_line = off_before < _ON_SURFACE and off_behind < _ON_SURFACE
    return (before + behind) / 2 if is_in_line else math.nan


@compiled
def _bank(kept: Lowest, row: int, column: int, north: int, east: int) -> float:
    """The height of the nearest bare ground within two patches in one direction, or NaN."""
    for steps in (1, 2):
        at = row + steps * north, column + steps * east
        if kept.bare[at] == 1 and not math.isnan(kept.height[at]):
            return float(kept.height[at])
    return math.nan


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
def _weights(kept: Lowest, pits: Bools, base: Floats, level: float, patch: float, steepest: float) -> Floats:
    """0 for what no slope leads up to from lower ground: a crate's top, a roof or the canopy."""
    heights = np.where(np.isnan(kept.height) | pits, np.float32(np.inf), kept.height)
    side = len(heights)
    under_body = min(max(int(base[1] / patch), 0), side - 1), min(max(int(base[0] / patch), 0), side - 1)
    floor = heights.copy()
    floor[under_body] = min(floor[under_body], level)
    reached = heights <= _cone(floor, steepest * patch) + _ON_SURFACE
    reached &= heights <= _cone(floor, max(_HIDDEN_SLOPE, steepest / 2) * patch) + _HIDDEN_STEP + steepest
    return np.where(reached & np.isfinite(heights), np.where(kept.bare == 1, 1.0, _ROUGH_WEIGHT), 0.0)


@compiled
def _demote_raised(kept: Lowest, weights: Floats, planes: Planes) -> None:
    """Whatever lies on the ground is above it, so the fit sinks to the lowest returns."""
    for row in range(len(weights)):
        for column in range(len(weights)):
            at = row, column
            if weights[at]:
                fitted = (
                    planes.height[at] + planes.rise_east[at] * kept.east[at] + planes.rise_north[at] * kept.north[at]
                )
                excess = max(kept.height[at] - fitted, 0.0) / _ON_SURFACE
                weights[at] /= 1 + excess**4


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
        for other in range(max(row - 2, 0), min(row + 3, rows)):
            _add_row(near[row], _NEAR_WEIGHTS[other - row + 2], flat[other])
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
def _fit(kept: Lowest, weights: Floats, anchor: Floats, patch: float) -> Planes:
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
