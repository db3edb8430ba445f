"""Drives along a route stretch after stretch, finding each by what the executor has seen itself."""

import math
from collections import Counter

from ..arrays import Floats
from ..grid import Pose
from ..messages.results import DriveResult
from ..navigation.steering import Sliced
from .detour import Detour, NextStretch
from .path_tracker import PathTracker
from .speeds import Speeds
from .surroundings import Surroundings

# With this much of a stretch left, m, it finds the next, so that it need not brake.
_RUN_ON = 1.0
# Times that it finds no seen way on, a wait apart, before it takes the unseen ground there for a drop.
_LOOKS = 2


class SelfGuided:
    """`tracker` drives the current stretch, and is None while there is none. Failed drives are counted in `faults`."""

    def __init__(self, detour: Detour, surroundings: Surroundings, faults: Counter[str]) -> None:
        self._detour = detour
        self._around = surroundings
        self._faults = faults
        self.tracker: PathTracker | None = None
        self._search: Sliced[NextStretch | None] | None = None
        self._is_last = False
        self._retry_at = -math.inf
        self._tries = 0
        # Its last search gave nothing to drive.
        self.is_shut_in = False

    @property
    def is_stuck(self) -> bool:
        """It has found no way on, and waits before it looks again."""
        return self.tracker is None and self._search is None

    def has_arrived(self, pose: Pose) -> bool:
        return self._is_last and self.tracker is not None and self.tracker.has_arrived(pose)

    def end(self, pose: Pose) -> Floats:
        """That of the route, or where it has had to stop short of that."""
        if self.tracker and self.has_arrived(pose):
            self._detour.end = self.tracker.end
        return self._detour.end

    def halt(self) -> None:
        self.tracker = self._search = None

    def step(self, pose: Pose, pitch: float, now: float, age: float) -> Speeds:
        """`age` is that of the latest frame, s."""
        if self._search is None and self._needs_stretch(pose, now):
            self._learn_from_failure(pose)
            self._search = self._detour.search(pose)
        if self._search:
            try:
                next(self._search)
            except StopIteration as found:
                self._search = None
                self._drive_on(found.value, now)
        return self.tracker.step(pose, pitch, now, age) if self.tracker else Speeds()

    def _needs_stretch(self, pose: Pose, now: float) -> bool:
        tracker = self.tracker
        may_retry = now >= self._retry_at
        if tracker is None:
            return may_retry
        if tracker.failure or (tracker.is_obstructed and may_retry):
            return True
        if self._is_last:
            return tracker.has_arrived(pose) and may_retry
        # A search over poses takes some ticks, so it starts a second earlier.
        run_on = _RUN_ON + self._around.settings.linear_speed
        return tracker.length - tracker.along < min(run_on, tracker.length / 2) or tracker.has_arrived(pose)

    def _learn_from_failure(self, pose: Pose) -> None:
        """A drive that failed with nothing seen in its way has met something hidden."""
        around = self._around
        failure = self.tracker.failure if self.tracker else None
        if failure in (None, DriveResult.BLOCKED, DriveResult.OFF_TARGET):
            return
        self._faults[str(failure)] += 1
        reach = around.footprint.outer_radius + around.body.margin + around.lattice.spacing
        around.ground.refuse(pose.x + reach * math.cos(pose.yaw), pose.y + reach * math.sin(pose.yaw))

    def _drive_on(self, onward: NextStretch | None, now: float) -> None:
        around = self._around
        self.tracker = None
        self._retry_at = now + around.settings.obstacle_wait
        self._is_last = onward is not None and onward.is_last
        self.is_shut_in = onward is None or not (onward.stretch.is_worth_driving or onward.stretch.whole)
        if onward is None:
            return
        if not self.is_shut_in:
            self.tracker = PathTracker(onward.stretch.poses, around, now, onward.stretch.descends)
            self._tries = 0
            return
        self._tries = (self._tries + 1) % (_LOOKS + 1)
        if not self._tries:
            x, y = onward.stretch.beyond
            around.ground.mark_unseen_lethal(x, y, around.body.radius + around.lattice.spacing)
