"""Occupancy from a sensor_msgs/LaserScan: free along each beam, and occupied where it ends."""

import math
from typing import Any

import numpy as np
import shapely

from ...arrays import Floats
from ...config.sensor import Sensor
from ...config.settings import Vehicle
from ...errors import MessageError
from ...frame import Raster
from ...grid import Pose
from ...jit import compiled
from ...map.placement import Placement

MAX_BEAMS = 100_000
# A laser that is tilted further than this against the body shows the ground or the sky, and not what stands about.
_LEVEL = math.radians(15)
# Returns this near the outline are of the vehicle itself, m.
_OWN_BODY = 0.01


class LaserMapper:
    def __init__(self, sensor: Sensor, vehicle: Vehicle, origin: tuple[float, float]) -> None:
        """Its pixels are counted from `origin`, as the ground map's are."""
        self._pixel = sensor.resolution
        self._origin = np.array(origin)
        self._half = math.ceil(sensor.range / sensor.resolution)
        self._own_body = vehicle.outline.buffer(_OWN_BODY)
        shapely.prepare(self._own_body)

    def see(self, message: Any, laser: Placement, base: Placement) -> Raster:
        ranges, beams = read_beams(message)
        if abs(laser.matrix[:, 2] @ base.matrix[:, 2]) < math.cos(_LEVEL):
            raise MessageError(f"the laser's frame '{laser.frame}' is not level; give a tilted one's cloud on points")
        returned = np.flatnonzero(np.isfinite(ranges))
        ends = laser.into_map(beams[returned] * ranges[returned, None])
        is_own = shapely.contains_xy(self._own_body, base.from_map(ends)[:, :2])
        ranges[returned[is_own]] = np.nan

        corner = (laser.shift[:2] - self._origin) // self._pixel - self._half
        corner = self._origin + corner * self._pixel
        to_laser = np.linalg.inv(laser.matrix[:2, :2])
        fan = (float(message.angle_min), float(message.angle_increment))
        reach = np.minimum(ranges, message.range_max)
        values = _sweep(reach, fan, to_laser, corner - laser.shift[:2], self._pixel, 2 * self._half)
        hits = ((ends[~is_own, :2] - corner) // self._pixel).astype(int)
        hits = hits[((hits >= 0) & (hits < len(values))).all(axis=1)]
        values[hits[:, 1], hits[:, 0]] = 100
        side = len(values) * self._pixel
        return Raster(values, Pose(*corner.tolist()), side, side)


def read_beams(message: Any) -> tuple[Floats, Floats]:
    """The ranges, and rows of their directions.

    A range is infinite where nothing was in reach, and NaN for a reading that says nothing, as in REP 117.
    """
    if not 2 <= len(message.ranges) <= MAX_BEAMS:
        raise MessageError(f"{len(message.ranges):,} beams are outside the limit of 2 to {MAX_BEAMS:,}")
    if not (abs(message.angle_min) < 100 and 0 < abs(message.angle_increment) < 1):
        raise MessageError("angle_min and angle_increment must be angles in radians, and the second not 0")
    if not 0 <= message.range_min < message.range_max < math.inf:
        raise MessageError("range_max must be finite, and above range_min")
    with np.errstate(invalid="ignore"):
        ranges = np.array(message.ranges, float)
    valid = (ranges > 0) & (ranges >= message.range_min) & (ranges <= message.range_max)
    bearings = message.angle_min + message.angle_increment * np.arange(len(ranges))
    beams = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    return np.where(valid | (ranges == np.inf), ranges, np.nan), beams


@compiled
def _sweep(
    reach: Floats, fan: tuple[float, float], to_laser: Floats, corner: Floats, pixel: float, side: int
) -> Floats:
    """0 where the beams on both sides of a pixel went on past it. One lost beam alone frees nothing."""
    first, increment = fan
    per_turn = math.tau / abs(increment)
    is_round = len(reach) > per_turn - 1.5
    values = np.full((side, side), np.nan, np.float32)
    for row in range(side):
        for column in range(side):
            east = corner[0] + (column + 0.5) * pixel
            north = corner[1] + (row + 0.5) * pixel
            x = to_laser[0, 0] * east + to_laser[0, 1] * north
            y = to_laser[1, 0] * east + to_laser[1, 1] * north
            beam = (math.atan2(y, x) - first) / increment
            beam -= per_turn * math.floor(beam / per_turn)
            before = int(beam)
            after = int(beam) + 1
            if after >= len(reach):
                if not is_round:
                    continue
                before = len(reach) - 1
                after = 0
            beyond = math.sqrt(x * x + y * y) + pixel / 2
            if reach[before] > beyond and reach[after] > beyond:
                values[row, column] = 0
    return values
