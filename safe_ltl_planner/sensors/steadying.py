"""Spreads the jumps of a localiser over time, so that the map of what is near does not jump with them."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..frame import Raster
from ..grid import Pose
from ..map.placement import Placement
from ..map.scan import Scan, ThermalImage

# A step of the pose is a jump if it is this many times what the top speed gives, and this many metres more.
_FASTEST = 1.5
_TREMBLE = 0.03
# At most so many of the pose's deviations are held back. More is no error of a fix, but a new place.
_MOST_DEVIATIONS = 4.0
# Seconds without a pose, after which the vehicle may have gone anywhere.
_LONGEST_GAP = 1.0


class Steadying:
    """An offset is the steady position less the localiser's. It fades over `memory` seconds.

    Once the pose's error is more than `step`, its height follows the wheels too, or level ground would show steps.
    """

    def __init__(self, top_speed: float, step: float, memory: float, history: int) -> None:
        self._top_speed = top_speed
        self._step = step
        self._memory = memory
        self._last: tuple[float, Placement] | None = None
        self._offsets = deque[tuple[float, Floats]](maxlen=history)

    @property
    def offset(self) -> Floats:
        """The latest, east and north."""
        return self._offsets[-1][1][:2] if self._offsets else np.zeros(2)

    def note(self, stamp: float, base: Placement, speed: float, pose_error: float) -> None:
        """`speed` is odometry's own, ahead."""
        then, before = self._last or (-math.inf, base)
        seconds = stamp - then
        if -_LONGEST_GAP < seconds <= 0:
            return
        self._last = stamp, base
        if abs(seconds) > _LONGEST_GAP:
            self._offsets.clear()
            self._offsets.append((stamp, np.zeros(3)))
            return
        offset = self._offsets[-1][1] * math.exp(-seconds / self._memory)
        driven = np.nan_to_num(speed) * seconds * base.matrix[:, 0]
        unexplained = np.subtract(base.shift, before.shift) - driven
        if np.hypot(*unexplained[:2]) > _FASTEST * self._top_speed * seconds + _TREMBLE:
            offset[:2] -= unexplained[:2]
        if pose_error > self._step:
            offset[2] -= unexplained[2]
        most = _MOST_DEVIATIONS * pose_error
        if (length := float(np.hypot(*offset[:2]))) > most:
            offset[:2] *= most / length
        offset[2] = np.clip(offset[2], -most, most)
        self._offsets.append((stamp, offset))

    def offset_at(self, stamp: float) -> Floats:
        later_stamp, later = self._offsets[-1] if self._offsets else (stamp, np.zeros(3))
        for then, offset in reversed(self._offsets):
            if then <= stamp:
                share = (stamp - then) / (later_stamp - then) if later_stamp > then else 0.0
                return offset + share * (later - offset)
            later_stamp = then
            later = offset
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
    x, y, z = (offset + placement.shift).tolist()
    return replace(placement, shift=(x, y, z))
