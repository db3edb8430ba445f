"""Where the base frame has been, and so where the frames fixed to it were."""

from collections import deque
from dataclasses import dataclass, replace
from types import SimpleNamespace as Header
from typing import Any

from ..config.settings import Vehicle
from ..errors import MessageError, printable
from ..map.placement import Locator, NoTransformYet, Placement, frame_name
from . import decoding

# A message further than this from every pose, s, cannot be placed.
_TOLERANCE = 0.5
_BASE_WORDS = ("base", "chassis")


@dataclass(frozen=True)
class _Fix:
    stamp: float
    base: Placement


class PoseBuffer:
    """`locate` places `vehicle.frames` and the base frame by odometry, and leaves the others to `fallback`."""

    def __init__(self, vehicle: Vehicle, fallback: Locator, history: int) -> None:
        self._mounts = {name: Placement.of_mount(mount, name) for name, mount in vehicle.frames}
        self._fallback = fallback
        self._fixes = deque[_Fix](maxlen=history)
        self._named = vehicle.base_frame.lstrip("/")
        self._base_frame = self._named
        # Set while odometry's child frame does not look like a base frame.
        self.warning: str | None = None

    def note(self, odometry: Any, stamp: float) -> Placement:
        """Returns the base frame's placement."""
        base = self._fallback(odometry.header).carrying(decoding.read_placement(odometry.pose.pose))
        child = printable(str(getattr(odometry, "child_frame_id", ""))).lstrip("/")
        if mount := self._mount_of(child, odometry.header):
            base = base.carrying(mount.inverse())
        else:
            self._base_frame = child or self._named
        if self._fixes and stamp < self._fixes[-1].stamp - _TOLERANCE:
            self._fixes.clear()
        if not self._fixes or stamp > self._fixes[-1].stamp:
            self._fixes.append(_Fix(stamp, base))
        return base

    def _mount_of(self, child: str, header: Any) -> Placement | None:
        """Where odometry's child frame is on the body. None if it is the base frame."""
        if child in self._mounts:
            return self._mounts[child]
        if self._named and child not in ("", self._named):
            base, sensor = (self._fallback(Header(frame_id=name, stamp=header.stamp)) for name in (self._named, child))
            return base.inverse().carrying(sensor)
        if not self._named and child and not any(word in child.rpartition("/")[2].lower() for word in _BASE_WORDS):
            self.warning = (
                f"odometry's child_frame_id '{child}' is taken for the middle of the body, on the ground; if it is a "
                "sensor's, name the body's in vehicle.base_frame, or put it in vehicle.frames"
            )
        return None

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
        stamp = decoding.seconds(header.stamp)
        base = self.base_at(stamp or (self._fixes[-1].stamp if self._fixes else 0.0))
        if abs(base.lag) > _TOLERANCE:
            raise MessageError(f"its stamp is {abs(base.lag):.1f} s from any pose's; is it from another clock?")
        return base.carrying(self._mounts.get(frame, Placement(frame=frame)))
