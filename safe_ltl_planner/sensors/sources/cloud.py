"""Reads a point cloud."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import MessageError

# Several scans of a dense lidar.
MAX_POINTS = 4_000_000
# By PointField's number, the types that a coordinate may have.
_FLOATS = {7: "f4", 8: "f8"}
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
