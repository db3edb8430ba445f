"""Weighs the hits and passes over the ground: a thing, against air and against plants. docs/method.md derives it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .clutter import RING
from .counts import BELIEVED, MEMORY, SUREST, Counts
from .masks import grown
from .rays import Company, Rays, crossed
from .returns import OVER_BODY, SLICES, Ground, Heights, Returns
from .samples import TILT
from .view import View, centre_of

# The slices that are hit in one scan: of a wire, and of a wall.
_THIN = 0.3
_BROAD = 4.0
# The share of the air's returns that have company, as a flake near the sensor has.
_CLUMPED = 0.1
# The chance that the ray next to a return stops with it: on something solid, and in plants.
_SOLID = 0.85
_PLANTS = 0.25
_STOPPED = math.log(_SOLID / _PLANTS)
_PASSED = math.log((1 - _SOLID) / (1 - _PLANTS))
# The share of the rays through its slice that a wire stops. A thing stops as many more for each slice that one scan
# hits, up to the share that a stem stops of the rays through its pixel.
_WIRE_SHARE = 0.2
_STEM_SHARE = 0.7
# The share of a scan's evidence that is left when the sensor has not moved, and the way that makes it all new, m.
_SAME_VIEW = 0.25
_NEW_VIEW = 0.05
# A low thing is taken to be this deep behind its face, m, until the ground there is seen again.
_DEPTH = 0.2


class Hits(NamedTuple):
    """By pixel: a bit for each slice in which a thing may have been hit, and whether such a return had company.

    `firm` is the log of the odds by which the returns that might be of plants favour something solid.
    """

    slices: Ints
    has_company: Bools
    firm: Floats
    firm_slices: Ints
    plants: Bools


@compiled
def bits_under(height: float, heights: Heights) -> int:
    return (1 << min(int(height * (SLICES / heights.body)) + 1, SLICES)) - 1


@compiled
def judge(rays: Rays, returns: Returns, beside: Company, counts: Counts, heights: Heights) -> tuple[Hits, Floats]:
    """Also returns the ranges of the returns over the knee that had no company."""
    shape = returns.slices.shape
    slices = returns.slices.ravel().copy()
    has_company = np.zeros(len(slices), np.bool_)
    plants = np.zeros(len(slices), np.bool_)
    firm = np.zeros(len(slices), np.float32)
    firm_slices = np.zeros(len(slices), np.int32)
    judged = np.zeros(len(slices), np.uint8)
    known = counts.low_slices.ravel()
    low_bits = bits_under(heights.knee, heights)
    lone = np.empty(len(returns.raised), np.float32)
    count = 0
    for is_against in (False, True):
        for number, ray in enumerate(returns.raised):
            at = returns.pixels[ray]
            height = returns.heights[ray] + beside.height[number] - rays.up[ray]
            if not 0 < height < heights.body:
                continue
            bit = 1 << int(height * (SLICES / heights.body))
            odds = beside.stopped[number] * _STOPPED + beside.passed[number] * _PASSED
            if height > heights.vegetation + heights.bump / 2 + TILT * rays.level[ray]:
                if is_against:
                    continue
                slices[at] |= bit & low_bits
                has_company[at] |= beside.stopped[number] > 0
                if height > heights.knee and not beside.stopped[number]:
                    lone[count] = rays.level[ray]
                    count += 1
            elif odds > 0 and not is_against:
                firm[at] += odds
                judged[at] += 1
                firm_slices[at] |= bit
            elif odds < 0 and is_against:
                plants[at] = True
                # Grass grows over stones, so only what is no higher says anything against one.
                if bit // 2 <= int(known[at]) | firm_slices[at]:
                    firm[at] += odds
                    judged[at] += 1
    for ray in returns.raised:
        # Returns in one pixel are each other's neighbours, and so far from independent.
        at = returns.pixels[ray]
        firm[at] /= math.sqrt(max(judged[at], 1))
        judged[at] = 1
    hits = Hits(
        slices.reshape(shape),
        has_company.reshape(shape),
        firm.reshape(shape),
        firm_slices.reshape(shape),
        plants.reshape(shape),
    )
    return hits, lone[:count]


@compiled
def _bits_in(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@compiled
def _filled(bits: int) -> int:
    """With all between the lowest and the highest: a thing that one scan hits in two slices is taken to join them."""
    return (1 << math.frexp(bits)[1]) - (bits & -bits)


@compiled
def _against_air(slices: int, clutter: float) -> float:
    """The log of the odds that a thing was hit in so many slices, where the air gives so many in the mean."""
    return max(slices * math.log1p(_THIN / clutter) - _THIN, slices * math.log1p(_BROAD / clutter) - _BROAD)


@compiled
def _with_neighbours(odds: Floats, row: int, column: int) -> float:
    """The pose drifts and a thing straddles pixels, so half the odds of those beside it count for a pixel."""
    most = np.float32(0)
    for y in range(row - 1, row + 2):
        for x in range(column - 1, column + 2):
            most = max(most, odds[y, x])
    return max(odds[row, column], min(most, BELIEVED) / 2)


@compiled
def weigh_hits(counts: Counts, hits: Hits, clutter: Floats, view: View, heights: Heights) -> Bools:
    """Returns the pixels by a tall thing that was hit."""
    low_bits = bits_under(heights.knee, heights)
    side = len(hits.slices)
    pixels = np.flatnonzero((hits.slices & ~OVER_BODY != 0) | (hits.firm != 0))
    low_before = counts.low.copy()
    tall_before = counts.tall.copy()
    is_tall = np.zeros((side, side), np.bool_)
    rates = np.empty(len(pixels))
    for number, pixel in enumerate(pixels):
        at = row, column = divmod(pixel, side)
        east, north = centre_of(view, row, column)
        rates[number] = clutter[int(math.sqrt(east * east + north * north) / RING)]
        rates[number] *= _CLUMPED if hits.has_company[at] else 1.0
        hit = hits.slices[at] & ~low_bits
        slices = _bits_in(hit & ~OVER_BODY)
        if slices:
            odds = _with_neighbours(tall_before, row, column) + _against_air(slices, rates[number])
            known = int(counts.tall_slices[at])
            # It reaches down to its foot as last judged, so that the rays which go on to the ground show when it goes.
            foot = (hits.slices[at] | hits.firm_slices[at]) if counts.tall[at] < SUREST else known
            counts.tall_slices[at] = (known & ~low_bits | _filled(hit | foot & low_bits)) & ~OVER_BODY
            counts.tall[at] = min(max(odds, counts.tall[at], 0.0), SUREST)
            counts.tall_share[at] = max(counts.tall_share[at], min(_bits_in(hit) * _WIRE_SHARE, _STEM_SHARE))
            is_tall[at] = odds >= BELIEVED and counts.tall_share[at] > _WIRE_SHARE
    # The foot of a tall thing is part of it, and goes when that goes, though no ray may reach so low by then.
    by_tall = grown(is_tall, 1)
    for number, pixel in enumerate(pixels):
        at = row, column = divmod(pixel, side)
        if by_tall[at]:
            continue
        slices = _bits_in(hits.slices[at] & low_bits)
        # More of a sensor's rays are low, and so more of the air's returns.
        gain = _against_air(slices, 2 * rates[number]) + max(hits.firm[at], 0) if slices else hits.firm[at]
        odds = _with_neighbours(low_before, row, column) if gain > 0 else counts.low[at]
        counts.low[at] = min(max(odds + gain, 0.0), SUREST)
        if gain > 0:
            hit = (hits.slices[at] | hits.firm_slices[at]) & low_bits
            counts.low_share[at] = max(counts.low_share[at], min(_bits_in(hit) * _WIRE_SHARE, _STEM_SHARE))
            counts.low_slices[at] = int(counts.low_slices[at]) | hit
    return by_tall


def weigh_passes(
    counts: Counts, hits: Hits, rays: Rays, surface: Ground, view: View, heights: Heights, moved: float
) -> None:
    """Of the things that this scan did not hit. The sensor has `moved` so many metres since its last one."""
    low_bits = bits_under(heights.knee, heights)
    thickness = heights.body / SLICES
    novelty = min(max(moved / _NEW_VIEW, _SAME_VIEW), 1.0)
    for odds, slices, shares, is_hit in (
        (counts.low, counts.low_slices, counts.low_share, (hits.slices & low_bits != 0) | (hits.firm > 0)),
        (counts.tall, counts.tall_slices, counts.tall_share, hits.slices & ~(low_bits | OVER_BODY) != 0),
    ):
        _weigh_passes(odds, slices, shares, np.flatnonzero((slices > 0) & ~is_hit), rays, surface, view, thickness, novelty)


@compiled
def _weigh_passes(
    odds: Floats,
    slices: Floats,
    shares: Floats,
    missed: Ints,
    rays: Rays,
    surface: Ground,
    view: View,
    thickness: float,
    novelty: float,
) -> None:
    for pixel in missed:
        at = row, column = divmod(pixel, len(odds))
        east, north = centre_of(view, row, column)
        through = 0
        if math.hypot(east, north) < view.range:
            through = crossed(rays, east, north, surface.height[at], thickness, int(slices[at]))
        odds[at] = _after_miss(odds[at], through, shares[at], novelty)
        if not odds[at]:
            slices[at] = shares[at] = 0


@compiled
def _after_miss(odds: float, through: int, share: float, novelty: float) -> float:
    """A thing that is believed stays until rays go through it. The same rays miss a wire again and again."""
    weight = novelty if share <= _WIRE_SHARE else 1.0
    passes = -math.log1p(-share) * _bits_in(through) * weight
    return max(odds - (passes if odds >= BELIEVED else max(passes, _THIN)), 0.0)


@compiled
def hide_behind(counts: Counts, hits: Hits, ground: Bools, view: View) -> None:
    """Far rays may have ended on the top of a low thing, and been counted as ground."""
    side = len(ground)
    for pixel in np.flatnonzero(counts.low >= BELIEVED):
        row, column = divmod(pixel, side)
        if not (hits.firm[row, column] > 0 or hits.slices[row, column] & ~OVER_BODY):
            continue
        east, north = centre_of(view, row, column)
        far = math.sqrt(east * east + north * north) + 1e-6
        for step in range(1, round(_DEPTH / view.pixel) + 1):
            at = round(row + step * north / far), round(column + step * east / far)
            if not ground[at]:
                counts.ground[at] = counts.plants[at] = 0


@compiled
def count_cover(counts: Counts, hits: Hits, ground: Bools, looked: Bools, by_tall: Bools) -> None:
    """Plants that many low rays go through without a hit were the air's returns, or have gone."""
    one = np.float32(1)
    most = np.float32(MEMORY)
    grounds, plants, holes, looks = counts.ground.ravel(), counts.plants.ravel(), counts.hole.ravel(), counts.looked.ravel()
    is_ground = (ground & ~by_tall).ravel()
    is_plant = (hits.plants & ~by_tall).ravel()
    is_looked = looked.ravel()
    for at in range(len(grounds)):
        grounds[at] = min(grounds[at] + one * is_ground[at], most)
    for at in range(len(grounds)):
        holes[at] = max(holes[at] - one * is_ground[at], np.float32(0))
    for at in range(len(grounds)):
        looks[at] = min(looks[at] + one * is_looked[at], most)
    for at in range(len(grounds)):
        change = one if is_plant[at] else -one / most * is_ground[at]
        plants[at] = min(max(plants[at] + change, np.float32(0)), most)
