"""Weighs the hits and passes over the ground: a thing, against the air and plants. docs/method.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .clutter import rate_at
from .counts import BELIEVED, SETTLED, SUREST, Counts
from .hits import Hits, bits_under
from .masks import grown
from .rays import Rays, crossed
from .returns import OVER_BODY, SLICES, Heights
from .view import View, centre_of

# The hits in one pixel and one scan: on a wire, and on a wall.
_THIN = 0.3
_BROAD = 4.0
# The share of the air's returns that have company, as a flake near the sensor has.
_CLUMPED = 0.1
# More of a sensor's rays are under the knee than over it, and so more of the air's returns.
_MORE_LOW = 2.0
# The share of the rays through its slice that a wire stops. A thing stops as many more for each slice that one scan
# hits, up to the share that a stem stops of the rays through its pixel.
_WIRE_SHARE = 0.2
_STEM_SHARE = 0.7
# What stops more than this was hit in more than one slice at once.
BROAD_SHARE = 1.5 * _WIRE_SHARE
# The same rays miss a wire again and again. So a scan counts for this much until the sensor has moved so many metres.
_SAME_VIEW = 0.25
_NEW_VIEW = 0.05
# What may be walking past loses this much in each scan that does not hit it, since no ray need show that it has gone.
_FADING = 1.0
# A low thing is taken to be this deep behind its face, m, until the ground there is seen again.
_DEPTH = 0.2


class Band(NamedTuple):
    """The counts of the low things, or of the tall ones."""

    odds: Floats
    slices: Floats
    share: Floats


class Sight(NamedTuple):
    """One scan. By pixel, the `ground` has its height from the sensor. `clutter` has the air's returns.

    The sensor has `moved` so many metres since its last scan.
    """

    rays: Rays
    ground: Floats
    clutter: Floats
    moved: float
    view: View


def weigh(counts: Counts, hits: Hits, sight: Sight, heights: Heights) -> Bools:
    """Returns the pixels by a tall thing that was hit."""
    low_bits = bits_under(heights.knee, heights)
    thickness = heights.body / SLICES
    tall = Band(counts.tall, counts.tall_slices, counts.tall_share)
    is_tall = hits.slices & ~(low_bits | OVER_BODY) != 0
    is_low = hits.slices & low_bits != 0
    is_hit = is_tall | is_low | (hits.firm > 0)
    _count_stay(counts, np.flatnonzero(is_hit))
    _fade(counts, np.flatnonzero((counts.stood > 0) & (counts.stood < SETTLED) & ~is_hit), sight.view)
    _weigh_passes(tall, np.flatnonzero((tall.slices > 0) & ~is_tall), sight, thickness, -1)
    # The foot of a tall thing is part of it, and goes when that goes, though no ray may reach so low by then.
    by_tall = grown(_weigh_tall(counts, hits, np.flatnonzero(is_tall), sight.clutter, sight.view, low_bits), 1)
    low = Band(counts.low, counts.low_slices, counts.low_share)
    in_air = ~bits_under(heights.vegetation, heights) if heights.vegetation > 0 else -1
    _weigh_passes(low, np.flatnonzero((low.slices > 0) & ~is_low & (hits.firm <= 0)), sight, thickness, in_air)
    _weigh_low(low, hits, np.flatnonzero((is_low | (hits.firm != 0)) & ~by_tall), sight.clutter, sight.view, low_bits)
    return by_tall


@compiled
def _bits_in(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@compiled
def _share_of(bits: int) -> float:
    return min(_bits_in(bits) * _WIRE_SHARE, _STEM_SHARE)


@compiled
def _filled(bits: int) -> int:
    """With all between the lowest and the highest: a thing that one scan hits in two slices is taken to join them."""
    return (1 << math.frexp(bits)[1]) - (bits & -bits)


@compiled
def _against_air(slices: int, faces: int, clutter: float) -> float:
    """The log of the odds that a thing gave these hits, where the air gives so many in the mean. Both are Poisson."""
    hits = max(_bits_in(slices), faces)
    rate = clutter * _CLUMPED if faces else clutter
    return max(hits * math.log1p(_THIN / rate) - _THIN, hits * math.log1p(_BROAD / rate) - _BROAD)


@compiled
def _clutter_at(clutter: Floats, view: View, row: int, column: int) -> float:
    east, north = centre_of(view, row, column)
    return rate_at(clutter, east, north)


@compiled
def _add_gains(odds: Floats, pixels: Ints, gains: Floats) -> None:
    """The pose drifts and a thing straddles pixels, so a hit starts from half the odds of those beside it."""
    flat = odds.ravel()
    side = odds.shape[1]
    for number, pixel in enumerate(pixels):
        flat[pixel] = min(max(flat[pixel] + gains[number], 0.0), SUREST)
    pooled = np.zeros(len(pixels), np.float32)
    for number, pixel in enumerate(pixels):
        if gains[number] > 0 and flat[pixel] < SUREST:
            most = 0.0
            for offset in (-side - 1, -side, 1 - side, -1, 1, side - 1, side, side + 1):
                most = max(most, flat[pixel + offset])
            pooled[number] = min(min(most, BELIEVED) / 2 + gains[number], SUREST)
    for number, pixel in enumerate(pixels):
        flat[pixel] = max(flat[pixel], pooled[number])


@compiled
def _weigh_tall(counts: Counts, hits: Hits, pixels: Ints, clutter: Floats, view: View, low_bits: int) -> Bools:
    """Returns the broad things that were hit and are believed."""
    gains = np.empty(len(pixels), np.float32)
    for number, pixel in enumerate(pixels):
        at = row, column = divmod(pixel, len(hits.slices))
        hit = hits.slices[at] & ~low_bits
        gains[number] = max(_against_air(hit & ~OVER_BODY, hits.faces[at], _clutter_at(clutter, view, row, column)), 0)
        known = int(counts.tall_slices[at])
        # It reaches down to its foot as last judged, so that the rays which go on to the ground show when it goes.
        foot = (hits.slices[at] | hits.firm_slices[at]) if counts.tall[at] < SUREST else known
        counts.tall_slices[at] = (known & ~low_bits | _filled(hit | foot & low_bits)) & ~OVER_BODY
        counts.tall_share[at] = max(counts.tall_share[at], _share_of(hit))
    _add_gains(counts.tall, pixels, gains)
    is_broad = np.zeros(hits.slices.shape, np.bool_)
    for pixel in pixels:
        at = divmod(pixel, len(hits.slices))
        is_broad[at] = counts.tall[at] >= BELIEVED and counts.tall_share[at] > BROAD_SHARE
    return is_broad


@compiled
def _weigh_low(low: Band, hits: Hits, pixels: Ints, clutter: Floats, view: View, low_bits: int) -> None:
    gains = np.empty(len(pixels), np.float32)
    for number, pixel in enumerate(pixels):
        at = row, column = divmod(pixel, len(hits.slices))
        hit = hits.slices[at] & low_bits
        gains[number] = hits.firm[at]
        if hit:
            rate = _MORE_LOW * _clutter_at(clutter, view, row, column)
            gains[number] = max(gains[number], 0) + max(_against_air(hit, hits.faces[at], rate), 0)
        if gains[number] > 0:
            hit |= hits.firm_slices[at]
            low.slices[at] = int(low.slices[at]) | hit
            low.share[at] = max(low.share[at], _share_of(hit))
    _add_gains(low.odds, pixels, gains)


@compiled
def _count_stay(counts: Counts, pixels: Ints) -> None:
    """What stands where no ray has yet shown open ground was there from the first."""
    for pixel in pixels:
        at = divmod(pixel, len(counts.tall))
        if counts.low[at] or counts.tall[at]:
            counts.stood[at] = min(counts.stood[at] + 1, SETTLED)
        else:
            counts.stood[at] = 1 if counts.looked[at] or counts.ground[at] else SETTLED


@compiled
def _fade(counts: Counts, passing: Ints, view: View) -> None:
    """Out of range nothing would ever clear it. If it is still there, it shows again before the vehicle is near."""
    for pixel in passing:
        at = row, column = divmod(pixel, len(counts.tall))
        east, north = centre_of(view, row, column)
        if east * east + north * north > view.range**2:
            counts.tall[at] = counts.low[at] = 0
        elif counts.tall_share[at] > BROAD_SHARE:
            counts.tall[at] = max(counts.tall[at] - _FADING, 0)
        if not (counts.low[at] or counts.tall[at]):
            counts.stood[at] = 0


@compiled
def _weigh_passes(band: Band, missed: Ints, sight: Sight, thickness: float, in_air: int) -> None:
    """A thing stays until rays go through it. In the slices `in_air`, it is believed only if often hit."""
    odds, slices, shares = band
    rays, ground, _, moved, view = sight
    novelty = min(max(moved / _NEW_VIEW, _SAME_VIEW), 1.0)
    for pixel in missed:
        at = row, column = divmod(pixel, len(odds))
        east, north = centre_of(view, row, column)
        loss = 0.0
        if east * east + north * north < view.range**2:
            through = crossed(rays, east, north, ground[at], thickness, int(slices[at]))
            loss = -math.log1p(-shares[at]) * _bits_in(through) * (novelty if shares[at] < BROAD_SHARE else 1.0)
        if odds[at] < BELIEVED and int(slices[at]) & in_air:
            loss = max(loss, _THIN)
        odds[at] = max(odds[at] - loss, 0.0)
        if not odds[at]:
            slices[at] = shares[at] = 0


@compiled
def hide_behind(counts: Counts, hits: Hits, ground: Bools, view: View) -> None:
    """Far rays may have ended on the top of a low thing, and been counted as ground."""
    low = counts.low.ravel()
    for pixel in range(len(low)):
        if low[pixel] < BELIEVED:
            continue
        row, column = divmod(pixel, len(ground))
        if not (hits.firm[row, column] > 0 or hits.slices[row, column] & ~OVER_BODY):
            continue
        east, north = centre_of(view, row, column)
        far = math.sqrt(east * east + north * north) + 1e-6
        for step in range(1, round(_DEPTH / view.pixel) + 1):
            at = round(row + step * north / far), round(column + step * east / far)
            if not ground[at]:
                counts.ground[at] = counts.plants[at] = 0
