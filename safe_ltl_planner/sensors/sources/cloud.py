"""Reads a point cloud, and makes occupancy and height of it where its rays are not traced."""

from collections import deque
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...config.settings import Sensor, Vehicle
from ...errors import MessageError
from ...frame import Raster
from ...grid import Pose

# Several scans of a dense lidar.
MAX_POINTS = 4_000_000
# By PointField's number, the types that a coordinate may have.
_FLOATS = {7: "f4", 8: "f8"}
# Metres. The ground under a point is the lowest return this near, since a stem hides its own foot.
_GROUND_REACH = 0.2
# The window is at most this many pixels wide: what the ground map fuses of a frame.
_WIDEST = 200
# Points that are enough to tell how large the coordinates are.
_SAMPLED = 200


def read_points(message: Any) -> Floats:
    """The rows of x, y and z of a sensor_msgs/PointCloud2, with those that are not finite."""
    fields = {field.name: field for field in message.fields}
    if not all(axis in fields and fields[axis].datatype in _FLOATS for axis in "xyz"):
        raise MessageError("a point cloud needs the fields x, y and z as floats")
    if message.width * message.height > MAX_POINTS:
        raise MessageError(f"{message.width * message.height:,} points are over the limit of {MAX_POINTS:,}")
    order = "<>"[bool(message.is_bigendian)]
    shape = (message.height, message.width)
    # Some drivers leave the step from row to row at 0.
    steps = max(message.row_step, message.width * message.point_step)
    try:
        axes = [
            np.ndarray(shape, order + _FLOATS[field.datatype], message.data, field.offset, (steps, message.point_step))
            for field in map(fields.__getitem__, "xyz")
            if all(shape)
        ]
    except (TypeError, ValueError):
        raise MessageError(f"{len(message.data)} bytes do not hold {message.width} × {message.height} points") from None
    if not axes:
        return np.zeros((0, 3), np.float32)
    points = np.empty((*shape, 3), np.result_type(*axes).newbyteorder("="))
    with np.errstate(invalid="ignore"):
        for number, axis in enumerate(axes):
            points[..., number] = axis
    return points.reshape(-1, 3)


def check_precision(points: Floats, pixel: float) -> None:
    """Far from its frame's origin, as in UTM, a 32-bit float has steps that are wider than a pixel."""
    some = np.abs(points[:: len(points) // _SAMPLED + 1])
    some = some[np.isfinite(some)]
    if len(some) and (step := float(np.spacing(np.sort(some)[3 * len(some) // 4]))) > pixel / 2:
        raise MessageError(f"its coordinates are so large that they have steps of {step:g} m; use the sensor's frame")


def returned(points: Floats) -> Floats:
    """Some drivers put a missing return at the sensor itself."""
    return points[np.isfinite(points).all(axis=1) & points.any(axis=1)].astype(float)


class CloudMapper:
    """A pixel shows its newest returns, if they are younger than `sensor.scan_memory`. With none it is unknown."""

    def __init__(self, sensor: Sensor, vehicle: Vehicle) -> None:
        self._sensor = sensor
        self._vehicle = vehicle
        self._side = min(round(sensor.footprint / sensor.resolution), _WIDEST)
        # Time, corner in pixels, and the occupancy and height of each recent scan.
        self._scans: deque[tuple[float, Floats, Floats]] = deque()

    def see(self, points: Floats, pose: Pose, time: float) -> tuple[Raster, Raster]:
        """`points` are in the map frame."""
        side = self._side
        pixel = self._sensor.resolution
        here = np.array([pose.x, pose.y])
        corner = np.round(here / pixel) - side // 2
        points = points[np.hypot(*(points[:, :2] - here).T) > self._vehicle.outer_radius]
        while self._scans and not 0 <= time - self._scans[0][0] <= self._sensor.scan_memory:
            self._scans.popleft()
        layers = self._binned(np.floor(points[:, :2] / pixel) - corner, points[:, 2])
        shown = layers.copy()
        for _, old_corner, old in reversed(self._scans):
            moved = ndimage.shift(old, (0, *(old_corner - corner)[::-1]), order=0, cval=np.nan)
            np.copyto(shown, moved, where=np.isnan(shown))
        self._scans.append((time, corner, layers))
        occupancy, height = (
            Raster(each, Pose(*(corner * pixel).tolist()), side * pixel, side * pixel) for each in shown
        )
        return occupancy, height

    def _binned(self, at: Floats, z: Floats) -> Floats:
        side = self._side
        inside = ((at >= 0) & (at < self._side)).all(axis=1)
        pixels = (at[inside] @ (1, side)).astype(int)
        z = z[inside]
        lowest = np.full(side * side, np.inf)
        np.minimum.at(lowest, pixels, z)
        near = 2 * round(_GROUND_REACH / self._sensor.resolution) + 1
        rise = z - ndimage.minimum_filter(lowest.reshape(side, side), near, mode="nearest").ravel()[pixels]
        # The vehicle passes under branches.
        headroom = self._vehicle.top(self._sensor.headroom)
        pixels, z, rise = (each[rise <= headroom] for each in (pixels, z, rise))
        count, standing = (np.bincount(pixels, each, side * side) for each in (None, rise > self._vehicle.step))
        highest = np.full(side * side, -np.inf)
        np.maximum.at(highest, pixels, z)
        height = np.where(standing > 0, highest, np.bincount(pixels, z, side * side) / np.maximum(count, 1))
        return np.where(count > 0, [100.0 * (standing > 0), height], np.nan).reshape(2, side, side).astype(np.float32)
