"""A vehicle among stems, on ground of any shape, and the messages of sensors that take a while for one turn."""

import math
from types import SimpleNamespace as Message

import numpy as np

from safe_ltl_planner import Pose
from safe_ltl_planner.config.sensor import Sensor
from safe_ltl_planner.config.settings import Vehicle
from safe_ltl_planner.map.placement import Placement, only_frame
from safe_ltl_planner.sensors.intake import Intake
from safe_ltl_planner.sensors.plain_messages import cloud_message, odometry_message
from safe_ltl_planner.simulation.forest.optics import SKY, Relief, cast

EPOCH = 1.8e9
PERIOD = 0.1
STEM = 0.2
LIDAR = (0.2, 0.0, 0.8, 0.0, 0.0, 0.0)
LASER = (0.1, 0.0, 0.5, 0.0, 0.0, 0.0)
OUTLINE = ((0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (0.5, -0.3))
# By PointField's number.
NUMBERS = {"u4": 6, "f4": 7, "f8": 8}


def directions(bearings, elevations):
    around, up = np.meshgrid(np.radians(bearings), np.radians(elevations))
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1).reshape(-1, 3)


RINGS = directions(np.arange(-180, 180, 0.5), np.linspace(-15, 15, 16))
CAMERA = directions(np.linspace(-40, 40, 100), np.linspace(-45, 5, 60))
FAN = directions(np.arange(-180, 180, 0.5), [0])


class World:
    """`route` gives x, y and yaw at a time. The stems stand clear of the line y = 0."""

    def __init__(self, route, height=lambda x, y: 0 * x, grass=0.0, stems=60, seed=0):
        self.route, self.height, self.rng = route, height, np.random.default_rng(seed)
        x, y = np.meshgrid(np.arange(-10, 30, 0.05) + 0.025, np.arange(-10, 10, 0.05) + 0.025)
        self.relief = Relief(height(x, y) + 0.0, 0 * x + grass, -10.0, -10.0, 0.05)
        sides = self.rng.choice([-1, 1], stems)
        self.stems = np.column_stack([self.rng.uniform(-8, 25, stems), sides * self.rng.uniform(1.5, 8, stems)])
        self.capsules = np.array([[*at, -5, *at, 5, STEM] for at in self.stems]).reshape(-1, 7)

    def attitude(self, time):
        """The pose, and the height, roll and pitch that the wheels give it."""
        x, y, yaw = self.route(time)
        wheels = complex(x, y) + np.array([0.4, 0.3j, -0.4, -0.3j]) * np.exp(1j * yaw)
        front, left, back, right = heights = self.height(wheels.real, wheels.imag)
        tilt = {"roll": math.atan((left - right) / 0.6), "pitch": math.atan((back - front) / 0.8)}
        return Pose(x, y, yaw), {"z": float(np.mean(heights)), **tilt}

    def base(self, time):
        pose, tilt = self.attitude(time)
        return Placement.of_mount((pose.x, pose.y, *tilt.values(), pose.yaw))

    def odometry(self, time, is_planar=False):
        pose, tilt = self.attitude(time)
        return odometry_message(pose, EPOCH + time, pose_error=0.02, **{} if is_planar else tilt)

    def ranges(self, mount, beams, times):
        """`times` has one for each beam, or one for all."""
        ranges, times = np.empty(len(beams)), np.broadcast_to(times, len(beams))
        for time in np.unique(times):
            eye = self.base(time).carrying(Placement.of_mount(mount))
            rays = beams[times == time] @ eye.matrix.T
            luck = self.rng.exponential(size=len(rays))
            lengths, met = cast(np.array(eye.shift), rays, 10.0, self.relief, self.capsules, luck)
            ranges[times == time] = np.where(met == SKY, np.inf, lengths + self.rng.normal(0, 0.01, len(rays)))
        return ranges

    def points(self, mount, beams, times):
        ranges = self.ranges(mount, beams, times)
        return beams * np.where(np.isfinite(ranges), ranges, np.nan)[:, None]

    def miss(self, points):
        """How far nine in ten of these points in the map frame are from a stem's bark, at most."""
        gaps = np.linalg.norm(points[:, None, :2] - self.stems, axis=2).min(axis=1) - STEM
        return np.quantile(np.abs(gaps), 0.9)


def turn_of(beams):
    """The seconds into a turn at which each beam is fired, in steps of a 24th."""
    return np.floor((np.arctan2(beams[:, 1], beams[:, 0]) / math.tau + 0.5) % 1 * 24) / 24 * PERIOD


def timed_cloud(points, stamp, name, kind, times, frame="lidar"):
    rows = np.zeros(len(points), [("xyz", "<f4", 3), (name, "<" + kind)])
    rows["xyz"], rows[name] = points, times
    message = cloud_message(points, stamp, frame)
    message.fields.append(Message(name=name, offset=12, datatype=NUMBERS[kind]))
    message.point_step, message.row_step, message.data = rows.itemsize, rows.nbytes, rows.tobytes()
    return message


def laser_message(ranges, stamp, frame="laser", seconds=0.0, range_max=10.0, first=-math.pi):
    fan = {"angle_min": first, "angle_increment": math.radians(0.5), "time_increment": seconds / len(ranges)}
    header = cloud_message(np.zeros((0, 3)), stamp, frame).header
    return Message(header=header, ranges=np.float32(ranges), range_min=0.1, range_max=range_max, **fan)


def intake_with(frames, vegetation=0.0, **sensor):
    vehicle = Vehicle(footprint=OUTLINE, speed=2.0, vegetation=vegetation, frames=tuple(frames.items()))
    layers = ("occupancy", "height") if sensor.get("points") else ("occupancy",)
    return Intake(Sensor(**{"layers": layers} | sensor), vehicle, only_frame("map", ""))
