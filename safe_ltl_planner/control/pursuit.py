"""Pure pursuit, rolled out to a standstill: where the body would go if it were given a speed now and then braked."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import compiled

# Steps for which a speed is held before the braking starts: this tick, and two that may be late.
_HELD = 3


class Drive(NamedTuple):
    """m/s², rad/s, rad/s², 1/m and 1/m per second; and the seconds of one step. `curvature` is infinite on the spot."""

    braking: float
    turn_rate: float
    turn_acceleration: float
    curvature: float
    steering_rate: float
    step: float


class Motion(NamedTuple):
    """A pose, with the speed along the heading, the turning rate, and the curvature that a car's wheels are set to."""

    x: float
    y: float
    yaw: float
    speed: float
    turning: float
    steering: float


@compiled
def _towards(value: float, aim: float, most: float) -> float:
    return min(max(aim, value - most), value + most)


@compiled
def moved(motion: Motion, linear: float, angular: float, drive: Drive, grip: float) -> Motion:
    """After one step under a command. The ground gives `grip` of the speed that is asked for."""
    speed = _towards(motion.speed, grip * linear, drive.braking * drive.step)
    steering = motion.steering
    if drive.curvature == math.inf:
        turning = _towards(motion.turning, angular, drive.turn_acceleration * drive.step)
    else:
        if linear:
            steering = _towards(steering, angular / linear, drive.steering_rate * drive.step)
        turning = speed * steering
    yaw = motion.yaw + turning * drive.step
    x = motion.x + speed * drive.step * math.cos(yaw)
    y = motion.y + speed * drive.step * math.sin(yaw)
    return Motion(x, y, yaw, speed, turning, steering)


@compiled
def nearest(points: Floats, first: int, count: int, x: float, y: float) -> int:
    """Among `count` points from `first` on."""
    best = first
    least = math.inf
    for index in range(first, min(first + count, len(points))):
        far = (points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2
        if far < least:
            best = index
            least = far
    return best


@compiled
def _command(motion: Motion, aim: Floats, aside: float, gear: float, speed: float, drive: Drive) -> tuple[float, float]:
    """The speeds for the arc through `aim`, slower than `speed` if the body cannot turn so fast."""
    east, north = aim[0] - motion.x, aim[1] - motion.y
    left = north * math.cos(motion.yaw) - east * math.sin(motion.yaw) + aside
    curvature = _towards(0.0, 2 * left / max(east * east + north * north, 1e-6), drive.curvature)
    speed = min(speed, drive.turn_rate / max(abs(curvature), 1e-6))
    if drive.curvature == math.inf:
        # It cannot shed speed at once, and must turn for the speed that it will really have.
        rolling = _towards(motion.speed, gear * speed, drive.braking * drive.step)
        return gear * speed, _towards(0.0, rolling * curvature, drive.turn_rate)
    # A car rolls no more than a hand's breadth while its wheels come round, and steers only while it is given a speed.
    speed = min(speed, 0.15 * drive.steering_rate / max(abs(curvature - motion.steering), 1e-6))
    return gear * speed, gear * speed * curvature


@compiled
def roll_out(
    start: Motion, points: Floats, index: int, gear: float, choice: tuple[float, int, float], drive: Drive
) -> tuple[float, float, Floats, Floats]:
    """The command for now, and the poses and speeds that follow.

    `choice` is a speed, how many points to aim ahead, and how many metres to the left of that one.
    """
    speed, ahead, aside = choice
    steps = _HELD + int(max(speed, abs(start.speed)) / (drive.braking * drive.step)) + 2
    poses = np.empty((steps, 3))
    speeds = np.empty(steps)
    motion = start
    first = (0.0, 0.0)
    for step in range(steps):
        index = nearest(points, index, 12, motion.x, motion.y)
        if step >= _HELD:
            speed = max(speed - drive.braking * drive.step, 0.0)
        linear, angular = _command(motion, points[min(index + ahead, len(points) - 1)], aside, gear, speed, drive)
        if step == 0:
            first = linear, angular
        motion = moved(motion, linear, angular, drive, 1.0)
        poses[step, 0] = motion.x
        poses[step, 1] = motion.y
        poses[step, 2] = motion.yaw
        speeds[step] = abs(motion.speed)
    return first[0], first[1], poses, speeds
