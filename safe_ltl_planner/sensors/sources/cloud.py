"""Reads a point cloud."""

from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...errors import MessageError
from ..decoding import row_step
from ..deskew import LONGEST_SWEEP, SHORTEST_SWEEP

# Several scans of a dense lidar.
MAX_POINTS = 4_000_000
# By PointField's number, the types that a coordinate may have.
_FLOATS = {7: "f4", 8: "f8"}
_NUMBERS = {5: "i4", 6: "u4", **_FLOATS}
# Points that are enough to tell how large the coordinates are, and how long a sweep took.
_SAMPLED = 1000
# The field of a point's time: Ouster's; Velodyne's; that of Hesai, Livox and RoboSense; and two of converters.
_TIMES = ("t", "time", "timestamp", "time_stamp", "offset_time")
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


def read_points(message: Any) -> Floats:
    """The rows of x, y and z of a sensor_msgs/PointCloud2, with those that are not finite."""
    fields = {field.name: field for field in message.fields}
    if not all(axis in fields and fields[axis].datatype in _FLOATS for axis in "xyz"):
        raise MessageError("a point cloud needs the fields x, y and z as floats")
    if message.width * message.height > MAX_POINTS:
        raise MessageError(f"{message.width * message.height:,} points are over the limit of {MAX_POINTS:,}")
    if not message.width * message.height:
        return np.zeros((0, 3), np.float32)
    axes = [_column(message, fields[axis]) for axis in "xyz"]
    points = np.empty((message.height, message.width, 3), np.result_type(*axes).newbyteorder("="))
    with np.errstate(invalid="ignore"):
        for number, axis in enumerate(axes):
            points[..., number] = axis
    return points.reshape(-1, 3)


def _column(message: Any, field: Any) -> Floats:
    row = message.width * message.point_step
    steps = (max(row_step(message, row, message.row_step), row), message.point_step)
    kind = "<>"[bool(message.is_bigendian)] + _NUMBERS[field.datatype]
    try:
        if message.height > 1 and len(message.data) >= (message.height + 1) * steps[0]:
            raise ValueError("the rows may be padded by more than is stated")
        return np.ndarray((message.height, message.width), kind, message.data, field.offset, steps)
    except (TypeError, ValueError):
        raise MessageError(
            f"{len(message.data)} bytes do not hold {message.width} × {message.height} points "
            f"with a point_step of {message.point_step} and a row_step of {message.row_step}"
        ) from None


def read_times(message: Any, points: Floats, stamp: float) -> Floats | None:
    """For each point, the seconds after the stamp at which it was taken. None if the cloud does not say.

    Drivers differ in the unit and in where they count from, under the same names. The length of a sweep tells both.
    """
    field = next((each for each in message.fields if each.name in _TIMES and each.datatype in _NUMBERS), None)
    if field is None or not len(points):
        return None
    with np.errstate(invalid="ignore"):
        times = _column(message, field).astype(float).ravel()
    # A missing return may have any time.
    stride = len(points) // _SAMPLED | 1
    some = times[::stride][has_return(points[::stride]) & np.isfinite(times[::stride])]
    span = float(np.ptp(some)) if len(some) else 0.0
    unit = next((unit for unit in _UNITS if SHORTEST_SWEEP < span * unit <= LONGEST_SWEEP), None)
    if unit is None:
        return None
    middle = unit * (some.min() + span / 2)
    # On a clock of their own, the stamp may be of either end. The middle is never worse than no deskewing.
    origin = next((each for each in (stamp, 0.0) if abs(middle - each) <= LONGEST_SWEEP), middle)
    return np.asarray(np.fmin(np.fmax(times * unit, middle - span * unit / 2), middle + span * unit / 2) - origin)


def check_precision(points: Floats, pixel: float) -> None:
    """Far from its frame's origin, as in UTM, a 32-bit float has steps that are wider than a pixel."""
    some = np.abs(points[:: len(points) // _SAMPLED + 1])
    some = some[np.isfinite(some)]
    if len(some) and (step := float(np.spacing(np.sort(some)[3 * len(some) // 4]))) > pixel / 2:
        raise MessageError(f"its coordinates are so large that they have steps of {step:g} m; use the sensor's frame")


def has_return(points: Floats) -> Bools:
    """Some drivers put a missing return at the sensor itself."""
    return np.asarray(np.isfinite(points).all(axis=1) & points.any(axis=1))
