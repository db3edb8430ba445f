"""A map file's pixels, and what they make of a grid's cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse

from ...arrays import Bools, Floats
from ...errors import MissionError
from ...grid import Grid

MAX_PIXELS = 64_000_000
MAX_TEXT_BYTES = 64 * 2**20
# As a share of a cell or a pixel: a smaller overlap is rounding.
SLIVER = 1e-6
Mapping2D = Callable[[Floats, Floats], tuple[Floats, Floats]]


def check_size(path: Path, pixels: float) -> None:
    if not 0 < pixels <= MAX_PIXELS:
        raise MissionError(f"{path}: has {pixels:,.0f} pixels; a map may have 1 to {MAX_PIXELS:,}")


@dataclass(frozen=True)
class Warp:
    """Between a file's own coordinates and the map frame."""

    to_map: Mapping2D
    to_file: Mapping2D


@dataclass(frozen=True, eq=False)
class MapLayer:
    """Pixels with the south row first; NaN is no data. They are turned by `yaw` about `origin`, or else warped."""

    values: Floats
    pixel: tuple[float, float]
    origin: tuple[float, float]
    yaw: float = 0.0
    warp: Warp | None = None

    @property
    def box(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The south-west corner and the size of the least upright rectangle that holds it, in the map frame."""
        rows, columns = self.values.shape
        if not (self.yaw or self.warp):
            return self.origin, (columns * self.pixel[0], rows * self.pixel[1])
        x, y = self._in_map(np.array([0, 0, columns, columns]), np.array([0, rows, 0, rows]))
        return (float(x.min()), float(y.min())), (float(np.ptp(x)), float(np.ptp(y)))

    def _in_map(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        across = column * self.pixel[0]
        up = row * self.pixel[1]
        cos = math.cos(self.yaw)
        sin = math.sin(self.yaw)
        x = self.origin[0] + cos * across - sin * up
        y = self.origin[1] + sin * across + cos * up
        return self.warp.to_map(x, y) if self.warp else (x, y)

    def _in_pixels(self, points: Floats) -> Floats:
        """From shape (n, 2) in the map frame to shape (2, n): row and column, with their fractions."""
        x, y = self.warp.to_file(*points.T) if self.warp else points.T
        x = x - self.origin[0]
        y = y - self.origin[1]
        cos = math.cos(self.yaw)
        sin = math.sin(self.yaw)
        return np.array([(cos * y - sin * x) / self.pixel[1], (cos * x + sin * y) / self.pixel[0]])

    def _shares(self, table: Floats, grid: Grid) -> Floats:
        """By cell, the sum of an upright table's pixels, each weighed by the share of the cell that it covers."""
        east, north = (self.origin[axis] - grid.origin[axis] for axis in (0, 1))
        across = _overlaps(grid.columns, grid.cell_size, east, table.shape[1], self.pixel[0])
        up = _overlaps(grid.rows, grid.cell_size, north, table.shape[0], self.pixel[1])
        return np.asarray(across @ (up @ table).T).T.ravel()

    def under_centres(self, flags: Bools, grid: Grid, outside: bool = False) -> Bools:
        """By cell, the flag of the pixel at its centre."""
        return _flag_at(flags, self._in_pixels(grid.centres), outside)

    def touching(self, flags: Bools, grid: Grid, outside: bool = False) -> Bools:
        """By cell: it overlaps a flagged pixel, or with `outside` the ground beyond the file. Not for a warped one."""
        if not self.yaw:
            return self._shares(1.0 * ~flags, grid) < 1 - SLIVER if outside else self._shares(1.0 * flags, grid) > 0
        # A cell that overlaps a patch has its centre in it, or else overlaps a pixel of its rim.
        touched = self.under_centres(flags, grid, outside)
        padded = np.pad(flags, 1, constant_values=outside)
        row, column = np.nonzero(padded & ~ndimage.binary_erosion(padded, np.ones((3, 3))))
        rim = np.column_stack(self._in_map(column - 0.5, row - 0.5))
        cos = math.cos(self.yaw)
        sin = math.sin(self.yaw)
        half_cell = grid.cell_size / 2
        half_pixel = self.pixel[0] / 2
        slant = abs(cos) + abs(sin)
        reach = math.ceil(half_pixel * slant / grid.cell_size)
        for step in np.ndindex(2 * reach + 1, 2 * reach + 1):
            cells = grid.cells_at(*(rim + (np.array(step) - reach) * grid.cell_size).T)
            gap = grid.centres[cells] - rim
            # Two squares overlap unless a side of one of them parts them.
            overlap = np.abs(gap).max(axis=1) < half_cell + half_pixel * slant
            overlap &= np.abs(gap @ [[cos, -sin], [sin, cos]]).max(axis=1) < half_pixel + half_cell * slant
            touched[cells[overlap & (cells >= 0)]] = True
        return touched

    def means(self, grid: Grid) -> Floats:
        """By cell, the mean height; NaN unless the whole cell has data."""
        if self.warp or max(self.pixel) > grid.cell_size * (1 + SLIVER):
            return self._interpolated(grid)
        return self.flat_means(grid)

    def flat_means(self, grid: Grid) -> Floats:
        """The same with each pixel taken as level."""
        known = np.isfinite(self.values)
        share, total = (self._shares(table, grid) for table in (known * 1.0, np.where(known, self.values, 0)))
        return np.where(share >= 1 - SLIVER, total / np.maximum(share, SLIVER), np.nan)

    def _interpolated(self, grid: Grid) -> Floats:
        """Ground runs straight from one pixel's centre to the next: flat pixels would make steps of a slope."""
        half = grid.cell_size / 2
        means = np.full(grid.cells, np.nan)
        centre = self._in_pixels(grid.centres)
        cells = np.flatnonzero(_flag_at(np.isfinite(self.values), centre, False))
        if not len(cells):
            return means
        centre = centre[:, cells, None]
        east, north = (self._in_pixels(grid.centres[cells] + way)[..., None] - centre for way in np.eye(2) * half)
        span = math.ceil(2 * max(np.abs(east).max(), np.abs(north).max()))
        low = np.maximum(centre.min(axis=(1, 2)).astype(int) - span - 2, 0)
        high = centre.max(axis=(1, 2)).astype(int) + span + 3
        values = self.values[low[0] : high[0], low[1] : high[1]]
        centre = centre - low[:, None, None]
        missing = np.isnan(values)
        surface = _continued(values)
        # Every half pixel across the cell, its edges included. The odd steps are the centres of equal parts.
        steps = np.linspace(-1, 1, 2 * span + 1) * (1 - 10 * SLIVER)
        total = np.zeros(len(cells))
        unknown = np.zeros(len(cells), bool)
        for number, step in enumerate(steps):
            line = centre + step * north + steps * east
            unknown |= _flag_at(missing, line, True).any(axis=1)
            if number % 2:
                total += ndimage.map_coordinates(surface, line[..., 1::2] + 0.5, order=1, mode="nearest").sum(axis=1)
        means[cells] = np.where(unknown, np.nan, total / span**2)
        return means


def _continued(values: Floats) -> Floats:
    """With the nearest height where there is none, and a pixel more all round in which the slope goes on."""
    nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return np.pad(values[tuple(nearest)], 1, "reflect", reflect_type="odd")


def _flag_at(flags: Bools, position: Floats, outside: bool) -> Bools:
    row, column = position
    inside = (row >= 0) & (row < flags.shape[0]) & (column >= 0) & (column < flags.shape[1])
    return np.where(inside, flags[tuple(np.where(inside, position, 0).astype(int))], outside)


def _overlaps(cells: int, cell_size: float, offset: float, pixels: int, pixel: float) -> sparse.csr_matrix:
    """The share of each cell that each pixel covers, along one axis."""
    edges = np.union1d(np.arange(cells + 1) * cell_size, offset + np.arange(pixels + 1) * pixel)
    middle = (edges[1:] + edges[:-1]) / 2
    length = np.diff(edges)
    cell = np.floor(middle / cell_size)
    source = np.floor((middle - offset) / pixel)
    real = (cell >= 0) & (cell < cells) & (source >= 0) & (source < pixels) & (length > SLIVER * pixel)
    return sparse.csr_matrix((length[real] / cell_size, (cell[real], source[real])), shape=(cells, pixels))
