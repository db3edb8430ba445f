"""Where the vehicle has lately been, and so for how long the ground round it has been inside its blind ring."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..grid import Pose

# Metres between its points, and their number: enough for a few turns inside the widest ring.
_STEP = 0.25
_POINTS = 200
# Over a longer gap between two poses, m, nobody knows which way the body went.
_CARRIED = 1.0


@dataclass(frozen=True)
class PoseHistoryRecord:
    rows: list[tuple[float, float, float]] = field(default_factory=list)
    now: float = 0.0


class PoseHistory:
    """Rows of time, x and y. The time is when the vehicle first came there."""

    def __init__(self) -> None:
        self._rows = deque[tuple[float, float, float]](maxlen=_POINTS)
        self._now = 0.0
        self._poses = deque[Pose](maxlen=_POINTS)

    def note(self, time: float, pose: Pose) -> None:
        if time < self._now:
            self._rows.clear()
        self._now = time
        if not self._rows or math.dist(self._rows[-1][1:], (pose.x, pose.y)) >= _STEP:
            self._rows.append((time, pose.x, pose.y))
        last = self._poses[-1] if self._poses else None
        moved = math.dist((last.x, last.y), (pose.x, pose.y)) if last else math.inf
        if moved > _CARRIED:
            self._poses.clear()
        if not last or moved + abs(math.remainder(pose.yaw - last.yaw, math.tau)) >= _STEP / 2:
            self._poses.append(pose)

    def track(self, pose: Pose) -> Floats:
        """Rows of x, y and yaw from `pose` back along the way that the body has swept."""
        return np.array([(each.x, each.y, each.yaw) for each in (pose, *reversed(self._poses))])

    def hidden_for(self, points: Floats, ring: float) -> Floats:
        """By point, the seconds since the vehicle was last further from it than `ring`; infinite if it never was."""
        rows = np.array(self._rows).reshape(-1, 3)
        is_outside = np.linalg.norm(points[:, None] - rows[:, 1:], axis=-1) > ring - _STEP
        left_at = np.append(rows[1:, 0], self._now)[: len(rows)]
        return np.asarray(self._now - np.where(is_outside, left_at, -np.inf).max(axis=1, initial=-np.inf))

    def record(self) -> PoseHistoryRecord:
        return PoseHistoryRecord(list(self._rows), self._now)

    def restore(self, record: PoseHistoryRecord) -> None:
        self._rows.extend(record.rows)
        self._now = record.now
