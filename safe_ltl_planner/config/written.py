"""A mission as its file has it, which is kept so that an order can change it and the result can be written out."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import yaml

from .document import Node
from .maps.places import PlaceReader

# What an order says has no file or line.
_NOWHERE = Path("order")
_FILE_KEYS = ("map", "elevation", "file", "mask", "geojson", "stems")
# They can be large, no order changes them, and a planner must not hold the world.
_GROUND = ("world", "survey")


@dataclass(frozen=True, eq=False)
class Written:
    """`root` lacks the ground's sections, but `digest` is of the whole file. `simulated` are the world's regions."""

    root: Node
    places: PlaceReader
    simulated: Mapping[str, tuple[int, ...]]
    digest: str

    @classmethod
    def of(cls, root: Node, places: PlaceReader, simulated: Mapping[str, tuple[int, ...]], digest: str) -> "Written":
        return cls(with_keys(root, dict.fromkeys(_GROUND)), places, simulated, digest)

    def with_task(self, task: str) -> "Written":
        return replace(self, root=with_keys(self.root, {"task": node_of(task, "task"), "optional": None}))


def digest_of(root: Node) -> str:
    """Comments and layout do not count."""
    return hashlib.sha256(json.dumps(root.plain()).encode()).hexdigest()


def node_of(value: object, key: str) -> Node:
    """From JSON's values."""
    if isinstance(value, Mapping):
        return Node({name: node_of(each, f"{key}.{name}") for name, each in value.items()}, _NOWHERE, 0, key)
    if isinstance(value, list | tuple):
        return Node([node_of(each, key) for each in value], _NOWHERE, 0, key)
    return Node(value if isinstance(value, str) else json.dumps(value), _NOWHERE, 0, key)


def without_place(complaint: str) -> str:
    """Of a complaint about what `node_of` made, all but its file and line."""
    return complaint.replace(f"{_NOWHERE}:0: ", "")


def with_keys(section: Node, changes: Mapping[str, Node | None]) -> Node:
    """A section's own keys are in any letter case. None takes one away."""
    keys = {key.lower(): child for key, child in section.named().items()} | dict(changes)
    return replace(section, value={key: child for key, child in keys.items() if child is not None})


def as_yaml(root: Node, folder: Path | None = None) -> str:
    """For a file in `folder`. Without one, the files that it names get their whole paths."""
    return str(yaml.serialize(_yaml_of(root, "", folder), allow_unicode=True, width=120))


def _yaml_of(node: Node, key: str, folder: Path | None) -> yaml.Node:
    if isinstance(node.value, dict):
        pairs = [(_scalar(name), _yaml_of(child, name, folder)) for name, child in node.value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if isinstance(node.value, list):
        items = [_yaml_of(child, "", folder) for child in node.value]
        is_flat = not any(isinstance(item, yaml.MappingNode) for item in items)
        return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=is_flat)
    if key.lower() in _FILE_KEYS and node.file != _NOWHERE and os.path.isfile(node.path()):
        path = node.path().resolve()
        return _scalar(os.path.relpath(path, folder.resolve()) if folder else str(path))
    return _scalar(node.value)


def _scalar(text: str) -> yaml.ScalarNode:
    """With the tag that YAML would guess, it is written as it was read."""
    tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, text, (True, False))
    tag = tag if tag.rpartition(":")[2] in ("int", "float", "bool", "null") else "tag:yaml.org,2002:str"
    return yaml.ScalarNode(tag, text, style="|" if "\n" in text else None)
