"""What orders have changed of a mission. With its file, that gives the mission as it stands."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pydantic import JsonValue

from ..causes import TextEnum
from ..errors import MissionError
from .document import Node, load_document
from .maps.places import entries_of
from .model import Mission
from .reader import reread
from .rules import HAZARD
from .written import as_yaml, digest_of, node_of, with_keys


class Kind(TextEnum):
    PLACE = "place"
    KEEP_OUT = "keep_out"
    FIRE = "fire"
    SEARCH = "search"
    # These have no name.
    HOME = "home"
    TASK = "task"
    OPTIONAL = "optional"
    SPEED = "speed"


class Key(NamedTuple):
    kind: Kind
    name: str = ""


@dataclass(frozen=True)
class Edit:
    """A `value` of None takes it away. `was` is what the file said of it at the time."""

    kind: Kind
    name: str
    value: JsonValue
    was: JsonValue

    @property
    def key(self) -> Key:
        return Key(self.kind, self.name)


class Edited:
    """A `filed` mission with `edits`. An edit of something that the file has changed since gives way to the file."""

    def __init__(self, filed: Mission, edits: Iterable[Edit] = ()) -> None:
        self.filed = filed
        self._filed_entries = _entries_of(filed)
        fires = [node.plain() for key, node in self._filed_entries.items() if key.kind is Kind.FIRE]
        self.edits = tuple(
            edit
            for edit in edits
            if edit.was == self._was(edit.key)
            # A file that was exported has the fire, but not by its name.
            and not (edit.kind is Kind.FIRE and edit.was is None and node_of(edit.value, "").plain() in fires)
        )
        entries = self._filed_entries | {
            edit.key: None if edit.value is None else node_of(edit.value, f"{edit.kind} {edit.name}".strip())
            for edit in self.edits
        }
        self.entries = {key: node for key, node in entries.items() if node}

    def _was(self, key: Key) -> JsonValue:
        node = self._filed_entries.get(key)
        return node.plain() if node else None  # type: ignore[return-value]

    def changed(self, changes: Mapping[Key, JsonValue]) -> "Edited":
        kept = [edit for edit in self.edits if edit.key not in changes]
        made = [Edit(*key, value, self._was(key)) for key, value in changes.items()]
        return Edited(self.filed, [*kept, *(edit for edit in made if edit.value != edit.was)])

    def as_filed(self, *keys: Key) -> "Edited":
        return Edited(self.filed, [edit for edit in self.edits if edit.key not in keys])

    def named(self, kind: Kind) -> dict[str, Node]:
        return {key.name: node for key, node in self.entries.items() if key.kind is kind}

    def cells_of(self, zones: Iterable[Node]) -> set[int]:
        return {cell for zone in zones for cell in self.filed.written.places.cells(zone, forbidden=True)}

    def ordered(self, kind: Kind) -> list[Node]:
        """Those that an order has added or moved."""
        return [self.entries[edit.key] for edit in self.edits if edit.kind is kind and edit.value is not None]

    def mission(self) -> Mission:
        """Without the zones and fires that were ordered, which a planner takes as reports. Raises `InputError`."""
        reports = (Kind.KEEP_OUT, Kind.FIRE)
        if all(edit.kind in reports and edit.was is None for edit in self.edits):
            return self.filed
        ordered = {edit.key for edit in self.edits if edit.kind in reports}
        entries = {key: node for key, node in self.entries.items() if key not in ordered}
        return reread(self.filed, _root_with(self.filed.written.root, entries))

    def whole(self) -> Mission:
        """With those too."""
        return reread(self.filed, _root_with(self.filed.written.root, self.entries)) if self.edits else self.filed

    def as_yaml(self, folder: Path | None = None) -> str:
        """A whole mission file, for `folder`. The ground's sections come from the file, which must be as it was."""
        root = load_document(Path(self.filed.source))
        if digest_of(root) != self.filed.written.digest:
            raise MissionError(f"{self.filed.source}: has changed since it was read")
        # A saved state knows its site by the name, which is the file's own by default.
        named = with_keys(root, {"name": node_of(self.filed.name, "name")})
        return as_yaml(_root_with(named, self.entries), folder)


def _entries_of(mission: Mission) -> dict[Key, Node]:
    root = mission.written.root
    sections = {Kind.PLACE: "regions", Kind.KEEP_OUT: "keep_out", Kind.SEARCH: "searches"}
    entries = {
        Key(kind, name): node
        for kind, section in sections.items()
        if (found := root.find(section))
        for name, node in found.named().items()
    }
    zones = entries.pop(Key(Kind.PLACE, HAZARD), None)
    fires = [node_of(circle, "fire.at") for circle in (mission.fire.at if mission.fire else ())]
    for kind, stem, nodes in ((Kind.KEEP_OUT, "zone", entries_of(zones) if zones else []), (Kind.FIRE, "fire", fires)):
        taken = {key.name for key in entries}
        names = (name for number in range(1, len(nodes) + len(taken) + 1) if (name := f"{stem}-{number}") not in taken)
        entries |= {Key(kind, name): node for name, node in zip(names, nodes, strict=False)}
    single = {Key(kind): root.find(str(kind)) for kind in (Kind.HOME, Kind.TASK, Kind.OPTIONAL)}
    return entries | {
        key: node for key, node in (single | {Key(Kind.SPEED): root.find("vehicle", "speed")}).items() if node
    }


def _root_with(root: Node, entries: Mapping[Key, Node]) -> Node:
    def named(kind: Kind, section: str) -> Node | None:
        nodes = {key.name: node for key, node in entries.items() if key.kind is kind}
        return replace(root, value=nodes, key=section) if nodes else None

    def within(section: str, key: str, node: Node | None) -> Node | None:
        before = root.find(section)
        after = with_keys(before or node_of({}, section), {key: node})
        return after if before or node else None

    fires = [node for key, node in entries.items() if key.kind is Kind.FIRE]
    changes = {
        "regions": named(Kind.PLACE, "regions"),
        "keep_out": named(Kind.KEEP_OUT, "keep_out"),
        "searches": named(Kind.SEARCH, "searches"),
        "fire": within("fire", "at", replace(root, value=fires, key="fire.at") if fires else None),
        "vehicle": within("vehicle", "speed", entries.get(Key(Kind.SPEED))),
    }
    return with_keys(
        root, changes | {str(kind): entries.get(Key(kind)) for kind in (Kind.HOME, Kind.TASK, Kind.OPTIONAL)}
    )
