"""The ground map's layers by name, at some points or over a window. Each is read when it is first asked for."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from . import layers


class Lookup:
    """`read` gives so many layers from a first one on. map/layers.py says what each holds."""

    def __init__(self, read: Callable[[int, int], Floats]) -> None:
        self._read = read

    def _layer(self, layer: int) -> Floats:
        return np.asarray(self._read(layer, 1)[0])

    @cached_property
    def state(self) -> Floats:
        return self._layer(layers.STATE)

    @cached_property
    def is_unseen(self) -> Bools:
        """Whether or not the vehicle keeps clear of it."""
        return np.asarray((self.state == layers.UNSEEN) | (self.state == layers.AVOIDED))

    @cached_property
    def height(self) -> Floats:
        return self._layer(layers.HEIGHT)

    @cached_property
    def temperature(self) -> Floats:
        return self._layer(layers.HEAT)

    @cached_property
    def labels(self) -> Floats:
        return self._layer(layers.LABELS)

    @cached_property
    def hazard_odds(self) -> Floats:
        return self._layer(layers.HAZARD_ODDS)

    @cached_property
    def plants(self) -> Floats:
        return self._layer(layers.PLANTS)

    @cached_property
    def overgrown(self) -> Floats:
        return self._layer(layers.OVERGROWN)

    @cached_property
    def gradient(self) -> Floats:
        """Its first axis is east and north."""
        return self._read(layers.RISE_EAST, 2)

    @cached_property
    def slope(self) -> Floats:
        east, north = self.gradient
        return np.sqrt(east * east + north * north)

    @cached_property
    def gradient_variance(self) -> Floats:
        return self._layer(layers.RISE_VARIANCE)

    @cached_property
    def is_slope_measured(self) -> Bools:
        return self.gradient_variance < layers.UNKNOWN_RISE / 10

    @cached_property
    def traversed(self) -> Floats:
        return self._layer(layers.TRAVERSED)

    @cached_property
    def obstacle_clearance(self) -> Floats:
        return self._layer(layers.CLEARANCE)

    @cached_property
    def low_obstacle_clearance(self) -> Floats:
        return self._layer(layers.LOW_CLEARANCE)

    @cached_property
    def distance_to_unknown(self) -> Floats:
        return self._layer(layers.TO_UNKNOWN)

    @cached_property
    def geofence_distance(self) -> Floats:
        return self._layer(layers.TO_GEOFENCE)
