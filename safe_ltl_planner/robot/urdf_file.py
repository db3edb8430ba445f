"""Reads a URDF or a xacro file, and the meshes that it names."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch
from xml.dom import minidom
from xml.etree import ElementTree

import numpy as np
import trimesh
import xacro
import yourdfpy
from xacro import substitution_args

from ..arrays import Floats
from ..config.document import number_complaint, parse_number
from ..errors import InputError, printable
from ..files import read_text

_LARGEST = 2**24
_PACKAGE = "package://"
_LONGEST_CAUSE = 300
# By element, its attributes that hold numbers, and how many.
_NUMBERS = {
    "origin": {"xyz": 3, "rpy": 3},
    "axis": {"xyz": 3},
    "box": {"size": 3},
    "mesh": {"scale": 3},
    "cylinder": {"radius": 1, "length": 1},
    "sphere": {"radius": 1},
}


@dataclass(frozen=True)
class Urdf:
    """Its meshes are in `folder`, or in one of the `packages`."""

    name: str
    model: yourdfpy.URDF
    folder: Path
    packages: Mapping[str, Path]

    def mesh(self, name: str) -> Floats | None:
        """Its vertices in metres, before the URDF's scale. None if it is absent or cannot be read."""
        package, _, inside = name.removeprefix(_PACKAGE).partition("/")
        is_packaged = name.startswith(_PACKAGE) and package in self.packages
        path = self.packages[package] / inside if is_packaged else self.folder / name.removeprefix("file://")
        try:
            scene = trimesh.load_scene(path, skip_materials=True) if path.is_file() else trimesh.Scene()
            metres = trimesh.units.unit_conversion(scene.units, "meters") if scene.units else 1.0
            points = None if scene.is_empty else metres * scene.to_mesh().vertices
        except Exception:  # noqa: BLE001 - each format's parser fails in its own way
            return None
        return points if points is not None and len(points) and np.isfinite(points).all() else None


def read_urdf(path: Path, arguments: Mapping[str, str]) -> Urdf:
    """Every file goes through xacro, with these `arguments`, since many that need it are called .urdf."""
    text = read_text(path, _LARGEST, InputError)
    packages = _packages(path.resolve().parents)

    def find(package: str) -> str:
        if package not in packages:
            raise ValueError(f"the package {package} is neither beside its own nor in a sourced workspace")
        return str(packages[package])

    # xacro has no other way to be told of packages, and its own needs ROS.
    with _reading(str(path)), patch.object(substitution_args, "_eval_find", find):
        document = minidom.parseString(text.lstrip())
        xacro.init_stacks(str(path))
        xacro.process_doc(document, mappings=dict(arguments))
        return Urdf(path.name, _model(ElementTree.fromstring(document.toxml())), path.parent, packages)


def parse_published(text: str, topic: str) -> Urdf:
    """It is a plain URDF, and xacro would run any code in it."""
    with _reading(topic):
        return Urdf(topic, _model(ElementTree.fromstring(text.lstrip())), Path(), _packages(()))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001 - xacro evaluates Python, and yourdfpy checks nothing before it reads
        cause = str(getattr(error, "exc", None) or "") if "<class" in str(error) else str(error)
        cause = printable(" ".join(cause.split()), _LONGEST_CAUSE)
        advice = "; give it as --xacro NAME:=VALUE" if "Undefined substitution argument" in cause else ""
        lacks = "an element lacks " if isinstance(error, KeyError) else ""
        raise InputError(f"{name}: is not a URDF that can be read: {lacks}{cause}{advice}") from None


def _model(root: ElementTree.Element) -> yourdfpy.URDF:
    if root.tag != "robot":
        raise ValueError(f"it starts with <{root.tag}>, and a URDF with <robot>")
    for part in (*root.findall("link"), *root.findall("joint")):
        _check_numbers(part)
    robot = yourdfpy.URDF.load(io.BytesIO(ElementTree.tostring(root)), load_meshes=False, build_scene_graph=False).robot
    _check_tree(robot)
    return yourdfpy.URDF(robot, load_meshes=False)


def _check_numbers(part: ElementTree.Element) -> None:
    """yourdfpy reads a row as far as it can, and says nothing."""
    for element in part.iter():
        for key, count in _NUMBERS.get(element.tag, {}).items():
            words = element.get(key, "0 " * count).split()
            place = f"{part.tag} '{part.get('name')}', {element.tag} {key}"
            if bad := [word for word in words if parse_number(word) is None]:
                raise ValueError(f"{place}: {number_complaint(bad[0])}")
            if len(words) != count and (key, len(words)) != ("scale", 1):
                raise ValueError(f"{place}: expected {count} numbers, found {len(words)}")


def _check_tree(robot: yourdfpy.Robot) -> None:
    links = {link.name for link in robot.links}
    if not links:
        raise ValueError("it has no link; if it only defines macros, give the file that calls them")
    for joint in robot.joints:
        if absent := {joint.parent, joint.child} - links:
            raise ValueError(f"the joint '{joint.name}' names the link '{min(absent)}', which is not there")
    children = [joint.child for joint in robot.joints]
    if len(set(children)) < len(children) or len(roots := links - set(children)) != 1:
        raise ValueError("its joints do not join its links into one tree")
    reached = roots
    for _ in children:
        reached |= {joint.child for joint in robot.joints if joint.parent in reached}
    if reached != links:
        raise ValueError("some of its joints form a loop")


def _packages(parents: Sequence[Path]) -> dict[str, Path]:
    """Those of the sourced workspaces, and before them the one among a file's `parents` and those beside it."""
    prefixes = [Path(each) for each in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if each]
    manifests = [manifest for prefix in reversed(prefixes) for manifest in prefix.glob("share/*/package.xml")]
    found = {manifest.parent.name: manifest.parent for manifest in manifests}
    if own := next((folder for folder in parents if (folder / "package.xml").is_file()), None):
        for manifest in [*sorted(own.parent.glob("*/package.xml")), own / "package.xml"]:
            found[_package_name(manifest)] = manifest.parent
    return found


def _package_name(manifest: Path) -> str:
    try:
        return (ElementTree.parse(manifest).findtext("name") or "").strip()
    except (ElementTree.ParseError, OSError):
        return manifest.parent.name
