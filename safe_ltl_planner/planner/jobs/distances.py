"""Metres between many places, round what is known to be in the way."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints
from ...config import Mission
from ...config.rules import HAZARD
from ...grid import COMPASS, Grid, Window

# Whether the body can cross from each cell at its bearing in `COMPASS`.
Crossings = Callable[[Ints, Ints], Bools]
# Cells round the places, through which a way between them may lead.
SURROUND = 8
# Cells that all the searches together may visit: about half a second. Further places are as far as the crow flies.
_WORK = 3_000_000
_AT_ONCE = 32


def open_crossings(mission: Mission) -> Crossings:
    """All but those into a keep-out zone, or past its corner."""
    beside = mission.grid.neighbours
    is_closed = mission.region_mask(HAZARD)

    def crossings(cells: Ints, bearings: Ints) -> Bools:
        swept = [cells, *(beside[cells, (bearings + turn * (bearings % 2)) % 8] for turn in (-1, 0, 1))]
        return np.asarray(~is_closed[np.array(swept)].any(axis=0))

    return crossings


def distances(grid: Grid, points: Floats, crossings: Crossings) -> Floats:
    """The straight line between each two points, and what a way over the cells is longer than on open ground."""
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    cells = grid.cells_at(*points.T)
    window = Window.around(grid, cells, SURROUND)
    source, bearing = np.nonzero(window.grid.neighbours[:, :4] >= 0)
    is_open = crossings(window.cells[source], bearing)
    if is_open.all():
        return np.asarray(straight)
    stops = window.inner(cells)
    target = window.grid.neighbours[source, bearing]
    # A place may be solid itself, and is then served from beside it. That must open no way through it.
    is_cut_off = np.bincount(np.append(source[is_open], target[is_open]), minlength=window.grid.cells) == 0
    length = np.hypot(*np.array(COMPASS).T)[bearing] * grid.cell_size
    graph = sparse.csr_matrix((length[is_open], (source[is_open], target[is_open])), (window.grid.cells,) * 2)
    if is_cut_off.all():
        return np.asarray(straight)
    for index in np.flatnonzero(is_cut_off[stops]):
        away = np.hypot(*(window.grid.centres - points[index]).T)
        stops[index] = np.where(is_cut_off, np.inf, away).argmin()
    is_large = len(stops) * window.grid.cells > _WORK
    limit = grid.cell_size * math.sqrt(_WORK / len(stops) / math.pi) if is_large else math.inf
    batches = np.array_split(stops, math.ceil(len(stops) / _AT_ONCE))
    found = np.vstack([dijkstra(graph, directed=False, indices=batch, limit=limit)[:, stops] for batch in batches])
    centres = window.grid.centres[stops]
    short, long = np.sort(np.abs(centres[:, None] - centres), axis=2).T
    on_open_ground = long + (math.sqrt(2) - 1) * short
    # With no way in the window, it is at least the way to its edge and back.
    unknown = np.maximum(limit, on_open_ground) if is_large else on_open_ground + 2 * SURROUND * grid.cell_size
    return np.asarray(straight + np.maximum(np.where(np.isfinite(found), found, unknown) - on_open_ground, 0))
