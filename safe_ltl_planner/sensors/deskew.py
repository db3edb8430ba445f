"""Moves the points of a sweep, each taken at its own time, into the sensor's frame of one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..arrays import Bools, Floats
from ..config.settings import Vehicle
from ..jit import compiled
from ..map.placement import Placement
from ..map.scan import Scan

# Seconds. A shorter sweep has no skew to speak of, and no sensor that a vehicle drives by takes longer.
SHORTEST_SWEEP = 0.002
LONGEST_SWEEP = 0.5
# A sweep is cut into so many pieces. At 2 rad/s, a chord of one is 2 mm off its arc at 20 m.
_PIECES = 8
# Returns this near the body may be from its own parts, m.
_OWN_PARTS = 0.05

# The back, right, front and left of the body, about the base frame.
Bounds = tuple[float, float, float, float]


def bounds_of(vehicle: Vehicle) -> Bounds:
    """With the parts that may stick out of its outline."""
    back, right, front, left = vehicle.outline.buffer(_OWN_PARTS).bounds
    return back, right, front, left


def is_within(body: Bounds, points: Floats) -> Bools:
    """For rows of x and y in the base frame."""
    x, y = points[:, 0], points[:, 1]
    return np.asarray((x >= body[0]) & (y >= body[1]) & (x <= body[2]) & (y <= body[3]))


class Track:
    """The base frame's velocities between its poses. Before the first and after the last, they go on unchanged."""

    def __init__(self, stamps: Sequence[float], bases: Sequence[Placement]) -> None:
        self._ends = np.array(stamps[1:-1])
        self._velocities = np.zeros((1, 6))
        if len(bases) > 1:
            attitudes = Rotation.from_quat([base.quaternion for base in bases])
            turns = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec()
            halfway = attitudes[:-1] * Rotation.from_rotvec(turns / 2)
            steps = halfway.apply(np.diff([base.shift for base in bases], axis=0), inverse=True)
            velocities = np.hstack([steps, turns]) / np.diff(stamps)[:, None]
            # A localiser's jump is no motion, and lasts for one step.
            self._velocities = ndimage.median_filter(velocities, (3, 1), mode="mirror")

    def velocities(self, stamps: Floats) -> Floats:
        """Rows of the linear and the angular one, on the base frame's own axes."""
        return np.asarray(self._velocities[np.searchsorted(self._ends, stamps)])


@dataclass(frozen=True, eq=False)
class Sweep:
    """How a sensor moved from `first` to `last`, in seconds after its message's stamp.

    `path` has matrices of 3 × 4, evenly spaced in time, from the sensor's frame then to that at the sweep's middle.
    `sensor` and `base` are of that middle, which is nearest to where the rays began.
    """

    first: float
    last: float
    path: Floats
    sensor: Placement
    base: Placement

    @classmethod
    def of(cls, scan: Scan, stamp: float, first: float, last: float, track: Track) -> "Sweep":
        """The scan is placed by the pose of its stamp."""
        mount = scan.mount
        times = np.linspace(first, last, _PIECES + 1)
        knots, order = np.unique([*times, 0.0], return_inverse=True)
        bases = _integrated(track.velocities(stamp + (knots[1:] + knots[:-1]) / 2) * np.diff(knots)[:, None])[order]
        middle = bases[_PIECES // 2]
        to_base = np.eye(4)
        to_base[:3] = np.column_stack([mount.matrix, mount.shift])
        path = np.linalg.inv(middle @ to_base) @ bases[:-1] @ to_base
        moved = np.linalg.solve(bases[-1], middle)
        base = scan.base.carrying(Placement.at(moved[:3, 3], Rotation.from_matrix(moved[:3, :3]).as_quat()))
        return cls(first, last, np.ascontiguousarray(path[:, :3]), base.carrying(mount), base)

    def deskewed(self, scan: Scan, times: Floats, body: Bounds) -> Scan:
        """`times` has one for each point. Returns from within the `body` ride with the sensor, and are not moved."""
        to_base = np.column_stack([self.base.matrix.T @ self.sensor.matrix, self.base.from_map(self.sensor.shift)])
        points = np.ascontiguousarray(scan.points, np.float32)
        moved = _move(points, np.ascontiguousarray(times, float), self.first, self.last, self.path, to_base, body)
        return replace(scan, points=moved, sensor=self.sensor, base=self.base)


def _integrated(steps: Floats) -> Floats:
    """The poses as matrices of 4 × 4, before and after each of the steps, which are rows of a shift and a turn."""
    moves = np.tile(np.eye(4), (len(steps) + 1, 1, 1))
    halves = Rotation.from_rotvec(steps[:, 3:] / 2).as_matrix()
    moves[1:, :3, :3] = halves @ halves
    moves[1:, :3, 3:] = halves @ steps[:, :3, None]
    for number in range(1, len(moves)):
        moves[number] = moves[number - 1] @ moves[number]
    return moves


@compiled
def _move(
    points: Floats, times: Floats, first: float, last: float, path: Floats, to_base: Floats, body: Bounds
) -> Floats:
    moved = np.empty_like(points)
    pieces = len(path) - 1
    rate = pieces / (last - first)
    for number in range(len(points)):
        x, y, z = points[number, 0], points[number, 1], points[number, 2]
        ahead = to_base[0, 0] * x + to_base[0, 1] * y + to_base[0, 2] * z + to_base[0, 3]
        left = to_base[1, 0] * x + to_base[1, 1] * y + to_base[1, 2] * z + to_base[1, 3]
        along = (times[number] - first) * rate
        is_own = body[0] <= ahead <= body[2] and body[1] <= left <= body[3]
        # Some drivers put a missing return at the sensor itself.
        if is_own or not -1 <= along <= pieces + 1 or x == y == z == 0:
            moved[number, 0], moved[number, 1], moved[number, 2] = x, y, z
            continue
        piece = min(int(along), pieces - 1) if along > 0 else 0
        share = along - piece
        for axis in range(3):
            one, other = path[piece, axis], path[piece + 1, axis]
            before = one[0] * x + one[1] * y + one[2] * z + one[3]
            after = other[0] * x + other[1] * y + other[2] * z + other[3]
            moved[number, axis] = before + share * (after - before)
    return moved


def warm_up() -> None:
    """Loads the compiled loop, so that the first sweep in motion does not wait for it."""
    scan = Scan(np.ones((1, 3), np.float32), Placement(), Placement())
    Sweep.of(scan, 0.0, 0.0, LONGEST_SWEEP, Track([], [])).deskewed(scan, np.zeros(1), (0.0, 0.0, 0.0, 0.0))
