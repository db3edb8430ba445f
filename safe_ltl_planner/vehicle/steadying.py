"""Spreads the jumps of a localiser over time, so that the map of what is near does not jump with them."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..belief.frame import Raster
from ..grid import Pose
from ..mapping.placement import Placement
from ..mapping.scan import Scan, ThermalImage

# A step of the pose is a jump if it is this many times what the top speed gives, and this many metres more.
_FASTEST, _TREMBLE = 1.5, 0.03
# At most so many of the pose's deviations are held back. More is no error of a fix, but a new place.
_MOST_DEVIATIONS = 4.0
# Seconds without a pose, after which the vehicle may have gone anywhere.
_LONGEST_GAP = 1.0


class Steadying:
    """The offset is the steady position less the localiser's. It fades over `memory` seconds."""

    def __init__(self, top_speed: float, memory: float, history: int) -> None:
        self._top_speed, self._memory = top_speed, memory
        self._last: tuple[float, Pose] | None = None
        self._offsets = deque[tuple[float, Floats]](maxlen=history)

    @property
    def offset(self) -> Floats:
        return self._offsets[-1][1] if self._offsets else np.zeros(2)

    def note(self, stamp: float, pose: Pose, speed: float, pose_error: float) -> None:
        """`speed` is odometry's own, ahead."""
        then, before = self._last or (-math.inf, pose)
        seconds = stamp - then
        if -_LONGEST_GAP < seconds <= 0:
            return
        self._last = stamp, pose
        if abs(seconds) > _LONGEST_GAP:
            self._offsets.clear()
            self._offsets.append((stamp, np.zeros(2)))
            return
        offset = self.offset * math.exp(-seconds / self._memory)
        step = np.array([pose.x - before.x, pose.y - before.y])
        driven = np.nan_to_num(speed) * seconds * np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        if np.hypot(*(step - driven)) > _FASTEST * self._top_speed * seconds + _TREMBLE:
            offset = offset + driven - step
        length, most = float(np.hypot(*offset)), _MOST_DEVIATIONS * pose_error
        self._offsets.append((stamp, offset if length <= most else offset * most / length))

    def offset_at(self, stamp: float) -> Floats:
        later_stamp, later = self._offsets[-1] if self._offsets else (stamp, np.zeros(2))
        for then, offset in reversed(self._offsets):
            if then <= stamp:
                share = (stamp - then) / (later_stamp - then) if later_stamp > then else 0.0
                return offset + share * (later - offset)
            later_stamp, later = then, offset
        return later

    def steadied(self, value: object, stamp: float) -> object:
        """What was placed by the localiser's pose of that time, placed by the steady one."""
        offset = self.offset_at(stamp)
        if not offset.any():
            return value
        match value:
            case Pose():
                return _moved_pose(value, offset)
            case Raster():
                return replace(value, origin=_moved_pose(value.origin, offset))
            case Scan():
                return replace(value, sensor=_moved(value.sensor, offset), base=_moved(value.base, offset))
            case ThermalImage():
                return replace(value, eye=_moved(value.eye, offset))
        return value


def _moved_pose(pose: Pose, offset: Floats) -> Pose:
    return Pose(pose.x + float(offset[0]), pose.y + float(offset[1]), pose.yaw)


def _moved(placement: Placement, offset: Floats) -> Placement:
    x, y, z = placement.shift
    return replace(placement, shift=(x + float(offset[0]), y + float(offset[1]), z))
