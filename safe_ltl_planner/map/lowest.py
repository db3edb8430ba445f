"""The lowest return of each patch of ground, kept across scans while the pose's height drifts."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import AXES
from ..jit import compiled
from .rays import FLOOR, HANGS, POROUS, WALL, Rays

# A kept return gives way to one that is higher by this much for each second of its age, up to a limit, m.
_RISE_PER_SECOND = 0.01
_MOST_RISE = 0.12
# Metres. Returns this near a surface lie on it.
ON_SURFACE = 0.05
# A patch that is lower than bare ground on both its sides by this much, m, is a hole in the surface.
_PIT = 0.07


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


# A scan's lowest returns: their patches, their ends and their textures.
_Fresh = tuple[Ints, Floats, Ints]
# By patch, the gradient of the ground to the east and north.
_Rise = tuple[Floats, Floats]


@compiled
def lowest_rays(rays: Rays, eye: Floats, side: int, patch: float) -> Ints:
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
    heights = _ground_heights(patches, rays.up, side * side + 1)
    lowest = np.full(len(heights), -1, np.int32)
    # Backwards, so that of two rays which end equally low, the first is kept.
    for ray in range(len(patches) - 1, -1, -1):
        at = np.uint32(patches[np.uint32(ray)])
        if rays.up[np.uint32(ray)] == heights[at]:
            lowest[at] = ray
    return lowest[:outside]


@compiled
def _ground_heights(patches: Ints, up: Floats, count: int) -> Floats:
    """By patch, the height of its lowest return that is no reflection. Branches here would be guessed badly."""
    lowest = np.full(count, np.inf, np.float32)
    second = lowest.copy()
    has_third = np.zeros(count, np.bool_)
    for ray in range(len(patches)):
        at = np.uint32(patches[ray])
        has_third[at] = second[at] < np.inf
        second[at] = min(second[at], max(lowest[at], up[ray]))
        lowest[at] = min(lowest[at], up[ray])
    return np.where(has_third & (second - lowest > 2 * ON_SURFACE), second, lowest)


@compiled
def drift(kept: Lowest, fresh: _Fresh, eye: Floats, patch: float) -> float:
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
    return float(math.copysign(max(abs(middle) - ON_SURFACE / 2, 0.0), middle))


def note_sinking(kept: Lowest, before: Lowest, rise: _Rise) -> None:
    """The lowest of ever more scans sinks. Taken for drift, that would lift the ground out of sight without end."""
    downhill = rise[0] * (before.east - kept.east) + rise[1] * (before.north - kept.north)
    fall = before.height - kept.height - downhill
    kept.sunk[:] = np.where(abs(fall) < 2 * ON_SURFACE, kept.sunk + fall, np.nan)
    kept.sunk[np.isnan(kept.sunk) & (kept.bare == 1)] = 0


@compiled
def note_incidence(kept: Lowest, fresh: _Fresh, rise: _Rise, depths: Floats) -> None:
    """A return bounds the ground from below only if the lowest beam, at these `depths`, might have passed under it."""
    patches, ends, _ = fresh
    for number in range(len(patches)):
        at = divmod(patches[number], len(kept.height))
        east, north, up = ends[number, 0], ends[number, 1], ends[number, 2]
        if ON_SURFACE - depths[number] < up < kept.height[at] + ON_SURFACE:
            ground = rise[0][at] * east + rise[1][at] * north
            kept.incidence[at] = np.fmax(kept.incidence[at], (ground - up) / math.sqrt(east * east + north * north))


@compiled
def keep_lowest(kept: Lowest, fresh: _Fresh, eye: Floats, patch: float) -> None:
    patches, ends, texture = fresh
    side = len(kept.height)
    for number in range(len(patches)):
        row, column = divmod(patches[number], side)
        allowance = min(_RISE_PER_SECOND * kept.age[row, column], _MOST_RISE)
        if texture[number] & WALL and abs(ends[number, 2] - kept.height[row, column]) < ON_SURFACE / 2:
            # What was kept may be of the same wall, from a scan that missed the ray above it.
            kept.bare[row, column] = 0
        if texture[number] & (POROUS | WALL | HANGS) or ends[number, 2] > kept.height[row, column] + allowance:
            continue
        if ends[number, 2] > kept.height[row, column] + ON_SURFACE / 2:
            kept.incidence[row, column] = np.nan
        kept.east[row, column] = ends[number, 0] + eye[0] - (column + 0.5) * patch
        kept.north[row, column] = ends[number, 1] + eye[1] - (row + 0.5) * patch
        kept.height[row, column] = ends[number, 2]
        kept.age[row, column] = 0
        kept.bare[row, column] = 1 if texture[number] & FLOOR else 0


@compiled
def find_pits(kept: Lowest) -> Bools:
    side = len(kept.height)
    pits = np.zeros((side, side), np.bool_)
    for row in range(3, side - 3):
        for column in range(3, side - 3):
            own = kept.height[row, column]
            if math.isnan(own):
                continue
            for north, east in AXES:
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
    is_in_line = off_before < ON_SURFACE and off_behind < ON_SURFACE
    return (before + behind) / 2 if is_in_line else math.nan


@compiled
def _bank(kept: Lowest, row: int, column: int, north: int, east: int) -> float:
    """The height of the nearest bare ground within two patches in one direction, or NaN."""
    for steps in (1, 2):
        at = row + steps * north, column + steps * east
        if kept.bare[at] == 1 and not math.isnan(kept.height[at]):
            return float(kept.height[at])
    return math.nan
