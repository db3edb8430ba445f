"""Subscriptions to sensors, whatever quality of service their publishers have."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from sensor_msgs.msg import Image

from ..vehicle.messages import HEIGHTMAP, OCCUPANCY, ODOM, THERMAL
from .qos import ANY_PUBLISHER, LATCHED, RELIABLE

KINDS = {ODOM: Odometry, OCCUPANCY: OccupancyGrid, HEIGHTMAP: Image, THERMAL: Image}
# Seconds of silence after which a topic's publishers are looked at.
_SILENCE = 2.0


class Inputs:
    """Best effort hears every publisher, but misses a latched message and loses large ones.

    So a silent topic whose publishers all offer more is also listened to on their terms.
    """

    def __init__(self, node: Node, topics: list[str], take: Callable[[str, Any], None]) -> None:
        self._node, self._take = node, take
        self._heard = dict.fromkeys(topics, time.monotonic())
        self._last_stamp: dict[str, Any] = {}
        self._upgraded: set[str] = set()
        for topic in topics:
            node.create_subscription(KINDS[topic], topic, partial(self._hear, topic), ANY_PUBLISHER)
        node.create_timer(_SILENCE / 2, self._review, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _hear(self, topic: str, message: Any) -> None:
        self._heard[topic], stamp = time.monotonic(), message.header.stamp
        twice = topic in self._upgraded and stamp == self._last_stamp.get(topic) and (stamp.sec or stamp.nanosec)
        self._last_stamp[topic] = stamp
        if not twice:
            self._take(topic, message)

    def _review(self) -> None:
        for topic, heard in self._heard.items():
            if topic in self._upgraded or topic == ODOM or time.monotonic() - heard < _SILENCE:
                continue
            name = self._node.resolve_topic_name(topic)
            offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(name, no_mangle=False)]
            if offers and all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers):
                latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
                self._upgraded.add(topic)
                self._node.create_subscription(
                    KINDS[topic], topic, partial(self._hear, topic), LATCHED if latched else RELIABLE
                )
