"""Estimates by how much a lidar or a depth camera is mounted otherwise than is stated, from the ground that it shows.

Under a wrong mount, ground at (x, y) from the sensor seems higher than it is by h + a·x + b·y. How high it really is
shows when the wheels get there, on any slope. Until they have, only a plane that runs all round the vehicle will do.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Floats, Ints
from ..config.settings import Vehicle
from ..map.placement import Placement
from ..map.scan import Scan
from .deskew import bounds_of, is_within

# The ground is looked for in about so many points, within this range (m), under a mount that is off by at most this
# height (m) and slope.
_SAMPLED = 8000
_RANGE = 7.0
_MOST = (0.3, 0.2)
# The vehicle stands somewhere new after so many metres. It keeps so many scans, and what so many places said.
_STRIDE = 0.5
_SCANS = math.ceil(_RANGE / _STRIDE)
_PLACES = 80
_FEWEST_PLACES = 4
# A pose that is worse than this, m, drifts in height by as much as a tilt would give. Only its attitude counts then.
_GOOD_POSE = 0.2
# Places that share one bump, or one error of the pose.
_ALIKE = 2
# Ground that is rougher than this under the body, m, is plants or rubble. It takes so many returns to tell.
_SMOOTH = 0.02
_FEWEST_RETURNS = 8
# Rays whose dips are this close are of one ring. It is in plants if its range changes by this much from ray to ray, m.
_SAME_RING = 0.005
_JAGGED = 0.12
# Returns must spread this far to show a slope, m.
_SPREAD = 0.08
# The usual errors of a patch's height (m) and slope; and the usual h, a, b and curvature, before anything is known.
_HEIGHT_ERROR = 0.02
_SLOPE_ERROR = 0.015
_PRIOR = np.array([0.05, 0.05, 0.05, 0.05])
# The scatter of patches, in their usual errors, is taken for this at least. A floor has at most twice that.
_LEAST_SCATTER = 0.25
# An estimate counts when it is so many of its deviations from the one in use, and more than these, which do no harm.
_DEVIATIONS = 3.0
_HARMLESS = np.array([0.04, 0.006, 0.006])
# A plane is all round if it holds this share of the low returns, and most of those in all but one of so many sectors.
_ON_PLANE = 0.85
_SECTORS = 12
# The steepest plane that is taken on that word alone, and the scans between two looks for it at one place.
_STEEPEST_PLANE = 0.1
_LOOK_EVERY = 10


class MountError(NamedTuple):
    """What is to be added to the stated mount: a height in m, and turns about the base frame's x and y in rad."""

    height: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0

    def applied_to(self, mount: Placement) -> Placement:
        turn = Rotation.from_euler("xy", (self.roll, self.pitch)) * mount.rotation
        return Placement.at(np.add(mount.shift, (0, 0, self.height)), turn.as_quat(), frame=mount.frame)

    def __str__(self) -> str:
        angles = {"roll": self.roll, "pitch": self.pitch}
        parts = [f"{math.degrees(angle):+.1f}° in {name}" for name, angle in angles.items() if angle]
        return " and ".join([*parts, f"{self.height:+.2f} m in height"] if self.height else parts)


@dataclass(frozen=True, eq=False)
class _Seen:
    """Low returns in the map frame, by the stated mount, from west to east.

    `offsets` are the same from the sensor, as x + iy on the base frame's axes.
    """

    points: Floats
    offsets: Array
    # By return, how far it is under the sensor for each metre of range.
    dips: Floats
    base: Placement

    @classmethod
    def of(cls, scan: Scan, low: Floats, offsets: Floats) -> "_Seen":
        points = scan.base.into_map(low)
        order = np.argsort(points[:, 0])
        places = (offsets[:, 0] + 1j * offsets[:, 1])[order]
        return cls(points.take(order, axis=0), places, (scan.mount.z - low[order, 2]) / np.abs(places), scan.base)

    def near(self, x: float, y: float, reach: float) -> Ints:
        """The returns in the square of that reach."""
        first, last = self.points[:, 0].searchsorted((x - reach, x + reach))
        return np.asarray(first + np.flatnonzero(np.abs(self.points[first:last, 1] - y) < reach))


