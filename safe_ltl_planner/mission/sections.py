"""From a section of the file to its settings."""

import dataclasses
from collections.abc import Collection
from typing import Any

from .document import Node


def read_section(node: Node, kind: type, besides: Collection[str] = ()) -> Any:
    """`besides` are keys that the caller reads itself."""
    declared = {field.metadata.get("key", field.name): field for field in dataclasses.fields(kind)}
    given = node.fields((), [*declared, *besides])
    return kind(**{declared[key].name: _setting(given[key], declared[key]) for key in given if key in declared})


def _setting(node: Node, field: "dataclasses.Field[Any]") -> Any:
    default, low, high = field.default, field.metadata["low"], field.metadata["high"]
    if isinstance(default, bool):
        return node.flag()
    if isinstance(default, str):
        return node.choice(field.metadata["choices"]) if "choices" in field.metadata else node.text()
    if "words" in field.metadata:
        return tuple(dict.fromkeys(item.choice(field.metadata["words"]) for item in node.items()))
    if "circles" in field.metadata:
        return tuple(_circle(row) for row in node.items())
    if isinstance(default, tuple):
        counts = tuple(item.number(low, high) for item in node.items())
        if len(counts) != len(default) or not sum(counts):
            node.fail(f"expected {len(default)} counts, not all zero")
        return counts
    return node.whole(low, high) if isinstance(default, int) else node.number(low, high)


def _circle(node: Node) -> tuple[float, ...]:
    if not isinstance(node.value, list) or len(node.value) != 3:
        node.fail("expected rows of x, y and radius, such as [[12.0, 20.0, 1.0]]")
    x, y, radius = node.value
    return x.number(), y.number(), radius.number(0, 1e6)
