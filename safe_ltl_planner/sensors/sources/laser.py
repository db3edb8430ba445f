"""Occupancy from a sensor_msgs/LaserScan: free along each beam, and occupied where it ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...arrays import Bools, Floats
from ...config.sensor import Sensor
from ...config.settings import Vehicle
from ...errors import MessageError
from ...frame import Raster
from ...grid import Pose
from ...jit import compiled
from ...map.layers import NO_ECHO
from ...map.placement import Placement
from ...map.scan import Scan
from ..deskew import LONGEST_SWEEP, SHORTEST_SWEEP

MAX_BEAMS = 100_000
# A laser that is tilted further than this against the body shows the ground or the sky, and not what stands about.
_LEVEL = math.radians(15)
# Returns this near the outline are of the vehicle itself, m.
_OWN_BODY = 0.01
# Many drivers and filters give `range_max` for no return, or a hair under it. This share of it is no echo.
_AT_THE_LIMIT = 1e-3


@dataclass(frozen=True, eq=False)
class Beams:
    """A range is infinite where nothing was in `reach`, and NaN for a reading that says nothing, as in REP 117.

    `fan` is the first bearing and the step to the next. `times` are seconds after the stamp, if the scan has them.
    """

    ranges: Floats
    fan: tuple[float, float]
    reach: float
    times: Floats | None

    @classmethod
    def of(cls, message: Any) -> "Beams":
        count = len(message.ranges)
        if not 2 <= count <= MAX_BEAMS:
            raise MessageError(f"{count:,} beams are outside the limit of 2 to {MAX_BEAMS:,}")
        if not (abs(message.angle_min) < 100 and 0 < abs(message.angle_increment) < 1):
            raise MessageError("angle_min and angle_increment must be angles in radians, and the second not 0")
        if not 0 <= message.range_min < message.range_max:
            raise MessageError("range_max must be above range_min")
        reach = float(message.range_max)
        with np.errstate(invalid="ignore"):
            ranges = np.array(message.ranges, float)
        ranges[np.isclose(ranges, reach, rtol=_AT_THE_LIMIT)] = np.inf
        is_valid = (ranges > 0) & (ranges >= message.range_min) & ((ranges < reach) | (ranges == np.inf))
        step = float(getattr(message, "time_increment", 0.0))
        times = step * np.arange(count, dtype=float) if SHORTEST_SWEEP < abs(step) * count <= LONGEST_SWEEP else None
        fan = (float(message.angle_min), float(message.angle_increment))
        return cls(np.where(is_valid, ranges, np.nan), fan, reach, times)

    @cached_property
    def directions(self) -> Floats:
        bearings = self.fan[0] + self.fan[1] * np.arange(len(self.ranges))
        return np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])

    def ends(self, ranges: Floats) -> Floats:
        """Rows of x, y and z, which are NaN where a range is not finite."""
        return np.asarray(self.directions * np.where(np.isfinite(ranges), ranges, np.nan)[:, None], np.float32)


class LaserMapper:
    def __init__(self, sensor: Sensor, vehicle: Vehicle, origin: tuple[float, float]) -> None:
        """Its pixels are counted from `origin`, as the ground map's are."""
        self._pixel = sensor.resolution
        self._origin = np.array(origin)
        self._half = math.ceil(sensor.range / sensor.resolution)
        self._width = 2 * vehicle.half_width
        self._own_body = vehicle.outline.buffer(_OWN_BODY)
        shapely.prepare(self._own_body)

    def echoes(self, beams: Beams, laser: Placement, base: Placement) -> Scan:
        """Without those of the vehicle itself."""
        if abs(laser.matrix[:, 2] @ base.matrix[:, 2]) < math.cos(_LEVEL):
            raise MessageError(f"the laser's frame '{laser.frame}' is not level; give a tilted one's cloud on points")
        ends = beams.ends(beams.ranges)
        ends[shapely.contains_xy(self._own_body, base.from_map(laser.into_map(ends))[:, :2])] = np.nan
        return Scan(ends, laser, base, is_planar=True)

    def see(self, message: Any, laser: Placement, base: Placement) -> Raster:
        beams = Beams.of(message)
        return self.raster(beams, self.echoes(beams, laser, base), lambda scan: scan)

    def raster(self, beams: Beams, echoes: Scan, deskewed: Callable[[Scan], Scan]) -> Raster:
        has_echo = np.isfinite(echoes.points[:, 0])
        # Twice the raster's half side is past its corners.
        farthest = min(beams.reach, 2 * self._half * self._pixel)
        free = np.where(has_echo, beams.ranges, np.nan)
        is_open = beams.ranges == np.inf
        free[is_open] = np.minimum(farthest, _between_echoes(beams, has_echo, self._width))[is_open]
        moved = deskewed(replace(echoes, points=beams.ends(free)))
        laser = moved.sensor
        if laser is not echoes.sensor:
            free = _on_fan(moved.points, beams.fan)
            is_open = np.isfinite(_on_fan(np.where(is_open[:, None], moved.points, np.nan), beams.fan))

        corner = (laser.shift[:2] - self._origin) // self._pixel - self._half
        corner = self._origin + corner * self._pixel
        to_laser = np.linalg.inv(laser.matrix[:2, :2])
        values = _sweep(free, is_open, beams.fan, to_laser, corner - laser.shift[:2], self._pixel, 2 * self._half)
        hits = (laser.into_map(moved.points[has_echo])[:, :2] - corner) // self._pixel
        hits = hits[((hits >= 0) & (hits < len(values))).all(axis=1)].astype(int)
        values[hits[:, 1], hits[:, 0]] = 100
        side = len(values) * self._pixel
        return Raster(values, Pose(*corner.tolist()), side, side)


def _between_echoes(beams: Beams, has_echo: Bools, width: float) -> Floats:
    """By beam, the nearer of the echoes on either side, if the body does not fit between them. Or else infinity.

    An RPLIDAR gives infinity for every reading that failed, so such a gap may be none.
    """
    numbers = np.flatnonzero(has_echo)
    if not len(numbers):
        return np.full(len(has_echo), np.inf)
    after = np.searchsorted(numbers, np.arange(len(has_echo)))
    one, other = numbers[after - 1], numbers[after % len(numbers)]
    ends = beams.ends(beams.ranges)
    per_turn = math.tau / abs(beams.fan[1])
    is_beside = (other - one - 1) % per_turn < per_turn / 4
    is_shut = is_beside & (np.linalg.norm(ends[one] - ends[other], axis=1) < width)
    return np.where(is_shut, np.minimum(beams.ranges[one], beams.ranges[other]), np.inf)


def _on_fan(ends: Floats, fan: tuple[float, float]) -> Floats:
    """By beam of the fan, the range of the nearest of the ends that lie along it. NaN if none does."""
    x, y, _ = ends[np.isfinite(ends[:, 0])].T
    numbers = (((np.arctan2(y, x) - fan[0]) / fan[1] + 0.5) % (math.tau / abs(fan[1]))).astype(int)
    ranges = np.full(len(ends), np.nan)
    np.fmin.at(ranges, numbers[numbers < len(ends)], np.hypot(x, y)[numbers < len(ends)])
    return ranges


@compiled
def _sweep(
    reach: Floats, is_open: Bools, fan: tuple[float, float], to_laser: Floats, corner: Floats, pixel: float, side: int
) -> Floats:
    """0 where the beams on both sides of a pixel went on past it, and `NO_ECHO` if one of them had no echo."""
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
                values[row, column] = NO_ECHO if is_open[before] or is_open[after] else 0
    return values
