"""Subscriptions to sensors, whatever quality of service their publishers have."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ..errors import InputError
from ..vehicle.messages import OCCUPANCY, ODOM, TYPES, UPDATES
from .qos import ANY_PUBLISHER, RELIABLE, best_of

# Seconds of silence after which a topic's publishers are looked at.
_SILENCE = 2.0


def kind_of(topic: str) -> Any:
    """The message class. Not every one's package is always installed."""
    package, _, name = TYPES[topic].split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise InputError(f"the topic '{topic}' needs the ROS package {package}, which is not installed") from None


class Inputs:
    """Best effort hears every publisher, but misses a latched message and loses large ones.

    So a silent topic whose publishers all offer more is also listened to on their terms.
    """

    def __init__(self, node: Node, topics: list[str], take: Callable[[str, Any], None]) -> None:
        self._node, self._take = node, take
        self._heard = dict.fromkeys(topics, time.monotonic())
        self._patches = self._listen_for_patches() if OCCUPANCY in topics else None
        self._last_stamp: dict[str, Any] = {}
        self._upgraded: set[str] = set()
        for topic in topics:
            node.create_subscription(kind_of(topic), topic, partial(self._hear, topic), ANY_PUBLISHER)
        node.create_timer(_SILENCE / 2, self._review, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _listen_for_patches(self) -> str | None:
        """Nav2 sends them under the grid's name with a suffix. Returns that name if they cannot be read."""
        name = self._node.resolve_topic_name(OCCUPANCY) + "_updates"
        try:
            # A lost patch would leave an obstacle out until the next whole grid.
            self._node.create_subscription(kind_of(UPDATES), name, partial(self._take, UPDATES), RELIABLE)
        except InputError:
            return name
        return None

    def _hear(self, topic: str, message: Any) -> None:
        self._heard[topic], stamp = time.monotonic(), message.header.stamp
        twice = topic in self._upgraded and stamp == self._last_stamp.get(topic) and (stamp.sec or stamp.nanosec)
        self._last_stamp[topic] = stamp
        if not twice:
            self._take(topic, message)

    def _review(self) -> None:
        if self._patches and self._node.count_publishers(self._patches):
            self._node.get_logger().error(
                f"{self._patches} cannot be read: install map_msgs, or set the costmap's always_send_full_costmap"
            )
            self._patches = None
        for topic, heard in self._heard.items():
            if topic in self._upgraded or topic == ODOM or time.monotonic() - heard < _SILENCE:
                continue
            name = self._node.resolve_topic_name(topic)
            offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(name, no_mangle=False)]
            if offers and (qos := best_of(offers)) is not ANY_PUBLISHER:
                self._upgraded.add(topic)
                self._node.create_subscription(kind_of(topic), topic, partial(self._hear, topic), qos)
