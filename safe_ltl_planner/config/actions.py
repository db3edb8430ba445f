"""The sections `actions`, `events`, `detections` and `searches`. Each name in them is a proposition of the task."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .document import Node
from .maps import shapes
from .maps.places import Place, PlaceReader
from .propositions import check_name, known_name
from .sensor import Sensor
from .task_settings import Action, Detection, Event, Search

if TYPE_CHECKING:
    from .mission_file import MissionFile, SearchSection

SECTIONS = ("actions", "events", "detections", "searches")
# Each event and each `_left` doubles the letters that the task's automaton is tabulated over, and so does each
# detection and search.
_MOST_DOUBLINGS = 10
_MOST_ACTIONS = 16
# Metres by which the sensor may sit behind the base. And pixels: the work for a scan grows with their square.
_BEYOND_SIGHT = 0.5
_WIDEST_MAP = 200
# Of the box round one search. Its pixels grow to keep to this, up to half of `sight`. Each takes five bytes.
MOST_SEARCH_PIXELS = 4_000_000


def left_of(name: str) -> str:
    """The proposition that holds while a detection or a search has a place that is not used up."""
    return f"{name}_left"


@dataclass(frozen=True)
class Layer:
    """The features of a `region`, each to be visited or to get an `action`: in any order, or `in_order`."""

    region: str
    action: str
    in_order: bool
    features: tuple[Place, ...] = field(compare=False)

    @cached_property
    def points(self) -> list[tuple[float, float]]:
        """One on each feature."""
        points = shapely.point_on_surface([feature.geometry for feature in self.features])
        return [(x, y) for x, y in shapely.get_coordinates(points).tolist()]


@dataclass(frozen=True)
class Doing:
    """By name. `areas` has the ground of each search.

    The task's patterns add the `layers`, and for each action that loads, the one that `unloads`.
    """

    actions: Mapping[str, Action] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)
    detections: Mapping[str, Detection] = field(default_factory=dict)
    searches: Mapping[str, Search] = field(default_factory=dict)
    areas: Mapping[str, BaseGeometry] = field(default_factory=dict)
    layers: Mapping[str, Layer] = field(default_factory=dict)
    unloads: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def marks(self) -> tuple[str, ...]:
        """The places that come and go."""
        return (*self.detections, *self.searches, *self.layers)

    @property
    def conditions(self) -> tuple[str, ...]:
        """What holds or not wherever the vehicle is."""
        return (*self.events, *map(left_of, (*self.detections, *self.searches)))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.actions, *self.marks, *self.conditions)


def read_doing(root: Node, file: "MissionFile", places: Collection[str], reader: PlaceReader) -> Doing:
    """`places` are the regions and the sensed propositions."""
    _check_names(root, places)
    actions = file.actions or {}
    detections = file.detections or {}
    searches = file.searches or {}
    stops = {*places, *detections}
    doing = Doing(
        actions={name: _action(root.nearest("actions", name), each, stops) for name, each in actions.items()},
        events=file.events or {},
        detections={
            name: _detection(root.nearest("detections", name), each, actions) for name, each in detections.items()
        },
        searches={
            name: Search(each.sight, each.field_of_view, each.size, each.height) for name, each in searches.items()
        },
        areas={name: _area(root.nearest("searches", name), each, reader) for name, each in searches.items()},
    )
    if len(doing.actions) > _MOST_ACTIONS:
        root.nearest("actions").fail(f"the limit is {_MOST_ACTIONS} actions")
    last = next((section for section in reversed(SECTIONS) if getattr(file, section)), SECTIONS[0])
    check_size(doing, root.nearest(last))
    return doing


def mapping_as_far_as_searches(root: Node, file: "MissionFile", sensor: Sensor) -> Sensor:
    """Ground counts as seen only along a mapped line, so by default the map reaches as far as each `sight`."""
    if not (file.searches and (sensor.scan or sensor.points)) or root.find("sensor", "range"):
        return sensor
    wanted = max(each.sight for each in file.searches.values()) + _BEYOND_SIGHT
    return replace(sensor, range=max(sensor.range, min(wanted, _WIDEST_MAP * sensor.resolution)))


def check_size(doing: Doing, node: Node) -> None:
    if len(doing.conditions) + len(doing.marks) > _MOST_DOUBLINGS:
        node.fail(f"the limit is {_MOST_DOUBLINGS} events and 'every', and a detection or a search counts as two")


def _area(node: Node, search: "SearchSection", reader: PlaceReader) -> BaseGeometry:
    """A point or a line stands for the cells that it meets."""
    west, east, south, north = reader.grid.extent
    area: BaseGeometry = shapely.box(west, south, east, north)
    if search.area:
        parts = shapely.get_parts(reader.outline(search.area))
        thin = [cell for part in parts if not part.area for cell in shapes.cover_of(part, 0.0, reader.grid).touched]
        squares = [shapes.squares(np.unique(thin), reader.grid)] if thin else []
        area = shapely.union_all([*(part for part in parts if part.area), *squares])
    inside = shapely.clip_by_rect(area, west, south, east, north)
    if not inside.area:
        node.fail("it has no ground inside the mission's area")
    if search.sight < (least := 2 * math.sqrt(inside.envelope.area / MOST_SEARCH_PIXELS)):
        node.fail(f"an area this large needs a 'sight' of {least:.2g} m at least; divide it into several searches")
    return area


def _check_names(root: Node, places: Collection[str]) -> None:
    taken = set(places)
    for section in SECTIONS:
        given = root.find(section)
        for name, node in (given.named() if given else {}).items():
            _take(taken, name, node)
            if section in ("detections", "searches"):
                _take(taken, left_of(name), node)


def _take(taken: set[str], name: str, node: Node) -> None:
    check_name(name, node)
    if name in taken:
        node.fail(f"'{name}' names another proposition already")
    taken.add(name)


def _action(node: Node, action: Action, places: Collection[str]) -> Action:
    return replace(action, at=tuple(known_name(place, node, places) for place in action.at))


def _detection(node: Node, detection: Detection, actions: Collection[str]) -> Detection:
    if not detection.used_by:
        return detection
    return replace(detection, used_by=known_name(detection.used_by, node, actions))
