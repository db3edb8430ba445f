"""Publishes the mock lidar and thermal camera, each in its own frame."""

import array

from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_msgs.msg import Header

from ..errors import InputError
from ..simulation.forest.instruments import CAMERA, Scan
from ..vehicle.messages import CAMERA_INFO, POINTS, THERMAL
from . import convert
from .qos import RELIABLE

_FIELDS = [PointField(name=axis, offset=4 * at, datatype=PointField.FLOAT32, count=1) for at, axis in enumerate("xyz")]


class InstrumentPublisher:
    def __init__(self, node: Node) -> None:
        try:
            from tf2_msgs.msg import TFMessage  # noqa: PLC0415 - optional
        except ImportError:
            raise InputError(
                "the mock lidar and camera need the ROS package tf2_msgs, which is not installed"
            ) from None
        kinds = {"/tf": TFMessage, POINTS: PointCloud2, CAMERA_INFO: CameraInfo, THERMAL: Image}
        self._tree, self._out = (
            TFMessage,
            [node.create_publisher(kind, topic, RELIABLE) for topic, kind in kinds.items()],
        )

    def publish(self, header: Header, scan: Scan) -> None:
        """`header` is in the map frame."""
        lidar, camera = (Header(stamp=header.stamp, frame_id=name) for name in ("lidar", "thermal_optical"))
        links = [
            TransformStamped(
                header=header,
                child_frame_id=child.frame_id,
                transform=Transform(
                    translation=Vector3(**dict(zip("xyz", placed.shift, strict=True))),
                    rotation=Quaternion(**dict(zip("xyzw", placed.quaternion, strict=True))),
                ),
            )
            for child, placed in ((lidar, scan.lidar), (camera, scan.camera))
        ]
        data, count = array.array("B", scan.points.astype("<f4").tobytes()), len(scan.points)
        cloud = PointCloud2(
            header=lidar, height=1, width=count, fields=_FIELDS, point_step=12, row_step=12 * count, data=data
        )
        (fx, fy), (cx, cy) = CAMERA.focus, CAMERA.centre
        info = CameraInfo(
            header=camera, width=CAMERA.width, height=CAMERA.height, k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
        )
        image = convert.image_message(camera, scan.image[::-1])
        for out, message in zip(self._out, (self._tree(transforms=links), cloud, info, image), strict=True):
            out.publish(message)
