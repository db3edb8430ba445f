"""Layers of pixels, stored only for the cells that have been near the vehicle."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, Bools, Floats, Ints
from ..grid import Grid, Pose
from .interpolation import FlatTiles, sample
from .parts import Parts, copy_window, pieces_of


@dataclass(frozen=True)
class PixelWindow:
    """A rectangle of pixels, counted from the area's south-west corner. It may reach past the area."""

    column: int
    row: int
    columns: int
    rows: int

    def grown(self, pixels: int) -> "PixelWindow":
        return PixelWindow(self.column - pixels, self.row - pixels, self.columns + 2 * pixels, self.rows + 2 * pixels)

    def beyond(self, other: "PixelWindow") -> list["PixelWindow"]:
        """The strips that lie outside another of the same size, which overlaps it. They share a corner."""
        east, north = self.column - other.column, self.row - other.row
        column = self.column + self.columns - east if east > 0 else self.column
        row = self.row + self.rows - north if north > 0 else self.row
        strips = [
            PixelWindow(column, self.row, abs(east), self.rows),
            PixelWindow(self.column, row, self.columns, abs(north)),
        ]
        return [strip for strip in strips if strip.rows and strip.columns]

    def joined(self, other: "PixelWindow") -> "PixelWindow":
        """The least that holds both."""
        column = min(self.column, other.column)
        row = min(self.row, other.row)
        right = max(self.column + self.columns, other.column + other.columns)
        top = max(self.row + self.rows, other.row + other.rows)
        return PixelWindow(column, row, right - column, top - row)


