"""What to ask of a Nav2 controller, so that it drives a course as the executor would. It needs none of its settings."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from .course import HandedPath

# No goal checker is looser than this, m and rad.
_LOOSEST = (0.5, 0.6)
# m/s: the least limit, since 0 means none; and the least change that is worth a message.
_SLOWEST = 0.05
_STEP = 0.02
# Readings in a row that show a speed, since one may be noise.
_READINGS = 3
# A controller that turns by this much, rad, before it has backed so far, m, is turning round. A turn
# that has just ended swings on by less.
_TURNING_ROUND = (0.35, 0.03)


class Overreach:
    """A goal checker ends a goal while it is still its tolerance away. So goals lie that much further on.

    The tolerances are learned from how far short goals end, so the vehicle is never sent past a course's end.
    """

    def __init__(self) -> None:
        self._metres = self._radians = 0.0

    def ended_short(self, course: HandedPath) -> None:
        """The controller reports success, and this is left of the course."""
        if _is_turn(course):
            self._radians = min(self._radians + abs(_turn_left(course)), _LOOSEST[1])
        else:
            self._metres = min(self._metres + math.dist(course.points[0], course.points[-1]), _LOOSEST[0])

    def goal(self, course: HandedPath) -> HandedPath:
        if course.yaw is None:
            return course
        if _is_turn(course):
            turn = _turn_left(course)
            # Past a half turn, the controller would go round the other way.
            beyond = min(self._radians, max(math.pi - _TURNING_ROUND[0] - abs(turn), 0.0))
            return replace(course, yaw=course.yaw + math.copysign(beyond, turn))
        ahead = np.array([math.cos(course.yaw), math.sin(course.yaw)]) * (-1 if course.backwards else 1)
        return replace(course, points=np.vstack([course.points, course.points[-1] + self._metres * ahead]))


def _is_turn(course: HandedPath) -> bool:
    """Only a turn on the spot has no limit to its speed ahead."""
    return course.limit == math.inf


def _turn_left(course: HandedPath) -> float:
    return 0.0 if course.yaw is None else math.remainder(course.yaw - course.heading, math.tau)


def turns_round(began: HandedPath, now: HandedPath) -> bool:
    """Regulated Pure Pursuit does not reverse unless it is allowed to. There may be room only for reversing."""
    has_turned = abs(math.remainder(now.heading - began.heading, math.tau)) > _TURNING_ROUND[0]
    return now.backwards and has_turned and math.dist(began.points[0], now.points[0]) < _TURNING_ROUND[1]


class SpeedCap:
    """A controller takes a limit for its new top speed, even a higher one, and forgets the limit before.

    So a limit is set only under a speed that the controller has driven at, and under that of a speed zone.
    A limit is a value and whether that is a percentage. A value of 0 is none.
    """

    def __init__(self) -> None:
        self._speeds = deque[float](maxlen=_READINGS)
        self._fastest = 0.0
        self._others = self._in_force = (0.0, False)

    def hear(self, value: float, is_percentage: bool) -> None:
        """Another node has set a limit."""
        self._others = self._in_force = (value, is_percentage)

    def follow(self, course: HandedPath | None) -> tuple[float, bool] | None:
        """The limit to publish now, if any. With no course, it gives the controller back as it was."""
        wanted = self._others
        if course:
            self._speeds.append(abs(course.speed))
            self._fastest = max(self._fastest, min(self._speeds) if len(self._speeds) == _READINGS else 0.0)
            value, is_percentage = self._others
            zone = (value * self._fastest / 100 if is_percentage else value) or math.inf
            limit = max(_STEP * math.floor(min(course.limit, zone, self._fastest + 1) / _STEP + 1e-6), _SLOWEST)
            if course.limit < zone and limit <= self._fastest + _STEP:
                wanted = (limit, False)
        if wanted == self._in_force:
            return None
        self._in_force = wanted
        return wanted
