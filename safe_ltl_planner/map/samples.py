"""One sample of the ground's height for each patch, filtered from the lowest return of each scan."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..grid import AXES
from ..jit import compiled, inner
from .blind_ring import BlindRing, bearing_of
from .company import Company, is_on_wall
from .rays import Rays
from .view import View

# The deviation of a return's height, m, and what an error of attitude adds to it for each metre of range.
NOISE = 0.012
TILT = 0.004
# Metres. Returns this near a surface lie on it.
ON_SURFACE = 0.05
# The most variance that a sample gains by age, m².
OLDEST = ON_SURFACE**2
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
    """A scan's lowest returns: the number of each one's patch, and the first fields of a sample.

    The `innovation` is how far it is over what the patch's sample predicts; NaN where there is none.
    """

    patches: Ints
    east: Floats
    north: Floats
    height: Floats
    variance: Floats
    firmness: Floats
    incidence: Floats
    innovation: Floats


@inner
def patch_at(metres: float, patch: float, side: int) -> int:
    return min(max(int(metres / patch), 0), side - 1)


@compiled
def lowest_rays(rays: Rays, view: View, side: int, patch: float) -> Ints:
    """One for each patch that has any. A lowest return far under the next is a reflection, and is passed over."""
    east = np.float32(view.east)
    north = np.float32(view.north)
    per_metre = np.float32(1 / patch)
    outside = np.int32(side * side)
    edge = np.float32(side)
    patches = np.empty(len(rays.up), np.int32)
    for ray in range(len(patches)):
        x = (rays.east[ray] + east) * per_metre
        y = (rays.north[ray] + north) * per_metre
        inside = (x > 0) & (x < edge) & (y > 0) & (y < edge)
        patches[ray] = np.int32(y) * np.int32(side) + np.int32(x) if inside else outside
    lowest = np.empty(outside + 1, np.float32)
    second = np.empty(outside + 1, np.float32)
    lowest[:] = second[:] = np.inf
    has_third = np.zeros(outside + 1, np.bool_)
    # Branches here would be guessed badly.
    for ray in range(len(patches)):
        at = np.uint32(patches[ray])
        has_third[at] = second[at] < np.inf
        second[at] = min(second[at], max(lowest[at], rays.up[ray]))
        lowest[at] = min(lowest[at], rays.up[ray])
    for number in range(outside):
        if has_third[number] and second[number] - lowest[number] > 2 * ON_SURFACE:
            lowest[number] = second[number]
    chosen = np.empty(outside, np.int32)
    lowest[outside] = np.nan
    count = 0
    for ray in range(len(patches)):
        at = np.uint32(patches[ray])
        if rays.up[ray] == lowest[at]:
            lowest[at] = np.nan
            chosen[count] = ray
            count += 1
    return chosen[:count]


@compiled
def fresh_samples(
    rays: Rays, chosen: Ints, beside: Company, kept: Samples, ring: BlindRing, view: View, patch: float
) -> Fresh:
    """Of the lowest returns, those that may be ground: no ray passes beneath them, and no wall rises over them."""
    patches = np.empty(len(chosen), np.int32)
    values = np.empty((7, len(chosen)), np.float32)
    per_metre = np.float32(1 / patch)
    count = 0
    for number, ray in enumerate(chosen):
        east, north, level, height = rays.east[ray], rays.north[ray], rays.level[ray], beside.height[number]
        at = row, column = (
            int((north + np.float32(view.north)) * per_metre),
            int((east + np.float32(view.east)) * per_metre),
        )
        if beside.passed[number] >= 2 or is_on_wall(rays, ray) or _is_mirrored(rays, ray, kept, view, patch):
            continue
        bearing = bearing_of(east, north)
        # Inside the blind ring the lowest beam ends on whatever stands there, before it can get to the ground.
        # That may bring a sample up to date, but makes no new one.
        if level < ring.radii[bearing] and math.isnan(kept.height[at]):
            continue
        x = np.float32(east + view.east - (column + 0.5) * patch)
        y = np.float32(north + view.north - (row + 0.5) * patch)
        # A return bounds the ground from below only if the lowest beam might have passed under it.
        is_bound = height > ON_SURFACE - level * ring.dips[bearing]
        incidence = (kept.rise_east[at] * east + kept.rise_north[at] * north - height) / level if is_bound else np.nan
        rise = kept.rise_east[at] * (x - kept.east[at]) + kept.rise_north[at] * (y - kept.north[at])
        patches[count] = row * len(kept.height) + column
        values[0, count], values[1, count], values[2, count] = x, y, height
        values[3, count] = NOISE**2 + (TILT * level) ** 2
        values[4, count] = 1.0 if beside.stopped[number] == 2 and beside.passed[number] == 0 else LONE
        values[5, count], values[6, count] = incidence, height - kept.height[at] - rise
        count += 1
    found = values[0][:count], values[1][:count], values[2][:count], values[3][:count], values[4][:count]
    return Fresh(patches[:count], *found, values[5][:count], values[6][:count])


@inner
def _is_mirrored(rays: Rays, ray: int, kept: Samples, view: View, patch: float) -> bool:
    """Whether it would have gone on under firm ground. A wet road or a car has reflected it."""
    steps = int(rays.level[ray] / patch)
    under = 0
    for step in range(steps - 1, max(steps - _TRACED, 0), -1):
        share = step / steps
        at = int((view.north + share * rays.north[ray]) / patch), int((view.east + share * rays.east[ray]) / patch)
        depth = kept.fitted[at] - share * rays.up[ray]
        if depth < 0:
            break
        under += depth > 3 * ON_SURFACE and kept.firmness[at] == 1
    return under >= 2


@compiled
def fuse(kept: Samples, fresh: Fresh, drift: float) -> None:
    """Whatever lies on the ground is above it. So a lower return replaces a sample, and a higher one must recur."""
    for number, patch in enumerate(fresh.patches):
        at = divmod(patch, len(kept.height))
        over = fresh.innovation[number] - drift
        is_firm = fresh.firmness[number] == 1
        noise = fresh.variance[number]
        gate = 2 * math.sqrt(kept.variance[at] + noise)
        if over > gate:
            kept.variance[at] += over * over / (4 * _RECURS) * (is_firm and over < _STALE)
            continue
        if not over > -gate:
            gain = 1.0
            kept.firmness[at] = fresh.firmness[number]
            kept.east[at] = kept.north[at] = kept.height[at] = 0
        elif is_firm:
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
def drop_pits(kept: Samples, patch: float, plants: float) -> None:
    """A sample that is not firm may be over the ground by as much as the `plants` are high."""
    side = len(kept.height)
    pits = np.empty(side * side, np.int32)
    count = 0
    for row in range(_BANK, side - _BANK):
        for column in range(_BANK, side - _BANK):
            if _is_pit(kept, row, column, patch, plants):
                pits[count] = row * side + column
                count += 1
    for pit in pits[:count]:
        kept.height[divmod(pit, side)] = np.nan


@inner
def _is_pit(kept: Samples, row: int, column: int, patch: float, plants: float) -> bool:
    if math.isnan(kept.height[row, column]):
        return False
    for north, east in AXES:
        banks = 0
        while banks < 2 and _has_bank(
            kept, row, column, (2 * banks - 1) * north, (2 * banks - 1) * east, patch, plants
        ):
            banks += 1
        if banks == 2:
            return True
    return False


@inner
def _has_bank(kept: Samples, row: int, column: int, north: int, east: int, patch: float, plants: float) -> bool:
    """Whether the first two samples in one direction are over the plane through a sample. One may be of a log."""
    own = np.uint32(row), np.uint32(column)
    count = 0
    for steps in range(1, _BANK + 1):
        at = np.uint32(row + steps * north), np.uint32(column + steps * east)
        rise = kept.rise_east[own] * (steps * east * patch + kept.east[at] - kept.east[own])
        rise += kept.rise_north[own] * (steps * north * patch + kept.north[at] - kept.north[own])
        over = kept.height[at] - kept.height[own] - rise
        # Blades stand at any height, so only what is higher than all of them proves a bank.
        if not math.isnan(over) and (kept.firmness[at] == 1 or over > plants + _PIT):
            count += 1
            if over <= _PIT or count == 2:
                return bool(over > _PIT)
    return False
