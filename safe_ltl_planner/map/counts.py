"""What the scans so far have counted in each pixel, and the classes that follow. docs/method.md derives them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner
from .masks import bridged, grown

# The log odds at which a thing is mapped: three million to one, as each scan tests tens of thousands of pixels.
BELIEVED = 15.0
# No odds and no count grows past these, so that the map follows a change within a second or two.
SUREST = 24.0
MEMORY = 8.0
# What has come onto open ground may be walking past, until it has been hit in so many scans.
SETTLED = 10
# A pixel is a hole once more scans than this have shown one, and more than have shown ground. Till then it
# is unseen.
DOUBTED = 1.0
# Rays pass under the brim of a dip in several scans for each that hits its floor, so such a hit undoes this many.
_REFUTED = 3.0
# The prior count of a hazard in a pixel, against those of the scans that have looked at it.
_PRIOR = 0.003
# A pixel in a bridged gap was not looked at, and has this count from the ground round it.
_BY_NEIGHBOURS = 0.1
# The share of the prior on ground that was seen free however long ago, as a look then still counts for that much.
LONG_AGO = _PRIOR / (_PRIOR + 2 * _BY_NEIGHBOURS)


class Counts(NamedTuple):
    """By pixel. `low` and `tall` are the log odds of a thing under and over the knee, against air and plants.

    Its `slices` have a bit for each height at which it was hit, and its `share` is that of the rays there which it
    stops. The rest count scans: those for which a thing has `stood`, those that hit the `ground` and `plants`, those
    that showed a `hole`, and those in which a ray `looked` lower than a step. `driven` is 1 where the body has been.
    """

    low: Floats
    low_slices: Floats
    low_share: Floats
    tall: Floats
    tall_slices: Floats
    tall_share: Floats
    stood: Floats
    ground: Floats
    plants: Floats
    hole: Floats
    looked: Floats
    driven: Floats


class Classes(NamedTuple):
    """By pixel. One that is `free` bears the vehicle, though it may have plants."""

    solid: Bools
    hole: Bools
    free: Bools


@compiled
def count_cover(counts: Counts, ground: Bools, plants: Ints, looked: Bools, by_tall: Bools) -> None:
    """Each says row after row what one scan showed. Plants that the ground often shows without were of the air."""
    on_ground = np.empty(len(ground), np.bool_)
    on_plants = np.empty(len(ground), np.bool_)
    bare = np.empty(len(ground), np.bool_)
    for at in range(len(ground)):
        on_plants[at] = (plants[at] != 0) & ~by_tall[at]
    for at in range(len(ground)):
        on_ground[at] = ground[at] & ~by_tall[at]
        bare[at] = on_ground[at] & ~on_plants[at]
    _add_up(counts.ground, on_ground, 1.0)
    _add_up(counts.looked, looked, 1.0)
    _add_up(counts.hole, on_ground, -_REFUTED)
    _add_up(counts.plants, on_plants, 1.0)
    _add_up(counts.plants, bare, -1 / MEMORY)


@inner
def _add_up(counts: Floats, shown: Bools, weight: float) -> None:
    flat = counts.reshape(counts.size)
    for at in range(len(flat)):
        flat[at] = min(max(flat[at] + shown[at] * np.float32(weight), np.float32(0)), np.float32(MEMORY))


def age(counts: Counts, left: float) -> None:
    """Only this share of each count is `left`. No class changes by that, but a few scans can then change it."""
    counts.hole[counts.hole <= counts.ground] = 0
    for layer in (counts.ground, counts.looked):
        np.maximum(layer * left, np.minimum(layer, _BY_NEIGHBOURS), out=layer)
    counts.driven[:] *= left
    for odds in (counts.low, counts.tall):
        odds[:] -= np.maximum(odds - BELIEVED, 0) * (1 - left)


def classes_of(counts: Counts, gap: int, rim: int) -> Classes:
    """Gaps of up to `gap` pixels are bridged, and holes get a `rim`."""
    is_tall = counts.tall >= BELIEVED
    solid = (counts.low >= BELIEVED) | is_tall
    is_doubted = counts.hole > counts.ground
    is_hole = is_doubted & (counts.hole > DOUBTED)
    # What no ray has got under may be the top of a log, unless it lies among plants that one has.
    has_plants = counts.plants > 0
    is_pierced = bridged(has_plants & (counts.looked > 0), gap)
    is_seen = ((counts.ground > 0) | (has_plants & is_pierced)) & ~is_doubted
    # The returns at the foot of a tall thing count for nothing, as they may be of the thing itself.
    is_seen |= grown(is_tall, 1)
    # One clear echo makes no obstacle, but the vehicle waits for a second look before it first drives there.
    is_seen &= (counts.tall < BELIEVED / 2) | (counts.driven > 0)
    is_empty = (counts.hole == 0) & (counts.low + counts.tall < BELIEVED / 2) & ~has_plants
    return Classes(
        solid, _with_rims(is_hole, np.flatnonzero(is_hole), rim), is_seen | (bridged(is_seen, gap) & is_empty)
    )


@compiled
def _with_rims(holes: Bools, pixels: Ints, rim: int) -> Bools:
    """A lone pixel gets none: it is too small to take a wheel, unless it is the first of a wider hole to show."""
    rimmed = holes.copy()
    for pixel in pixels:
        row, column = divmod(pixel, len(holes))
        if min(row, column) < rim or max(row, column) >= len(holes) - rim:
            continue
        near = 0
        for north in range(-1, 2):
            for east in range(-1, 2):
                near += holes[row + north, column + east]
        for north in range(-rim, rim + 1 if near > 1 else -rim):
            for east in range(-rim, rim + 1):
                rimmed[row + north, column + east] |= north * north + east * east <= rim * rim
    return rimmed


@inner
def unsearched(ground: float, plants: float, looked: float, driven: float) -> float:
    """The mean of the Dirichlet for a hazard, as a share of its prior: what is left where no ray or wheel has been."""
    looks = max(ground, looked) if ground + plants > 0 else np.float32(0)
    return float((np.float32(1) - driven) * np.float32(_PRIOR) / (np.float32(_PRIOR + _BY_NEIGHBOURS) + looks))
