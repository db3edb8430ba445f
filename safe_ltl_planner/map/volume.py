"""Weighs the hits and passes over the ground: a thing, against the air and plants. docs/method.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner
from .clutter import rate_at
from .counts import BELIEVED, SETTLED, SUREST, Counts
from .hits import Hits, bits_under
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

# A row and a column.
Place = tuple[np.uint32, np.uint32]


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
    seen_from: View


def stirring(counts: Counts, hits: Hits) -> Ints:
    """The pixels where something was hit, or is known of."""
    return np.flatnonzero(_is_stirring(counts, hits))


@compiled
def _is_stirring(counts: Counts, hits: Hits) -> Bools:
    stood, tall, low = counts.stood.ravel(), counts.tall_slices.ravel(), counts.low_slices.ravel()
    found = np.empty(len(stood), np.bool_)
    for at in range(len(found)):
        is_known = ((stood[at] > 0) & (stood[at] < SETTLED)) | (tall[at] > 0) | (low[at] > 0)
        found[at] = is_known | (hits.slices[at] & ~OVER_BODY != 0) | (hits.firm[at] != 0)
    return found


@compiled
def weigh(counts: Counts, hits: Hits, pixels: Ints, sight: Sight, heights: Heights) -> Bools:
    """`pixels` are those that are `stirring`. Returns those by a tall thing that was hit, row after row."""
    by_tall = np.zeros(len(hits.slices), np.bool_)
    _weigh(counts, hits, pixels, sight, heights, by_tall, np.zeros((2, len(pixels)), np.float32))
    return by_tall


@inner
def _weigh(
    counts: Counts, hits: Hits, pixels: Ints, sight: Sight, heights: Heights, by_tall: Bools, gains: Floats
) -> None:
    side = len(counts.tall)
    low_bits = bits_under(heights.knee, heights)
    tall_bits = ~(low_bits | OVER_BODY)
    in_air = ~bits_under(heights.vegetation, heights) if heights.vegetation > 0 else -1
    tall = Band(counts.tall, counts.tall_slices, counts.tall_share)
    low = Band(counts.low, counts.low_slices, counts.low_share)
    for number, pixel in enumerate(pixels):
        at = _place(pixel, side)
        is_tall = hits.slices[pixel] & tall_bits != 0
        is_low = hits.slices[pixel] & low_bits != 0 or hits.firm[pixel] > 0
        if is_tall or is_low:
            _count_stay(counts, at)
        elif 0 < counts.stood[at] < SETTLED:
            _fade(counts, at, sight.seen_from)
        for band, is_hit, airy in ((tall, is_tall, -1), (low, is_low, in_air)):
            if band.slices[at] > 0 and not is_hit:
                _weigh_passes(band, at, sight, heights.body / SLICES, airy)
        gains[0, number] = _weigh_tall(counts, hits, pixel, sight, low_bits) if is_tall else 0.0
    _add_gains(counts.tall, pixels, gains)
    # The foot of a tall thing is part of it, and goes when that goes, though no ray may reach so low by then.
    for pixel in pixels:
        at = _place(pixel, side)
        if hits.slices[pixel] & tall_bits and counts.tall[at] >= BELIEVED and counts.tall_share[at] > BROAD_SHARE:
            for beside in range(pixel - side, pixel + side + 1, side):
                by_tall[beside - 1] = by_tall[beside] = by_tall[beside + 1] = True
    for number, pixel in enumerate(pixels):
        gains[0, number] = 0.0 if by_tall[pixel] else _weigh_low(low, hits, pixel, sight, low_bits)
    _add_gains(counts.low, pixels, gains)


@inner
def _place(pixel: int, side: int) -> Place:
    """Unsigned, which spares the checks for negative indices."""
    row = np.uint32(pixel) // np.uint32(side)
    return np.uint32(row), np.uint32(np.uint32(pixel) - row * np.uint32(side))


@inner
def _bits_in(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inner
def _share_of(bits: int) -> float:
    return min(_bits_in(bits) * _WIRE_SHARE, _STEM_SHARE)


@inner
def _filled(bits: int) -> int:
    """With all between the lowest and the highest: a thing that one scan hits in two slices is taken to join them."""
    return (1 << math.frexp(bits)[1]) - (bits & -bits)


@inner
def _against_air(slices: int, faces: int, clutter: float) -> float:
    """The log of the odds that a thing gave these hits, where the air gives so many in the mean. Both are Poisson."""
    hits = max(_bits_in(slices), faces)
    rate = clutter * _CLUMPED if faces else clutter
    return max(hits * math.log1p(_THIN / rate) - _THIN, hits * math.log1p(_BROAD / rate) - _BROAD)


@inner
def _add_gains(odds: Floats, pixels: Ints, values: Floats) -> None:
    """The first row of `values` has the gains, and the second is room to work in.

    The pose drifts and a thing straddles pixels, so a hit starts from half the odds of those beside it.
    """
    gains, pooled = values[0], values[1]
    flat = odds.reshape(odds.size)
    side = len(odds)
    for number, pixel in enumerate(pixels):
        flat[pixel] = min(max(flat[pixel] + gains[number], 0.0), SUREST)
    for number, pixel in enumerate(pixels):
        pooled[number] = 0
        if gains[number] > 0 and flat[pixel] < SUREST:
            most = 0.0
            for offset in (-side - 1, -side, 1 - side, -1, 1, side - 1, side, side + 1):
                most = max(most, flat[pixel + offset])
            pooled[number] = min(min(most, BELIEVED) / 2 + gains[number], SUREST)
    for number, pixel in enumerate(pixels):
        flat[pixel] = max(flat[pixel], pooled[number])


@inner
def _weigh_tall(counts: Counts, hits: Hits, pixel: int, sight: Sight, low_bits: int) -> float:
    """Notes the thing's shape, and returns the gain of its odds."""
    at = _place(pixel, len(counts.tall))
    hit = hits.slices[pixel] & ~low_bits
    known = int(counts.tall_slices[at])
    is_sure = counts.tall[at] >= SUREST
    # It reaches down to its foot as last judged, so that the rays which go on to the ground show when it goes.
    foot = known if is_sure else hits.slices[pixel] | hits.firm_slices[pixel]
    counts.tall_slices[at] = (known & ~low_bits | _filled(hit | foot & low_bits)) & ~OVER_BODY
    counts.tall_share[at] = max(counts.tall_share[at], _share_of(hit))
    if is_sure:
        return 0.0
    east, north = centre_of(sight.seen_from, at[0], at[1])
    return max(_against_air(hit & ~OVER_BODY, hits.faces[pixel], rate_at(sight.clutter, east, north)), 0.0)