class MountEstimator:
    """For one sensor. `error` is all 0 until the ground has shown otherwise."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._body = bounds_of(vehicle)
        self._reach = math.sqrt(2) * max(map(abs, self._body)) + _MOST[0]
        self._vegetation = vehicle.vegetation
        self._seen = deque[_Seen](maxlen=_SCANS)
        # By place, rows of the factors of h, a, b and the curvature, and of what they came to, in usual errors.
        self._places = deque[Floats](maxlen=_PLACES)
        self._plane = np.zeros(3)
        self._scans = 0
        self._is_flat_pose = True

    @property
    def error(self) -> MountError:
        height, ahead, left = self._plane.tolist()
        return MountError(-height, -math.atan(left), math.atan(ahead))

    def corrected(self, scan: Scan, pose_error: float = 0.0) -> Scan:
        """Learns from a scan that is placed by the stated mount, and places it by the estimated one."""
        is_new_place = not self._seen or math.dist(scan.base.shift, self._seen[-1].base.shift) >= _STRIDE
        has_driven = self._has_driven
        if is_new_place or (not has_driven and self._scans % _LOOK_EVERY == 0):
            low = self._low_returns(scan)
            offsets = low[:, :2] - scan.mount.shift[:2]
            if not has_driven and (plane := _plane_all_round(offsets, low[:, 2], scan.base)) is not None:
                self._adopt(plane, np.zeros(3))
            if is_new_place:
                self._stand(scan.base, trusts_height=pose_error <= _GOOD_POSE)
                self._seen.append(_Seen.of(scan, low, offsets))
        self._scans += 1
        if not self._plane.any():
            return scan
        return replace(scan, sensor=scan.base.carrying(self.error.applied_to(scan.mount)))

    def _low_returns(self, scan: Scan) -> Floats:
        """In the base frame."""
        mount = scan.mount
        with np.errstate(invalid="ignore", over="ignore"):
            local = mount.into_map(scan.points[:: len(scan.points) // _SAMPLED | 1])
            ranges = np.sqrt((local[:, 0] - mount.shift[0]) ** 2 + (local[:, 1] - mount.shift[1]) ** 2)
        is_low = (np.abs(local[:, 2]) < _MOST[0] + _MOST[1] * ranges) & (
            local[:, 2] < mount.z / 2 + _MOST[1] * ranges / 2
        )
        return local[is_low & (ranges > 0) & (ranges < _RANGE) & ~is_within(self._body, local)]

    def _stand(self, base: Placement, trusts_height: bool) -> None:
        rows = [row for seen in self._seen for row in self._patch(seen, base) if trusts_height or not row[0]]
        if rows:
            self._places.append(np.array(rows))
        # A pose with no height takes a ramp for level ground. It is a witness only on a floor, over a whole range.
        self._is_flat_pose = all(math.isclose(seen.base.z, base.z, abs_tol=1e-4) for seen in self._seen)
        if rows and self._has_driven:
            every = np.vstack(self._places)
            used = every if self._is_flat_pose else np.delete(every, 3, axis=1)
            plane, deviations, scatter = _fit(used, len(self._places) / _ALIKE)
            if not self._is_flat_pose or scatter <= 2 * _LEAST_SCATTER:
                self._adopt(plane[:3], deviations[:3])

    @property
    def _has_driven(self) -> bool:
        return len(self._places) >= (_SCANS if self._is_flat_pose else _FEWEST_PLACES)

    def _patch(self, seen: _Seen, base: Placement) -> list[Floats]:
        """What an earlier scan made of the ground that now bears the body, which is at 0 and level with it."""
        near = seen.near(base.shift[0], base.shift[1], self._reach)
        if len(near) < _FEWEST_RETURNS:
            return []
        local = base.from_map(seen.points[near])
        is_under = is_within(self._body, local)
        under = local[is_under]
        if len(under) < _FEWEST_RETURNS:
            return []
        middle = under.sum(axis=0) / len(under)
        under -= middle
        moments = under.T @ under / len(under)
        spreads, axes = np.linalg.eigh(moments[:2, :2])
        # One ring of a lidar shows the slope along itself only.
        is_spread = spreads > _SPREAD**2
        axes = axes[:, is_spread]
        explained = moments[2, :2] @ axes
        slopes = explained / spreads[is_spread]
        if moments[2, 2] - slopes @ explained > _SMOOTH**2 or slopes @ slopes > _MOST[1] ** 2:
            return []
        chosen = near[is_under]
        offset = seen.offsets[chosen].sum() / len(chosen)
        if _is_porous(seen, chosen, offset):
            return []
        directions = ((seen.base.matrix.T @ base.matrix)[:2, :2] @ axes).T
        way = seen.base.from_map(base.shift)[:2]
        tilts = zip(directions.tolist(), (directions @ way).tolist(), slopes.tolist(), strict=True)
        return [
            np.array([1, offset.real, offset.imag, way @ way / 2, middle[2]]) / _HEIGHT_ERROR,
            *(np.array([0, *direction, along, slope]) / _SLOPE_ERROR for direction, along, slope in tilts),
        ]

    def _adopt(self, plane: Floats, deviations: Floats) -> None:
        is_harmless = np.abs(plane) < _HARMLESS
        # Ground that seems higher may be the top of the plants that the vehicle drives through.
        is_harmless[0] |= 0 < plane[0] <= self._vegetation
        is_news = np.abs(plane - self._plane) > np.maximum(_DEVIATIONS * deviations, _HARMLESS)
        self._plane = np.where(is_news, np.where(is_harmless, 0.0, plane), self._plane)


def _is_porous(seen: _Seen, chosen: Ints, middle: complex) -> bool:
    """Whether the rays beside these returns end at all ranges. A ring's returns on blades lie in line too."""
    # Across the line of sight to their middle, for each metre along it.
    turned = seen.offsets[chosen] * middle.conjugate()
    asides = (turned.imag / turned.real).tolist()
    ring = seen.offsets[np.abs(seen.dips - median(seen.dips[chosen].tolist())) < _SAME_RING]
    turned = ring * middle.conjugate()
    is_beside = (turned.imag >= min(asides) * turned.real) & (turned.imag <= max(asides) * turned.real)
    turned = turned[is_beside]
    ranges = np.abs(ring[is_beside])[np.argsort(turned.imag / turned.real)].tolist()
    return len(ranges) > 1 and median(abs(one - other) for one, other in pairwise(ranges)) > _JAGGED


