"""The ground round the vehicle: a height and a gradient with their variance, kept across scans."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .blind_ring import BlindRing
from .planes import Planes, fit_robustly, reachable
from .rays import Rays, company, on_walls
from .samples import NOISE, ON_SURFACE, TILT, Fresh, Samples, find_pits, fuse, innovations, lowest_rays, mirrored

# Metres: wider than a log, so that a patch with one has some ground too.
PATCH = 0.4
# Rays that fall by this much per metre get through plants to the ground.
PIERCING = 0.17
# Rays that fall by this much less than that, m per m, show only half of a slope under plants.
_GRAZING = 0.04
# The variance that a sample gains in a second, as the pose's error changes, and the most that it reaches, m².
_AGEING = 0.01**2
_OLDEST = ON_SURFACE**2
# So many firm samples that are seen again tell how far the pose's height has drifted.
_WITNESSES = 10


class Surface:
    """A square of `side` patches that moves with the vehicle. Heights are from the sensor of the last scan.

    No ground is steeper than `steepest`, and no plants that rays get into are higher than `plants`.
    """

    def __init__(self, side: int, patch: float, steepest: float, plants: float) -> None:
        self._side = side
        self._patch = patch
        self._steepest = steepest
        self._plants = plants
        self.kept = _no_samples(side)
        self.unread: Floats = np.zeros((side, side))
        self._corner = (0, 0)
        self._level = 0.0
        self._time = 0.0

    def move(self, corner: tuple[int, int], level: float, time: float) -> None:
        """`corner` counts patches east and north, and `level` is the sensor's height."""
        side = self._side
        east = corner[0] - self._corner[0]
        north = corner[1] - self._corner[1]
        if east or north:
            moved = _no_samples(side)
            if max(abs(east), abs(north)) < side:
                overlap = self.kept[:, max(north, 0) : side + north, max(east, 0) : side + east]
                row, column = max(-north, 0), max(-east, 0)
                moved[:, row : row + overlap.shape[1], column : column + overlap.shape[2]] = overlap
            self.kept = moved
        kept = Samples(*self.kept)
        kept.height[:] += self._level - level
        kept.fitted[:] += self._level - level
        aged = np.minimum(kept.variance + _AGEING * max(time - self._time, 0.0), _OLDEST)
        np.maximum(kept.variance, aged, out=kept.variance)
        self._corner = corner
        self._level = level
        self._time = time

    def fuse(self, rays: Rays, ring: BlindRing, eye: Floats) -> None:
        """`eye` is the sensor's position from the corner."""
        kept = Samples(*self.kept)
        fresh = self._lowest_returns(rays, ring, eye)
        innovation = innovations(kept, fresh)
        seen_again = innovation[fresh.is_firm & (kept.firmness.ravel()[fresh.patches] == 1) & np.isfinite(innovation)]
        if len(seen_again) >= _WITNESSES:
            # Less than half a return's noise is left to the filter, so that a bias does not add up without end.
            middle = float(np.sort(seen_again)[len(seen_again) // 2])
            drift = math.copysign(max(abs(middle) - NOISE / 2, 0), middle)
            kept.height[:] += drift
            innovation -= drift
        fuse(kept, fresh, innovation)

    def _lowest_returns(self, rays: Rays, ring: BlindRing, eye: Floats) -> Fresh:
        """Of those that may be ground: no ray passes beneath them, and no wall rises over them."""
        kept = Samples(*self.kept)
        lowest = lowest_rays(rays, eye, self._side, self._patch)
        patches = np.flatnonzero(lowest >= 0)
        chosen = lowest[patches]
        beside = company(rays, chosen, True)
        # Inside the blind ring the lowest beam ends on whatever stands there, before it can get to the ground.
        # That may bring a sample up to date, but makes no new one.
        is_in_ring, depths = ring.beneath(rays.east[chosen], rays.north[chosen])
        is_firm = (beside.stopped == 2) & (beside.passed == 0)
        is_ground = ~on_walls(rays, chosen) & (beside.passed < 2) & ~(is_in_ring & np.isnan(kept.height.flat[patches]))
        is_ground &= ~mirrored(rays, chosen, kept, eye, self._patch)
        patches, chosen, heights = patches[is_ground], chosen[is_ground], beside.height[is_ground]
        rows, columns = np.divmod(patches, self._side)
        east = rays.east[chosen]
        north = rays.north[chosen]
        level = rays.level[chosen]
        rise = kept.rise_east[rows, columns] * east + kept.rise_north[rows, columns] * north
        # A return bounds the ground from below only if the lowest beam might have passed under it.
        incidence = np.where(heights > ON_SURFACE - depths[is_ground], (rise - heights) / level, np.nan)
        return Fresh(
            patches,
            east + (eye[0] - (columns + 0.5) * self._patch),
            north + (eye[1] - (rows + 0.5) * self._patch),
            heights,
            NOISE**2 + (TILT * level) ** 2,
            is_firm[is_ground],
            incidence,
        )

    def fit(self, wheels: Floats) -> Planes:
        """`wheels` has the base frame's position from the corner, its height, and the gradient that it stands on."""
        kept = Samples(*self.kept)
        # What lay in a pit is not kept: a reflection would otherwise hide the ground above it for good.
        kept.height[find_pits(kept, self._patch, self._plants)] = np.nan
        weights = kept.firmness * reachable(kept.height, wheels, self._patch, self._steepest)
        planes = fit_robustly(kept, weights, wheels, self._patch)
        kept.fitted[:] = np.where(abs(kept.height - planes.height) < 2 * ON_SURFACE, planes.height, np.nan)
        kept.rise_east[:] = planes.rise_east
        kept.rise_north[:] = planes.rise_north
        self.unread = _unread(kept)
        # Where the samples are blades, a ray that gets through to the ground has found no hole.
        planes.brim[:] -= self.unread * self._plants
        return planes

    def transient(self) -> list[float]:
        return [*self._corner, self._level, self._time]

    def restore_transient(self, record: list[float], kept: Floats) -> None:
        """Unless the samples are of another shape, as when the sensor's range is no longer the same."""
        if kept.shape == self.kept.shape:
            east, north, self._level, self._time = record
            self._corner = int(east), int(north)
            self.kept = kept.copy()


def _no_samples(side: int) -> Floats:
    values = np.zeros((len(Samples._fields), side, side), np.float32)
    Samples(*values).height[:] = Samples(*values).fitted[:] = np.nan
    return values


@compiled
def _mean_nearby(values: Floats, counted: Bools) -> Floats:
    """By patch, of those among it and its neighbours that are `counted`, or 0."""
    side = len(values)
    sums, counts = np.zeros((2, side + 2, side + 2))
    for row, column in np.argwhere(counted):
        for at_row in range(row, row + 3):
            for at_column in range(column, column + 3):
                sums[at_row, at_column] += values[row, column]
                counts[at_row, at_column] += 1
    return np.asarray((sums / np.maximum(counts, 1))[1:-1, 1:-1])


def _unread(kept: Samples) -> Floats:
    """By patch, the share by which the ground may be steeper than its plane.

    Rays that graze plants end on blades, so behind a crest the lowest returns only trace the line of sight.
    """
    grazing = np.clip((PIERCING - np.fmax(kept.incidence, 0)) / _GRAZING, 0, 1)
    return _mean_nearby(grazing * (kept.firmness < 1), np.isfinite(kept.height))
