"""Short drives on a lawn of 16 m by 10 m with raw sensors, from (3, 5) facing east to a base at (13, 5)."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from support import make_mission

from safe_ltl_planner.simulation.forest.run import ForestSimulation

BODY = {"height": 0.9, "step": 0.15, "vegetation": 0.4, "speed": 1.0, "braking": 1.5, "turn_rate": 1.2, "delay": 0.1}
SKID = BODY | {"footprint": [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]}
CAR = BODY | {"footprint": [[0.9, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.9, -0.3]], "turning_radius": 1.3}
LAWN = {"density": 0, "slope": 0, "ditch": False, "hollow": False, "fire": False, "crossers": 0, "pose_error": 0.03}
# By lidar: its mount, and the ground that is vouched for round the body.
MOUNTS = {
    "vlp16": ([0, 0, 0.7, 0, 0, 0], 2.3),
    "hdl32": ([0.2, 0, 1.1, 0, 0, 0], 1.6),
    "os1_64": ([0, 0, 0.8, 0, 0.1, 0], 2.2),
    "mid360": ([0, 0, 1.0, math.pi, 0, 0], 0.6),
    "d435": ([0.45, 0, 0.7, 0, 0.35, 0], 0.8),
    "grids": ([0, 0, 1.0, 0, 0, 0], 0.2),
    "laser": ([0.1, 0, 0.3, 0, 0, 0], 0.6),
}


def log(x, south, north, radius=0.13, lift=None):
    height = radius if lift is None else lift
    return [x, south, height, x, north, height, radius]


def rock(x, y, radius):
    return [x, y, 0, x + 0.01, y, 0, radius]


def wall(*corners):
    """Stems side by side along a line."""
    lines = pairwise(corners)
    return [[*at, 0.16] for ends in lines for at in np.linspace(*ends, math.ceil(math.dist(*ends) / 0.12) + 1)]


def scene(folder, lidar="vlp16", vehicle=SKID, sensor=None, forest=None, told=None, faults=(), **things):
    """`things` replace the forest's `stems`, `solids`, `grass`, `ditch` and the like."""
    mount, blind = MOUNTS[lidar]
    ranging = {"points": True, "layers": ["occupancy", "height"]}
    if lidar == "laser":
        ranging, lidar = {"scan": True, "layers": ["occupancy"]}, "dome"
    if lidar == "grids":
        ranging, lidar = {}, "dome"
    sections = {
        "task": "G !o & F b",
        "start": {"x": 3, "y": 5, "heading": "east"},
        "area": {"width": 16, "height": 10},
        "vehicle": {"frames": {"lidar": mount}} | vehicle,
        "sensor": ranging | {"blind": blind} | (sensor or {}),
    } | (told or {})
    world = {"forest": LAWN | {"lidar": lidar} | (forest or {}), "place": sections.pop("place", {"b": [[13, 5]]})}
    world |= {"script": {"faults": list(faults)}} if faults else {}
    mission = make_mission(folder, world=world, **sections)
    things = {name: np.array(each, float) if isinstance(each, list) else each for name, each in things.items()}
    world = replace(mission.world, forest=replace(mission.world.forest, **things))
    return Scene(replace(mission, world=world))


class Scene(ForestSimulation):
    def __init__(self, mission):
        super().__init__(mission, seed=0, moves=1000)
        self.poses, self.velocities, self.decisions, self.statuses = [], [], [], []

    def drive(self, seconds, until=lambda: False):
        end = self.vehicle.time + seconds
        while self.vehicle.time < end and not (self.accident or until()):
            self.decisions += filter(None, [self.tick()])
            self.statuses.append(self.executor.status)
            self.poses.append(tuple(vars(self.vehicle.pose).values()))
            self.velocities.append(tuple(vars(self.vehicle.speeds).values()))
        assert self.accident is None
        return self

    def distance(self, x, y):
        return math.dist((self.vehicle.pose.x, self.vehicle.pose.y), (x, y))

    def reaches(self, x=13, y=5, seconds=45):
        return self.drive(seconds, lambda: self.distance(x, y) < 1).distance(x, y) < 1

    def kill_planner(self):
        self.planner_alive = False

    def hand_over(self, number, poses):
        """Gives the executor a path, as a planner would."""
        first, last = (dict(zip(("x", "y", "yaw"), pose, strict=True)) for pose in poses[[0, -1]])
        path = {"path": poses[:, :2].tolist(), "headings": poses[:, 2].tolist(), "start": first, "target": last}
        self.executor.on_action(json.dumps({"id": number, "action": "forward"} | path), 1 + self.vehicle.time)
        return self

    def y_at(self, x):
        """Where it first crossed a line from south to north."""
        return next(y for east, y, _ in self.poses if east >= x)

    def hazard_at(self, x, y, within=0.2):
        fine = self.planner.belief_map().ground
        column, row = ((np.array([x, y]) - fine.origin) // fine.pixel).astype(int)
        half = round(within / fine.pixel)
        return bool((fine.values[row - half : row + half + 1, column - half : column + half + 1] == 1).any())