class Tiles:
    """A tile is one cell's pixels. `blank` is each layer's value where there is no tile.

    `slot[row, column]` numbers the tiles (-1: none), and `cells` is its inverse.
    """

    def __init__(self, grid: Grid, side: int, blank: Floats) -> None:
        self.grid = grid
        self.side = side
        self.pixel = grid.cell_size / side
        self._blank = blank.astype(np.float32)
        self.slot = np.full((grid.rows, grid.columns), -1, np.int32)
        self.cells: Ints = np.zeros(0, np.int64)
        self._store = np.zeros((0, len(blank), side, side), np.float32)

    @property
    def values(self) -> Floats:
        """Shape (tiles, layers, rows, columns)."""
        return self._store[: len(self.cells)]

    def add(self, cells: Ints) -> Ints:
        """Makes blank tiles for those of `cells` that have none, and returns those cells."""
        new = cells[self.slot.ravel()[cells] < 0]
        if not len(new):
            return new
        first = len(self.cells)
        last = len(self.cells) + len(new)
        if last > len(self._store):
            # Room for half as many again keeps copying rare.
            store = np.zeros((last + last // 2, *self._store.shape[1:]), np.float32)
            store[:first], self._store = self.values, store
        self._store[first:last] = self._blank[:, None, None]
        self.slot.ravel()[new], self.cells = np.arange(first, last), np.append(self.cells, new)
        return new

    def drop(self, cells: Ints) -> Ints:
        """The last tiles move into the gaps. Returns by slot the one that its tile had before."""
        count = len(self.cells) - len(cells)
        freed = self.slot.ravel()[cells]
        gaps = np.sort(freed[freed < count])
        moved = np.setdiff1d(np.arange(count, len(self.cells)), freed)
        before = np.arange(count)
        before[gaps] = moved
        self._store[gaps] = self._store[moved]
        self.slot.ravel()[cells] = -1
        self.cells = self.cells[before]
        self.slot.ravel()[self.cells[gaps]] = gaps
        return before

    def covering(self, west: float, south: float, east: float, north: float) -> PixelWindow:
        """The pixels whose centres lie in a rectangle of the map frame."""
        x, y = self.grid.origin
        pixel = self.pixel
        edges = (west - x, south - y, east - x, north - y)
        column, row, right, top = (math.ceil(edge / pixel - 0.5) for edge in edges)
        return PixelWindow(column, row, right - column, top - row)

    def around(self, x: float, y: float, reach: float) -> PixelWindow:
        return self.covering(x - reach, y - reach, x + reach, y + reach)

    def window_of(self, cells: Ints) -> PixelWindow:
        """The least that holds the cells."""
        rows, columns = (axis * self.side for axis in np.divmod(cells, self.grid.columns))
        sides = (int(np.ptp(axis)) + self.side for axis in (columns, rows))
        return PixelWindow(int(columns.min()), int(rows.min()), *sides)

    def cells_in(self, window: PixelWindow) -> Ints:
        grid = self.grid
        side = self.side
        columns = np.arange(
            max(window.column // side, 0), min(-(-(window.column + window.columns) // side), grid.columns)
        )
        rows = np.arange(max(window.row // side, 0), min(-(-(window.row + window.rows) // side), grid.rows))
        return (rows[:, None] * grid.columns + columns).ravel()

    def centres(self, window: PixelWindow) -> tuple[Floats, Floats]:
        """x as a row and y as a column, in the map frame."""
        x = self.grid.origin[0] + (window.column + 0.5 + np.arange(window.columns)) * self.pixel
        y = self.grid.origin[1] + (window.row + 0.5 + np.arange(window.rows)) * self.pixel
        return x[None, :], y[:, None]

    def snapped(self, points: Floats) -> Floats:
        """The centres of their pixels."""
        return np.asarray(((points - self.grid.origin) // self.pixel + 0.5) * self.pixel + self.grid.origin)

    def points_of(self, window: PixelWindow, marked: Bools) -> Floats:
        """Rows of x and y, for the centres of the marked pixels."""
        rows, columns = np.divmod(np.flatnonzero(marked), window.columns)
        x, y = self.centres(window)
        return np.column_stack([x[0, columns], y[rows, 0]])

    def distances(self, window: PixelWindow, x: float, y: float) -> Floats:
        """By pixel, from its centre to a point."""
        east, north = self.centres(window)
        return np.hypot(east - x, north - y)

    def inside(self, window: PixelWindow, outline: shapely.Polygon, pose: Pose) -> Bools:
        """By pixel, whether its centre is inside an outline that is given about a pose."""
        east, north = self.centres(window)
        local = (east - pose.x + 1j * (north - pose.y)) * cmath.exp(-1j * pose.yaw)
        return np.asarray(shapely.contains_xy(outline, local.real, local.imag))

    def read(self, window: PixelWindow, first: int, count: int = 1) -> Floats:
        """A copy of `count` layers, with shape (count, rows, columns)."""
        return self.read_into(np.empty((count, window.rows, window.columns), np.float32), window, first)

    def read_into(self, values: Floats, window: PixelWindow, first: int) -> Floats:
        """For a large window that is read often: fresh memory costs several times as much as the copying."""
        copy_window(self._store, self._blank, self.slot, int(first), window.column, window.row, values, False)
        return values

    def parts(self, window: PixelWindow) -> "Parts":
        """For a compiled loop that works on the tiles in place."""
        return Parts(
            self._store, pieces_of(self.slot, self.side, window.column, window.row, window.columns, window.rows)
        )

    def write(self, window: PixelWindow, first: int, values: Floats) -> None:
        """What falls on no tile is dropped."""
        values = np.ascontiguousarray(values, np.float32)
        copy_window(self._store, self._blank, self.slot, int(first), window.column, window.row, values, True)

    def sample(self, points: Floats, first: int, count: int) -> Floats:
        """Shape (count, points), interpolated between pixel centres."""
        return sample(self.flat, *self.in_pixels(points), int(first), count)

    @property
    def flat(self) -> FlatTiles:
        return self._store.ravel(), self.slot, self._blank, self.side

    def in_pixels(self, points: Floats) -> tuple[Floats, Floats]:
        """East and north from the centre of the area's first pixel."""
        x, y = self.grid.origin
        points = np.asarray(points, float)
        return (points[:, 0] - x) / self.pixel - 0.5, (points[:, 1] - y) / self.pixel - 0.5


class Carrier:
    """Carries values by slot over from when the tiles were those of `cells`. A new tile gets zeros."""

    def __init__(self, cells: Ints, tiles: Tiles) -> None:
        slots = tiles.slot.ravel()[cells]
        self._old = np.flatnonzero(slots >= 0)
        self._new = slots[self._old]
        self._count = len(tiles.cells)

    def __call__(self, values: Array, each: int = 1) -> Array:
        """A slot has `each` rows of `values`."""
        carried = np.zeros((self._count, each, *values.shape[1:]), values.dtype)
        carried[self._new] = values.reshape(-1, *carried.shape[1:])[self._old]
        return carried.reshape(-1, *values.shape[1:])
