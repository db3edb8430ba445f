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
        fading = math.exp(-seconds / self._memory)
        x, y, z = (fading * axis for axis in self._offsets[-1][1].tolist())
        driven = speed * seconds if math.isfinite(speed) else 0.0
        axes = zip(base.shift, before.shift, base.matrix[:, 0].tolist(), strict=True)
        east, north, up = (now - earlier - driven * ahead for now, earlier, ahead in axes)
        if math.hypot(east, north) > _FASTEST * self._top_speed * seconds + _TREMBLE:
            x, y = x - east, y - north
        if pose_error > self._step:
            z -= up
        most = _MOST_DEVIATIONS * pose_error
        if (length := math.hypot(x, y)) > most:
            x, y = x * most / length, y * most / length
        self._offsets.append((stamp, np.array([x, y, min(max(z, -most), most)])))

    def offset_at(self, stamp: float) -> Floats:
        later_stamp, later = self._offsets[-1] if self._offsets else (stamp, np.zeros(3))
        for then, offset in reversed(self._offsets):
            if then <= stamp:
                is_between = then < stamp < later_stamp
                return offset + (stamp - then) / (later_stamp - then) * (later - offset) if is_between else offset
            later_stamp = then
            later = offset
        return later

    def steadied(self, value: object, stamp: float) -> object:
        """What was placed by the localiser's pose of that time, placed by the steady one."""
        offset = self.offset_at(stamp)
        if not any(offset.tolist()):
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
