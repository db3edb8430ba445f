"""The ground that a node takes for free when it starts, since its sensor cannot see what is next to the body."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..grid import Pose

# A vehicle is at its start when it is within so many metres, and so many deviations of its pose more.
_PLACED = 0.3
_DEVIATIONS = 3.0


class AssumedFree:
    """The operator vouches for `radius` about the `start`, and for nothing else.

    A node that starts elsewhere with no map takes the discs of ground that the planner has seen, in `offer`.
    """

    def __init__(self, start: Pose, radius: float) -> None:
        self._start = start
        self._radius = radius
        self._discs: Floats = np.zeros((0, 3))
        self._offered: Floats = np.zeros((0, 3))
        self.has_begun = False
        # Where it started, for as long as it is near there, if that was not the start.
        self._astray_at: Pose | None = None

    @property
    def need(self) -> str | None:
        """What would let it leave, if it has started elsewhere."""
        if self._astray_at is None:
            return None
        return (
            f"it was started {_distance(self._astray_at, self._start):.1f} m from the mission's start with no map of "
            "the ground there, and sensor.blind holds only at the start; give it its state_file, set start to where "
            "it stands, or pause it and drive it a few metres by hand"
        )

    def offer(self, discs: Floats) -> None:
        """Rows of x, y and radius."""
        self._offered = discs

    def follow(self, pose: Pose, pose_error: float, is_mapped: bool) -> bool:
        """Before each frame. Returns whether there is ground to `cover`."""
        self._discs = np.zeros((0, 3))
        if not (self.has_begun or is_mapped):
            is_at_start = _distance(pose, self._start) <= _PLACED + _DEVIATIONS * pose_error
            centre = pose if is_at_start else self._start
            self._discs = np.array([[centre.x, centre.y, self._radius]])
            self._astray_at = None if is_at_start else pose
        self.has_begun = True
        if self._astray_at and _distance(pose, self._astray_at) > self._radius:
            self._astray_at = None
        if self._astray_at:
            self._discs = np.vstack([self._discs, self._offered])
            self._offered = self._offered[:0]
        return bool(len(self._discs))

    def cover(self, x: Floats, y: Floats) -> Bools:
        covered = np.zeros(np.broadcast_shapes(x.shape, y.shape), bool)
        for east, north, radius in self._discs.tolist():
            covered |= np.hypot(x - east, y - north) <= radius
        return covered


def _distance(one: Pose, other: Pose) -> float:
    return math.hypot(one.x - other.x, one.y - other.y)
