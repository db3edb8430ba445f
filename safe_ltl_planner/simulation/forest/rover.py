"""The true vehicle: a disc with limited acceleration."""

import math

import numpy as np

from ...execution.manoeuvre import Speeds
from ...grid import Pose
from .site import Site

# m/s² and rad/s².
_ACCELERATION, _TURNING_ACCELERATION = 1.0, 3.0


class Rover:
    def __init__(self, site: Site) -> None:
        self._site, self.pose, self.speeds = site, site.mission.start, Speeds()
        self.time = self.pitch = self.height = 0.0
        self.tipped = False

    def drive(self, command: Speeds, seconds: float) -> None:
        site, vehicle, (x, y, yaw) = self._site, self._site.mission.vehicle, vars(self.pose).values()
        self.time += seconds
        if self.tipped:
            return
        top = vehicle.speed or math.inf
        linear = _towards(self.speeds.linear, min(max(command.linear, -top), top), _ACCELERATION * seconds)
        self.speeds = Speeds(linear, _towards(self.speeds.angular, command.angular, _TURNING_ACCELERATION * seconds))
        yaw += self.speeds.angular * seconds
        rim = yaw + np.arange(4) * math.pi / 2
        front, left, back, right = site.ground(x + vehicle.radius * np.cos(rim), y + vehicle.radius * np.sin(rim))
        self.pitch, roll = (math.atan(rise / (2 * vehicle.radius)) for rise in (front - back, left - right))
        self.height, climbing = float(front + back) / 2, math.degrees(self.pitch) * np.sign(linear)
        # On too steep a climb the wheels only spin.
        step = linear * seconds * (climbing <= vehicle.climb)
        self.pose = Pose(x + step * math.cos(yaw), y + step * math.sin(yaw), yaw)
        self.tipped = -climbing > vehicle.descend or abs(math.degrees(roll)) > (vehicle.side_slope or vehicle.descend)


def _towards(value: float, aim: float, most: float) -> float:
    return min(max(aim, value - most), value + most)
