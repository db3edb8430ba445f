"""Where the vehicle has lately been, and so for how long the ground round it has been inside its blind ring."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, Floats
from ..grid import Pose
from ..jit import compiled

# Between its poses, in metres and radians together; and their number: enough for a few turns inside the widest ring.
_STEP = 0.125
_POSES = 600
# Over a longer gap between two poses, m, nobody knows which way the body went.
_CARRIED = 1.0
# Ground this far inside the blind ring, m, still shows on some sides.
_RAGGED = 0.25


@dataclass(frozen=True)
class PoseHistoryRecord:
    """Earlier states kept their `rows` here, and the first of them no `yaws`."""

    rows: list[tuple[float, float, float]] = field(default_factory=list)
    now: float = 0.0
    yaws: list[float] = field(default_factory=list)


class PoseHistory:
    def __init__(self) -> None:
        # Of time, x, y and yaw. The time is when the vehicle first came there, and the yaw is NaN if it is not known.
        self._rows = np.zeros((0, 4))
        self._now = 0.0

    def note(self, time: float, pose: Pose) -> None:
        if time < self._now:
            self._rows = self._rows[:0]
        self._now = time
        if len(self._rows):
            _, x, y, yaw = self._rows[-1].tolist()
            if math.dist((x, y), (pose.x, pose.y)) + abs(math.remainder(pose.yaw - yaw, math.tau)) < _STEP:
                return
        self._rows = np.vstack([self._rows[1 - _POSES :], (time, pose.x, pose.y, pose.yaw)])

    def track(self, pose: Pose) -> Floats:
        """Rows of x, y and yaw from `pose` back along the way that the body has swept."""
        poses = np.vstack([(pose.x, pose.y, pose.yaw), self._rows[::-1, 1:]])
        is_known = (np.hypot(*np.diff(poses[:, :2], axis=0).T) <= _CARRIED) & ~np.isnan(poses[1:, 2])
        return poses[: 1 + np.flatnonzero(~is_known).min(initial=len(is_known))]

    def hidden_for(self, points: Floats, ring: float) -> Floats:
        """By point, the seconds since the vehicle was last further from it than `ring`; infinite if it never was."""
        return _seconds_within(self._rows, float(self._now), np.ascontiguousarray(points, float), ring - _RAGGED)

    def record(self) -> PoseHistoryRecord:
        return PoseHistoryRecord(now=self._now)

    def stored(self) -> dict[str, Array]:
        return {"trail": self._rows}

    def restore(self, record: PoseHistoryRecord, arrays: Mapping[str, Array]) -> None:
        yaws = [math.nan] * (len(record.rows) - len(record.yaws)) + record.yaws
        self._rows = np.array(arrays.get("trail", np.column_stack([np.reshape(record.rows, (-1, 3)), yaws])))
        self._now = record.now


@compiled
def _seconds_within(rows: Floats, now: float, points: Floats, radius: float) -> Floats:
    seconds = np.full(len(points), np.inf)
    for point in range(len(points)):
        for row in range(len(rows) - 1, -1, -1):
            if math.sqrt((rows[row, 1] - points[point, 0]) ** 2 + (rows[row, 2] - points[point, 1]) ** 2) > radius:
                seconds[point] = now - rows[row + 1, 0] if row + 1 < len(rows) else 0.0
                break
    return seconds
