"""Nav2 1.3's Regulated Pure Pursuit, goal checker and smoother, as they behave under their stock parameters."""

import math

import numpy as np

from safe_ltl_planner.control.speeds import Speeds

PERIOD = 0.05


class PurePursuit:
    """It never reverses, sees no obstacle, and takes any `limit` for its speed, even a higher one."""

    def __init__(self, top_speed=0.5, tolerance=0.25):
        self.top_speed, self.tolerance, self.limit, self.plan = top_speed, tolerance, 0.0, None

    def follow(self, poses):
        self.plan = np.array([complex(pose.x, pose.y) for pose in poses])
        self._end_yaw, self._is_there = poses[-1].yaw, False

    def command(self, pose, speeds):
        """None once the goal checker is content."""
        here = complex(pose.x, pose.y)
        self.plan = self.plan[np.abs(self.plan[:30] - here).argmin() :]
        ahead = (self.plan - here) * np.exp(-1j * pose.yaw)
        carrot = next((point for point in ahead if abs(point) >= 0.6), ahead[-1])
        self._is_there |= abs(ahead[-1]) < self.tolerance
        turn = math.remainder(self._end_yaw - pose.yaw, math.tau) if self._is_there else np.angle(carrot)
        if self._is_there and abs(turn) <= 0.25:
            self.plan = None
            return None
        if self._is_there or abs(turn) > 0.785:
            return Speeds(0.0, towards(speeds.angular, math.copysign(1.8, turn), 3.2))
        curvature, wanted = 2 * carrot.imag / abs(carrot) ** 2, self.limit or self.top_speed
        regulated = max(wanted * min(1 / max(0.9 * abs(curvature), 1e-9), 1), 0.25)
        speed = min(max(regulated * min(abs(ahead[-1]) / 0.6, 1), 0.05), wanted)
        return Speeds(float(speed), float(speed * curvature))


def towards(value, aim, acceleration):
    return float(np.clip(aim, value - acceleration * PERIOD, value + acceleration * PERIOD))


def smoothed(before, command, top_speed=math.inf):
    linear = float(np.clip(command.linear, -top_speed, top_speed))
    return Speeds(towards(before.linear, linear, 2.5), towards(before.angular, command.angular, 3.2))
