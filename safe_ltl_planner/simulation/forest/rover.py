"""The true vehicle: it obeys late, accelerates and steers no faster than it can, and tilts with the ground."""

import math
from collections import deque

import numpy as np

from ...config.world.faults import FaultKind
from ...control.speeds import Speeds
from ...grid import Pose
from ...map.placement import Placement
from .site import Site

# m/s², for a mission that gives no `braking`; and rad/s².
_ACCELERATION = 1.0
_TURNING_ACCELERATION = 3.0
# Seconds that a car's wheels take from straight to full lock.
_STEERING_TIME = 0.45
_GRIP_IN_MUD = 1 / 3
# The share of its deceleration that the script's weak brakes leave.
_WEAK_BRAKES = 0.4


class Rover:
    """`pitch` is how far its nose is raised, and `roll` how far its left side is."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._vehicle = site.mission.vehicle
        self.pose = site.mission.start
        self.speeds = Speeds()
        self.time = self._curvature = 0.0
        self.tipped = False
        self._commands = deque[tuple[float, Speeds]]()
        self._obeyed = Speeds()
        self._settle()

    @property
    def base(self) -> Placement:
        return Placement.of_mount((self.pose.x, self.pose.y, self.height, self.roll, -self.pitch, self.pose.yaw))

    def drive(self, command: Speeds, seconds: float) -> None:
        self._commands.append((self.time + self._vehicle.delay, command))
        while self._commands and self._commands[0][0] <= self.time + 1e-6:
            self._obeyed = self._commands.popleft()[1]
        self.time += seconds
        if self.tipped:
            return
        self.speeds = self._speeds_after(self._obeyed, seconds)
        vehicle = self._vehicle
        x, y, yaw = vars(self.pose).values()
        climbing = math.degrees(self.pitch) * np.sign(self.speeds.linear)
        # On too steep a climb the wheels only spin.
        step = self.speeds.linear * seconds * self._grip(climbing) if climbing <= vehicle.climb else 0.0
        yaw += step * self._curvature if vehicle.turning_radius else self.speeds.angular * seconds
        self.pose = Pose(x + step * math.cos(yaw), y + step * math.sin(yaw), yaw)
        self._settle()
        self.tipped = -climbing > vehicle.descend or abs(math.degrees(self.roll)) > (
            vehicle.side_slope or vehicle.descend
        )

    def _grip(self, climbing: float) -> float:
        """The share of its wheels' speed that it makes. `speeds` are the wheels' own, as odometry has them."""
        forest = self._site.forest
        is_soft = (np.hypot(*(forest.mud[:, :2] - (self.pose.x, self.pose.y)).T) < forest.mud[:, 2]).any()
        slipping = forest.settings.slip * (max(climbing, 0.0) / self._vehicle.climb) ** 2
        return (1 - slipping) * (_GRIP_IN_MUD if is_soft else 1.0)

    def _speeds_after(self, command: Speeds, seconds: float) -> Speeds:
        vehicle = self._vehicle
        wanted = _towards(0.0, command.linear, vehicle.speed or math.inf)
        is_weak = abs(wanted) < abs(self.speeds.linear) and self._site.suffers(FaultKind.WEAK_BRAKES)
        change = (vehicle.braking or _ACCELERATION) * seconds * (_WEAK_BRAKES if is_weak else 1.0)
        linear = _towards(self.speeds.linear, wanted, change)
        if not vehicle.turning_radius:
            turning = _towards(0.0, command.angular, vehicle.turn_rate or math.inf)
            acceleration = _TURNING_ACCELERATION * max(vehicle.turn_rate, 1.0)
            return Speeds(linear, _towards(self.speeds.angular, turning, acceleration * seconds))
        if command.linear:
            lock = 1 / vehicle.turning_radius
            curvature = _towards(0.0, command.angular / command.linear, lock)
            self._curvature = _towards(self._curvature, curvature, lock * seconds / _STEERING_TIME)
        return Speeds(linear, linear * self._curvature)

    def _settle(self) -> None:
        back, right, front, left = self._vehicle.outline.bounds
        middle = (back + front) / 2
        local = np.array([front, middle + 1j * left, back, middle + 1j * right])
        wheels = complex(self.pose.x, self.pose.y) + local * np.exp(1j * self.pose.yaw)
        at_front, at_left, at_back, at_right = self._site.ground(wheels.real, wheels.imag).tolist()
        rise = (at_front - at_back) / (front - back)
        self.pitch = math.atan(rise)
        self.roll = math.atan((at_left - at_right) / (left - right))
        self.height = at_back - rise * back


def _towards(value: float, aim: float, most: float) -> float:
    return min(max(aim, value - most), value + most)
