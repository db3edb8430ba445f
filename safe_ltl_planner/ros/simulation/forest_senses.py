"""What mock_sensor_node is in a continuous forest."""

import json
from collections import deque
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header, String

from ...control.speeds import Speeds
from ...map.placement import Placement
from ...sensors import decoding
from ...simulation.forest.conditions import Conditions
from ...simulation.forest.senses import Senses
from ...simulation.forest.site import Site
from ...topics import BATTERY, ODOM, TRUE_ODOM
from .. import convert
from ..inputs.subscriptions import kind_of
from ..qos import ANY_PUBLISHER, HISTORY, RELIABLE
from .scripted_nodes import ScriptedNodes

TRUTH_TOPIC = "simulation/truth"
# More than the poses that can be on their way back to this node.
_TRUTHS_KEPT = 200


class ForestSenses:
    """From the true pose it makes `odom`, with the forest's pose error. If only `odom` comes, that is the truth."""

    def __init__(self, node: Node, site: Site, seed: int) -> None:
        self._conditions = Conditions(site, np.random.default_rng([seed, 0]))
        self._senses = Senses(site, self._conditions, np.random.default_rng([seed, 1]))
        topics = [ODOM, BATTERY, *self._senses.topics]
        self._out = {
            topic: node.create_publisher(kind_of(topic, site.mission.sensor.types), topic, RELIABLE) for topic in topics
        }
        self._truth_out = node.create_publisher(String, TRUTH_TOPIC, HISTORY)
        self._scripted = ScriptedNodes(node, site.mission, self._senses) if site.mission.doing else None
        self._tree_out = None
        if self._senses.mounts and find_spec("tf2_msgs"):
            from tf2_msgs.msg import TFMessage  # noqa: PLC0415 - optional

            self._tree_out = node.create_publisher(TFMessage, "/tf", RELIABLE)
        self._truths = deque[tuple[float, Placement]](maxlen=_TRUTHS_KEPT)
        node.create_subscription(Odometry, TRUE_ODOM, self._on_truth, ANY_PUBLISHER)

    def _on_truth(self, odom: Odometry) -> None:
        base = decoding.read_placement(odom.pose.pose)
        now = decoding.seconds(odom.header.stamp)
        self._conditions.follow(base.pose, now)
        self._truths.append((now, base))
        speeds = Speeds(odom.twist.twist.linear.x, odom.twist.twist.angular.z)
        if published := dict(self._senses.poses(base, speeds, now)).get(ODOM):
            believed = convert.filled(Odometry(), published)
            believed.header = odom.header
            self._out[ODOM].publish(believed)
        self._publish_arrived()

    def sense(self, odom: Odometry) -> None:
        """At the pose that the vehicle believes."""
        conditions = self._conditions
        now = decoding.seconds(odom.header.stamp)
        believed = decoding.read_placement(odom.pose.pose)
        base = dict(self._truths).get(now, believed)
        truth = {"pose": vars(base.pose), "time": now, "driven": conditions.driven, "accident": conditions.accident}
        if self._scripted:
            truth |= self._scripted.follow(base.pose, now)
        self._truth_out.publish(String(data=json.dumps(truth)))
        if self._tree_out:
            links = [_link(odom.header, believed.carrying(mount)) for mount in self._senses.mounts.values()]
            self._tree_out.publish(self._tree_out.msg_type(transforms=links))
        self._senses.read(base, now)
        self._publish_arrived()

    def _publish_arrived(self) -> None:
        for topic, message in self._senses.arrived():
            self._out[topic].publish(convert.filled(self._out[topic].msg_type(), message))


def _link(header: Header, placed: Placement) -> Any:
    shift = Vector3(**dict(zip("xyz", placed.shift, strict=True)))
    turn = Quaternion(**dict(zip("xyzw", placed.quaternion, strict=True)))
    return TransformStamped(
        header=header, child_frame_id=placed.frame, transform=Transform(translation=shift, rotation=turn)
    )
