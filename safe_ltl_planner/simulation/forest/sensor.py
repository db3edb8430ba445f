"""The mock sensor in a continuous forest: a rolling map, as a vehicle's mapper keeps one."""

import math

import numpy as np

from ...arrays import Bools, Floats
from ...config.world.faults import FaultKind
from ...frame import Frame, Raster
from ...grid import Grid, Pose
from ...jit import compiled
from .site import Site

# At `noise` 1, by pixel and frame: the chances of a false obstacle or height, and of no reading.
_SPECKS = 3e-4
DROPOUTS = 0.05
# The size of a false height, and the deviations of height (m) and temperature (°C).
_SPIKE = 0.5
HEIGHT_NOISE = 0.02
HEAT_NOISE = 0.7
# The sensor is this high, and sees nothing this near the body, m.
MAST = 1.0
_BLIND = 0.1
# A pixel shows if the line of sight passes this near over the ground before it, m.
_GRAZING = 0.04
# An elevation mapper levels itself by the ground that it sees, so its heights wander by no more than this, m.
_LEVELLED = 0.3
# It starts a new map when the pose jumps by more than this, m.
_JUMP = 0.5


class ForestSensor:
    """A pixel keeps its last reading for as long as it stays in the window."""

    def __init__(self, site: Site, rng: np.random.Generator) -> None:
        self._site = site
        self._rng = rng
        self._pixel = site.mission.sensor.resolution
        self._side = round(site.mission.footprint / self._pixel)
        self._map = np.full((3, self._side, self._side), np.nan, np.float32)
        self._first = (0, 0)
        self._error: Floats = np.zeros(3)

    def sense(self, pose: Pose, error: Floats, yaw_error: float = 0.0) -> Frame:
        """At the true `pose`. All comes out shifted and turned by the errors of what the vehicle believes."""
        site = self._site
        settings = self._site.forest.settings
        pixel = self._pixel
        side = self._side
        believed = Pose(pose.x + float(error[0]), pose.y + float(error[1]), pose.yaw + yaw_error)
        first = (round(believed.x / pixel) - side // 2, round(believed.y / pixel) - side // 2)
        x, y = np.meshgrid(*((first[axis] + 0.5 + np.arange(side)) * pixel - error[axis] for axis in (0, 1)))
        if yaw_error:
            turned = (x - pose.x + 1j * (y - pose.y)) * np.exp(-1j * yaw_error)
            x, y = pose.x + turned.real, pose.y + turned.imag
        layers = site.layers(x, y)
        shows = np.ones(x.shape, bool)
        if settings.shadows:
            eye = float(site.ground(np.array([pose.x]), np.array([pose.y]))[0]) + MAST
            shows = _in_sight(layers[1] - eye, believed.x / pixel - first[0], believed.y / pixel - first[1])
            shows &= np.hypot(x - pose.x, y - pose.y) > site.mission.vehicle.half_width + _BLIND
        layers[1] += error[2] * _LEVELLED / max(settings.pose_error, _LEVELLED)
        if settings.noise:
            speck, spike, dropout = self._rng.random((3, side, side)) / settings.noise
            layers[0][speck < _SPECKS] = 100
            layers[1] += _SPIKE * (spike < _SPECKS)
            layers[1:] += settings.noise * self._rng.normal(size=(2, side, side)) * [[[HEIGHT_NOISE]], [[HEAT_NOISE]]]
            shows &= dropout >= DROPOUTS
        shows &= not site.suffers(FaultKind.DEAD_LIDAR)
        if np.abs(error - self._error).max() > _JUMP:
            self._map = np.full_like(self._map, np.nan)
        self._error = error
        self._map = np.where(shows, layers.astype(np.float32), self._rolled(first))
        self._first = first
        corner = Pose(first[0] * pixel, first[1] * pixel)
        width = side * pixel
        occupancy, height, heat = (Raster(layer, corner, width, width) for layer in self._map)
        return Frame(
            believed, occupancy, height, heat, settings.pose_error, heading_error=math.radians(settings.heading_error)
        )

    def survey(self) -> Frame:
        """A stored map: the whole area as it truly is."""
        mission = self._site.mission
        grid = Grid.covering(mission.grid.width, mission.grid.height, self._pixel, mission.grid.origin)
        layers = self._site.layers(*(grid.table(axis) for axis in grid.centres.T)).astype(np.float32)
        occupancy, height, heat = (Raster(layer, Pose(*grid.origin), grid.width, grid.height) for layer in layers)
        return Frame(mission.start, occupancy, height, heat)

    def _rolled(self, first: tuple[int, int]) -> Floats:
        column, row = (np.arange(self._side) + new - old for new, old in zip(first, self._first, strict=True))
        kept = ((row >= 0) & (row < self._side))[:, None] & (column >= 0) & (column < self._side)
        return np.where(kept, self._map[:, row[:, None] % self._side, column % self._side], np.float32(np.nan))


@compiled
def _in_sight(below: Floats, eye_column: float, eye_row: float) -> Bools:
    """`below` is each pixel's height less the sensor's."""
    shows = np.ones(below.shape, np.bool_)
    for row, column in np.ndindex(below.shape):
        east, north = column + 0.5 - eye_column, row + 0.5 - eye_row
        far = math.hypot(east, north)
        # The last two pixels are the thing itself, whose face shows though its top is above the eye.
        for along in range(1, int(far) - 1):
            share = along / far
            if (
                below[int(eye_row + share * north), int(eye_column + share * east)]
                > share * below[row, column] + _GRAZING
            ):
                shows[row, column] = False
                break
    return shows
