"""From the package's values to rclpy messages. Float fields get real floats: anything else is sent as garbage."""

import array
from types import SimpleNamespace
from typing import Any

from geometry_msgs.msg import Point, PoseStamped, Quaternion
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Image, PointField
from std_msgs.msg import Header

from ..arrays import Floats
from ..grid import Pose
from ..map.placement import Placement
from ..sensors.decoding import image_bytes, occupancy_bytes, yaw_quaternion


def point(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def pose_message(pose: Pose, z: float = 0.0) -> PoseMessage:
    turn = Quaternion(**dict(zip("xyzw", yaw_quaternion(pose.yaw), strict=True)))
    return PoseMessage(position=point(pose.x, pose.y, z), orientation=turn)


def placed(placement: Placement) -> PoseMessage:
    turn = Quaternion(**dict(zip("xyzw", placement.quaternion, strict=True)))
    return PoseMessage(position=point(*placement.shift), orientation=turn)


def filled(message: Any, fields: SimpleNamespace) -> Any:
    """Sets the fields of a message from a plain object that has some of them. Its only lists are of point fields."""
    for name, value in vars(fields).items():
        blank = getattr(message, name)
        if isinstance(value, SimpleNamespace):
            filled(blank, value)
        elif isinstance(value, list):
            setattr(message, name, [filled(PointField(), each) for each in value])
        elif isinstance(blank, array.array):
            setattr(message, name, array.array(blank.typecode, value.tobytes()))
        else:
            setattr(message, name, value)
    return message


def pose_stamped(header: Header, pose: Pose, z: float = 0.0) -> PoseStamped:
    return PoseStamped(header=header, pose=pose_message(pose, z))


def occupancy_message(header: Header, values: Floats, origin: Pose, resolution: float) -> OccupancyGrid:
    message = OccupancyGrid(header=header)
    message.info.height, message.info.width = values.shape
    message.info.resolution = float(resolution)
    message.info.origin = pose_message(origin)
    message.data = array.array("b", occupancy_bytes(values))
    return message


def image_message(header: Header, values: Floats) -> Image:
    height, width = values.shape
    return Image(
        header=header,
        height=height,
        width=width,
        encoding="32FC1",
        step=4 * width,
        data=array.array("B", image_bytes(values)),
    )
