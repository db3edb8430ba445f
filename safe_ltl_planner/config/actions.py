"""The sections `actions`, `events`, `detections` and `searches`. Each name in them is a proposition of the task."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .document import Node
from .maps.places import PlaceReader
from .propositions import check_name, known_name
from .task_settings import Action, Detection, Event, Search

if TYPE_CHECKING:
    from .mission_file import MissionFile

SECTIONS = ("actions", "events", "detections", "searches")
# Each event and each `_left` doubles the letters that the task's automaton is tabulated over, and so does each
# detection and search.
_MOST_DOUBLINGS = 10
_MOST_ACTIONS = 16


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


def read_doing(root: Node, file: "MissionFile", places: Collection[str], reader: PlaceReader) -> Doing:
    """`places` are the regions and the sensed propositions."""
    _check_names(root, places)
    actions = file.actions or {}
    detections = file.detections or {}
    searches = file.searches or {}
    stops = {*places, *detections}
    everywhere = range(reader.grid.cells)
    doing = Doing(
        actions={name: _action(root.nearest("actions", name), each, stops) for name, each in actions.items()},
        events=file.events or {},
        detections={
            name: _detection(root.nearest("detections", name), each, actions) for name, each in detections.items()
        },
        searches={name: Search(each.sight) for name, each in searches.items()},
        areas={name: reader.cells(each.area) if each.area else tuple(everywhere) for name, each in searches.items()},
    )
    if len(doing.actions) > _MOST_ACTIONS:
        root.nearest("actions").fail(f"the limit is {_MOST_ACTIONS} actions")
    if len(doing.conditions) + len(doing.marks) > _MOST_DOUBLINGS:
        last = next(section for section in reversed(SECTIONS) if getattr(file, section))
        root.nearest(last).fail(
            f"the limit is {_MOST_DOUBLINGS} events, of which each detection and search counts as two"
        )
    return doing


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
