"""How many returns the air itself gives: dust, smoke, rain and snow. Their neighbours go on past them."""

import math

import numpy as np

from ..arrays import Floats

# Metres: the width of the rings round the sensor that each have a rate.
RING = 1.0
# Returns in one pixel of 0.1 m and one scan. Clean air is never counted on to have fewer. Air with more cannot be told
# from a thicket, and is an obstacle while it lasts.
_CLEANEST = 2e-4
_THICKEST = 0.5
_PIXEL = 0.1
# The share of a rate that is left after a scan with none.
_KEPT = 0.8


class Clutter:
    """Of one sensor."""

    def __init__(self, reach: float, pixel: float) -> None:
        self._pixel = pixel
        self._rates = np.zeros(math.ceil(reach / RING) + 1)

    def rates(self, lone: Floats, in_view: Floats) -> Floats:
        """By ring, the returns for each pixel. `lone` has their ranges, and `in_view` is a share of each ring."""
        rings = len(self._rates)
        counts = np.bincount((lone / RING).astype(int), minlength=rings)
        pixels = math.tau * (np.arange(rings) + 0.5) * RING**2 / self._pixel**2 * in_view[:rings]
        now = counts / np.maximum(pixels, 1)
        # It rises at once, since a rate that is too low makes obstacles of the air.
        self._rates = np.maximum(now, _KEPT * self._rates + (1 - _KEPT) * now)
        scale = (self._pixel / _PIXEL) ** 2
        return np.clip(self._rates, _CLEANEST * scale, _THICKEST * scale)
