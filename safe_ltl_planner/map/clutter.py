"""How many returns the air itself gives: dust, smoke, rain and snow. Their neighbours go on past them."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner
from .rays import SECTORS, Rays, sector_of

# Metres: the width of the rings round the sensor that each have rates.
RING = 1.0
# Smoke and spray come in plumes, so a ring has a rate for each of so many arcs, from the returns in it and beside it.
_ARCS = 16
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
        return _follow(self._rates, rays, lone, passing, self._pixel)


@compiled
def _follow(rates: Floats, rays: Rays, lone: Ints, passing: Floats, pixel: float) -> Floats:
    scale = (pixel / _PIXEL) ** 2
    counts = np.zeros((len(rates), _ARCS))
    pixels = np.zeros((len(rates), _ARCS))
    believed = np.zeros((len(rates), _ARCS))
    for ray in lone:
        counts[int(rays.level[ray] / RING), rays.sector[ray] // (SECTORS // _ARCS)] += 1
    for ring in range(len(rates)):
        in_sector = (ring + 0.5) * math.tau * RING**2 / pixel**2 / SECTORS
        returns = in_view = 0.0
        for sector in range(SECTORS):
            pixels[ring, sector // (SECTORS // _ARCS)] += in_sector * (
                passing[ring * round(RING / pixel), sector] < np.inf
            )
        for arc in range(_ARCS):
            returns += counts[ring, arc]
            in_view += pixels[ring, arc]
        for arc in range(_ARCS):
            in_plume = _with_neighbours(counts[ring], arc) / max(_with_neighbours(pixels[ring], arc), 1.0)
            now = max(returns / max(in_view, 1.0), in_plume - _TWIGS * scale)
            # It rises at once, since a rate that is too low makes obstacles of the air.
            rates[ring, arc] = max(now, _KEPT * rates[ring, arc] + (1 - _KEPT) * now)
            believed[ring, arc] = min(max(rates[ring, arc], _CLEANEST * scale), _THICKEST * scale)
    return believed


@inner
def _with_neighbours(by_arc: Floats, arc: int) -> float:
    return float(by_arc[arc] + (by_arc[arc - 1] + by_arc[(arc + 1) % _ARCS]) / 2)


@inner
def rate_at(rates: Floats, east: float, north: float) -> float:
    ring = int(math.sqrt(east * east + north * north) / RING)
    return float(rates[ring, sector_of(east, north + 1e-9) // (SECTORS // _ARCS)])