@inner
def _weigh_low(low: Band, hits: Hits, pixel: int, sight: Sight, low_bits: int) -> float:
    """Likewise."""
    at = _place(pixel, len(low.odds))
    hit = hits.slices[pixel] & low_bits
    gain = float(hits.firm[pixel])
    if hit:
        east, north = centre_of(sight.seen_from, at[0], at[1])
        rate = _MORE_LOW * rate_at(sight.clutter, east, north)
        gain = max(gain, 0.0) + max(_against_air(hit, hits.faces[pixel], rate), 0.0)
    if gain > 0:
        hit |= hits.firm_slices[pixel]
        low.slices[at] = int(low.slices[at]) | hit
        low.share[at] = max(low.share[at], _share_of(hit))
    return gain


@inner
def _count_stay(counts: Counts, at: Place) -> None:
    """What stands where no ray has yet shown open ground was there from the first."""
    if counts.low[at] or counts.tall[at]:
        counts.stood[at] = min(counts.stood[at] + 1, SETTLED)
    else:
        counts.stood[at] = 1 if counts.looked[at] or counts.ground[at] else SETTLED


@inner
def _fade(counts: Counts, at: Place, view: View) -> None:
    """Out of range nothing would ever clear it. If it is still there, it shows again before the vehicle is near."""
    east, north = centre_of(view, at[0], at[1])
    if east * east + north * north > view.range**2:
        counts.tall[at] = counts.low[at] = 0
    elif counts.tall_share[at] > BROAD_SHARE:
        counts.tall[at] = max(counts.tall[at] - _FADING, 0)
    if not (counts.low[at] or counts.tall[at]):
        counts.stood[at] = 0


@inner
def _weigh_passes(band: Band, at: Place, sight: Sight, thickness: float, in_air: int) -> None:
    """A thing stays until rays go through it. In the slices `in_air`, it is believed only if often hit."""
    odds, slices, shares = band
    east, north = centre_of(sight.seen_from, at[0], at[1])
    loss = 0.0
    if east * east + north * north < sight.seen_from.range**2:
        through = crossed(sight.rays, east, north, sight.ground[at], thickness, int(slices[at]))
        novelty = min(max(sight.moved / _NEW_VIEW, _SAME_VIEW), 1.0) if shares[at] < BROAD_SHARE else 1.0
        loss = -math.log1p(-shares[at]) * _bits_in(through) * novelty if through else 0.0
    if odds[at] < BELIEVED and int(slices[at]) & in_air:
        loss = max(loss, _THIN)
    odds[at] = max(odds[at] - loss, 0.0)
    if not odds[at]:
        slices[at] = shares[at] = 0


@compiled
def hide_behind(counts: Counts, hits: Hits, pixels: Ints, ground: Bools, view: View) -> None:
    """Far rays may have ended on the top of a low thing, and been counted as ground."""
    for pixel in pixels:
        row, column = _place(pixel, len(ground))
        if counts.low[row, column] < BELIEVED or not (hits.firm[pixel] > 0 or hits.slices[pixel] & ~OVER_BODY):
            continue
        east, north = centre_of(view, row, column)
        far = math.sqrt(east * east + north * north) + 1e-6
        for step in range(1, round(_DEPTH / view.pixel) + 1):
            at = round(row + step * north / far), round(column + step * east / far)
            if not ground[at]:
                counts.ground[at] = counts.plants[at] = 0
