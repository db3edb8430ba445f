"""Reads ROS messages by their fields alone, so that rclpy's and a bag's serve alike."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..config.rules import LAYERS
from ..errors import MessageError, printable
from ..frame import MAX_PIXELS, Raster, check_pose
from ..grid import Pose
from ..map.placement import Placement
from ..topics import SENSORS

TOPIC_OF = dict(zip(LAYERS, SENSORS[1:], strict=True))
_ENCODINGS = {"32FC1": "f4", "64FC1": "f8", "mono16": "u2", "16UC1": "u2"}


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def read_placement(pose: Any) -> Placement:
    """With the height and the whole attitude."""
    shift = [getattr(pose.position, axis) for axis in "xyz"]
    quaternion = [getattr(pose.orientation, axis) for axis in "xyzw"]
    if not 0.5 < math.hypot(*quaternion) < 2:
        raise MessageError("the orientation is not a unit quaternion")
    check_pose(Pose(shift[0], shift[1]), "the pose")
    if not abs(shift[2]) < 1e12:
        raise MessageError("the pose's height is not finite")
    return Placement.at(shift, quaternion)


def read_pose(pose: Any) -> Pose:
    return read_placement(pose).pose


def yaw_quaternion(yaw: float) -> list[float]:
    """x, y, z and w."""
    return list(Rotation.from_euler("z", yaw).as_quat().tolist())


def check_size(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise MessageError(f"{width} × {height} pixels is outside the limit of 1 to {MAX_PIXELS:,}")


def occupancy_values(data: Any, width: int, height: int) -> Floats:
    check_size(width, height)
    if len(data) != width * height:
        raise MessageError(f"{len(data)} values do not fill {width} × {height} pixels")
    values = np.asarray(data, np.int8).reshape(height, width).astype(np.float32)
    values[(values < 0) | (values > 100)] = np.nan
    return values


def read_origin(pose: Any) -> Pose:
    """Many publishers leave an unrotated grid's quaternion at all zeros."""
    unset = not any(getattr(pose.orientation, axis) for axis in "xyzw")
    return Pose(pose.position.x, pose.position.y) if unset else read_pose(pose)


def read_occupancy(message: Any) -> Raster:
    """In the message's own frame."""
    info = message.info
    values = occupancy_values(message.data, info.width, info.height)
    resolution = float(info.resolution)
    return Raster(values, read_origin(info.origin), info.width * resolution, info.height * resolution)


def row_step(message: Any, row: int, stated: int) -> int:
    """Publishers state 0, a row's items or all the bytes. Data with no room for padding leaves no doubt."""
    return row if len(message.data) == row * message.height else stated


def read_image(message: Any, scale: float, offset: float) -> Floats:
    """Rows in the order of a grid's. `scale` and `offset` are for 16-bit images, in which 0 is no reading."""
    check_size(message.width, message.height)
    if message.encoding not in _ENCODINGS:
        raise MessageError(f"encoding '{printable(message.encoding)}' is not one of {', '.join(_ENCODINGS)}")
    kind = np.dtype((">" if message.is_bigendian else "<") + _ENCODINGS[message.encoding])
    row = message.width * kind.itemsize
    step = row_step(message, row, message.step)
    if step < row or len(message.data) != step * message.height:
        raise MessageError(
            f"{len(message.data)} bytes in steps of {message.step} do not fit {message.width} × {message.height} pixels"
        )
    rows = np.frombuffer(message.data, np.uint8).reshape(message.height, step)[::-1, :row]
    with np.errstate(invalid="ignore"):
        values = np.ascontiguousarray(rows).view(kind).astype(float)
    return np.where(values == 0, np.nan, values * scale + offset) if kind.kind == "u" else values


def occupancy_bytes(values: Floats) -> bytes:
    return np.nan_to_num(values, nan=-1).round().astype(np.int8).tobytes()


def image_bytes(values: Floats) -> bytes:
    """32FC1, little-endian, top row first."""
    return values[::-1].astype("<f4").tobytes()
