"""Subscriptions to sensors, whatever quality of service their publishers have."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.node import Node, NodeNameNonExistentError
from rclpy.qos import QoSProfile

from ...errors import InputError
from ...sensors.intake import Intake
from ...sensors.sources.grid_map import header_of
from ...topics import LOCALISER, OCCUPANCY, ODOM, POINTS, SCAN, TYPES, UPDATES
from ..base import BaseNode
from ..qos import ANY_PUBLISHER, LATCHED, RELIABLE, SENSOR, best_of
from ..transport import LARGE_CLOUD, lacks_room
from .mismatches import mismatches

# Seconds between looks at the publishers.
_REVIEW = 1.0
_SCANS = (TYPES[POINTS], TYPES[SCAN])


def kind_of(topic: str, types: Mapping[str, str] = TYPES) -> Any:
    return message_class(types[topic], topic)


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

    So a topic whose publishers all offer more is listened to on their terms.
    """

    def __init__(self, node: BaseNode, intake: Intake, topics: list[str], take: Callable[[str, Any], bool]) -> None:
        """`take` returns whether it could use a message."""
        self._node = node
        self._take = take
        self._names = {topic: intake.sensor.localiser if topic == LOCALISER else topic for topic in topics}
        self._kinds = {topic: kind_of(topic, intake.sensor.types) for topic in topics}
        self._patches = self._listen_for_patches() if OCCUPANCY in topics else None
        self._last: dict[str, Any] = {}
        # By topic, the subscription that serves until its successor has heard something.
        self._replaced: dict[str, Any] = {}
        # By topic of clouds, when one was last heard, and its bytes.
        clouds = [topic for topic in topics if intake.sensor.types[topic] == TYPES[POINTS]]
        self._clouds = dict.fromkeys(clouds, (time.monotonic(), LARGE_CLOUD))
        self._intake = intake
        self._watched: set[str] = set()
        sensor = intake.sensor
        # The maps that other nodes make, unless the mission itself says what to watch.
        self._maps = [] if sensor.watch else intake.mapped_sources
        self._subscriptions = {topic: self._subscribe(topic, ANY_PUBLISHER) for topic in topics}
        node.every(_REVIEW, self._review)
        if intake.health.watch.topics or self._maps:
            node.every(_REVIEW / 2, self._find_watched)

    def _subscribe(self, topic: str, qos: QoSProfile) -> tuple[QoSProfile, Any]:
        take = partial(self._hear, topic, qos)
        return qos, self._node.create_subscription(self._kinds[topic], self._names[topic], take, qos)

    def _find_watched(self) -> None:
        """A subscription needs the type, which only a publisher can tell. Only clouds and scans are decoded."""
        node = self._node
        watch = self._intake.health.watch
        for name in self._maps:
            for topic in sensors_behind(node, node.resolve_topic_name(name)):
                watch.add(topic)
        for topic in sorted(set(watch.topics) - self._watched):
            publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
            for publisher in publishers[:1]:
                try:
                    kind = message_class(publisher.topic_type, topic)
                except InputError as error:
                    node.complain("sensor.watch", error)
                    continue
                take = partial(node.accepts, topic, partial(self._intake.offer_watched, topic))
                is_scan = publisher.topic_type in _SCANS
                is_reliable = best_of([each.qos_profile for each in publishers]) is not ANY_PUBLISHER
                qos = SENSOR if is_reliable and publisher.topic_type == TYPES[POINTS] else ANY_PUBLISHER
                node.create_subscription(kind, topic, take, qos, raw=not is_scan)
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

    def _hear(self, topic: str, qos: QoSProfile, message: Any) -> None:
        """A message may come to the old subscription and the new, and a latched one comes again to each."""
        may_repeat = qos is LATCHED or topic in self._replaced
        if qos is self._subscriptions[topic][0] and topic in self._replaced:
            self._node.destroy_subscription(self._replaced.pop(topic))
        header = header_of(message)
        if topic in self._clouds:
            self._clouds[topic] = time.monotonic(), len(message.data)
        twice = may_repeat and header == self._last.get(topic) and (header.stamp.sec or header.stamp.nanosec)
        # A message that was refused must not stand for a good one with its stamp.
        if not twice and self._take(topic, message):
            self._last[topic] = header

    def _review(self) -> None:
        if self._patches and self._node.count_publishers(self._patches):
            self._node.get_logger().error(
                f"{self._patches} cannot be read: install map_msgs, or set the costmap's always_send_full_costmap"
            )
            self._patches = None
        for topic in self._subscriptions.keys() - {ODOM}:
            self._match_publishers(topic)
        for name, cause in mismatches(self._node):
            self._node.complain(name, cause)

    def _match_publishers(self, topic: str) -> None:
        node = self._node
        qos, subscription = self._subscriptions[topic]
        offers = [each.qos_profile for each in node.get_publishers_info_by_topic(subscription.topic_name)]
        if offers and (wanted := best_of(offers, SENSOR)) is not qos:
            if topic in self._replaced:
                node.destroy_subscription(self._replaced[topic])
            self._replaced[topic] = subscription
            self._subscriptions[topic] = self._subscribe(topic, wanted)
        elif offers and qos is ANY_PUBLISHER and topic in self._clouds:
            self._check_room(topic)

    def _check_room(self, topic: str) -> None:
        """Only of a topic from which less than a cloud a second comes."""
        heard, size = self._clouds[topic]
        if time.monotonic() - heard > _REVIEW and (cause := lacks_room(size)):
            self._node.complain(topic, cause)
