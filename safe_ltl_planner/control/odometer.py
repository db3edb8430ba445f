"""Compares how far the vehicle gets with how far it was told to go, for the planner to learn the ground by."""

import math
from collections import deque

from ..grid import Pose
from ..navigation.experience import STRETCH
from ..navigation.uncertainty import Uncertainty

# Stretches that wait for a report. Older ones are dropped.
_MOST = 20
# A stretch also ends once the wheels have turned for so many.
_LONGEST = 4.0
# So many deviations of the pose's drift are no loss of way.
_DEVIATIONS = 2.0


class Odometer:
    """A stretch is x and y of its middle, its bearing, and the share of the commanded distance that was made."""

    def __init__(self) -> None:
        self._stretches = deque[list[float]](maxlen=_MOST)
        self._start: Pose | None = None
        self._last = Pose(0, 0)
        self._made = self._commanded = self._seconds = self._time = 0.0

    def note(self, pose: Pose, wheel_speed: float, now: float, uncertainty: Uncertainty) -> None:
        """`wheel_speed` is what the commands would make of the vehicle on firm ground."""
        last = self._last
        seconds = now - self._time
        self._last = pose
        self._time = now
        step = (pose.x - last.x) * math.cos(pose.yaw) + (pose.y - last.y) * math.sin(pose.yaw)
        if self._start is None or not 0 <= seconds < 1 or abs(step) > STRETCH:
            self._begin(pose)
            return
        if not wheel_speed:
            return
        self._made += step * math.copysign(1, wheel_speed)
        self._commanded += abs(wheel_speed) * seconds
        self._seconds += seconds
        if self._made >= STRETCH or self._commanded >= _LONGEST * STRETCH:
            self._end(self._start, pose, _DEVIATIONS * float(uncertainty.drift(self._seconds)))

    def _begin(self, pose: Pose) -> None:
        self._start = pose
        self._made = self._commanded = self._seconds = 0.0

    def _end(self, start: Pose, end: Pose, doubt: float) -> None:
        share = min(max((self._made + doubt) / self._commanded, 0.0), 1.0)
        bearing = math.atan2(end.y - start.y, end.x - start.x)
        row = ((start.x + end.x) / 2, (start.y + end.y) / 2, bearing, share)
        self._stretches.append([round(value, 2) for value in row])
        self._begin(end)

    def take(self) -> list[list[float]]:
        """Those since the last call."""
        stretches = list(self._stretches)
        self._stretches.clear()
        return stretches
