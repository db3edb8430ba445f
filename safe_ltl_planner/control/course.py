"""The stretch ahead that a controller other than the executor's own may drive."""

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
    """It leads forwards from the vehicle, which may drive at the `limit`, m/s.

    `name` stays the same object for as long as the path does that it is a part of.
    """

    name: object
    points: Floats
    limit: float

    @property
    def length(self) -> float:
        return float(lengths(self.points)[-1])

    def poses(self) -> list[Pose]:
        points = points_at(self.points, np.linspace(0, self.length, math.ceil(self.length / _SPACING) + 2))
        east, north = np.gradient(points, axis=0).T
        return [Pose(*row) for row in np.column_stack([points, np.arctan2(north, east)]).tolist()]
