"""Whether the body gets anywhere when it is driven, from one path to the next."""

import math

from ..grid import Pose
from .speeds import Speeds

# A gain of less than this is none, in metres or radians.
GAIN = 0.15


class Headway:
    """`futile` is for how many seconds it has been driven since it last moved or turned."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._since: Pose | None = None
        self.futile = 0.0

    def note(self, commanded: Speeds, pose: Pose) -> None:
        """Call it at every tick."""
        since = self._since or pose
        moved = math.hypot(pose.x - since.x, pose.y - since.y)
        if self._since is None or max(moved, abs(math.remainder(pose.yaw - since.yaw, math.tau))) > GAIN:
            self._since = pose
            self.futile = 0.0
        elif commanded != Speeds():
            self.futile += self._step

    def begin_anew(self) -> None:
        self._since = None
        self.futile = 0.0
