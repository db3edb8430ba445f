"""Whether the times in a sensor's messages say when its points were taken.

A cloud that another node has deskewed still carries its times, and an RPLIDAR lists its beams last to first.
Neither says so. So each reading of the times is tried, and the one counts under which the scene keeps its shape.
At a steady speed every sweep is bent alike, and little shows. A ring lidar's raw points then still lie on their rings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..causes import TextEnum
from ..config.settings import Vehicle
from ..map.scan import Scan
from .deskew import Bounds, Sweep, Track, bounds_of, is_within

# Landmarks are the nearest returns in so many sectors, out of about so many points of a cloud.
_SECTORS = 720
_SAMPLED = 16_000
# Metres: they are within this range, and in a cloud between these heights, over grass and under crowns.
_FARTHEST = 20.0
_HEIGHTS = (0.35, 2.0)
_FEWEST = 12
# A landmark is found again within the noise of a range, m, and half the width of its sector.
_NOISE = 0.02
# The pose is not exact, so two sweeps are first aligned, by the pairs within so many of those tolerances.
_GATES = (8.0, 4.0, 4.0, 2.0, 2.0)
# Seconds for which one sweep is compared with those that follow.
_BASELINE = 1.5
# Shares of the landmarks, for the root of each trial: the head start of leaving a scan alone, and a final lead.
_AHEAD = 0.03
_FAR_AHEAD = 0.25
# Trials after which a skew that has not shown is too small to matter.
_MOST_TRIALS = 200
# Rings are told apart to this, rad. They show if so many times more points share an elevation than after a move.
_RING_WIDTH = 5e-4
_SHARPER = 1.3
# The share of the sweeps in which they must. A turn on the spot leaves every point on its ring.
_ON_RINGS = 0.2
# Sweeps that must agree on a final verdict, since one may have met a jump of the pose or a passing lorry.
_CONFIRMATIONS = 5


class Order(TextEnum):
    """When the points were taken."""

    AT_ONCE = "not needed so far"
    AS_STATED = "by its times"
    REVERSED = "by its times, last beam first"


@dataclass(frozen=True, eq=False)
class _Reference:
    stamp: float
    landmarks: dict[Order, cKDTree]


class Deskewer:
    """For one sensor. Its scans stay as they are until they have shown a skew."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._body = bounds_of(vehicle)
        self.order = Order.AT_ONCE
        self._scores = dict.fromkeys(Order, 0.0)
        # Counts of sweeps in motion: all, those whose points lay on rings, and those that could be compared.
        self._sweeps = self._on_rings = self._trials = 0
        self._is_settled = False
        self._reference: _Reference | None = None

    def deskewed(self, scan: Scan, times: Floats, stamp: float, track: Track) -> Scan:
        """The scan is placed by the pose of its `stamp`, and `times` are its points' seconds after that."""
        return self.mover(scan, times, stamp, track)(scan)

    def mover(self, scan: Scan, times: Floats, stamp: float, track: Track) -> Callable[[Scan], Scan]:
        """What deskews this scan, and any other points along the same beams."""
        if self._is_settled and self.order is Order.AT_ONCE:
            return lambda points: points
        sweep = Sweep.of(scan, stamp, float(times.min()), float(times.max()), track)
        if not self._is_settled:
            self._try(scan, times, stamp, sweep)
        return lambda points: self._read(self.order, points, times, sweep)

    def _read(self, order: Order, scan: Scan, times: Floats, sweep: Sweep) -> Scan:
        if order is Order.AT_ONCE:
            return scan
        return sweep.deskewed(scan, sweep.first + sweep.last - times if order is Order.REVERSED else times, self._body)

    def _try(self, scan: Scan, times: Floats, stamp: float, sweep: Sweep) -> None:
        reference = self._reference
        is_stale = reference is None or not 0 <= stamp - reference.stamp <= _BASELINE
        move = sweep.path[0] - sweep.path[-1]
        is_moving = np.linalg.norm(move[:, 3]) > _NOISE or np.abs(move[:, :3]).max() > math.tau / _SECTORS
        if is_moving:
            self._sweeps += 1
            self._on_rings += not scan.is_planar and self._is_on_rings(scan, times, sweep)
        if (is_stale or is_moving) and len(chosen := _landmarks(scan, self._body)) >= _FEWEST:
            some = replace(scan, points=scan.points[chosen])
            orders = list(Order) if scan.is_planar else [Order.AT_ONCE, Order.AS_STATED]
            read = {order: self._read(order, some, times[chosen], sweep) for order in orders}
            seen = {order: each.sensor.into_map(each.points)[:, :2] for order, each in read.items()}
            if reference and is_moving and abs(stamp - reference.stamp) <= 2 * _BASELINE:
                tolerances = _NOISE + np.linalg.norm(some.points, axis=1) * math.pi / _SECTORS
                self._trials += 1
                for order in orders:
                    self._scores[order] += _agreement(seen[order], reference.landmarks[order], tolerances)
            if is_stale:
                self._reference = _Reference(stamp, {order: cKDTree(points) for order, points in seen.items()})
        self._choose()

    def _is_on_rings(self, scan: Scan, times: Floats, sweep: Sweep) -> bool:
        """If they had been deskewed, to move the points back would sharpen the rings, and not blur them."""
        stride = len(times) // (_SAMPLED // 4) | 1
        some = replace(scan, points=scan.points[::stride])
        moved_back = self._read(Order.REVERSED, some, times[::stride], sweep)
        return _sharpness(some.points) > _SHARPER * _sharpness(moved_back.points)

    def _choose(self) -> None:
        """Rings give only a head start: a simulator may add times to a cloud that it took at once."""
        is_on_rings = self._on_rings > _ON_RINGS * self._sweeps
        scores = {order: score / math.sqrt(max(self._trials, 1)) for order, score in self._scores.items()}
        scores[Order.AS_STATED if is_on_rings else Order.AT_ONCE] += _AHEAD / 2 if is_on_rings else _AHEAD
        self.order, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
        is_far_ahead = scores[self.order] - scores[second] > _FAR_AHEAD and self._trials >= _CONFIRMATIONS
        is_raw = self.order is Order.AS_STATED and min(self._on_rings, self._trials) >= 4 * _CONFIRMATIONS
        self._is_settled = is_far_ahead or is_raw or self._trials >= _MOST_TRIALS


