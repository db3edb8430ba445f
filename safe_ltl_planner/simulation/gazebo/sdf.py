"""Small pieces of SDF."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag

Colour = tuple[float, float, float]
# The children of an element, by tag, as `add` takes them.
Tags = Mapping[str, object]
KELVIN = 273.15


class SeenBy(IntFlag):
    """Gazebo shows a visual to a sensor whose mask shares a bit with its flags. The window sees every bit."""

    WINDOW = 1
    LIDAR = 2
    CAMERA = 4
    ALL = WINDOW | LIDAR | CAMERA


@dataclass(frozen=True)
class Stuff:
    """What a shape is made of. Without `celsius` it is as warm as the air."""

    colour: Colour
    solid: bool = True
    seen_by: SeenBy = SeenBy.ALL
    celsius: float | None = None
    glows: bool = False


def marker(colour: Colour) -> Stuff:
    """For the eye alone: no wheel and no sensor meets it."""
    return Stuff(colour, solid=False, seen_by=SeenBy.WINDOW)


def add(parent: ET.Element, tag: str, content: object = None, **attributes: str) -> ET.Element:
    """`content` is text, a number, a tuple of numbers, or a mapping of child tags to the same. A list repeats a tag."""
    element = ET.SubElement(parent, tag, attributes)
    if isinstance(content, Mapping):
        for child, value in content.items():
            for each in value if isinstance(value, list) else [value]:
                add(element, child, each)
    elif content is not None:
        parts = content if isinstance(content, tuple) else (content,)
        element.text = " ".join(f"{part:.10g}" if isinstance(part, float) else str(part) for part in parts)
    return element


def add_system(parent: ET.Element, name: str, file: str, settings: Tags | None = None) -> ET.Element:
    """One of Harmonic's plugins."""
    return add(parent, "plugin", settings, name=f"gz::sim::systems::{name}", filename=f"gz-sim-{file}-system")


def fixed_link(world: ET.Element, name: str, position: Sequence[float] = (0, 0, 0)) -> ET.Element:
    """The one link of a new model that never moves."""
    model = add(world, "model", {"static": "true", "pose": pose(position)}, name=name)
    return add(model, "link", name="link")


def pose(position: Sequence[float], roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0) -> tuple[float, ...]:
    return (*map(float, position), float(roll), float(pitch), float(yaw))


def box(x: float, y: float, z: float) -> Tags:
    return {"box": {"size": (x, y, z)}}


def cylinder(radius: float, length: float) -> Tags:
    return {"cylinder": {"radius": radius, "length": length}}


def sphere(radius: float) -> Tags:
    return {"sphere": {"radius": radius}}


def shape(link: ET.Element, name: str, geometry: Tags, at: tuple[float, ...], stuff: Stuff) -> None:
    lights = ("ambient", "diffuse", "emissive") if stuff.glows else ("ambient", "diffuse")
    look = {"material": dict.fromkeys(lights, (*stuff.colour, 1.0)), "visibility_flags": int(stuff.seen_by)}
    visual = add(link, "visual", {"pose": at, "geometry": geometry, **look}, name=name)
    if stuff.celsius is not None:
        add_system(visual, "Thermal", "thermal", {"temperature": stuff.celsius + KELVIN})
    if stuff.solid:
        add(link, "collision", {"pose": at, "geometry": geometry}, name=f"{name}_collision")
