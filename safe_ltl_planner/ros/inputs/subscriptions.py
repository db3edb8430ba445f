"""Subscriptions to sensors, whatever quality of service their publishers have."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ...errors import InputError
from ...topics import LOCALISER, OCCUPANCY, ODOM, TYPES, UPDATES
from ...vehicle.intake import Intake
from ..base import BaseNode
from ..qos import ANY_PUBLISHER, RELIABLE, best_of

# Seconds of silence after which a topic's publishers are looked at.
_SILENCE = 2.0


def kind_of(topic: str) -> Any:
    return message_class(TYPES[topic], topic)


def message_class(kind: str, topic: str) -> Any:
    """Not every one's package is always installed."""
    package, _, name = kind.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        raise InputError(f"the topic '{topic}' needs the ROS package {package}, which is not installed") from None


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
        self._watch = intake.watch
        self._unwatched = set(intake.watch.topics)
        for topic, name in self._names.items():
            node.create_subscription(kind_of(topic), name, partial(self._hear, topic), ANY_PUBLISHER)
        node.every(_SILENCE / 2, self._review)
        if self._unwatched:
            node.every(_SILENCE / 10, self._find_watched)

    def _find_watched(self) -> None:
        """A subscription needs the type, which only a publisher can tell. The message itself is never decoded."""
        node = self._node
        for topic in sorted(self._unwatched):
            for publisher in node.get_publishers_info_by_topic(node.resolve_topic_name(topic))[:1]:
                try:
                    kind = message_class(publisher.topic_type, topic)
                except InputError as error:
                    node.complain("sensor.watch", error)
                    continue
                node.create_subscription(kind, topic, partial(self._hear_watched, topic), ANY_PUBLISHER, raw=True)
                self._unwatched.remove(topic)

    def _hear_watched(self, topic: str, _: bytes) -> None:
        self._watch.hear(topic, self._node.now)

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