def _sharpness(points: Floats) -> int:
    """The pairs of points that share an elevation."""
    with np.errstate(invalid="ignore", over="ignore"):
        level = np.hypot(points[:, 0], points[:, 1])
        elevations = np.arctan2(points[:, 2], level)[(level > 0) & (level < _FARTHEST)]
    counts = np.unique(elevations[np.isfinite(elevations)] // _RING_WIDTH, return_counts=True)[1]
    return int(counts @ (counts - 1))


def _landmarks(scan: Scan, body: Bounds) -> Ints:
    """The numbers of the points that outline what stands about."""
    stride = len(scan.points) // _SAMPLED | 1
    mount = scan.mount
    with np.errstate(invalid="ignore", over="ignore"):
        local = mount.into_map(scan.points[::stride])
        x, y, z = local.T
        ranges = np.hypot(x - mount.shift[0], y - mount.shift[1])
    stands = scan.is_planar | ((z > _HEIGHTS[0]) & (z < _HEIGHTS[1]))
    numbers = np.flatnonzero(stands & ~is_within(body, local) & (ranges > 0) & (ranges < _FARTHEST))
    sectors = np.floor(np.arctan2(y[numbers] - mount.shift[1], x[numbers] - mount.shift[0]) * _SECTORS / math.tau)
    order = np.argsort(sectors * _FARTHEST + ranges[numbers])
    return np.asarray(stride * numbers[order[np.unique(sectors[order], return_index=True)[1]]])


def _agreement(points: Floats, earlier: cKDTree, tolerances: Floats) -> float:
    """The share of the points that lie on earlier ones, after the shift and turn that fit best."""
    for gate in _GATES:
        distances, nearest = earlier.query(points)
        weights = np.exp(-((distances / (gate * tolerances)) ** 2)) / tolerances**2
        if not weights.any():
            return 0.0
        own, theirs = points @ (1, 1j), earlier.data[nearest] @ (1, 1j)
        centre, their_centre = (np.average(each, weights=weights) for each in (own, theirs))
        turn = np.angle(np.sum(weights * np.conj(own - centre) * (theirs - their_centre)))
        aligned = (own - centre) * np.exp(1j * turn) + their_centre
        points = np.column_stack([aligned.real, aligned.imag])
    return float(np.exp(-0.5 * (earlier.query(points)[0] / tolerances) ** 2).mean())
