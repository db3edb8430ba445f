"""Which cells a shape touches, and whose centres it covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Ints
from ...grid import Grid
from .layer import SLIVER

# As a share of its length. A boundary that was walked or traced ends near its start, and seldom on it.
CLOSING_GAP = 0.05
# Of a circle's area, such an outline lacks less than a thousandth.
_SIDES_PER_QUARTER = 32


@dataclass(frozen=True, eq=False)
class Cover:
    """Cells by number."""

    touched: Ints
    centres: Ints

    def cells(self, grid: Grid, forbidden: bool) -> Ints:
        """All that it touches if it is forbidden. Else those whose centres it covers, and one at least."""
        if forbidden or not len(self.touched):
            return self.touched
        if len(self.centres):
            return self.centres
        points = grid.centres[self.touched]
        return self.touched[[np.hypot(*(points - points.mean(axis=0)).T).argmin()]]


def cover_of(part: BaseGeometry, radius: float, grid: Grid) -> Cover:
    """Of one polygon, line or point. A point with a `radius` is a circle."""
    if isinstance(part, shapely.Polygon):
        return polygon([shapely.get_coordinates(ring) for ring in shapely.get_rings(part)], grid)
    points = shapely.get_coordinates(part)
    if isinstance(part, shapely.LineString):
        return line(points, grid)
    return circle(points[0], radius, grid) if radius else point(points[0], grid)


def ground_of(part: BaseGeometry, radius: float) -> BaseGeometry:
    """The same as a valid geometry, even if its outline crosses itself."""
    if radius and isinstance(part, shapely.Point):
        return part.buffer(radius, quad_segs=_SIDES_PER_QUARTER)
    return shapely.make_valid(part)


def enclosed_by(part: BaseGeometry, exactly: bool) -> shapely.Polygon | None:
    """The area inside a line that ends where it began, or else nearly so."""
    if not isinstance(part, shapely.LineString) or len(part.coords) < 4:
        return None
    points = shapely.get_coordinates(part)
    gap = np.hypot(*(points[-1] - points[0]))
    return shapely.Polygon(points) if gap <= (SLIVER if exactly else CLOSING_GAP) * part.length else None


def patches(cells: Ints, grid: Grid) -> list[Ints]:
    """The cells, in groups that hang together."""
    labels = ndimage.label(grid.table(np.isin(np.arange(grid.cells), cells)), np.ones((3, 3)))[0].ravel()
    return [indices for (indices,) in ndimage.value_indices(labels, ignore_value=0).values()]


def squares(cells: Ints, grid: Grid) -> BaseGeometry:
    """The ground of the cells, which are in order."""
    row, column = np.divmod(cells, grid.columns)
    starts = np.flatnonzero((np.diff(cells, prepend=-2) > 1) | (column == 0))
    ends = np.append(starts[1:], len(cells)) - 1
    runs = shapely.union_all(shapely.box(column[starts], row[starts], column[ends] + 1, row[starts] + 1))
    return shapely.transform(runs, lambda corners: corners * grid.cell_size + grid.origin)


def point(position: Floats, grid: Grid) -> Cover:
    cell = grid.cells_at(position[:1], position[1:])
    return Cover(cell[cell >= 0], cell[cell >= 0])


def circle(centre: Floats, radius: float, grid: Grid) -> Cover:
    cells = _within(np.array([centre - radius, centre + radius]), grid, 0)
    gap = np.abs(grid.centres[cells] - centre)
    slack = SLIVER * min(grid.cell_size, radius)
    to_edge = np.hypot(*np.maximum(gap - grid.cell_size / 2, 0).T)
    return Cover(cells[to_edge < radius - slack], cells[np.hypot(*gap.T) <= radius + slack])


def line(points: Floats, grid: Grid) -> Cover:
    """A line has no inside, so it holds in all the cells that it meets: on both sides, if it runs between two."""
    cells = _along(points, grid, 0.5 + SLIVER)
    return Cover(cells, cells)


def polygon(rings: Sequence[Floats], grid: Grid) -> Cover:
    """The first ring is the outline, and the others are holes."""
    rings = [np.vstack([ring, ring[:1]]) for ring in rings]
    cells = _within(rings[0], grid, 0)
    x, y = grid.centres[cells].T
    outline, *holes = (shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in rings)
    inner = cells[outline & ~np.any(holes, axis=0)]
    centres = np.unique(np.concatenate([inner, *(_along(ring, grid, SLIVER) for ring in rings)]))
    # To share only an edge with a cell is not to touch its ground.
    touched = np.unique(np.concatenate([centres, *(_along(ring, grid, 0.5 - SLIVER) for ring in rings)]))
    return Cover(touched, centres)


def fault_of(ring: Floats) -> str | None:
    """Why the corners make no polygon, if they do not."""
    if np.linalg.matrix_rank(ring - ring[0]) < 2:
        return "the corners lie on one line"
    sides = np.asarray(shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)))
    if shapely.STRtree(sides).query(sides, predicate="crosses").size:
        return "the outline crosses itself; list the corners in order around it"
    return None


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _along(points: Floats, grid: Grid, reach: float) -> Ints:
    """The cells where the line comes within `reach` of the centre, in cell sizes and along each axis."""
    found = [np.zeros(0, np.int64)]
    for start, end in pairwise(points):
        cells = _within(np.array([start, end]), grid, reach - 0.5)
        side = end - start
        off_line = np.abs(_cross(side, grid.centres[cells] - start))
        found.append(cells[off_line <= reach * grid.cell_size * np.abs(side).sum()])
    return np.unique(np.concatenate(found))


def _within(points: Floats, grid: Grid, margin: float) -> Ints:
    """The cells that meet the points' bounding box when each is grown by `margin` cell sizes."""
    scaled = (points - grid.origin) / grid.cell_size
    size = (grid.columns, grid.rows)
    low = np.clip(np.ceil(scaled.min(axis=0) - margin - 1), 0, size).astype(np.int64)
    high = np.clip(np.floor(scaled.max(axis=0) + margin + 1), 0, size).astype(np.int64)
    return (np.arange(low[1], high[1])[:, None] * grid.columns + np.arange(low[0], high[0])).ravel()
