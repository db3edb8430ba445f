"""Where the base frame has been, and so where the frames fixed to it were."""

from bisect import bisect
from collections import deque
from dataclasses import dataclass, replace
from functools import lru_cache
from types import SimpleNamespace as Header
from typing import Any

from ..config.settings import Vehicle
from ..errors import MessageError, printable
from ..map.placement import FrameTree, Locator, NoTransformYet, Placement, frame_name, is_base_name
from . import decoding
from .deskew import Track

# A message further than this from every pose, s, cannot be placed.
_TOLERANCE = 0.5
# The usual names of a base frame, with the one that is sure to be on the ground first.
_BASE_FRAMES = ("base_footprint", "base_link")
# Poses on either side of a sweep, which tell a jump in it from motion.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class _Fix:
    stamp: float
    base: Placement


@lru_cache(maxsize=1)
def _between(before: _Fix, after: _Fix, stamp: float) -> Placement:
    """One message asks several times."""
    return before.base.towards(after.base, (stamp - before.stamp) / (after.stamp - before.stamp))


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
        if child in ("", self._named) or (not self._named and child.rpartition("/")[2] in _BASE_FRAMES):
            return None
        if mount := self._fixed_to_base(child):
            self.warning = None
            return mount
        if self._named:
            base, sensor = (self._fallback(Header(frame_id=name, stamp=header.stamp)) for name in (self._named, child))
            return base.inverse().carrying(sensor)
        if not is_base_name(child):
            self.warning = (
                f"odometry's child_frame_id '{child}' is taken for the middle of the body, on the ground; if it is a "
                "sensor's, name the body's in vehicle.base_frame, or put it in vehicle.frames"
            )
        return None

    def _fixed_to_base(self, child: str) -> Placement | None:
        if not isinstance(self._fallback, FrameTree):
            return None
        prefix = child[: child.rfind("/") + 1]
        usual = [each + name for each in (prefix, "") for name in _BASE_FRAMES]
        for name in [self._named] if self._named else usual:
            if mount := self._fallback.fixed(name, child):
                self._base_frame = name
                return mount
        return None

    def track(self, first: float, last: float) -> Track:
        """Of the time between two stamps."""
        fixes = list(self._fixes)
        start, end = (bisect(fixes, stamp, key=lambda fix: fix.stamp) for stamp in (first, last))
        near = fixes[max(start - _NEIGHBOURS - 1, 0) : end + _NEIGHBOURS]
        return Track([fix.stamp for fix in near], [fix.base for fix in near])

    def base_at(self, stamp: float) -> Placement:
        """Between the poses before and after. Past the newest, that one with its `lag`."""
        if not self._fixes:
            raise NoTransformYet("no pose has come yet")
        later = self._fixes[-1]
        if stamp >= later.stamp:
            return replace(later.base, lag=stamp - later.stamp)
        for fix in reversed(self._fixes):
            if fix.stamp <= stamp:
                return _between(fix, later, stamp) if fix.stamp < stamp else replace(fix.base, lag=0.0)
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
