"""One move, closed-loop on the pose."""

import math

import numpy as np

from ..config.drive import DriveSettings
from ..control.course import HandedPath
from ..control.speeds import Rest, Speeds
from ..grid import Pose
from ..messages.results import DriveResult

_TURN_GAIN = 2.5
_DRIVE_GAIN = 1.5
_LEAST_SHARE = 0.2
_AIMED = 0.5
_TRIES = 3


def _wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


class Manoeuvre:
    """Drives to the target's position, then turns to its yaw. `result` is None until it has ended.

    With `slack`, it drives only if it is further off than that: a turn on a slope slides, and must not leave its cell.
    """

    def __init__(
        self, target: Pose, settings: DriveSettings, now: float, slack: float, max_climb: float = math.inf
    ) -> None:
        self._target = target
        self._settings = settings
        self._slack = max(slack, 2 * settings.position_tolerance)
        self._max_climb = max_climb
        self._began = self._gained = now
        self._direction: int | None = None
        self._best = [math.inf, math.inf]
        self._tries = 0
        self._under_way = False
        self._rest = Rest(settings)
        self.result: DriveResult | None = None

    def course(self, pose: Pose) -> HandedPath | None:
        target = self._target
        bearing = _wrapped(math.atan2(target.y - pose.y, target.x - pose.x) - pose.yaw)
        if self.result or self._direction != 1 or abs(bearing) > _AIMED:
            return None
        return HandedPath(self, np.array([[pose.x, pose.y], [target.x, target.y]]), self._settings.linear_speed)

    def step(self, pose: Pose, pitch: float, now: float, speeds: Speeds) -> Speeds:
        """`speeds` are those that odometry reports."""
        settings = self._settings
        target = self._target
        distance = math.hypot(target.x - pose.x, target.y - pose.y)
        bearing = _wrapped(math.atan2(target.y - pose.y, target.x - pose.x) - pose.yaw)
        # A turn under way is broken off only for twice the slack.
        slack = self._slack * (1 + self._under_way)
        self._under_way = True
        if self._direction is None and distance > slack and self._tries < _TRIES:
            self._direction = 1 if math.cos(bearing) >= 0 else -1
            self._tries = self._tries + 1
            self._best = [math.inf, math.inf]
        if self._direction is not None:
            bearing = _wrapped(bearing + (self._direction < 0) * math.pi)
            # Once level with the target and near it, to go on would only circle it.
            if distance < self._slack and distance * math.cos(bearing) < settings.position_tolerance:
                self._direction = None
                self._best = [math.inf, math.inf]
        error = _wrapped(target.yaw - pose.yaw) if self._direction is None else bearing
        there = self._direction is None and abs(error) <= settings.yaw_tolerance
        at_rest = self._rest.reached(pose, speeds, now)
        if there and at_rest and distance > self._slack and self._tries < _TRIES:
            # It rolled on or slid while it stopped, so it drives again.
            self._under_way = False
        elif there and at_rest:
            self.result = DriveResult.DONE if distance <= self._slack else DriveResult.OFF_TARGET
        else:
            self._judge(distance, error, pitch, now)
        if self.result or there:
            return Speeds()
        turn = min(_TURN_GAIN * abs(error), settings.angular_speed)
        if self._direction is None:
            return Speeds(0.0, math.copysign(max(turn, _LEAST_SHARE * settings.angular_speed), error))
        speed = min(max(_DRIVE_GAIN * distance, _LEAST_SHARE * settings.linear_speed), settings.linear_speed)
        return Speeds(self._direction * speed * max(0.0, 1 - (error / _AIMED) ** 2), math.copysign(turn, error))

    def _judge(self, distance: float, error: float, pitch: float, now: float) -> None:
        settings = self._settings
        for index, left in enumerate((distance, abs(error))):
            if left < self._best[index] - 0.02:
                self._best[index] = left
                self._gained = now
        if self._direction is not None and self._direction * pitch > self._max_climb:
            self.result = DriveResult.TOO_STEEP
        elif now - self._gained > settings.stall_timeout:
            self.result = DriveResult.STALLED
        elif now - self._began > settings.action_timeout:
            self.result = DriveResult.TIMED_OUT
