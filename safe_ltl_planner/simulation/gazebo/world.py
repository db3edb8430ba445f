"""One source for both flavours of world file."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...arrays import Floats
from ...mission import Mission
from ...mission.model import FIRE, FREE, NO_DATA, TREE
from ...mission.rules import HAZARD
from ..ground_truth import GroundTruth
from . import rover
from .forest import add_forest, forest_triangles
from .sdf import Colour, add, box, cylinder, pose, shape, sphere
from .terrain import stl, terrain_triangles

_MESH = "terrain.stl"
_SYSTEMS = {"Physics": "physics", "UserCommands": "user-commands", "SceneBroadcaster": "scene-broadcaster"}
# Geometry, position, colour and whether it is solid.
_Part = tuple[dict[str, Any], tuple[float, float, float], Colour, bool]


def write_world(mission: Mission, folder: Path, flavour: str = "harmonic") -> list[Path]:
    """Writes world.sdf and its mesh, and for Harmonic bridge.yaml. Nothing in them refers outside the folder."""
    truth, classic = GroundTruth(mission), flavour == "classic"
    root = ET.Element("sdf", version="1.7" if classic else "1.9")
    world = add(root, "world", name="mission")
    _add_setting(world, mission, truth.world.heights, classic)
    terrain = add(world, "model", {"static": "true", "pose": pose((*mission.grid.origin, 0))}, name="terrain")
    shape(
        add(terrain, "link", name="ground"),
        "ground",
        {"mesh": {"uri": _MESH}},
        pose((0, 0, 0)),
        (0.42, 0.47, 0.28),
        solid=True,
    )
    forest, start = truth.world.forest, mission.grid.pose_of(mission.start_state)
    if forest:
        add_forest(world, forest)
        triangles, start = forest_triangles(forest, mission.grid), mission.start
        floor = float(forest.ground(np.array(start.x), np.array(start.y)))
    else:
        _add_features(world, truth)
        triangles, floor = (
            terrain_triangles(mission, truth.world.heights),
            truth.world.heights[mission.start_state // 4],
        )
    scale = mission.vehicle.outer_radius / rover.RADIUS or 1.0
    rover.add_rover(
        world, pose((start.x, start.y, floor + scale * rover.WHEEL_RADIUS + 0.1), yaw=start.yaw), classic, scale
    )
    ET.indent(root)
    files = {
        "world.sdf": ET.tostring(root, xml_declaration=True, encoding="utf-8"),
        _MESH: stl(triangles),
    }
    if not classic:
        files["bridge.yaml"] = yaml.safe_dump(rover.bridge_settings(forest is not None), sort_keys=False).encode()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def _add_setting(world: ET.Element, mission: Mission, heights: Floats, classic: bool) -> None:
    physics = {"max_step_size": 0.002, "real_time_factor": 1.0}
    if classic:
        add(world, "physics", physics | {"real_time_update_rate": 500}, name="default", type="ode")
        west, east, south, north = mission.grid.extent
        view = (
            (west + east) / 2,
            south - 0.6 * (north - south),
            float(np.nanmax(heights)) + 0.8 * (north - south),
            0.0,
            0.68,
            1.5708,
        )
        add(add(world, "gui"), "camera", {"pose": view}, name="user_camera")
    else:
        add(world, "physics", physics | {"dart": {"collision_detector": "bullet"}}, name="default", type="dart")
        for name, file in _SYSTEMS.items():
            add(world, "plugin", name=f"gz::sim::systems::{name}", filename=f"gz-sim-{file}-system")
    add(
        world,
        "scene",
        {"ambient": (0.35, 0.35, 0.35, 1.0), "background": (0.75, 0.82, 0.9, 1.0), "shadows": "true", "grid": "false"},
    )
    add(
        world,
        "light",
        {"cast_shadows": "true", "diffuse": (1.0, 0.97, 0.9, 1.0), "direction": (0.7, 0.35, -0.55)},
        name="sun",
        type="directional",
    )


def _add_features(world: ET.Element, truth: GroundTruth) -> None:
    mission, size = truth.mission, truth.grid.cell_size
    in_region = np.any([np.zeros(truth.grid.cells, bool), *map(mission.region_mask, mission.regions)], axis=0)
    home = np.isin(np.arange(truth.grid.cells), mission.home)
    for cell in np.flatnonzero(((truth.world.features != FREE) | in_region | home) & (truth.world.features != NO_DATA)):
        mark = str(truth.world.features[cell])
        kind = {TREE: "tree", FIRE: "fire", "h": "person", "w": "water"}.get(mark)
        kind = kind or (
            "obstacle"
            if truth.holds[HAZARD][cell]
            else "base"
            if in_region[cell]
            else "home"
            if mark == FREE
            else "feature"
        )
        at = pose((*truth.grid.centre(int(cell)), truth.world.heights[cell]))
        link = add(add(world, "model", {"static": "true", "pose": at}, name=f"{kind}_{cell}"), "link", name="link")
        for number, (geometry, position, colour, solid) in enumerate(_parts(kind, size)):
            shape(link, f"part_{number}", geometry, pose(position), colour, solid, glows=kind == "fire")


def _parts(kind: str, size: float) -> list[_Part]:
    """The vehicle must drive onto people, water and bases, so only hazards are solid."""
    pad, corner, unit = box(0.8 * size, 0.8 * size, 0.16), 0.36 * size, min(size / 2, 1.5)
    flames = [(0, 0, 0.55), (0.45, 0.25, 0.35), (-0.4, 0.3, 0.3), (0.05, -0.45, 0.32)]
    looks: dict[str, list[_Part]] = {
        "tree": [
            (cylinder(0.25 * unit, 2.4), (0, 0, 1.0), (0.35, 0.22, 0.1), True),
            (sphere(0.85 * unit), (0, 0, 2.5), (0.08, 0.32, 0.12), False),
        ],
        "fire": [
            (sphere(radius * unit), (x * unit, y * unit, radius * unit), (1.0, 0.75 - radius, 0.0), True)
            for x, y, radius in flames
        ],
        "person": [
            (cylinder(0.2, 1.3), (corner, corner, 0.65), (0.85, 0.1, 0.45), False),
            (sphere(0.17), (corner, corner, 1.48), (0.9, 0.7, 0.55), False),
        ],
        "water": [(cylinder(0.45 * size, 0.16), (0, 0, 0), (0.1, 0.4, 0.9), False)],
        "base": [
            (pad, (0, 0, 0), (0.42, 0.24, 0.6), False),
            (cylinder(0.04, 2.0), (corner, corner, 1.0), (0.9, 0.9, 0.9), False),
            (box(0.6, 0.03, 0.4), (corner - 0.3, corner, 1.8), (0.9, 0.9, 0.9), False),
        ],
        "home": [(pad, (0, 0, -0.04), (0.85, 0.85, 0.85), False)],
        "obstacle": [(box(0.6 * size, 0.6 * size, 1.2), (0, 0, 0.5), (0.4, 0.4, 0.42), True)],
        "feature": [(pad, (0, 0, 0), (0.1, 0.6, 0.55), False)],
    }
    return looks[kind]
