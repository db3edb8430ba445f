"""The ground's surface round the vehicle, kept across scans.

Each patch of a few pixels keeps its lowest return. Those that can be ground are fitted with a plane for each patch.
"""

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .blind_ring import BlindRing
from .crests import raise_crests
from .lowest import Lowest, drift, find_pits, keep_lowest, lowest_rays, note_incidence, note_sinking
from .planes import Planes, demote_raised, excess_of, fit, weights_of
from .rays import FLOOR, HANGS, WALL, Rays, on_banks, on_walls, textures
from .returns import PIERCING

# Metres: wider than a log, so that a patch with one has some ground too.
PATCH = 0.4
# Rays that fall by this much less than `PIERCING`, m per m, show only half of a slope under plants.
_GRAZING = 0.04


class Surface:
    """A square of `side` patches that moves with the vehicle. Heights are from the sensor at its last scan."""

    def __init__(self, side: int, patch: float, steepest: float) -> None:
        self._side = side
        self._patch = patch
        self._steepest = steepest
        self.kept = np.full((len(Lowest._fields), side, side), np.nan, np.float32)
        self._corner = (0, 0)
        self._level = 0.0
        self._time = 0.0

    def update(
        self, rays: Rays, ring: BlindRing, corner: tuple[int, int], eye: Floats, base: Floats, time: float
    ) -> Planes:
        """`corner` counts patches east and north. `eye` is the sensor's position from that corner, with its height.

        `base` has the base frame's position from the sensor, and the gradient that the body stands on.
        """
        self._move(corner, float(eye[2]), time)
        kept = Lowest(*self.kept)
        lowest = lowest_rays(rays, eye, self._side, self._patch)
        seen = np.flatnonzero(lowest >= 0)
        chosen = lowest[seen]
        texture, heights = textures(rays, chosen)
        texture[on_walls(rays, chosen)] |= WALL
        east = rays.east[chosen]
        north = rays.north[chosen]
        is_in_ring, depths = ring.beneath(east, north)
        # Inside the ring, the lowest beam ends on plants before it can get to the ground.
        # A few rays side by side may do so by chance, and no later scan from here would correct that.
        is_floor = is_in_ring & (texture & FLOOR != 0)
        is_floor[is_floor] = on_banks(rays, chosen[is_floor])
        texture[is_in_ring & ~is_floor] |= HANGS
        fresh = (seen, np.column_stack([east, north, heights]), texture)
        kept.height[:] += drift(kept, fresh, eye, self._patch)
        before = Lowest(*self.kept.copy())
        keep_lowest(kept, fresh, eye, self._patch)
        pits = find_pits(kept)
        weights = weights_of(kept, pits, eye[:2] + base[:2], base[2], self._patch, self._steepest)
        anchor = np.array([*(eye[:2] + base[:2]), *base[2:]])
        planes = fit(kept, weights, anchor, self._patch)
        for _ in range(2):
            demote_raised(weights, excess_of(kept, planes))
            planes = fit(kept, weights, anchor, self._patch)
        raise_crests(kept, planes, excess_of(kept, planes), self._patch)
        rise = (planes.rise_east, planes.rise_north)
        note_sinking(kept, before, rise)
        note_incidence(kept, fresh, rise, depths)
        # What lay in a pit is not kept: a reflection would otherwise hide the ground above it for good.
        kept.height[pits] = np.nan
        return planes

    def unread(self) -> Floats:
        """By patch, the share by which the ground may be steeper than its plane.

        Rays that graze plants end on blades, so behind a crest the lowest returns only trace the line of sight.
        """
        kept = Lowest(*self.kept)
        grazing = np.clip((PIERCING - np.fmax(kept.incidence, 0)) / _GRAZING, 0, 1)
        return _mean_nearby(grazing * (kept.bare == 0), np.isfinite(kept.height))

    def transient(self) -> list[float]:
        return [*self._corner, self._level, self._time]

    def restore_transient(self, record: list[float], kept: Floats) -> None:
        """Unless the sensor's range is no longer the same."""
        if kept.shape == self.kept.shape:
            east, north, self._level, self._time = record
            self._corner = int(east), int(north)
            self.kept = kept.copy()

    def _move(self, corner: tuple[int, int], level: float, time: float) -> None:
        side = self._side
        east = corner[0] - self._corner[0]
        north = corner[1] - self._corner[1]
        if east or north:
            moved = np.full_like(self.kept, np.nan)
            if max(abs(east), abs(north)) < side:
                overlap = self.kept[:, max(north, 0) : side + north, max(east, 0) : side + east]
                row, column = max(-north, 0), max(-east, 0)
                moved[:, row : row + overlap.shape[1], column : column + overlap.shape[2]] = overlap
            self.kept = moved
        kept = Lowest(*self.kept)
        kept.height[:] += self._level - level
        kept.age[:] += max(time - self._time, 0.0)
        self._corner = corner
        self._level = level
        self._time = time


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
