"""One sample of the ground's height for each patch, filtered from the lowest return of each scan."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import AXES
from ..jit import compiled
from .rays import Rays

# The deviation of a return's height, m, and what an error of attitude adds to it for each metre of range.
NOISE = 0.012
TILT = 0.004
# Metres. Returns this near a surface lie on it.
ON_SURFACE = 0.05
# A return with no company may be of a blade. It counts for this much, so that four at one height are the ground.
LONE = 0.25
# A patch that is lower than the ground on both its sides by this much, m, is a hole that wheels would not follow.
_PIT = 0.06
# Patches within which its banks are looked for.
_BANK = 4
# On a slope, the pose's drift leaves an old sample too low by up to this much, m. So many firm returns overrule it.
_STALE = 0.25
_RECURS = 3
# A ray is followed back over so many patches, to see whether it came through the ground.
_TRACED = 16


class Samples(NamedTuple):
    """By patch: metres from its centre, the height (NaN: none) and its variance, and the last fit, if it lay on that.

    `firmness` rises to 1 as the sample proves to be of the ground itself. `incidence` is the most by which a ray that
    got so low has fallen against the ground, m per m.
    """

    east: Floats
    north: Floats
    height: Floats
    variance: Floats
    fitted: Floats
    rise_east: Floats
    rise_north: Floats
    firmness: Floats
    incidence: Floats


class Fresh(NamedTuple):
    """A scan's lowest returns: the number of each one's patch, and the first fields of a sample."""

    patches: Ints
    east: Floats
    north: Floats
    height: Floats
    variance: Floats
    is_firm: Bools
    incidence: Floats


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
def mirrored(rays: Rays, chosen: Ints, kept: Samples, eye: Floats, patch: float) -> Bools:
    """The returns of rays that would have gone on under firm ground. A wet road or a car has reflected them."""
    found = np.zeros(len(chosen), np.bool_)
    for number, ray in enumerate(chosen):
        steps = int(rays.level[ray] / patch)
        under = 0
        for step in range(steps - 1, max(steps - _TRACED, 0), -1):
            share = step / steps
            at = int((eye[1] + share * rays.north[ray]) / patch), int((eye[0] + share * rays.east[ray]) / patch)
            depth = kept.fitted[at] - share * rays.up[ray]
            if depth < 0:
                break
            under += depth > 3 * ON_SURFACE and kept.firmness[at] == 1
        found[number] = under >= 2
    return found


@compiled
def innovations(kept: Samples, fresh: Fresh) -> Floats:
    """How far each return is over what its patch's sample predicts; NaN where there is none."""
    found = np.empty(len(fresh.patches), np.float32)
    for number, patch in enumerate(fresh.patches):
        at = divmod(patch, len(kept.height))
        rise = kept.rise_east[at] * (fresh.east[number] - kept.east[at])
        rise += kept.rise_north[at] * (fresh.north[number] - kept.north[at])
        found[number] = fresh.height[number] - kept.height[at] - rise
    return found


@compiled
def fuse(kept: Samples, fresh: Fresh, innovation: Floats) -> None:
    """Whatever lies on the ground is above it. So a lower return replaces a sample, and a higher one must recur."""
    for number, patch in enumerate(fresh.patches):
        at = divmod(patch, len(kept.height))
        over = innovation[number]
        noise = fresh.variance[number]
        gate = 2 * math.sqrt(kept.variance[at] + noise)
        if over > gate:
            kept.variance[at] += over * over / (4 * _RECURS) * (fresh.is_firm[number] and over < _STALE)
            continue
        if not over > -gate:
            gain = 1.0
            kept.firmness[at] = 1.0 if fresh.is_firm[number] else LONE
            kept.east[at] = kept.north[at] = kept.height[at] = 0
        elif fresh.is_firm[number]:
            gain = kept.variance[at] / (kept.variance[at] + noise) if kept.firmness[at] == 1 else 1.0
            kept.firmness[at] = 1
        else:
            gain = 1.0 if over < 0 and kept.firmness[at] < 1 else 0.0
            kept.firmness[at] = min(kept.firmness[at] + LONE * (abs(over) < NOISE), 1.0)
        kept.east[at] += gain * (fresh.east[number] - kept.east[at])
        kept.north[at] += gain * (fresh.north[number] - kept.north[at])
        kept.height[at] += gain * (fresh.height[number] - kept.height[at])
        # The error of attitude is shared by many scans, so they are never much better than one.
        kept.variance[at] = (
            noise if gain == 1 else max((1 - gain) * kept.variance[at], min(noise / 4, kept.variance[at]))
        )
        kept.incidence[at] = np.fmax(kept.incidence[at], fresh.incidence[number])


@compiled
def find_pits(kept: Samples, patch: float, plants: float) -> Bools:
    """A sample that is not firm may be over the ground by as much as the `plants` are high."""
    side = len(kept.height)
    pits = np.zeros((side, side), np.bool_)
    for row in range(_BANK, side - _BANK):
        for column in range(_BANK, side - _BANK):
            if math.isnan(kept.height[row, column]):
                continue
            for north, east in AXES:
                if _has_bank(kept, row, column, -north, -east, patch, plants):
                    pits[row, column] |= _has_bank(kept, row, column, north, east, patch, plants)
    return pits


@compiled
def _has_bank(kept: Samples, row: int, column: int, north: int, east: int, patch: float, plants: float) -> bool:
    """Whether the first two samples in one direction are over the plane through a sample. One may be of a log."""
    own = row, column
    count = 0
    for steps in range(1, _BANK + 1):
        at = row + steps * north, column + steps * east
        rise = kept.rise_east[own] * (steps * east * patch + kept.east[at] - kept.east[own])
        rise += kept.rise_north[own] * (steps * north * patch + kept.north[at] - kept.north[own])
        over = kept.height[at] - kept.height[own] - rise
        # Blades stand at any height, so only what is higher than all of them proves a bank.
        if not math.isnan(over) and (kept.firmness[at] == 1 or over > plants + _PIT):
            count += 1
            if over <= _PIT or count == 2:
                return bool(over > _PIT)
    return False
