"""Subscriptions to sensors, whatever quality of service their publishers have."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.node import Node, NodeNameNonExistentError

from ...errors import InputError
from ...sensors.intake import Intake
from ...topics import LOCALISER, OCCUPANCY, ODOM, POINTS, SCAN, TYPES, UPDATES
from ..base import BaseNode
from ..qos import ANY_PUBLISHER, RELIABLE, best_of

# Seconds of silence after which a topic's publishers are looked at.
_SILENCE = 2.0
_SCANS = (TYPES[POINTS], TYPES[SCAN])


def kind_of(topic: str) -> Any:
    return message_class(TYPES[topic], topic)


def message_class(kind: str, topic: str) -> Any:
    """Not every one's package is always installed."""
    package, _, name = kind.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        raise InputError(f"the topic '{topic}' needs the ROS package {package}, which is not installed") from None


def sensors_behind(node: Node, topic: str) -> list[str]:
    """The clouds and laser scans that the nodes which publish a topic listen to."""
    sensors = []
    for publisher in node.get_publishers_info_by_topic(topic):
        # A node's name is discovered a moment after its publishers, which until then have a placeholder.
        if not publisher.node_namespace.startswith("/"):
            continue
        with suppress(NodeNameNonExistentError):
            heard = node.get_subscriber_names_and_types_by_node(publisher.node_name, publisher.node_namespace)
            sensors += [name for name, kinds in heard if set(kinds) & set(_SCANS)]
    return sensors


class Inputs:
    """Best effort hears every publisher, but misses a latched message and loses large ones.

    So a silent topic whose publishers all offer more is also listened to on their terms.
    """

    def __init__(self, node: BaseNode, intake: Intake, topics: list[str], take: Callable[[str, Any], bool]) -> None:
        """`take` returns whether it could use a message."""
        self._node = node
        self._take = take
        self._names = {topic: intake.sensor.localiser if topic == LOCALISER else topic for topic in topics}
        self._heard = dict.fromkeys(topics, time.monotonic())
        self._patches = self._listen_for_patches() if OCCUPANCY in topics else None
        self._last_stamp: dict[str, Any] = {}
        self._upgraded: set[str] = set()
        self._intake = intake
        self._watched: set[str] = set()
        sensor = intake.sensor
        # The maps that other nodes make, unless the mission itself says what to watch.
        self._maps = [] if sensor.watch else intake.mapped_sources
        for topic, name in self._names.items():
            node.create_subscription(kind_of(topic), name, partial(self._hear, topic), ANY_PUBLISHER)
        node.every(_SILENCE / 2, self._review)
        if intake.health.watch.topics or self._maps:
            node.every(_SILENCE / 4, self._find_watched)

    def _find_watched(self) -> None:
        """A subscription needs the type, which only a publisher can tell. Only clouds and scans are decoded."""
        node = self._node
        watch = self._intake.health.watch
        for name in self._maps:
            for topic in sensors_behind(node, node.resolve_topic_name(name)):
                watch.add(topic)
        for topic in sorted(set(watch.topics) - self._watched):
            for publisher in node.get_publishers_info_by_topic(node.resolve_topic_name(topic))[:1]:
                try:
                    kind = message_class(publisher.topic_type, topic)
                except InputError as error:
                    node.complain("sensor.watch", error)
                    continue
                take = partial(node.accepts, topic, partial(self._intake.offer_watched, topic))
                node.create_subscription(kind, topic, take, ANY_PUBLISHER, raw=publisher.topic_type not in _SCANS)
                self._watched.add(topic)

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
        self._heard[topic] = time.monotonic()
        stamp = message.header.stamp
        twice = topic in self._upgraded and stamp == self._last_stamp.get(topic) and (stamp.sec or stamp.nanosec)
        # A message that was refused must not stand for a good one with its stamp.
        if not twice and self._take(topic, message):
            self._last_stamp[topic] = stamp

    def _review(self) -> None:
        if self._patches and self._node.count_publishers(self._patches):
            self._node.get_logger().error(
                f"{self._patches} cannot be read: install map_msgs, or set the costmap's always_send_full_costmap"
            )
            self._patches = None
        for topic, heard in self._heard.items():
            if topic in self._upgraded or topic == ODOM or time.monotonic() - heard < _SILENCE:
                continue
            name = self._node.resolve_topic_name(self._names[topic])
            offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(name, no_mangle=False)]
            if offers and (qos := best_of(offers)) is not ANY_PUBLISHER:
                self._upgraded.add(topic)
                self._node.create_subscription(kind_of(topic), name, partial(self._hear, topic), qos)
