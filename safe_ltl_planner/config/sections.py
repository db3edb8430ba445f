"""From a section of the file to its settings."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any

import shapely

from .document import Node

# Metres from the base frame: the limit of a body, and of where a sensor may be.
_LARGEST = 10.0
# Metres. The map of a narrower body would need more pixels than a vehicle can keep up with.
_NARROWEST = 0.1
_MOST_CORNERS = 64


def read_section(node: Node, kind: type, besides: Collection[str] = ()) -> Any:
    """`besides` are keys that the caller reads itself."""
    declared = {field.metadata.get("key", field.name): field for field in dataclasses.fields(kind)}
    given = node.fields((), [*declared, *besides])
    return kind(**{declared[key].name: _setting(given[key], declared[key]) for key in given if key in declared})


def _setting(node: Node, field: "dataclasses.Field[Any]") -> Any:
    default = field.default
    low = field.metadata["low"]
    high = field.metadata["high"]
    if isinstance(default, bool):
        return node.flag()
    if isinstance(default, str):
        return node.choice(field.metadata["choices"]) if "choices" in field.metadata else node.text()
    if "words" in field.metadata:
        return tuple(dict.fromkeys(item.choice(field.metadata["words"]) for item in node.items()))
    if "names" in field.metadata:
        items = [node] if isinstance(node.value, str) else node.items()
        return tuple(dict.fromkeys(item.text() for item in items))
    if "circles" in field.metadata:
        return tuple(_circle(row) for row in node.items())
    if "polygon" in field.metadata:
        return _footprint(node)
    if "frames" in field.metadata:
        return tuple((name.lstrip("/"), _mount(child)) for name, child in node.named().items())
    if isinstance(default, tuple):
        counts = tuple(item.number(low, high) for item in node.items())
        if len(counts) != len(default) or not sum(counts):
            node.fail(f"expected {len(default)} counts, not all zero")
        return counts
    return node.whole(low, high) if isinstance(default, int) else node.number(low, high)


def _footprint(node: Node) -> tuple[tuple[float, float], ...]:
    if not isinstance(node.value, list) or not 3 <= len(node.value) <= _MOST_CORNERS:
        node.fail(
            f"expected 3 to {_MOST_CORNERS} corners, such as [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]"
        )
    corners = tuple(corner.point() for corner in node.items())
    outline = shapely.Polygon(corners)
    west, south, east, north = outline.bounds
    if not outline.is_valid:
        node.fail("the outline crosses itself or has no area; give the corners in order round the body")
    if not outline.covers(shapely.Point(0, 0)):
        node.fail("the base frame, at [0, 0], must lie inside the outline")
    if max(-west, -south, east, north) > _LARGEST or min(east - west, north - south) < _NARROWEST:
        node.fail(f"the body must be {_NARROWEST:g} m across at least, and within {_LARGEST:g} m of the base frame")
    return corners


def _mount(node: Node) -> tuple[float, ...]:
    if not isinstance(node.value, list) or len(node.value) != 6:
        node.fail("expected x, y, z, roll, pitch and yaw, such as [0.3, 0, 0.9, 0, 0, 0]")
    position = [item.number(-_LARGEST, _LARGEST) for item in node.value[:3]]
    angles = [item.number() for item in node.value[3:]]
    if max(map(abs, angles)) > 2 * math.pi + 0.01:
        node.fail("roll, pitch and yaw are in radians, and these look like degrees")
    return (*position, *angles)


def _circle(node: Node) -> tuple[float, ...]:
    if not isinstance(node.value, list) or len(node.value) != 3:
        node.fail("expected rows of x, y and radius, such as [[12.0, 20.0, 1.0]]")
    x, y, radius = node.value
    return x.number(), y.number(), radius.number(0, 1e6)
