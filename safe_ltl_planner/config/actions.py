"""The sections `actions`, `events`, `detections` and `searches`. Each name in them is a proposition of the task."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .document import Node
from .maps.places import PlaceReader
from .propositions import check_name, known_name
from .sections import read_section
from .settings import Action, Detection, Event, Search

SECTIONS = ("actions", "events", "detections", "searches")
# Each event and each `_left` doubles the letters that the task's automaton is tabulated over, and so does each
# detection and search.
_MOST_DOUBLINGS = 10
_MOST_ACTIONS = 16
_ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def left_of(name: str) -> str:
    """The proposition that holds while a detection or a search has a place that is not used up."""
    return f"{name}_left"


@dataclass(frozen=True)
class Doing:
    """By name. `areas` has the cells of each search."""

    actions: Mapping[str, Action] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)
    detections: Mapping[str, Detection] = field(default_factory=dict)
    searches: Mapping[str, Search] = field(default_factory=dict)
    areas: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def marks(self) -> tuple[str, ...]:
        """The places that come and go."""
        return (*self.detections, *self.searches)

    @property
    def conditions(self) -> tuple[str, ...]:
        """What holds or not wherever the vehicle is."""
        return (*self.events, *map(left_of, self.marks))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.actions, *self.marks, *self.conditions)


def read_doing(fields: Mapping[str, Node], places: Collection[str], reader: PlaceReader, has_body: bool) -> Doing:
    """`places` are the regions and the sensed propositions."""
    nodes = {section: fields[section].named() if section in fields else {} for section in SECTIONS}
    taken = set(places)
    for section, named in nodes.items():
        if named and not has_body:
            fields[section].fail(f"'{section}' needs a vehicle with a 'footprint' or a 'radius'")
        for name, node in named.items():
            _take(taken, name, node)
            if section in ("detections", "searches"):
                _take(taken, left_of(name), node)
    stops = {*places, *nodes["detections"]}
    doing = Doing(
        actions={name: _action(node, stops) for name, node in nodes["actions"].items()},
        events={name: _with_topic(node, read_section(node, Event)) for name, node in nodes["events"].items()},
        detections={name: _detection(node, nodes["actions"]) for name, node in nodes["detections"].items()},
        searches={name: read_section(node, Search, besides=("area",)) for name, node in nodes["searches"].items()},
        areas={name: _area(node, reader) for name, node in nodes["searches"].items()},
    )
    if len(doing.actions) > _MOST_ACTIONS:
        fields["actions"].fail(f"the limit is {_MOST_ACTIONS} actions")
    if len(doing.conditions) + len(doing.marks) > _MOST_DOUBLINGS:
        last = next(fields[section] for section in reversed(SECTIONS) if nodes[section])
        last.fail(f"the limit is {_MOST_DOUBLINGS} events, of which each detection and search counts as two")
    return doing


def check_ros_name(name: str, node: Node) -> None:
    if not _ROS_NAME.fullmatch(name):
        node.fail(f"'{name}' is no name of a ROS topic or service, as arm/load or /alarm is")


def _take(taken: set[str], name: str, node: Node) -> None:
    check_name(name, node)
    if name in taken:
        node.fail(f"'{name}' names another proposition already")
    taken.add(name)


def _action(node: Node, places: Collection[str]) -> Action:
    action: Action = read_section(node, Action)
    if not (action.service or action.seconds):
        node.fail("an action needs a 'service' to call, or 'seconds' to stand")
    if action.service:
        check_ros_name(action.service, node)
    if action.service and action.seconds >= action.timeout:
        node.fail(f"it is expected to take {action.seconds:g} s, so give a longer 'timeout' than {action.timeout:g}")
    return replace(action, at=tuple(known_name(place, node, places) for place in action.at))


def _with_topic(node: Node, source: Any) -> Any:
    if not source.topic:
        node.fail("'topic' is missing")
    check_ros_name(source.topic, node)
    return source


def _detection(node: Node, actions: Collection[str]) -> Detection:
    detection: Detection = _with_topic(node, read_section(node, Detection))
    if not detection.used_by:
        return detection
    return replace(detection, used_by=known_name(detection.used_by, node, actions))


def _area(node: Node, reader: PlaceReader) -> tuple[int, ...]:
    area = node.fields((), ("area", "sight")).get("area")
    return reader.cells(area) if area else tuple(range(reader.grid.cells))
