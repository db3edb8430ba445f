"""Gazebo's own lidar and thermal camera, mounted where the mission's frames say."""

import math
import warnings
import xml.etree.ElementTree as ET
from dataclasses import replace

from scipy.spatial.transform import Rotation

from ...config import Mission
from ...config.sensor import Sensor
from ...config.world.reader import CAMERA_FRAME, LIDAR_FRAME, with_mounts
from ..forest.instruments import CAMERA, LASER_BEARINGS, LASER_REACH, RANGE_NOISE, RINGS
from .rover import NAME
from .sdf import SeenBy, Tags, add, add_system, cylinder, marker, pose, shape

LIDAR_TOPIC = f"/model/{NAME}/lidar"
CAMERA_TOPIC = f"/model/{NAME}/thermal/image"
# Gazebo names these after the two above.
CLOUD_TOPIC = f"{LIDAR_TOPIC}/points"
CAMERA_INFO_TOPIC = f"/model/{NAME}/thermal/camera_info"
# Hz: the slowest that such lidars spin. Without a graphics card, each frame is costly.
_RATE = 5
# The nearest and furthest return, m.
_NEAREST = 0.1
_FURTHEST = 20.0
# Gazebo's cameras look along x. This turns an optical frame, which looks along z, into that.
_TO_GAZEBO = Rotation.from_matrix([[0, -1, 0], [0, 0, -1], [1, 0, 0]])


def reads_raw_sensors(sensor: Sensor) -> bool:
    """Whether Gazebo's own sensors give all that the mission reads."""
    has_heat = sensor.camera or "temperature" not in sensor.layers
    is_from_mapper = sensor.height_layer or sensor.occupancy_layer or sensor.temperature_layer
    return bool(sensor.points or sensor.scan) and has_heat and not is_from_mapper


def add_sensors(body: ET.Element, mission: Mission) -> None:
    """A mission that reads grids gets them too, on a mast, for a mapper of the user's."""
    sensor = replace(mission.sensor, points=not mission.sensor.scan, camera=True)
    mounts = dict(with_mounts(mission.vehicle, sensor).frames)
    x, y, z = mounts[LIDAR_FRAME][:3]
    shape(body, "mast", cylinder(0.04, 0.8 * z), pose((x, y, 0.6 * z)), marker((0.1, 0.1, 0.1)))
    beams = _fan() if sensor.scan else _rings(mission)
    _add_sensor(body, "gpu_lidar", LIDAR_FRAME, LIDAR_TOPIC, mounts[LIDAR_FRAME], {"lidar": beams})
    *position, roll, pitch, yaw = mounts[CAMERA_FRAME]
    turn = Rotation.from_euler("xyz", (roll, pitch, yaw)) * _TO_GAZEBO
    mount = pose(position, *turn.as_euler("xyz"))
    camera = _add_sensor(body, "thermal", CAMERA_FRAME, CAMERA_TOPIC, mount, {"camera": _lens()})
    add_system(camera, "ThermalSensor", "thermal-sensor", {"resolution": Sensor().thermal_scale})


def _add_sensor(
    body: ET.Element, kind: str, frame: str, topic: str, mount: tuple[float, ...], settings: Tags
) -> ET.Element:
    common = {"pose": mount, "topic": topic, "gz_frame_id": frame, "update_rate": _RATE}
    return add(body, "sensor", {**common, **settings}, name=frame, type=kind)


def _sweep(samples: int, first: float, last: float) -> Tags:
    return {"samples": samples, "resolution": 1, "min_angle": first, "max_angle": last}


def _beams(scan: Tags, furthest: float) -> Tags:
    return {
        "scan": scan,
        "range": {"min": _NEAREST, "max": furthest, "resolution": 0.01},
        "noise": {"type": "gaussian", "mean": 0.0, "stddev": RANGE_NOISE},
        "visibility_mask": int(SeenBy.LIDAR),
    }


def _fan() -> Tags:
    across = _sweep(len(LASER_BEARINGS), float(LASER_BEARINGS[0]), float(LASER_BEARINGS[-1]))
    return _beams({"horizontal": across}, LASER_REACH)


def _rings(mission: Mission) -> Tags:
    forest = mission.world.forest if mission.world else None
    kind = forest.settings.lidar if forest and mission.sensor.points else "hdl32"
    if kind not in RINGS:
        warnings.warn(f"Gazebo has only ring lidars, so the vehicle carries an os0_128 for the {kind}", stacklevel=2)
    lowest, highest, rings, columns = RINGS.get(kind, RINGS["os0_128"])
    across = _sweep(columns, -math.pi, math.pi - math.tau / columns)
    up = _sweep(rings, math.radians(lowest), math.radians(highest))
    return _beams({"horizontal": across, "vertical": up}, _FURTHEST)


def _lens() -> Tags:
    return {
        "horizontal_fov": 2 * math.atan(CAMERA.width / 2 / CAMERA.focus[0]),
        "image": {"width": CAMERA.width, "height": CAMERA.height, "format": "L16"},
        "clip": {"near": _NEAREST, "far": _FURTHEST},
        "visibility_mask": int(SeenBy.CAMERA),
    }
