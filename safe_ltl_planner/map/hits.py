"""What the returns over the ground are of, by what the rays next to them did."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .counts import BELIEVED, Counts
from .rays import Company, Rays, company
from .returns import SLICES, Heights, Returns
from .samples import TILT
from .thin_things import alone, on_lines

# The chance that the ray next to a return stops with it: on something solid, and in plants.
_SOLID = 0.85
_PLANTS = 0.2
_STOPPED = math.log(_SOLID / _PLANTS)
_PASSED = math.log((1 - _SOLID) / (1 - _PLANTS))


class Hits(NamedTuple):
    """By pixel. Over the plants, `slices` has a bit for each that was hit, and `faces` counts the returns with company.

    Among the plants, `firm` is the log of the odds by which the returns favour something solid, those that do are in
    `firm_slices`, and those that do not in `plants`.
    """

    slices: Ints
    faces: Ints
    firm: Floats
    firm_slices: Ints
    plants: Ints


@compiled
def bits_under(height: float, heights: Heights) -> int:
    return (1 << min(int(height * (SLICES / heights.body)) + 1, SLICES)) - 1


def judge(rays: Rays, returns: Returns, counts: Counts, heights: Heights, pixel: float) -> tuple[Hits, Ints]:
    """Also returns the lone returns over the knee, which may be of the air."""
    beside = company(rays, returns.raised, False)
    shape = returns.slices.shape
    faces, firm_slices, plants = np.zeros((3, *shape), np.int32)
    hits = Hits(returns.slices, faces, np.zeros(shape, np.float32), firm_slices, plants)
    flat = Hits._make(each.ravel() for each in hits)
    is_wide = _judge(rays, returns, beside, counts.low_slices.ravel(), heights, flat)
    under_plants = flat.plants | flat.firm_slices
    was_hit = (counts.plants > 0) | (counts.low > 0)
    hit = np.flatnonzero(under_plants != 0)
    wide = hit[is_wide[hit]]
    wires = hit[on_lines(was_hit, counts.low >= BELIEVED, hit, pixel)]
    stakes = wide[alone(was_hit | (plants != 0), wide, pixel)]
    for thin in (wires, stakes):
        flat.slices[thin] |= under_plants[thin]
    is_lone = (beside.stopped == 0) & (beside.passed > 0) & (returns.heights[returns.raised] > heights.knee)
    return hits, returns.raised[is_lone]


@compiled
def _judge(rays: Rays, returns: Returns, beside: Company, known: Floats, heights: Heights, hits: Hits) -> Bools:
    """Returns the pixels with a return among the plants that is of something wider than a blade."""
    slices, faces, firm, firm_slices, plants = hits
    low_bits = bits_under(heights.knee, heights)
    judged = np.zeros(len(firm), np.uint8)
    is_wide = np.zeros(len(firm), np.bool_)
    against = np.zeros(len(returns.raised), np.float32)
    bits = np.zeros(len(returns.raised), np.int32)
    for number, ray in enumerate(returns.raised):
        at = returns.pixels[ray]
        height = returns.heights[ray] + beside.height[number] - rays.up[ray]
        if not 0 < height < heights.body:
            continue
        bits[number] = 1 << int(height * (SLICES / heights.body))
        odds = beside.stopped[number] * _STOPPED + beside.passed[number] * _PASSED
        if height > heights.vegetation + heights.bump / 2 + TILT * rays.level[ray]:
            slices[at] |= bits[number] & low_bits
            faces[at] += odds > _STOPPED / 2
        elif odds > 0:
            firm[at] += odds
            firm_slices[at] |= bits[number]
            judged[at] += 1
        elif odds < 0:
            plants[at] |= bits[number]
            against[number] = odds
        is_wide[at] |= beside.stopped[number] > 0
    for ray in returns.raised:
        # Returns that stopped together are each other's company, and so far from independent.
        at = returns.pixels[ray]
        firm[at] /= math.sqrt(max(judged[at], 1))
        judged[at] = 1
    for number, ray in enumerate(returns.raised):
        at = returns.pixels[ray]
        # Grass grows over stones, so only what is no higher says anything against one. The next slice may be.
        under = int(known[at]) | firm_slices[at]
        firm[at] += against[number] * ((bits[number] <= under) + (bits[number] // 2 <= under)) / 2
    return is_wide
