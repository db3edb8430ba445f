"""Where the vehicle has been, and when."""

import math
from collections.abc import Mapping

import numpy as np
import shapely

from ..arrays import Array, Floats

# Metres between its points: about a vehicle's width, and well over the jitter of a pose at rest.
_STEP = 0.5
# Points, which are 480 kB in a saved state. A track that outgrows them keeps its corners.
_MOST_POINTS = 20_000


class Track:
    def __init__(self) -> None:
        self._rows: Floats = np.zeros((0, 3))
        self._latest: tuple[float, float, float] | None = None

    def note(self, time: float, x: float, y: float) -> None:
        if not math.isfinite(time + x + y):
            return
        self._latest = (time, x, y)
        if len(self._rows) and math.dist(self._rows[-1, 1:], (x, y)) < _STEP:
            return
        self._rows = np.vstack([self._rows, self._latest])
        if len(self._rows) > _MOST_POINTS:
            self._rows = _thinned(self._rows, _MOST_POINTS // 2)

    def rows(self, most: int | None = None) -> tuple[tuple[float, float, float], ...]:
        """Of time, x and y."""
        rows = self._rows
        if self._latest and math.dist(self._latest[1:], rows[-1, 1:]) > _STEP / 4:
            rows = np.vstack([rows, self._latest])
        return tuple((time, x, y) for time, x, y in _thinned(rows, most or len(rows)).round(2).tolist())

    def stored(self) -> dict[str, Array]:
        return {"track": self._rows}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._rows = np.array(arrays.get("track", np.zeros((0, 3))))
        self._latest = None


def _thinned(rows: Floats, most: int) -> Floats:
    tolerance = _STEP / 4
    while len(rows) > max(most, 2):
        # The time rides along as the line's height.
        line = shapely.simplify(shapely.linestrings(rows[:, [1, 2, 0]]), tolerance, preserve_topology=False)
        rows = shapely.get_coordinates(line, include_z=True)[:, [2, 0, 1]]
        tolerance *= 2
    return rows
