"""What the scans so far have counted in each pixel, and the classes that follow. docs/method.md derives them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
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
def count_cover(counts: Counts, ground: Bools, plants: Bools, looked: Bools) -> None:
    """Each says by pixel what one scan showed. Plants that the ground often shows without were the air's returns."""
    _add_up(counts.ground, ground, 1.0)
    _add_up(counts.looked, looked, 1.0)
    _add_up(counts.hole, ground, -_REFUTED)
    _add_up(counts.plants, plants, 1.0)
    _add_up(counts.plants, ground & ~plants, -1 / MEMORY)


@compiled
def _add_up(counts: Floats, shown: Bools, weight: float) -> None:
    flat = counts.ravel()
    is_shown = shown.ravel()
    for at in range(len(flat)):
        flat[at] = min(max(flat[at] + is_shown[at] * np.float32(weight), np.float32(0)), np.float32(MEMORY))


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
    is_pierced = bridged((counts.plants > 0) & (counts.looked > 0), gap)
    is_seen = ((counts.ground > 0) | ((counts.plants > 0) & is_pierced)) & ~is_doubted
    # The returns at the foot of a tall thing count for nothing, as they may be of the thing itself.
    is_seen |= grown(is_tall, 1)
    # One clear echo makes no obstacle, but the vehicle waits for a second look before it first drives there.
    is_seen &= (counts.tall < BELIEVED / 2) | (counts.driven > 0)
    is_empty = (counts.hole == 0) & (counts.low + counts.tall < BELIEVED / 2) & (counts.plants == 0)
    return Classes(solid, _with_rims(is_hole, rim), is_seen | (bridged(is_seen, gap) & is_empty))


@compiled
def _with_rims(holes: Bools, rim: int) -> Bools:
    """A lone pixel gets none: it is too small to take a wheel, unless it is the first of a wider hole to show."""
    rimmed = holes.copy()
    for row in range(rim, holes.shape[0] - rim):
        for column in range(rim, holes.shape[1] - rim):
            if holes[row, column] and holes[row - 1 : row + 2, column - 1 : column + 2].sum() > 1:
                for north in range(-rim, rim + 1):
                    for east in range(-rim, rim + 1):
                        rimmed[row + north, column + east] |= north * north + east * east <= rim * rim
    return rimmed


@compiled
def unsearched(ground: float, plants: float, looked: float, driven: float) -> float:
    """The mean of the Dirichlet for a hazard, as a share of its prior: what is left where no ray or wheel has been."""
    looks = max(ground, looked) if ground + plants > 0 else np.float32(0)
    return float((np.float32(1) - driven) * np.float32(_PRIOR) / (np.float32(_PRIOR + _BY_NEIGHBOURS) + looks))
