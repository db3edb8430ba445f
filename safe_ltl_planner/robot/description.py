"""What a URDF says of a robot: its shape, its fixed frames and its wheels."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import trimesh
import yourdfpy
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..map.placement import Placement
from .urdf_file import Urdf

# The usual names of the frame that faces ahead, after any prefix. The first is on the ground.
BASE_NAMES = ("base_footprint", "base_link")
# The cosine from which an axis counts as upright, or as across the vehicle.
_ALIGNED = 0.9
# A joint that swivels further than this is a caster's, rad.
_MOST_STEERING = math.radians(80)
# A wheel's lowest point is this near the robot's, m.
_ON_GROUND = 0.03


@dataclass(frozen=True)
class Wheel:
    """`steering` is how far it steers, rad, and NaN if it swivels freely. It does so about `pivot`, x and y."""

    pivot: tuple[float, float]
    radius: float
    steering: float


@dataclass(frozen=True, eq=False)
class Description:
    """All is in the frame `base`, with the joints at zero. `points` are the corners of every shape.

    `unread` are the meshes that could not be read.
    """

    name: str
    base: str
    points: Floats
    frames: dict[str, Placement]
    wheels: list[Wheel]
    unread: list[str]


def describe(urdf: Urdf) -> Description:
    """Visual shapes count too, since those for collisions are often smaller than the robot."""
    model = urdf.model
    base = next((link for usual in BASE_NAMES for link in model.link_map if link.endswith(usual)), model.base_link)
    mesh_of = cache(urdf.mesh)
    unread: dict[str, None] = {}
    shapes = {}
    for link in model.robot.links:
        parts = [part for part in (*link.collisions, *link.visuals) if part.geometry]
        corners = []
        for part in parts:
            mesh = part.geometry.mesh
            own = mesh_of(mesh.filename) if mesh else _corners(part.geometry)
            if own is None:
                unread[mesh.filename.rpartition("/")[2]] = None
                continue
            own = own if not mesh or mesh.scale is None else own * mesh.scale
            corners.append(own if part.origin is None else trimesh.transform_points(own, part.origin))
        if corners:
            shapes[link.name] = np.vstack(corners)
    placed = _placed(model, base, shapes)
    points = np.vstack([np.zeros((0, 3)), *placed.values()])
    frames = {link: model.get_transform(link, base) for link in _fixed_to(model, base)}
    wheels = _wheels(model, base, placed)
    for lock in (-1, 1) if (steering := _steering_joints(model, base, placed)) else ():
        model.update_cfg({joint.name: lock * _steering_of(joint) for joint in steering})
        points = np.vstack([points, *_placed(model, base, shapes).values()])
    mounts = {
        link: Placement.at(at[:3, 3], Rotation.from_matrix(at[:3, :3].copy()).as_quat()) for link, at in frames.items()
    }
    return Description(urdf.name, base, points, mounts, wheels, list(unread))


def _corners(geometry: yourdfpy.Geometry) -> Floats:
    if geometry.box:
        return trimesh.creation.box(geometry.box.size).vertices
    if geometry.cylinder:
        return trimesh.creation.cylinder(geometry.cylinder.radius, geometry.cylinder.length, sections=64).vertices
    return trimesh.creation.icosphere(radius=geometry.sphere.radius).vertices if geometry.sphere else np.zeros((0, 3))


def _placed(model: yourdfpy.URDF, base: str, shapes: dict[str, Floats]) -> dict[str, Floats]:
    return {link: trimesh.transform_points(each, model.get_transform(link, base)) for link, each in shapes.items()}


def _joints_above(model: yourdfpy.URDF, link: str) -> list[yourdfpy.Joint]:
    """Those that move, from the link to the root."""
    joint = next((joint for joint in model.robot.joints if joint.child == link), None)
    if joint is None:
        return []
    return ([] if joint.type == "fixed" else [joint]) + _joints_above(model, joint.parent)


def _fixed_to(model: yourdfpy.URDF, base: str) -> list[str]:
    def names(link: str) -> list[str]:
        return [joint.name for joint in _joints_above(model, link)]

    return [link for link in model.link_map if names(link) == names(base)]


def _turns_about(model: yourdfpy.URDF, base: str, joint: yourdfpy.Joint, axis: int) -> bool:
    direction = model.get_transform(joint.child, base)[:3, :3] @ joint.axis
    return joint.type in ("revolute", "continuous") and abs(direction[axis]) > _ALIGNED * np.linalg.norm(direction)


def _steering_of(joint: yourdfpy.Joint) -> float:
    limit = joint.limit if joint.type == "revolute" else None
    angle = min(abs(limit.lower or 0), abs(limit.upper or 0)) if limit else math.inf
    return angle if angle < _MOST_STEERING else math.nan


def _rolling(model: yourdfpy.URDF, base: str, placed: dict[str, Floats]) -> dict[str, yourdfpy.Joint | None]:
    """By the link of each wheel, the upright joint that it swivels on."""
    lowest = min((each[:, 2].min(initial=math.inf) for each in placed.values()), default=0.0)
    wheels = {}
    for link, points in placed.items():
        joints = _joints_above(model, link)
        if joints and _turns_about(model, base, joints[0], 1) and (points[:, 2] < lowest + _ON_GROUND).any():
            wheels[link] = next((joint for joint in joints[1:] if _turns_about(model, base, joint, 2)), None)
    return wheels


def _steering_joints(model: yourdfpy.URDF, base: str, placed: dict[str, Floats]) -> list[yourdfpy.Joint]:
    swivels = _rolling(model, base, placed).values()
    return [joint for joint in swivels if joint and not joint.mimic and _steering_of(joint) > 0]


def _wheels(model: yourdfpy.URDF, base: str, placed: dict[str, Floats]) -> list[Wheel]:
    wheels = []
    for link, swivel in _rolling(model, base, placed).items():
        x, y, _ = model.get_transform((swivel or _joints_above(model, link)[0]).child, base)[:3, 3].tolist()
        wheels.append(Wheel((x, y), float(np.ptp(placed[link][:, 2])) / 2, _steering_of(swivel) if swivel else 0.0))
    return wheels
