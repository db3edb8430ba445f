"""A forest as rasters, with whatever has stepped into the vehicle's way."""

import math

import numpy as np
from scipy import ndimage

from ...arrays import Array, Floats
from ...mission import Mission
from ...mission.forest import DITCH_DEPTH, HALO_LENGTH, PERSON_RADIUS, WATER_RADIUS, Forest
from ...mission.model import DEFAULT_LEGEND, FIRE, FREE

CROSSER_RADIUS = 0.3
# Of the truth, m: finer than a sensor's, so that stems fall on its pixels in many ways.
_PIXEL = 0.05
# How tall stems and crossers show in the heights, m.
_STANDING = 1.6


class Site:
    """`crosser` is the middle of what stands in the way just now, or None. `time` is the fire's age, s."""

    def __init__(self, mission: Mission, forest: Forest) -> None:
        self.mission, self.forest = mission, forest
        self.crosser: tuple[float, float] | None = None
        grid, rim = mission.grid, mission.footprint
        self._corner = (grid.origin[0] - rim, grid.origin[1] - rim)
        sides = (grid.width + 2 * rim, grid.height + 2 * rim)
        x, y = np.meshgrid(
            *(at + np.arange(_PIXEL / 2, side, _PIXEL) for at, side in zip(self._corner, sides, strict=True))
        )
        self._ground = forest.ground(x, y).astype(np.float32)
        self.time, heat = 0.0, np.full(x.shape, DEFAULT_LEGEND[FREE].temperature)
        for mark, radius in (("h", PERSON_RADIUS), ("w", WATER_RADIUS)):
            for east, north in forest.places.get(mark, ()):
                heat[np.hypot(x - east, y - north) <= radius] = DEFAULT_LEGEND[mark].temperature
        self._heat, self._solid = heat.astype(np.float32), np.zeros(x.shape, bool)
        for east, north, diameter in forest.stems:
            # However thin, a stem shows in the sensor's pixel that it stands in.
            radius = max(diameter / 2, mission.sensor.resolution / math.sqrt(2) + _PIXEL / 2)
            (south, top), (west, right) = self._index(
                east + np.array([-radius, radius]), north + np.array([-radius, radius])
            )
            near = np.s_[south : top + 1, west : right + 1]
            self._solid[near] |= np.hypot(x[near] - east, y[near] - north) <= radius
        self._surface = self._ground - np.float32(DITCH_DEPTH) * (forest.to_ditch(x, y) == 0)

    def _index(self, x: Floats, y: Floats) -> tuple[Array, Array]:
        rows, columns = self._ground.shape
        row, column = ((y - self._corner[1]) / _PIXEL).astype(int), ((x - self._corner[0]) / _PIXEL).astype(int)
        return np.clip(row, 0, rows - 1), np.clip(column, 0, columns - 1)

    def ground(self, x: Floats, y: Floats) -> Floats:
        """What the wheels stand on, with the ditch left out."""
        at = [(y - self._corner[1]) / _PIXEL - 0.5, (x - self._corner[0]) / _PIXEL - 0.5]
        return ndimage.map_coordinates(self._ground, at, float, order=1, mode="nearest")

    def layers(self, x: Floats, y: Floats) -> Floats:
        """Occupancy, the height of whatever is on top, and the temperature."""
        at = self._index(x, y)
        solid = self._solid[at]
        if self.crosser:
            solid = solid | (np.hypot(x - self.crosser[0], y - self.crosser[1]) <= CROSSER_RADIUS)
        flames = DEFAULT_LEGEND[FIRE].temperature - DEFAULT_LEGEND[FREE].temperature
        heat = self._heat[at] + flames * np.exp(-self.forest.to_fire(x, y, self.time) / HALO_LENGTH)
        return np.array([100.0 * solid, self._surface[at] + _STANDING * solid, heat])
