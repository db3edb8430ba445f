"""Runs each compiled loop once before the vehicle moves, so that none is compiled or loaded while it does."""

import math
from types import SimpleNamespace

import numpy as np

from ..belief.blocks import share_left
from ..config import Mission
from ..config.drive import DriveSettings
from ..frame import Frame, Raster
from ..grid import Pose
from ..logic import Automaton
from ..map.camera import Camera
from ..map.placement import Placement
from ..map.scan import Observation, RawFrame, Scan, ThermalImage
from ..messages.results import DriveResult
from ..navigation.steering import Steering, Target, finish
from ..navigation.zones import Zone, chance_inside
from ..planner.backend import DriveReport, Standing
from ..planner.jobs import tour
from ..planner.jobs.sight import View
from ..planner.planner import TerrainPlanner
from ..sensors import deskew
from ..sensors.health.landmarks import Landmarks
from ..sensors.sources.costmap import shadowed
from ..sensors.sources.laser import LaserMapper
from .detour import Detour
from .path_tracker import PathTracker
from .speeds import Speeds
from .surroundings import Surroundings


def _level_ground(mission: Mission) -> list[Observation]:
    """Two frames of the kind that the mission's sensors give."""
    side = mission.footprint
    start = mission.start
    base = Placement.of_mount((start.x, start.y, 0, 0, 0, start.yaw))
    if mission.sensor.rangers:
        deskew.warm_up()
    if mission.sensor.scan:
        beams = SimpleNamespace(ranges=[1.0, 1.0], angle_min=0.0, angle_increment=0.1, range_min=0.0, range_max=2.0)
        LaserMapper(mission.sensor, mission.vehicle, mission.grid.origin).see(beams, base, base)
    if mission.sensor.points:
        Landmarks.of_cloud(np.ones((1, 3), np.float32), base.matrix, 0j, 0.0)
        eye = base.carrying(Placement((0.0, 0.0, 1.0)))
        points = np.stack(np.broadcast_arrays(*np.mgrid[-3:3:0.1, -3:3:0.1], -1), -1, dtype=np.float32).reshape(-1, 3)
        image = ThermalImage(np.full((2, 2), 20.0), Camera(2, 2, (1, 1), (0.5, 0.5), (0.0,) * 8), eye)
        return [RawFrame(start, Scan(points, eye, base), image)] * 2
    corner = Pose(start.x - side / 2, start.y - side / 2)
    occupancy, height, heat = (Raster(np.full((60, 60), value), corner, side, side) for value in (0.0, 0.0, 20.0))
    if not mission.sensor.scan:
        shadowed(occupancy, np.array(base.shift))
    return [Frame(start, occupancy, height, heat)] * 2


def _warm_up_steering(mission: Mission) -> None:
    """A planner at home searches for no poses, so this asks for a path across the start."""
    around = Surroundings(mission, DriveSettings())
    start = mission.start
    around.see(_level_ground(mission)[0])
    here = np.array([start.x, start.y])
    finish(Steering(around.lattice, around.footprint, ()).search(start, here[None], Target(here, here, 1.0)))


def warm_up_planner(mission: Mission, task: Automaton) -> None:
    planner = TerrainPlanner(mission, task, is_own=False, unsafe=False)
    for frame in _level_ground(mission):
        planner.observe(frame, None, is_misread=False)
    planner.hear(DriveReport(DriveResult.DONE, follows_paths=True))
    planner.propose(Standing())
    # An order may bring a search or many jobs at any time.
    here = np.array([[mission.start.x, mission.start.y]])
    View.around(planner.beliefs.ground, here[0], 1.0, 1.0).lines(here, here, 1.0)
    tour.warm_up()
    share_left(np.zeros((1, 1)), np.zeros((1, 1, 2)), np.zeros((1, 1), bool), np.zeros((1, 1), bool), 0.1)
    chance_inside([Zone(0, 0, 1, 0)], 1.0, np.zeros((1, 2)))
    _warm_up_steering(mission)


def warm_up_executor(mission: Mission) -> None:
    around = Surroundings(mission, DriveSettings())
    start = mission.start
    for frame in _level_ground(mission):
        around.see(frame)
    route = np.array([(start.x, start.y), (start.x + math.cos(start.yaw), start.y + math.sin(start.yaw))])
    finish(Detour(route, (), around).search(start))
    _warm_up_steering(mission)
    PathTracker(np.column_stack([route, [start.yaw] * 2]), around, 0.0, descends=False).step(start, 0.0, 0.0, 0.0)
    chance_inside([Zone(0, 0, 1, 0)], 1.0, np.zeros((1, 2)))
    around.chassis.note(Speeds(), Speeds())
