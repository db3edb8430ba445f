"""When a Nav2 controller has the wheel, and how fast it may drive. It needs none of the controller's settings."""

import math

from .course import HandedPath

# The executor drives this much of the end itself, m. A goal checker ends a goal short, by 0.25 m as it comes,
# and the controller then turns on the spot to the goal's heading.
_LAST_STRETCH = 0.6
# A shorter course is not worth the change of drivers, m; nor one within so many seconds of the last change.
_SHORTEST = 1.2
_SETTLING = 1.0
# A goal is sent again when the end of its course has moved so far, m.
_END_MOVED = 0.25
# m/s: the least limit, since 0 means none; and the least change that is worth a message.
_SLOWEST = 0.05
_STEP = 0.02


class Handover:
    """`goal` is what the controller is to drive, and stays the same object until it must be sent anew.

    While it is None, the executor drives.
    """

    def __init__(self) -> None:
        self.goal: HandedPath | None = None
        self._taken_back = -math.inf
        self._finished: object = None

    def follow(self, course: HandedPath | None, now: float) -> None:
        """Call it at every step."""
        goal = self.goal
        if course is None or course.name is self._finished or course.length < _LAST_STRETCH:
            self._take_back(now)
        elif goal is None:
            if course.length >= _SHORTEST and not 0 <= now - self._taken_back < _SETTLING:
                self.goal = course
        elif course.name is not goal.name or math.dist(course.points[-1], goal.points[-1]) > _END_MOVED:
            self.goal = course

    def end(self, now: float) -> None:
        """The controller has ended the goal, and would do so again."""
        self._finished = self.goal and self.goal.name
        self._take_back(now)

    def _take_back(self, now: float) -> None:
        if self.goal:
            self.goal = None
            self._taken_back = now


class SpeedCap:
    """A controller takes a limit for its new top speed, even a higher one, and forgets the limit before.

    So a limit is set only under a speed that the controller has asked for, and under that of a speed zone.
    A limit is a value and whether that is a percentage. A value of 0 is none.
    """

    def __init__(self) -> None:
        self._fastest = 0.0
        self._others = self._in_force = (0.0, False)

    def hear(self, value: float, is_percentage: bool) -> None:
        """Another node has set a limit."""
        self._others = self._in_force = (value, is_percentage)

    def note(self, speed: float) -> None:
        """The controller has asked for this speed."""
        self._fastest = max(self._fastest, speed)

    def follow(self, allowed: float) -> tuple[float, bool] | None:
        """The limit to publish now, if any. If any speed is `allowed`, it gives the controller back as it was."""
        value, is_percentage = wanted = self._others
        zone = (value * self._fastest / 100 if is_percentage else value) or math.inf
        if allowed < min(zone, self._fastest):
            wanted = (min(max(_STEP * math.floor(allowed / _STEP + 1e-6), _SLOWEST), zone, self._fastest), False)
        if wanted == self._in_force:
            return None
        self._in_force = wanted
        return wanted
