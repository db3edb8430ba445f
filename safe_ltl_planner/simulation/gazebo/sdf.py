"""Small pieces of SDF."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from typing import Any

Colour = tuple[float, float, float]


def add(parent: ET.Element, tag: str, content: Any = None, **attributes: str) -> ET.Element:
    """`content` is text, a number, a tuple of numbers, or a mapping of child tags to the same."""
    element = ET.SubElement(parent, tag, attributes)
    if isinstance(content, Mapping):
        for child, value in content.items():
            add(element, child, value)
    elif content is not None:
        parts = content if isinstance(content, tuple) else (content,)
        element.text = " ".join(f"{part:.10g}" if isinstance(part, float) else str(part) for part in parts)
    return element


def pose(position: Sequence[float], roll: float = 0.0, yaw: float = 0.0) -> tuple[float, ...]:
    return (*map(float, position), roll, 0.0, yaw)


def box(x: float, y: float, z: float) -> dict[str, Any]:
    return {"box": {"size": (x, y, z)}}


def cylinder(radius: float, length: float) -> dict[str, Any]:
    return {"cylinder": {"radius": radius, "length": length}}


def sphere(radius: float) -> dict[str, Any]:
    return {"sphere": {"radius": radius}}


def shape(
    link: ET.Element,
    name: str,
    geometry: dict[str, Any],
    at: tuple[float, ...],
    colour: Colour,
    solid: bool,
    glows: bool = False,
) -> None:
    material = dict.fromkeys(("ambient", "diffuse", *["emissive"] * glows), (*colour, 1.0))
    add(link, "visual", {"pose": at, "geometry": geometry, "material": material}, name=name)
    if solid:
        add(link, "collision", {"pose": at, "geometry": geometry}, name=f"{name}_collision")
