"""A forest as rasters and capsules, with whatever moves in it."""

import math

import numpy as np
from scipy import ndimage

from ...arrays import Array, Bools, Floats
from ...config import Mission
from ...config.model import DEFAULT_LEGEND, FIRE, FREE
from ...config.world.faults import FaultKind
from ...config.world.forest import DITCH_DEPTH, HALO_LENGTH, PERSON_RADIUS, SITTING_HEIGHT, WATER_RADIUS, Forest
from .optics import Relief

CROSSER_RADIUS = 0.3
# Of the truth, m: finer than a sensor's, so that stems fall on its pixels in many ways.
_PIXEL = 0.05
# Metres: the heights of stems and of those who walk. In grids all that stands is as the second.
_TRUNK = 8.0
_STANDING = 1.6
# Grass grows to its full height over this distance from the rim of a patch, m.
_GRASS_RIM = 0.6
# °C of those who walk: deer, whose coats show little warmth.
_COAT = 24.0


class Site:
    """`crosser` is the middle of what stands in the way just now, or None. `walkers` has rows of x and y.

    `obstacles` are the discs, as rows of x, y and radius, that the body cannot pass. `time` counts from the start.
    """

    def __init__(self, mission: Mission, forest: Forest) -> None:
        self.mission = mission
        self.forest = forest
        self.crosser: tuple[float, float] | None = None
        self.walkers = np.zeros((0, 2))
        self.time = 0.0
        self.faults = mission.world.script.faults if mission.world else ()
        grid = mission.grid
        rim = mission.footprint
        self._corner = (grid.origin[0] - rim, grid.origin[1] - rim)
        sides = (grid.width + 2 * rim, grid.height + 2 * rim)
        self._x, self._y = x, y = np.meshgrid(
            *(at + np.arange(_PIXEL / 2, side, _PIXEL) for at, side in zip(self._corner, sides, strict=True))
        )
        self._ground = forest.ground(x, y).astype(np.float32)
        surface = self._ground - np.float32(DITCH_DEPTH) * (forest.to_ditch(x, y) == 0)
        self.relief = Relief(surface, self._grass(), *self._corner, _PIXEL)
        self._heat = np.full(x.shape, DEFAULT_LEGEND[FREE].temperature, np.float32)
        for symbol, radius in (("h", PERSON_RADIUS), ("w", WATER_RADIUS)):
            for east, north in () if forest.relief else forest.places.get(symbol, ()):
                self._heat[np.hypot(x - east, y - north) <= radius] = DEFAULT_LEGEND[symbol].temperature
        for east, north, radius, celsius in forest.patches:
            near, distance = self._about(east, north, radius)
            self._heat[near][distance <= radius] = celsius
        people = np.array(forest.places.get("h", ()) if forest.settings.solid_places else ()).reshape(-1, 2)
        stems = self._upright(forest.stems[:, :2], forest.stems[:, 2] / 2, _TRUNK)
        self._fixed = np.vstack([self._upright(people, PERSON_RADIUS, SITTING_HEIGHT), stems, forest.solids])
        self._fixed_heat = np.full(len(self._fixed), np.nan)
        self._fixed_heat[: len(people)] = DEFAULT_LEGEND["h"].temperature
        upright = self._fixed[: len(people) + len(stems), [0, 1, 6]]
        self.obstacles = np.vstack([upright, self._in_the_way(forest.solids)])
        self._solid = np.zeros(x.shape, bool)
        for east, north, radius in self.obstacles:
            # However thin, a stem shows in the sensor's pixel that it stands in.
            shown = max(radius, mission.sensor.resolution / math.sqrt(2) + _PIXEL / 2)
            near, distance = self._about(east, north, shown)
            self._solid[near] |= distance <= shown

    def _about(self, east: float, north: float, radius: float) -> tuple[tuple[slice, slice], Floats]:
        """The pixels round a disc, and their distances from its middle."""
        (south, top), (west, right) = self._index(
            east + np.array([-radius, radius]), north + np.array([-radius, radius])
        )
        near = np.s_[south : top + 1, west : right + 1]
        return near, np.hypot(self._x[near] - east, self._y[near] - north)

    def _grass(self) -> Floats:
        share = np.zeros(self._ground.shape, np.float32)
        for east, north, radius in self.forest.grass:
            near, distance = self._about(east, north, radius)
            share[near] = np.maximum(share[near], np.clip((radius - distance) / _GRASS_RIM, 0, 1))
        for east, north in self.forest.places.get("w", ()):
            near, distance = self._about(east, north, WATER_RADIUS)
            share[near] *= distance > WATER_RADIUS
        return share * np.float32(self.forest.settings.grass_height) * (self.forest.to_ditch(self._x, self._y) > 0)

    def _upright(self, points: Floats, radius: Floats | float, height: float) -> Floats:
        foot = self.ground(*points.T)
        radii = np.broadcast_to(radius, len(points))
        return np.column_stack([points, foot - 1, points, foot + height - radii, radii])

    def _in_the_way(self, capsules: Floats) -> Floats:
        """Discs along each, as wide as it is between the vehicle's step and its top."""
        vehicle = self.mission.vehicle
        x, y, z, radius = np.linspace(capsules[:, [0, 1, 2, 6]], capsules[:, 3:], 50).reshape(-1, 4).T
        height = z - self.ground(x, y)
        outside = height - np.clip(height, vehicle.step, vehicle.top(self.mission.sensor.headroom))
        return np.column_stack([x, y, np.sqrt(np.maximum(radius**2 - outside**2, 0))])[abs(outside) < radius]

    @property
    def movers(self) -> Floats:
        """Rows of x and y, with the posts of the script's barriers."""
        lines = [fault.line for fault in self.faults if fault.kind is FaultKind.BARRIER and fault.holds(self.time)]
        posts = [np.linspace(line[0], line[1], math.ceil(math.dist(*line) / CROSSER_RADIUS) + 1) for line in lines]
        return np.vstack([self.walkers, *([self.crosser] if self.crosser else []), *posts])

    def suffers(self, kind: FaultKind) -> bool:
        return any(fault.kind is kind and fault.holds(self.time) for fault in self.faults)

    def capsules(self) -> tuple[Floats, Floats]:
        """All that rays can hit, and the °C of each; NaN for what is as warm as the air."""
        movers = self._upright(self.movers, CROSSER_RADIUS, _STANDING)
        return np.vstack([self._fixed, movers]), np.append(self._fixed_heat, np.full(len(movers), _COAT))

    def _index(self, x: Floats, y: Floats) -> tuple[Array, Array]:
        rows, columns = self._ground.shape
        row = ((y - self._corner[1]) / _PIXEL).astype(int)
        column = ((x - self._corner[0]) / _PIXEL).astype(int)
        return np.clip(row, 0, rows - 1), np.clip(column, 0, columns - 1)

    def ground(self, x: Floats, y: Floats) -> Floats:
        """What the wheels stand on, with the ditch left out."""
        at = [(y - self._corner[1]) / _PIXEL - 0.5, (x - self._corner[0]) / _PIXEL - 0.5]
        return ndimage.map_coordinates(self._ground, at, float, order=1, mode="nearest")

    def is_water(self, x: Floats, y: Floats) -> Bools:
        """Open water, which returns no ray and bears no vehicle."""
        is_cold = self._heat[self._index(x, y)] == DEFAULT_LEGEND["w"].temperature
        return np.asarray(is_cold & self.forest.settings.solid_places)

    def air_at(self, x: Floats, y: Floats) -> Floats:
        """°C, with the fire's heat."""
        mild = DEFAULT_LEGEND[FREE].temperature
        return mild + (DEFAULT_LEGEND[FIRE].temperature - mild) * np.exp(
            -self.forest.to_fire(x, y, self.time) / HALO_LENGTH
        )

    def heat_at(self, x: Floats, y: Floats) -> Floats:
        """°C of the ground."""
        return np.asarray(self._heat[self._index(x, y)] - DEFAULT_LEGEND[FREE].temperature + self.air_at(x, y))

    def layers(self, x: Floats, y: Floats) -> Floats:
        """Occupancy, the height of whatever is on top, and the temperature."""
        at = self._index(x, y)
        solid = self._solid[at]
        for east, north in self.movers:
            solid = solid | (np.hypot(x - east, y - north) <= CROSSER_RADIUS)
        return np.array([100.0 * solid, self.relief.ground[at] + _STANDING * solid, self.heat_at(x, y)])
