"""Ground given as a function, and a body that the planner and the executor drive on it."""

import json
import math
from dataclasses import replace

import numpy as np
from support import make_mission

from safe_ltl_planner import Frame, Planner, Pose, Raster
from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.control.speeds import Speeds
from safe_ltl_planner.navigation.paths import lengths, points_at
from safe_ltl_planner.session.executor import Executor

RADIUS = 0.4
# A body cannot edge sideways, and parks within so many metres.
PARKED = 0.5


def yard(folder, task="G !o & F b", vehicle=None, **sections):
    """20 m by 10 m. The start is (3, 5), facing east, and the base is at (17, 5)."""
    told = {
        "start": {"x": 3, "y": 5, "heading": "east"},
        "area": {"width": 20, "height": 10},
        "regions": {"b": [[17, 5]]},
        "vehicle": {"radius": RADIUS, **(vehicle or {})},
    }
    return make_mission(folder, task=task, **told | sections)


def ground(solid=None, height=None, heat=None, hidden=None):
    """Each is a function of x and y. Level, free, seen ground at 20 °C by default."""

    def layers(x, y):
        values = np.array([100.0 * solid(x, y) if solid else 0 * x, height(x, y) if height else 0 * x, 20 + 0 * x])
        values[2] = heat(x, y) if heat else values[2]
        return np.where(hidden(x, y), np.nan, values) if hidden else values

    return layers


def disc(east, north, radius):
    return lambda x, y: np.hypot(x - east, y - north) <= radius


def frame_of(layers, pose, pose_error=0.0, pixels=60, turn=0.0):
    """The 6 m around a pose."""
    u, v = np.meshgrid(*[(np.arange(pixels) + 0.5) * 6 / pixels - 3] * 2)
    east, north, cos, sin = round(pose.x, 1), round(pose.y, 1), math.cos(turn), math.sin(turn)
    corner = Pose(east - 3 * cos + 3 * sin, north - 3 * sin - 3 * cos, turn)
    values = layers(east + u * cos - v * sin, north + u * sin + v * cos)
    return Frame(pose, *(Raster(layer, corner, 6.0, 6.0) for layer in values), pose_error)


def glide(planner, layers, decisions, **errors):
    """A driver that is exactly on each path, at 1 m/s. Yields each decision with the frames that led to it."""
    pose, time = planner.mission.start, 0.0
    frames = [replace(frame_of(layers, pose), **errors)]
    for _ in range(decisions):
        seen = []
        for frame in frames:
            planner.observe(frame)
            seen.append(frame)
            if planner.is_due:
                break
        pose, time = seen[-1].pose, seen[-1].time
        planner.hear("done", follows_paths=True)
        decision = planner.decide()
        yield decision, seen
        path = np.array(decision.path or [(pose.x, pose.y)])
        points = points_at(path, np.linspace(0, lengths(path)[-1], math.ceil(lengths(path)[-1] / 0.3) + 2)[1:])
        frames = (
            replace(frame_of(layers, Pose(x, y, decision.target.yaw)), time=time + 0.3 * step, **errors)
            for step, (x, y) in enumerate(points.tolist(), 1)
        )


class Drive:
    """Set `layers` to change the ground, `planner` to None to kill it, and `sensing` to False to cut the grids off."""

    def __init__(self, mission, layers, pose_error=0.0, unsafe=False, **settings):
        self.planner, self.executor = Planner(mission, unsafe=unsafe), Executor(mission, DriveSettings(**settings))
        self.layers, self.pose_error, self.sensing, self.wall = layers, pose_error, True, lambda x, y: False
        self.pose, self.speeds, self.ticks = mission.start, Speeds(), 0
        self.battery, self.heading_error, self.grip = None, 0.0, lambda x, y: 1.0
        self.trail, self.decisions, self.reports, self._report = [], [], [], None

    @property
    def now(self):
        return self.ticks / 20

    @property
    def path(self):
        return np.array(self.trail).T

    def order(self, **action):
        self.executor.on_action(json.dumps({"id": 7, **action}), self.now)

    def run(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end and not until():
            self.executor.on_pose(self.pose, 0.0, self.now, self.speeds)
            if self.ticks % 4 == 0 and self.sensing:
                self._sense()
            command, report = self.executor.step(self.now)
            if report:
                self._report = json.loads(report)
                self.reports.append((self._report, self.pose, self.speeds))
            self._move(command)
        return self

    def finish(self, seconds=200):
        """The planner calls it parked as it rolls in, so this also waits until it stands."""
        return self.run(seconds, lambda: self.decisions and self.decisions[-1].parked and not self.speeds.linear)

    def frame(self):
        frame = frame_of(self.layers, self.pose, self.pose_error)
        return replace(frame, time=self.now, battery=self.battery, heading_error=self.heading_error)

    def _sense(self):
        frame = self.frame()
        self.executor.on_frame(frame, self.now, self.now)
        if self.planner is None:
            return
        self.executor.on_heartbeat(self.now)
        self.planner.observe(frame)
        if self._report or self.planner.is_due or not self.decisions:
            if self._report:
                self.planner.hear(
                    self._report["result"], self._report["follows_paths"], None, self._report["stretches"]
                )
            self._report, decision = None, self.planner.decide()
            self.decisions.append(decision)
            self.executor.on_policy(decision.return_policy.to_json())
            self.executor.on_action(decision.to_json(), self.now)

    def _move(self, command):
        """At 1 m/s² and 3 rad/s²."""
        linear = self.speeds.linear + np.clip(command.linear - self.speeds.linear, -0.05, 0.05)
        self.speeds = Speeds(linear, self.speeds.angular + np.clip(command.angular - self.speeds.angular, -0.15, 0.15))
        yaw = self.pose.yaw + self.speeds.angular / 20
        step = linear / 20 * self.grip(self.pose.x, self.pose.y)
        x, y = self.pose.x + step * math.cos(yaw), self.pose.y + step * math.sin(yaw)
        self.pose = Pose(self.pose.x, self.pose.y, yaw) if self.wall(x, y) else Pose(float(x), float(y), float(yaw))
        self.ticks += 1
        self.trail.append((self.pose.x, self.pose.y))

    def nearest(self, east, north):
        x, y = self.path
        return np.hypot(x - east, y - north).min()
