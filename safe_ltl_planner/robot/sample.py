"""The first messages of a robot's topics, from a bag or as it runs."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace as Header
from typing import Any

from ..bags import transforms
from ..bags.bag import Bag
from ..errors import InputError, MessageError
from ..map.placement import Placement, frame_name
from ..sensors import decoding
from ..topics import LOCALISER, ODOM, POINTS, SCAN, TYPES

DESCRIPTION = "robot_description"
# The usual names of odometry, with the fused one first.
_ODOMETRY = ("odometry/filtered", "odom/filtered", "odom")
_READ = (TYPES[SCAN], TYPES[POINTS], TYPES[LOCALISER])
_LATEST = Header(sec=0, nanosec=0)


def named(name: str, topics: list[str]) -> list[str]:
    """Those of that name, or failing that those that have it in some namespace."""
    wanted = "/" + name.strip("/")
    return [topic for topic in topics if "/" + topic.lstrip("/") == wanted] or [t for t in topics if t.endswith(wanted)]


class Sample:
    """Call `choose_topics`, and `offer` the messages of those. Until then it knows nothing."""

    def __init__(self, name: str = "", map_frame: str = "map", odom: str = "", nav2_odom: str = "") -> None:
        """`odom` is the user's choice of a topic, and `nav2_odom` is taken if it is there."""
        self.name = name
        self.map_frame = map_frame
        self.odom = odom
        self._usual = [name for name in (nav2_odom, *_ODOMETRY) if name]
        self.tree = transforms.Transforms(map_frame)
        # By topic: the type of each that is published, of each that is listened to, and its first message.
        self.types: dict[str, str] = {}
        self.listened: dict[str, str] = {}
        self.first: dict[str, Any] = {}
        # From the robot's topics of transforms to the usual names.
        self.links: dict[str, str] = {}
        self._own: list[str] = []
        self._awaited: set[str] = set()
        # Where odometry's child frame first was in the map frame.
        self.located: Placement | None = None

    def choose_topics(self, published: Mapping[str, str], listened: Mapping[str, str]) -> list[str]:
        """Where transforms are in a namespace, so is the robot, and other topics are another's."""
        self.odom = self._odometry([topic for topic, kind in published.items() if kind == TYPES[ODOM]])
        self.links = transforms.topics_of(published.items(), self.odom)
        descriptions = [topic for topic in published if topic.endswith(f"/{DESCRIPTION}")]
        self._own = list(self.links) or [t for t in descriptions if self.odom.startswith(t.removesuffix(DESCRIPTION))]
        namespace = self.namespace if self.odom.startswith(self.namespace) else ""
        self.types, self.listened = (
            {topic: kind for topic, kind in sorted(each.items()) if topic.startswith(namespace) or topic == "/clock"}
            for each in (published, listened)
        )
        descriptions = named(DESCRIPTION, self.of_type("std_msgs/msg/String"))[:1]
        self._awaited = {self.odom, *self.links, *descriptions, *self.of_type(*_READ)}
        return sorted(self._awaited)

    @property
    def namespace(self) -> str:
        """That of its transforms, or with none that of its description."""
        return min((topic.rpartition("/")[0] + "/" for topic in self._own if "/" in topic[1:]), default="")

    def _odometry(self, topics: list[str]) -> str:
        choices = (named(name, topics) for name in ([self.odom] if self.odom else self._usual))
        found = next(filter(None, choices), [] if self.odom else topics)
        if not topics:
            raise InputError(f"{self.name}: no topic has a {TYPES[ODOM]}, which the vehicle needs")
        if len(found) != 1:
            raise InputError(f"{self.name}: say which of {', '.join(topics)} is its odometry, with --remap odom:=TOPIC")
        return found[0]

    def of_type(self, *kinds: str) -> list[str]:
        return [topic for topic, kind in self.types.items() if kind in kinds]

    def wants(self, topic: str) -> bool:
        return topic not in self.first or (topic in (self.odom, *self.links) and not self.is_complete)

    @property
    def is_complete(self) -> bool:
        return self.located is not None and self._awaited <= self.first.keys()

    def offer(self, topic: str, message: Any) -> None:
        self.first.setdefault(topic, message)
        if topic in self.links:
            self.tree.add(message, static=topic.endswith("static"))
        elif topic == self.odom and self.located is None:
            with suppress(MessageError):
                parent = self.tree.locate(Header(frame_id=frame_name(message.header), stamp=_LATEST))
                self.located = parent.carrying(decoding.read_placement(message.pose.pose))

    @property
    def odometry(self) -> Any:
        return self.first.get(self.odom)

    @property
    def child_frame(self) -> str:
        return str(self.odometry.child_frame_id).lstrip("/") if self.odometry else ""

    @property
    def urdf(self) -> str | None:
        return next((str(self.first[topic].data) for topic in named(DESCRIPTION, list(self.first))), None)


def read_bag(path: Path, sample: Sample) -> None:
    """Static transforms may come late, and are few."""
    bag = Bag(path)
    topics = sample.choose_topics({topic: kind for (topic, kind), count in bag.counts.items() if count}, {})
    static = [topic for topic in sample.links if topic.endswith("static")]
    for part in (static, [topic for topic in topics if topic not in static]):
        for record in bag.records(part):
            if sample.is_complete:
                return
            try:
                if sample.wants(record.topic):
                    sample.offer(record.topic, bag.decode(record))
            except MessageError as error:
                raise InputError(f"{path}: {record.topic}: {error}") from None
