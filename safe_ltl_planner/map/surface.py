"""The ground round the vehicle: a height and a gradient with their variance, kept across scans."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import compiled, inner
from .blind_ring import BlindRing
from .company import company
from .planes import Planes, fit_robustly
from .rays import Rays
from .reachable import reachable
from .samples import NOISE, OLDEST, ON_SURFACE, Samples, drop_pits, fresh_samples, fuse, lowest_rays
from .view import View

# Metres: wider than a log, so that a patch with one has some ground too.
PATCH = 0.4
# Rays that fall by this much per metre get through plants to the ground.
PIERCING = 0.17
# Rays that fall by this much less than that, m per m, show only half of a slope under plants.
_GRAZING = 0.04
# The variance that a sample gains in a second, as the pose's error changes, m².
_AGEING = 0.01**2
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
        self._samples = Samples(*self.kept)
        self.unread: Floats = np.zeros((side, side), np.float32)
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
            self.kept[:] = moved
        _pass_time(self._samples, self._level - level, max(time - self._time, 0.0))
        self._corner = corner
        self._level = level
        self._time = time

    def fuse(self, rays: Rays, ring: BlindRing, view: View) -> None:
        kept = self._samples
        chosen = lowest_rays(rays, view, self._side, self._patch)
        fresh = fresh_samples(rays, chosen, company(rays, chosen, True), kept, ring, view, self._patch)
        seen_again = fresh.innovation[fresh.firmness * kept.firmness.take(fresh.patches) == 1]
        seen_again = seen_again[np.isfinite(seen_again)]
        drift = 0.0
        if len(seen_again) >= _WITNESSES:
            seen_again.sort()
            # Less than half a return's noise is left to the filter, so that a bias does not add up without end.
            middle = float(seen_again[len(seen_again) // 2])
            drift = math.copysign(max(abs(middle) - NOISE / 2, 0), middle)
            kept.height[:] += drift
        fuse(kept, fresh, drift)

    def fit(self, wheels: Floats, driven: Floats) -> Planes:
        """`wheels` has the base frame's position from the corner, its height, and the gradient that it stands on."""
        kept = self._samples
        # What lay in a pit is not kept: a reflection would otherwise hide the ground above it for good.
        drop_pits(kept, self._patch, self._plants)
        planes = fit_robustly(kept, reachable(kept, wheels, self._patch, self._steepest), wheels, driven, self._patch)
        self.unread = _keep_fit(kept, planes, self._plants)
        return planes

    def transient(self) -> list[float]:
        return [*self._corner, self._level, self._time]

    def restore_transient(self, record: list[float], kept: Floats) -> None:
        """Unless the samples are of another shape, as when the sensor's range is no longer the same."""
        if kept.shape == self.kept.shape:
            east, north, self._level, self._time = record
            self._corner = int(east), int(north)
            self.kept[:] = kept


def _no_samples(side: int) -> Floats:
    values = np.zeros((len(Samples._fields), side, side), np.float32)
    Samples(*values).height[:] = Samples(*values).fitted[:] = np.nan
    return values


@compiled
def _pass_time(kept: Samples, sinking: float, seconds: float) -> None:
    """The sensor has come down by `sinking` metres."""
    for row in range(len(kept.height)):
        for column in range(len(kept.height)):
            at = row, column
            kept.height[at] += np.float32(sinking)
            kept.fitted[at] += np.float32(sinking)
            kept.variance[at] = max(kept.variance[at], min(kept.variance[at] + _AGEING * seconds, OLDEST))


@compiled
def _keep_fit(kept: Samples, planes: Planes, plants: float) -> Floats:
    """Returns by patch the share by which the ground may be steeper than its plane.

    Rays that graze plants end on blades, so behind a crest the lowest returns only trace the line of sight.
    """
    side = len(kept.height)
    grazed = np.zeros((side + 2, side + 2), np.float32)
    sampled = np.zeros((side + 2, side + 2), np.float32)
    for row in range(side):
        for column in range(side):
            at = row, column
            lies_on_it = abs(kept.height[at] - planes.height[at]) < 2 * ON_SURFACE
            kept.fitted[at] = planes.height[at] if lies_on_it else np.nan
            kept.rise_east[at] = planes.rise_east[at]
            kept.rise_north[at] = planes.rise_north[at]
            if not math.isnan(kept.height[at]):
                grazing = (PIERCING - (kept.incidence[at] if kept.incidence[at] > 0 else 0.0)) / _GRAZING
                grazed[row + 1, column + 1] = min(max(grazing, 0.0), 1.0) * (kept.firmness[at] < 1)
                sampled[row + 1, column + 1] = 1
    unread = np.empty((side, side), np.float32)
    for row in range(side):
        for column in range(side):
            unread[row, column] = _sum_nearby(grazed, row, column) / max(_sum_nearby(sampled, row, column), 1)
            # Where the samples are blades, a ray that gets through to the ground has found no hole.
            planes.brim[row, column] -= unread[row, column] * plants
    return unread


@inner
def _sum_nearby(framed: Floats, row: int, column: int) -> float:
    total = np.float32(0)
    for y in range(3):
        for x in range(3):
            total += framed[np.uint32(row + y), np.uint32(column + x)]
    return float(total)
