"""Short ways over the ground that a mission describes, before anything is mapped."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats
from ..config import Mission
from ..grid import Grid
from .route import KnownGround, moves_on, path_to

# A way round is looked for up to this many times the straight one, and so many cells more.
_LONGEST_DETOUR = 8
_SPARE_CELLS = 50


def points_along(start: Floats, end: Floats, grid: Grid) -> Floats:
    """Four to a cell, so that they miss only corners."""
    return np.linspace(start, end, int(4 * np.hypot(*(end - start)) / grid.cell_size) + 2)


class Ways:
    """Polylines in the map frame, round hazards and steep cells. Only a body cuts the corners of cells."""

    def __init__(self, mission: Mission, ground: KnownGround) -> None:
        self._grid = grid = mission.grid
        self._has_body = mission.vehicle.has_body
        start, end, _ = moves_on(mission, ground, headings=1)
        self._graph = sparse.csr_matrix((np.ones(len(start)), (start, end)), shape=(grid.cells,) * 2)
        self._can_enter = np.bincount(end, minlength=grid.cells) > 0
        sides = grid.neighbours[:, ::2]
        is_steep = (np.abs(ground.heights[sides] - ground.heights[:, None]) > mission.max_rise) & (sides >= 0)
        self.blocked: Bools = ~self._can_enter | is_steep.any(axis=1)

    def between(self, start: Floats, end: Floats) -> Floats:
        """Without its start. It is straight if no way round is known."""
        if self._has_body and self._is_clear(start, end, self.blocked):
            return end[None]
        first, last = self._nearest_cell(start), self._nearest_cell(end)
        limit = _LONGEST_DETOUR * self._grid.steps_between(first, last) + _SPARE_CELLS
        _, before = dijkstra(self._graph, indices=first, return_predecessors=True, limit=limit)
        through = self._grid.centres[path_to(before, last)[1:-1]]
        points = np.vstack([start, through, end])
        return (self.straightened(points, self.blocked) if self._has_body else points)[1:]

    def through(self, points: Floats) -> Floats:
        return np.vstack([points[:1], *(self.between(*leg) for leg in pairwise(points))])

    def is_open(self, points: Floats) -> Bools:
        cells = self._grid.cells_at(*points.T)
        return np.asarray((cells >= 0) & self._can_enter[cells])

    def straightened(self, points: Floats, blocked: Bools) -> Floats:
        """It cuts each corner that it can without crossing a `blocked` cell."""
        kept = [points[0]]
        for corner, following in pairwise(points[1:]):
            if not self._is_clear(kept[-1], following, blocked):
                kept.append(corner)
        return np.array([*kept, points[-1]])

    def _is_clear(self, start: Floats, end: Floats, blocked: Bools) -> bool:
        """The cells of its two ends do not count."""
        cells = self._grid.cells_at(*points_along(start, end, self._grid).T)
        return not blocked[cells[(cells != cells[0]) & (cells != cells[-1])]].any()

    def _nearest_cell(self, point: Floats) -> int:
        cell = self._grid.cell_at(*point)
        if cell is not None and self._can_enter[cell]:
            return cell
        return int(np.where(self._can_enter, np.hypot(*(self._grid.centres - point).T), np.inf).argmin())
