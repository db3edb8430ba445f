"""A mission's world as files for Gazebo Harmonic."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import yaml

from ...config import Mission
from ...config.model import DEFAULT_LEGEND, FREE
from ..ground_truth import GroundTruth
from . import stuffs
from .bridge import bridge_settings
from .cells import add_features
from .forest import add_forest, forest_triangles
from .rover import add_rover
from .sdf import KELVIN, add, add_system, fixed_link, pose, shape
from .sensors import add_sensors, reads_raw_sensors
from .terrain import stl, terrain_triangles
from .window import add_window

_MESH = "terrain.stl"
_SYSTEMS = {"Physics": "physics", "UserCommands": "user-commands", "SceneBroadcaster": "scene-broadcaster"}
# The vehicle starts this far above the ground, so that no wheel starts inside a slope, m.
_DROP = 0.1


def needs_mock(mission: Mission) -> bool:
    """Whether the mission reads something that Gazebo's own sensors do not give."""
    return not reads_raw_sensors(mission.sensor) or mission.battery is not None or bool(mission.sensor.localiser)


def write_world(mission: Mission, folder: Path, mock: bool = False) -> list[Path]:
    """Writes world.sdf, its mesh and bridge.yaml. Nothing in them refers outside the folder.

    With `mock` the vehicle has no sensors, so Gazebo needs no renderer.
    """
    root = ET.Element("sdf", version="1.9")
    world = add(root, "world", name="mission")
    _add_physics(world)
    _add_daylight(world)
    mesh, body = _add_site(world, GroundTruth(mission))
    if not mock:
        add_system(world, "Sensors", "sensors", {"render_engine": "ogre2"})
        add(world, "atmosphere", {"temperature": DEFAULT_LEGEND[FREE].temperature + KELVIN}, type="adiabatic")
        add_sensors(body, mission)
    ET.indent(root)
    topics = bridge_settings(mission, mock or needs_mock(mission))
    files = {
        "world.sdf": ET.tostring(root, xml_declaration=True, encoding="utf-8"),
        _MESH: mesh,
        "bridge.yaml": yaml.safe_dump(topics, sort_keys=False).encode(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def _add_site(world: ET.Element, truth: GroundTruth) -> tuple[bytes, ET.Element]:
    """Returns the ground's mesh, and the vehicle's base link."""
    mission = truth.mission
    terrain = fixed_link(world, "terrain", (*mission.grid.origin, 0))
    shape(terrain, "ground", {"mesh": {"uri": _MESH}}, pose((0, 0, 0)), stuffs.GROUND)
    if forest := truth.world.forest:
        add_forest(world, forest)
        triangles = forest_triangles(forest, mission.grid)
        start = mission.start
        floor = float(forest.ground(np.array(start.x), np.array(start.y)))
    else:
        add_features(world, truth)
        triangles = terrain_triangles(mission, truth.world.heights)
        start = mission.grid.pose_of(mission.start_state)
        floor = float(truth.world.heights[mission.start_state // 4])
    add_window(world, start, floor)
    body = add_rover(world, pose((start.x, start.y, floor + _DROP), yaw=start.yaw), mission.vehicle)
    return stl(triangles), body


def _add_physics(world: ET.Element) -> None:
    physics = {"max_step_size": 0.002, "real_time_factor": 1.0, "dart": {"collision_detector": "bullet"}}
    add(world, "physics", physics, name="default", type="dart")
    for name, file in _SYSTEMS.items():
        add_system(world, name, file)


def _add_daylight(world: ET.Element) -> None:
    sky = {"ambient": (0.35, 0.35, 0.35, 1.0), "background": (0.75, 0.82, 0.9, 1.0), "shadows": "true", "grid": "false"}
    sun = {"cast_shadows": "true", "diffuse": (1.0, 0.97, 0.9, 1.0), "direction": (0.7, 0.35, -0.55)}
    add(world, "scene", sky)
    add(world, "light", sun, name="sun", type="directional")
