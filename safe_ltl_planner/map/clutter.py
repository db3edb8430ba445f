"""How many returns the air itself gives: dust, smoke, rain and snow. Their neighbours go on past them."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled
from .rays import SECTORS, Rays, sector_of

# Metres: the width of the rings round the sensor that each have rates.
RING = 1.0
# Smoke and spray come in plumes, so a ring has a rate for each of so many arcs, from the returns in it and beside it.
_ARCS = 16
_BESIDE = sum(np.roll(np.eye(_ARCS), shift, axis=0) for shift in (-1, 0, 0, 1)) / 2
# Returns in one pixel of 0.1 m and one scan. Clean air is never counted on to have fewer. Air with more cannot be told
# from a thicket, and is an obstacle while it lasts.
_CLEANEST = 2e-4
_THICKEST = 0.5
_PIXEL = 0.1
# As many may come of a few wires or twigs in one arc, which must not be taken for a plume.
_TWIGS = 0.1
# The share of a rate that is left after a scan with none.
_KEPT = 0.8


class Clutter:
    """Of one sensor."""

    def __init__(self, reach: float, pixel: float) -> None:
        self._pixel = pixel
        self._rates = np.zeros((math.ceil(reach / RING) + 1, _ARCS))

    def rates(self, rays: Rays, lone: Ints, passing: Floats) -> Floats:
        """By ring and arc, the returns for each pixel. `passing` is by pixel of range and by sector."""
        rings = len(self._rates)
        scale = (self._pixel / _PIXEL) ** 2
        counts = _count_by_arc(rays, lone, rings)
        in_view = np.isfinite(passing[:: round(RING / self._pixel)][:rings]).reshape(rings, _ARCS, -1).sum(axis=2)
        pixels = (np.arange(rings) + 0.5)[:, None] * (math.tau * RING**2 / self._pixel**2 / SECTORS) * in_view
        all_round = counts.sum(axis=1, keepdims=True) / np.maximum(pixels.sum(axis=1, keepdims=True), 1)
        now = np.maximum(all_round, counts @ _BESIDE / np.maximum(pixels @ _BESIDE, 1) - _TWIGS * scale)
        # It rises at once, since a rate that is too low makes obstacles of the air.
        self._rates = np.maximum(now, _KEPT * self._rates + (1 - _KEPT) * now)
        return np.clip(self._rates, _CLEANEST * scale, _THICKEST * scale)


@compiled
def _place_of(east: float, north: float) -> tuple[int, int]:
    return int(math.sqrt(east * east + north * north) / RING), sector_of(east, north + 1e-9) // (SECTORS // _ARCS)


@compiled
def _count_by_arc(rays: Rays, lone: Ints, rings: int) -> Floats:
    counts = np.zeros((rings, _ARCS))
    for ray in lone:
        counts[_place_of(float(rays.east[ray]), float(rays.north[ray]))] += 1
    return counts


@compiled
def rate_at(rates: Floats, east: float, north: float) -> float:
    return float(rates[_place_of(east, north)])
