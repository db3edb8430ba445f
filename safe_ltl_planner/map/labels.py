"""From a thermal reading of the ground to each pixel's temperature, its sensed propositions, and fire."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..config.map_settings import MapSettings
from ..config.rules import CONTRAST, HAZARD
from .layers import MapLayers

# The share by which one image moves a pixel's temperature, so that a stray reading does not make a person.
_GAIN = 0.35
# The most by which one image moves the ambient temperature, °C. A fire or a pond may fill one, but not many in a row.
_AMBIENT_STEP = 0.1


class Labelled(NamedTuple):
    """The layers that a thermal reading changes."""

    heat: Floats
    labels: Floats
    alarm: Floats


class Labeller:
    def __init__(self, settings: MapSettings) -> None:
        self._settings = settings
        self.ambient = math.nan

    def label(self, pixels: Labelled, heat: Floats, height: Floats, standing: Bools) -> None:
        """`heat` is NaN where nothing was read."""
        read = np.isfinite(heat)
        if not read.any():
            return
        stands = standing[read]
        now = heat[read]
        before = pixels.heat[read]
        middle = float(np.median(now))
        if math.isnan(self.ambient):
            self.ambient = middle
        self.ambient += float(np.clip(middle - self.ambient, -_AMBIENT_STEP, _AMBIENT_STEP))
        # The sky shows cold past the edge of what stands, and no water stands.
        now = np.where(stands, np.maximum(now, self.ambient), now)
        celsius = np.where(np.isnan(before), now, before + _GAIN * (now - before))
        values = {"height": height[read], "temperature": celsius, CONTRAST: celsius - self.ambient}
        labels = np.zeros(len(now), np.int64)
        for bit, name in enumerate(self._settings.sensed_names):
            labels[self._settings.rules[name].holds(values | {"occupancy": 100.0 * stands})] |= 1 << bit
        pixels.heat[read] = celsius
        pixels.labels[read] = labels
        # Occupancy is left at 0 for the hazard, so that the alarm stands for heat alone.
        pixels.alarm[read] = self._settings.rules[HAZARD].holds(values | {"occupancy": np.zeros(len(now))})

    def note_fire(self, pixels: MapLayers) -> None:
        """For pixels that were mapped from grids, whose alarm meant any hazard."""
        nothing = np.zeros(pixels.heat.shape)
        values = {"occupancy": nothing, "height": pixels.height, "temperature": pixels.heat, CONTRAST: nothing}
        pixels.alarm[:] = self._settings.rules[HAZARD].holds(values)
