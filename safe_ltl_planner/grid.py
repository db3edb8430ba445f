"""Geometry: every conversion between metres, cells, rows and headings."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import ndimage

from .arrays import Array, Bools, Floats, Ints

HEADINGS = ("east", "north", "west", "south")
MOVES = ("forward", "backward", "left", "right")
FORWARD, BACKWARD, LEFT, RIGHT = range(4)
# Column and row steps, anticlockwise from east. Heading h points along COMPASS[2 * h].
COMPASS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
# The four lines through a cell and its neighbours, each as one step along it.
AXES = ((0, 1), (1, 0), (1, 1), (1, -1))
# Of an area. Its survey and regions are tables over all of it.
MAX_CELLS = 1024 * 1024
# Of ground that is modelled at once: the planner's window, or a whole world. A cell then takes about 4 kB.
MAX_MODELLED_CELLS = 250_000

_Number = TypeVar("_Number", int, Ints)


@dataclass(frozen=True)
class Pose:
    """A position in the map frame (m) and a yaw anticlockwise from east (rad)."""

    x: float
    y: float
    yaw: float = 0.0

    @property
    def heading(self) -> int:
        return round(self.yaw / (math.pi / 2)) % 4


def drive_bearings(heading: int, move: int) -> tuple[int, int, int]:
    """Indices into COMPASS for a drive that ends ahead, ahead-left or ahead-right."""
    ahead = (2 * heading + 4 * (move == BACKWARD)) % 8
    return ahead, (ahead + 1) % 8, (ahead - 1) % 8


def turn_headings(heading: int, move: int) -> tuple[int, int, int]:
    """The heading after a turn that ends unturned, a quarter round or half round."""
    return heading, (heading + (1 if move == LEFT else 3)) % 4, (heading + 2) % 4


@dataclass(frozen=True)
class Grid:
    """Cell `row * columns + column`, with row 0 in the south. State `4 * cell + heading`."""

    columns: int
    rows: int
    cell_size: float
    origin: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def covering(cls, width: float, height: float, cell_size: float, origin: tuple[float, float]) -> "Grid":
        columns, rows = (max(1, math.ceil(side / cell_size - 1e-6)) for side in (width, height))
        return cls(columns, rows, cell_size, origin)

    @property
    def cells(self) -> int:
        return self.columns * self.rows

    @property
    def states(self) -> int:
        return 4 * self.cells

    @staticmethod
    def state(cell: _Number, heading: int) -> _Number:
        return 4 * cell + heading

    @staticmethod
    def cell_of(state: _Number) -> _Number:
        return state // 4

    @staticmethod
    def heading_of(state: _Number) -> _Number:
        return state % 4

    @staticmethod
    def states_of(cells: Ints) -> Ints:
        """The four states of each cell, end to end."""
        return (4 * cells[:, None] + np.arange(4)).ravel()

    @staticmethod
    def by_cell(values: Array) -> Array:
        """Values by state, as a view of shape (cells, 4 headings, ...)."""
        return values.reshape(-1, 4, *values.shape[1:])

    @staticmethod
    def by_state(values: Array) -> Array:
        """Values by cell, repeated for each heading."""
        return np.repeat(values, 4, axis=0)

    @property
    def width(self) -> float:
        return self.columns * self.cell_size

    @property
    def height(self) -> float:
        return self.rows * self.cell_size

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges."""
        x, y = self.origin
        return x, x + self.width, y, y + self.height

    def cell_at(self, x: float, y: float) -> int | None:
        column = (x - self.origin[0]) / self.cell_size
        row = (y - self.origin[1]) / self.cell_size
        inside = 0 <= column < self.columns and 0 <= row < self.rows
        return int(row) * self.columns + int(column) if inside else None

    def cells_at(self, x: Floats, y: Floats) -> Ints:
        """The cell of each point, or -1 outside the area."""
        column = np.floor((x - self.origin[0]) / self.cell_size)
        row = np.floor((y - self.origin[1]) / self.cell_size)
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, -1).astype(np.int64)

    def cells_near(self, point: Floats, reach: float) -> Ints:
        """Those whose centres are within `reach` of a point."""
        low, high = ((point + side * reach - self.origin) // self.cell_size for side in (-1, 1))
        columns = np.arange(max(int(low[0]), 0), min(int(high[0]) + 1, self.columns))
        rows = np.arange(max(int(low[1]), 0), min(int(high[1]) + 1, self.rows))
        cells = (rows[:, None] * self.columns + columns).ravel()
        return cells[np.hypot(*(self.centres[cells] - point).T) <= reach]

    def state_at(self, pose: Pose) -> int | None:
        cell = self.cell_at(pose.x, pose.y)
        return None if cell is None else 4 * cell + pose.heading

    def centre(self, cell: int) -> tuple[float, float]:
        row, column = divmod(int(cell) % self.cells, self.columns)
        return (column + 0.5) * self.cell_size + self.origin[0], (row + 0.5) * self.cell_size + self.origin[1]

    def depths(self, cells: Ints) -> Floats:
        """By each of `cells`, the distance from its centre to the nearest ground that is in none of them."""
        rows, columns = (axis - axis.min() + 1 for axis in np.divmod(cells, self.columns))
        # That ground is at a corner or the middle of a side, so a grid of half cells has it.
        outside = np.zeros((2 * rows.max() + 3, 2 * columns.max() + 3), bool)
        outside[::2, ::2] = True
        outside[2 * rows, 2 * columns] = False
        inside = ~ndimage.binary_dilation(outside, np.ones((3, 3)))
        return np.asarray(ndimage.distance_transform_edt(inside)[2 * rows, 2 * columns] * self.cell_size / 2)

    def steps_between(self, cell: int, other: int) -> int:
        """In cells, with a diagonal step counted as one."""
        return max(abs(cell // self.columns - other // self.columns), abs(cell % self.columns - other % self.columns))

    def pose_of(self, state: int) -> Pose:
        return Pose(*self.centre(state // 4), state % 4 * math.pi / 2)

    def intended(self, state: int, action: str) -> int:
        """The state that an action aims at; `state` itself for a drive off the area, `look` and `hold`."""
        if action not in MOVES:
            return state
        move = MOVES.index(action)
        cell, heading = divmod(state, 4)
        if move >= LEFT:
            return 4 * cell + turn_headings(heading, move)[1]
        east, north = COMPASS[drive_bearings(heading, move)[0]]
        inside = 0 <= cell % self.columns + east < self.columns and 0 <= cell // self.columns + north < self.rows
        return state + 4 * (north * self.columns + east) if inside else state

    @cached_property
    def centres(self) -> Floats:
        """Shape (cells, 2), metres."""
        row, column = np.divmod(np.arange(self.cells), self.columns)
        return (np.column_stack([column, row]) + 0.5) * self.cell_size + self.origin

    @cached_property
    def neighbours(self) -> Ints:
        """Shape (cells, 8) in COMPASS order; -1 off the area."""
        padded = np.pad(self.table(np.arange(self.cells)), 1, constant_values=-1)
        shifted = [padded[1 + north :, 1 + east :][: self.rows, : self.columns] for east, north in COMPASS]
        return np.stack(shifted, axis=2).reshape(-1, 8)

    def around(self, cells: Ints) -> Ints:
        """The cells and their neighbours, each once."""
        near = np.unique(np.concatenate([cells, self.neighbours[cells].ravel()]))
        return near[near >= 0]

    def table(self, values: Array) -> Array:
        """Values by cell as rows and columns, south row first."""
        return values.reshape(self.rows, self.columns, *values.shape[1:])

    def as_drawn(self, values: Array) -> Array:
        """Values by cell as rows and columns, north row first."""
        return self.table(values)[::-1]

    @staticmethod
    def from_drawn(table: Array) -> Array:
        return np.ascontiguousarray(table[::-1]).ravel()

    @cached_property
    def sweep_orders(self) -> Ints:
        """The states in four orders, so that each direction of travel has one that runs against it."""
        cells = self.table(np.arange(self.cells))
        orders = np.stack([cells.ravel(), cells.T.ravel(), cells.ravel()[::-1], cells.T.ravel()[::-1]])
        headings = np.array([[3, 0, 2, 1], [2, 1, 3, 0], [1, 2, 0, 3], [0, 3, 1, 2]])
        return (4 * orders[:, :, None] + headings[:, None, :]).reshape(4, -1).astype(np.int32)


@dataclass(frozen=True)
class Window:
    """A rectangle of an area's cells, which has a numbering of its own in `grid`."""

    area: Grid
    columns: range
    rows: range

    @classmethod
    def whole(cls, area: Grid) -> "Window":
        return cls(area, range(area.columns), range(area.rows))

    @classmethod
    def around(cls, area: Grid, cells: Ints, margin: int, step: int = 1) -> "Window":
        """The least one with `margin` to spare round `cells` of the area, with its edges on multiples of `step`."""

        def span(places: Ints, limit: int) -> range:
            first = int(places.min()) - margin
            last = int(places.max()) + margin
            return range(max(first // step * step, 0), min((last // step + 1) * step, limit))

        return cls(area, span(cells % area.columns, area.columns), span(cells // area.columns, area.rows))

    def joined(self, other: "Window") -> "Window":
        """The least one that holds both."""
        pairs = (self.columns, other.columns), (self.rows, other.rows)
        return Window(self.area, *(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs))

    @cached_property
    def grid(self) -> Grid:
        x, y = self.area.origin
        size = self.area.cell_size
        origin = x + self.columns.start * size, y + self.rows.start * size
        return Grid(len(self.columns), len(self.rows), size, origin)

    @cached_property
    def cells(self) -> Ints:
        """By cell of the window, its number in the area."""
        return (np.array(self.rows)[:, None] * self.area.columns + np.array(self.columns)).ravel()

    @cached_property
    def rim(self) -> Bools:
        """By cell of the window: whether it touches a cell of the area that is outside."""
        rim = self.grid.table(np.zeros(self.grid.cells, bool))
        rim[:, 0] |= self.columns.start > 0
        rim[:, -1] |= self.columns.stop < self.area.columns
        rim[0] |= self.rows.start > 0
        rim[-1] |= self.rows.stop < self.area.rows
        return rim.ravel()

    def inner(self, cells: Ints) -> Ints:
        """The window's numbers for cells of the area; -1 outside."""
        row = cells // self.area.columns - self.rows.start
        column = cells % self.area.columns - self.columns.start
        inside = (row >= 0) & (row < len(self.rows)) & (column >= 0) & (column < len(self.columns))
        return np.where(inside, row * len(self.columns) + column, -1)

    def inner_state(self, state: int) -> int:
        """The same for a state that is inside."""
        row, column = divmod(int(state) // 4, self.area.columns)
        return 4 * ((row - self.rows.start) * len(self.columns) + column - self.columns.start) + state % 4

    def outer_state(self, state: int) -> int:
        return 4 * int(self.cells[state // 4]) + state % 4

    def copy(self, values: Array, other: "Window", into: Array) -> None:
        """Copies values by cell or by state to the same ground in an array of `other`, where the two overlap."""
        there = other.inner(self.cells)
        into.reshape(other.grid.cells, -1)[there[there >= 0]] = values.reshape(self.grid.cells, -1)[there >= 0]