def _fit(rows: Floats, independent: float) -> tuple[Floats, Floats, float]:
    """The unknowns, their deviations and the rows' scatter. The rows say as much as so many `independent` ones."""
    factors, values = rows[:, :-1], rows[:, -1]
    weights = np.ones(len(rows))
    for _ in range(5):
        weighted = factors.T * weights * independent / len(rows)
        covariance = np.linalg.inv(weighted @ factors + np.diag(_PRIOR[: factors.shape[1]] ** -2))
        plane = covariance @ weighted @ values
        residuals = values - factors @ plane
        scatter = max(float(np.sort(np.abs(residuals))[round(0.68 * (len(rows) - 1))]), _LEAST_SCATTER)
        weights = 1 / (scatter**2 + (residuals / 2) ** 2)
    return plane, np.sqrt(np.diag(covariance)), scatter


def _plane_all_round(offsets: Floats, heights: Floats, base: Placement) -> Floats | None:
    """h, a and b of the ground, if it is one plane on every side. The wheels are then on that plane too."""
    if len(heights) < _SECTORS * _FEWEST_RETURNS:
        return None
    factors = np.column_stack([np.ones(len(heights)), offsets])
    plane = np.zeros(3)
    for scale in np.geomspace(_MOST[0], _SMOOTH / 2, 8):
        weighted = factors.T / (1 + ((heights - factors @ plane) / scale) ** 2) ** 2
        plane = np.linalg.lstsq(weighted @ factors, weighted @ heights, rcond=None)[0]
    residuals = heights - factors @ plane
    # What rises steeply is a stem or a wall, and says nothing of the ground.
    is_ground = residuals < _MOST[0] / 2
    sectors = (np.arctan2(offsets[:, 1], offsets[:, 0]) * _SECTORS / math.tau % _SECTORS).astype(int) % _SECTORS
    on, low = (np.bincount(sectors[each], minlength=_SECTORS) for each in (np.abs(residuals) < _SMOOTH, is_ground))
    if on.sum() < _ON_PLANE * low.sum() or np.count_nonzero(on < np.maximum(low / 2, _FEWEST_RETURNS)) > 1:
        return None
    # With a wheel on a stone it is the body that leans, and the ground is the more level of the two.
    lean = base.matrix[2, :2]
    is_leaning = np.linalg.norm(lean + plane[1:]) < np.linalg.norm(lean) - np.linalg.norm(plane[1:]) / 2
    return None if is_leaning or np.linalg.norm(plane[1:]) > _STEEPEST_PLANE or abs(plane[0]) > _MOST[0] else plane
