"""What the executor is driving, for a controller other than its own."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..navigation.paths import lengths, points_at

# Metres between poses. Nav2's controllers expect about one for each pixel of their costmap.
_SPACING = 0.05


@dataclass(frozen=True, eq=False)
class HandedPath:
    """`name` stays the same object for as long as the course does. With `yaw` None it ends along its last piece.

    The vehicle is at its first point now, with that `heading` and `speed` ahead, and may drive at the `limit`, m/s.
    """

    name: object
    points: Floats
    backwards: bool = False
    yaw: float | None = None
    heading: float = 0.0
    speed: float = 0.0
    limit: float = math.inf

    def poses(self) -> list[Pose]:
        length = float(lengths(self.points)[-1])
        points = points_at(self.points, np.linspace(0, length, math.ceil(length / _SPACING) + 2))
        east, north = np.gradient(points, axis=0).T * (-1 if self.backwards else 1)
        yaws = np.arctan2(north, east)
        if self.yaw is not None:
            yaws[-1] = self.yaw
        return [Pose(*row) for row in np.column_stack([points, yaws]).tolist()]
