"""Geometry: every conversion between metres, cells, rows and headings."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Floats, Ints

HEADINGS = ("east", "north", "west", "south")
MOVES = ("forward", "backward", "left", "right")
FORWARD, BACKWARD, LEFT, RIGHT = range(4)
# Column and row steps, anticlockwise from east. Heading h points along COMPASS[2 * h].
COMPASS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
MAX_CELLS = 250_000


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
        column, row = (x - self.origin[0]) / self.cell_size, (y - self.origin[1]) / self.cell_size
        inside = 0 <= column < self.columns and 0 <= row < self.rows
        return int(row) * self.columns + int(column) if inside else None

    def cells_at(self, x: Floats, y: Floats) -> Ints:
        """The cell of each point, or -1 outside the area."""
        column, row = np.floor((x - self.origin[0]) / self.cell_size), np.floor((y - self.origin[1]) / self.cell_size)
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, -1).astype(np.int64)

    def state_at(self, pose: Pose) -> int | None:
        cell = self.cell_at(pose.x, pose.y)
        return None if cell is None else 4 * cell + pose.heading

    def centre(self, cell: int) -> tuple[float, float]:
        x, y = self.centres[cell]
        return float(x), float(y)

    def pose_of(self, state: int) -> Pose:
        return Pose(*self.centre(state // 4), state % 4 * math.pi / 2)

    def intended(self, state: int, action: str) -> int:
        """The state that an action aims at; `state` itself for a drive off the area, `look` and `hold`."""
        if action not in MOVES:
            return state
        move, (cell, heading) = MOVES.index(action), divmod(state, 4)
        if move >= LEFT:
            return 4 * cell + turn_headings(heading, move)[1]
        target = int(self.neighbours[cell, drive_bearings(heading, move)[0]])
        return state if target < 0 else 4 * target + heading

    @cached_property
    def centres(self) -> Floats:
        """Shape (cells, 2), metres."""
        row, column = np.divmod(np.arange(self.cells), self.columns)
        return (np.column_stack([column, row]) + 0.5) * self.cell_size + self.origin

    @cached_property
    def neighbours(self) -> Ints:
        """Shape (cells, 8) in COMPASS order; -1 off the area."""
        points = self.centres[:, None, :] + np.array(COMPASS) * self.cell_size
        return self.cells_at(points[..., 0], points[..., 1])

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
