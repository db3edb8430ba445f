"""Poses and clouds as objects with the fields of ROS messages, for programs that have no ROS."""

import math
from types import SimpleNamespace as Fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..errors import MessageError
from ..frame import check_pose
from ..grid import Pose

# PointField's number for a 32-bit float.
_FLOAT32 = 7


def odometry_message(
    pose: Pose,
    time: float,
    *,
    linear: float = 0.0,
    angular: float = 0.0,
    z: float = 0.0,
    roll: float = 0.0,
    pitch: float = 0.0,
    pose_error: float = 0.0,
    heading_error: float = 0.0,
) -> Fields:
    """A nav_msgs/Odometry of the base in the map frame. The errors are standard deviations, in m and rad."""
    check_pose(pose, "the pose")
    if not math.isfinite(roll + pitch):
        raise MessageError("the roll or the pitch is not finite")
    quaternion = Rotation.from_euler("xyz", (roll, pitch, pose.yaw)).as_quat().tolist()
    orientation = Fields(**dict(zip("xyzw", quaternion, strict=True)))
    variances = np.square([pose_error, pose_error, 0, 0, 0, heading_error])
    return Fields(
        header=_header(time, "map"),
        child_frame_id="base_link",
        pose=Fields(
            pose=Fields(position=Fields(x=pose.x, y=pose.y, z=z), orientation=orientation),
            covariance=np.diag(variances).ravel(),
        ),
        twist=Fields(twist=Fields(linear=Fields(x=linear), angular=Fields(z=angular))),
    )


def cloud_message(points: ArrayLike, time: float, frame: str) -> Fields:
    """A sensor_msgs/PointCloud2 of rows of x, y and z in the sensor's `frame`. NaN is a ray with no return."""
    rows = np.asarray(points, "<f4")
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise MessageError(f"a cloud needs rows of x, y and z, not shape {rows.shape}")
    size = rows.itemsize
    return Fields(
        header=_header(time, frame),
        height=1,
        width=len(rows),
        fields=[Fields(name=axis, offset=size * number, datatype=_FLOAT32) for number, axis in enumerate("xyz")],
        is_bigendian=False,
        point_step=3 * size,
        row_step=rows.nbytes,
        data=rows.tobytes(),
    )


def _header(time: float, frame: str) -> Fields:
    if not math.isfinite(time):
        raise MessageError("the time is not finite")
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Fields(stamp=Fields(sec=seconds, nanosec=nanoseconds), frame_id=frame)
