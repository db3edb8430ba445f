"""Where the base frame has been, and so where the frames fixed to it were."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from ..errors import MessageError
from ..mapping.placement import Locator, NoTransformYet, Placement, frame_name
from ..mission.settings import Vehicle
from . import messages

# A message further than this from every pose, s, cannot be placed.
_TOLERANCE = 0.5


@dataclass(frozen=True)
class _Fix:
    stamp: float
    base: Placement


class Track:
    """`locate` places `vehicle.frames` and the base frame by odometry, and leaves the others to `fallback`."""

    def __init__(self, vehicle: Vehicle, fallback: Locator, history: int) -> None:
        self._mounts = {name: Placement.of_mount(mount, name) for name, mount in vehicle.frames}
        self._fallback = fallback
        self._fixes = deque[_Fix](maxlen=history)
        self._base_frame = ""

    def note(self, odometry: Any, stamp: float) -> Placement:
        """Returns the base frame's placement."""
        base = self._fallback(odometry.header).carrying(messages.read_placement(odometry.pose.pose))
        self._base_frame = str(getattr(odometry, "child_frame_id", "")).lstrip("/")
        if self._fixes and stamp < self._fixes[-1].stamp - _TOLERANCE:
            self._fixes.clear()
        if not self._fixes or stamp > self._fixes[-1].stamp:
            self._fixes.append(_Fix(stamp, base))
        return base

    def base_at(self, stamp: float) -> Placement:
        """Between the poses before and after. Past the newest, that one with its `lag`."""
        if not self._fixes:
            raise NoTransformYet("no pose has come yet")
        later = self._fixes[-1]
        if stamp >= later.stamp:
            return replace(later.base, lag=stamp - later.stamp)
        for fix in reversed(self._fixes):
            if fix.stamp <= stamp:
                return fix.base.towards(later.base, (stamp - fix.stamp) / (later.stamp - fix.stamp))
            later = fix
        return replace(later.base, lag=stamp - later.stamp)

    def locate(self, header: Any) -> Placement:
        frame = frame_name(header)
        if frame not in self._mounts and (not frame or frame != self._base_frame):
            return self._fallback(header)
        stamp = messages.seconds(header.stamp)
        base = self.base_at(stamp or (self._fixes[-1].stamp if self._fixes else 0.0))
        if abs(base.lag) > _TOLERANCE:
            raise MessageError(f"its stamp is {abs(base.lag):.1f} s from any pose's; is it from another clock?")
        return base.carrying(self._mounts.get(frame, Placement(frame=frame)))
