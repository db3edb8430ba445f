"""What the returns over the ground are of, by what the rays next to them did."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner
from .company import Company, company
from .counts import Counts
from .rays import Rays
from .returns import SLICES, Heights, Returns
from .samples import TILT
from .thin_things import thin_things

# The chance that the ray next to a return stops with it: on something solid, and in plants.
_SOLID = 0.85
_PLANTS = 0.2
_STOPPED = math.log(_SOLID / _PLANTS)
_PASSED = math.log((1 - _SOLID) / (1 - _PLANTS))


class Hits(NamedTuple):
    """By pixel, row after row.

    Over the plants, `slices` has a bit for each that was hit, and `faces` counts the returns with company.
    Among the plants, `firm` is the log of the odds by which the returns favour something solid, those that do are in
    `firm_slices`, and those that do not in `plants`.
    """

    slices: Ints
    faces: Ints
    firm: Floats
    firm_slices: Ints
    plants: Ints


@inner
def bits_under(height: float, heights: Heights) -> int:
    return (1 << min(int(height * (SLICES / heights.body)) + 1, SLICES)) - 1


def judge(rays: Rays, returns: Returns, counts: Counts, heights: Heights, pixel: float) -> tuple[Hits, Ints]:
    """Also returns the lone returns over the knee, which may be of the air."""
    beside = company(rays, returns.raised, False)
    hits, among_plants, is_wide, lone = _judge(rays, returns, beside, counts.low_slices.ravel(), heights)
    thin = thin_things(counts, hits.plants, among_plants, is_wide, pixel)
    hits.slices[thin] |= hits.plants[thin] | hits.firm_slices[thin]
    return hits, lone


@compiled
def _judge(
    rays: Rays, returns: Returns, beside: Company, known: Floats, heights: Heights
) -> tuple[Hits, Ints, Bools, Ints]:
    """Lists the pixels with returns among the plants. A mask has those with one of something wider than a blade."""
    slices = returns.slices
    firm_slices = np.zeros(len(slices), np.int32)
    plants = np.zeros(len(slices), np.int32)
    faces = np.zeros(len(slices), np.uint8)
    judged = np.zeros(len(slices), np.uint8)
    firm = np.zeros(len(slices), np.float32)
    among_plants = np.empty(len(returns.raised), np.int32)
    lone = np.empty(len(returns.raised), np.int32)
    among_count = lone_count = 0
    low_bits = bits_under(heights.knee, heights)
    is_wide = np.zeros(len(firm), np.bool_)
    against = np.zeros(len(returns.raised), np.float32)
    bits = np.zeros(len(returns.raised), np.int32)
    for number, ray in enumerate(returns.raised):
        at = np.uint32(returns.pixels[ray])
        lone[lone_count] = ray
        lone_count += beside.stopped[number] == 0 and beside.passed[number] > 0 and returns.heights[ray] > heights.knee
        was_listed = plants[at] | firm_slices[at]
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
        among_plants[among_count] = at
        among_count += not was_listed and (plants[at] | firm_slices[at]) != 0
    for at in among_plants[:among_count]:
        # Returns that stopped together are each other's company, and so far from independent.
        firm[at] /= math.sqrt(max(judged[at], 1))
    for number, ray in enumerate(returns.raised):
        at = returns.pixels[ray]
        # Grass grows over stones, so only what is no higher says anything against one. The next slice may be.
        under = int(known[at]) | firm_slices[at]
        firm[at] += against[number] * ((bits[number] <= under) + (bits[number] // 2 <= under)) / 2
    return Hits(slices, faces, firm, firm_slices, plants), among_plants[:among_count], is_wide, lone[:lone_count]
