"""Paths as rows of points, and the stretch of a route that may be driven now."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .home import PARKING

# A turn on the spot by less than this shows nothing new, rad.
_LEAST_TURN = 0.2


def lengths(path: Floats) -> Floats:
    """By point, the distance along the path."""
    steps = path[1:] - path[:-1]
    marks = np.zeros(len(steps) + 1)
    marks[1:] = np.hypot(steps[:, 0], steps[:, 1]).cumsum()
    return marks


def points_at(path: Floats, along: Floats) -> Floats:
    marks = lengths(path)
    return np.column_stack([np.interp(along, marks, path[:, axis]) for axis in (0, 1)])


def cut(path: Floats, length: float) -> Floats:
    return np.vstack([path[lengths(path) < length], points_at(path, np.array([length]))])


@dataclass(frozen=True, eq=False)
class Stretch:
    """A checked path from the vehicle on. If it is not `whole`, the route goes on through the point `beyond`.

    It `descends` if it cannot be driven back. `poses` has rows of x, y and yaw; a repeated point is a turn on the spot.
    """

    poses: Floats
    whole: bool
    beyond: Floats
    descends: bool

    @property
    def path(self) -> Floats:
        return self.poses[:, :2]

    @property
    def headings(self) -> Floats:
        return self.poses[:, 2]

    @property
    def length(self) -> float:
        return float(lengths(self.path)[-1])

    @property
    def is_worth_driving(self) -> bool:
        return self.length >= PARKING or float(np.ptp(self.headings)) > _LEAST_TURN
