"""For each place, the time before which it cannot burn."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage

from ..arrays import Array, Bools, Floats
from ..config.map_settings import MapSettings
from ..grid import Grid
from .known_fires import KnownFire

# Metres. Fire hidden in a shadow this small would show its heat outside it. A large area gets larger squares.
_SQUARE = 0.5
_MOST_SQUARES = 500


def square_side(area: Grid) -> float:
    return max(_SQUARE, max(area.width, area.height) / _MOST_SQUARES)


class Fire:
    """`earliest` is by square, in seconds on the frames' clock. To burn is to be too hot to drive on.

    A front moves at `speed` at most, over any ground. So a square seen cold cannot burn until fire has come
    from a square that was not, and that moves its time on.
    """

    def __init__(self, settings: MapSettings) -> None:
        grid = settings.grid
        self._halo = settings.sensor.halo
        self._is_seen = settings.sensor.sees_fire
        self.speed = settings.fire.speed if settings.fire else 0.0
        self.grid = Grid.covering(grid.width, grid.height, square_side(grid), grid.origin)
        self.earliest = np.full((self.grid.rows, self.grid.columns), np.inf)
        self._flames = np.zeros(self.earliest.shape, bool)
        # Centres are up to this far from the points that they stand for.
        self._slack = self.grid.cell_size / math.sqrt(2)

    def _seconds(self, metres: Floats) -> Floats:
        metres = np.maximum(metres, 0)
        return metres / self.speed if self.speed else np.where(metres > 0, np.inf, 0.0)

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.earliest).any())

    def hasten(self, seconds: float) -> None:
        """For time that has passed without showing on the frames' clock."""
        if seconds > 0:
            self.earliest -= seconds

    def report(self, x: float, y: float, radius: float, now: float) -> None:
        """Flames in a circle, which have their halo around them."""
        far = self.grid.table(np.hypot(*(self.grid.centres - (x, y)).T))
        np.minimum(self.earliest, now + self._seconds(far - radius - self._halo), out=self.earliest)

    def recount(self, fires: Sequence[KnownFire], now: float) -> None:
        """Another fire has been taken back. What is left are these, and the flames that were seen."""
        before = self.earliest.copy()
        self.earliest[:] = np.inf
        for fire in fires:
            self.report(fire.x, fire.y, fire.radius, now - fire.age)
        if self._flames.any():
            far = ndimage.distance_transform_edt(~self._flames) * self.grid.cell_size
            np.minimum(self.earliest, min(before[self._flames].min(), now) + self._seconds(far), out=self.earliest)
        np.maximum(self.earliest, before, out=self.earliest)

    def see(self, hot: Floats, cold: Floats, now: float) -> None:
        """Rows of points that read as too hot, and that were read as not so just now."""
        grid = self.grid
        times = self.earliest.ravel()
        burning = np.unique(grid.cells_at(*hot.T))
        burning = burning[burning >= 0]
        if (times[burning] > now + self._seconds(np.array(2 * self._slack))).any():
            marked = np.ones(grid.cells, bool)
            marked[burning] = False
            far = ndimage.distance_transform_edt(grid.table(marked)) * grid.cell_size
            np.minimum(self.earliest, now + self._seconds(far), out=self.earliest)
        self._flames.ravel()[burning] = True
        times[burning] = np.minimum(times[burning], now)
        squares = np.unique(grid.cells_at(*cold.T))
        if len(squares := np.setdiff1d(squares[squares >= 0], burning)):
            self._cool(squares, burning, now)

    def _cool(self, squares: Array, burning: Array, now: float) -> None:
        grid = self.grid
        rows, columns = np.divmod(squares, grid.columns)
        part = np.s_[max(rows.min() - 1, 0) : rows.max() + 2, max(columns.min() - 1, 0) : columns.max() + 2]
        numbers = grid.table(np.arange(grid.cells))[part]
        times = self.earliest[part]
        if not np.isfinite(times).any():
            return
        seen = np.isin(numbers, squares)
        cold = (ndimage.binary_closing(seen, np.ones((3, 3))) | seen) & ~np.isin(numbers, burning)
        self._flames[part] &= ~cold
        rim = ndimage.binary_dilation(cold, np.ones((3, 3))) & ~cold
        if rim.any():
            gaps = grid.centres[numbers[cold], None] - grid.centres[numbers[rim]]
            # Fire may stand at the near side of a square.
            arrival = np.maximum(times[rim], now) + self._seconds(np.hypot(*gaps.T).T - grid.cell_size / 2)
            times[cold] = np.maximum(times[cold], arrival.min(axis=1))

    def safe_until(self, points: Floats, clearance: float) -> Floats:
        """By point, the time until which all ground within `clearance` of it cannot burn."""
        cells = self.grid.cells_at(*points.T)
        lead = (clearance + self._slack) / self.speed if self.speed else 0.0
        return np.where(cells < 0, -np.inf, self.earliest.ravel()[cells] - lead)

    def distance_to_flames(self, points: Floats, now: float) -> Floats:
        """By point in the area, to ground that was too hot when last seen, or that may be and cannot be seen."""
        flames = self._flames if self._is_seen else self.may_burn(now)
        if not flames.any():
            return np.full(len(points), np.inf)
        far = ndimage.distance_transform_edt(~flames) * self.grid.cell_size
        return far.ravel()[self.grid.cells_at(*points.T)] - self._slack

    def may_burn(self, now: float) -> Bools:
        return self.earliest <= now

    def circles(self, now: float) -> list[tuple[float, float, float]]:
        """Rows of x, y and radius that hold all the ground which may be burning."""
        parts, count = ndimage.label(self.may_burn(now), np.ones((3, 3)))
        circles = []
        for points in (self.grid.centres[parts.ravel() == number + 1] for number in range(count)):
            x, y = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
            circles.append((x, y, max(float(np.hypot(*(points - (x, y)).T).max()) - self._halo, 0.0)))
        return circles

    def spread_anew(self, now: float) -> None:
        """For times that were worked out for a slower front."""
        if (burning := self.may_burn(now)).any():
            far = ndimage.distance_transform_edt(~burning) * self.grid.cell_size
            np.minimum(self.earliest, now + self._seconds(far), out=self.earliest)

    def stored(self) -> dict[str, Array]:
        return {"fire.earliest": self.earliest, "fire.flames": self._flames} if self.speed or self.is_known else {}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.earliest = arrays.get("fire.earliest", self.earliest).copy()
        self._flames = arrays.get("fire.flames", self._flames).copy()
