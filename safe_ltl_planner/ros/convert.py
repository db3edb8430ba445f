"""From the package's values to rclpy messages. Float fields get real floats: anything else is sent as garbage."""

import array
import math

from geometry_msgs.msg import Point, PoseStamped, Quaternion
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from ..arrays import Floats
from ..grid import Pose
from ..vehicle.messages import image_bytes, occupancy_bytes


def point(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def pose_message(pose: Pose, z: float = 0.0, pitch: float = 0.0) -> PoseMessage:
    """`pitch` is how far the nose is raised."""
    sin, cos, nod, level = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2), math.sin(pitch / 2), math.cos(pitch / 2)
    turn = Quaternion(x=nod * sin, y=-nod * cos, z=level * sin, w=level * cos)
    return PoseMessage(position=point(pose.x, pose.y, z), orientation=turn)


def pose_stamped(header: Header, pose: Pose, z: float = 0.0) -> PoseStamped:
    return PoseStamped(header=header, pose=pose_message(pose, z))


def occupancy_message(header: Header, values: Floats, origin: Pose, resolution: float) -> OccupancyGrid:
    message = OccupancyGrid(header=header)
    message.info.height, message.info.width = values.shape
    message.info.resolution, message.info.origin = float(resolution), pose_message(origin)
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
