"""A window of pixels cut along the tiles, for loops that copy it or work on it in place."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner


class Parts(NamedTuple):
    """`values` has the tiles, by slot, layer, row and column.

    A row of `pieces` has a slot (-1: none), the first row and column in the tile, those in the window, and how many.
    """

    values: Floats
    pieces: Ints


@compiled
def pieces_of(slot: Ints, side: int, column: int, row: int, columns: int, rows: int) -> Ints:
    cell_rows = range(row // side, (row + rows - 1) // side + 1)
    cell_columns = range(column // side, (column + columns - 1) // side + 1)
    parts = np.empty((len(cell_rows) * len(cell_columns), 7), np.int64)
    count = 0
    for cell_row in cell_rows:
        for cell_column in cell_columns:
            is_in_area = 0 <= cell_row < slot.shape[0] and 0 <= cell_column < slot.shape[1]
            tile = np.int64(slot[cell_row, cell_column]) if is_in_area else -1
            south, west = cell_row * side, cell_column * side
            bottom, left = max(row, south), max(column, west)
            size = min(row + rows, south + side) - bottom, min(column + columns, west + side) - left
            for at, value in enumerate((tile, bottom - south, left - west, bottom - row, left - column, *size)):
                parts[count, at] = value
            count += 1
    return parts


@compiled
def copy_window(
    store: Floats, blank: Floats, slot: Ints, first: int, column: int, row: int, values: Floats, writing: bool
) -> None:
    parts = Parts(store, pieces_of(slot, store.shape[2], column, row, values.shape[2], values.shape[1]))
    _copy_parts(parts, blank, first, values, writing)


@inner
def _copy_parts(parts: Parts, blank: Floats, first: int, values: Floats, writing: bool) -> None:
    for tile, y, x, bottom, left, rows, columns in parts.pieces:
        for layer in range(len(values) if tile >= 0 or not writing else 0):
            for row in range(rows):
                given = values[layer, bottom + row][left:]
                stored = parts.values[max(tile, 0), first + layer, y + row][x:]
                source, target = (given, stored) if writing else (stored, given)
                for at in range(columns):
                    target[at] = source[at] if tile >= 0 else blank[first + layer]


@inner
def size_of(parts: Parts, piece: int) -> tuple[Any, int, int]:
    """Its slot, and how many rows and columns it has; none if it is on no tile."""
    tile = parts.pieces[piece, 0]
    return np.uint64(tile), parts.pieces[piece, 5] * (tile >= 0), parts.pieces[piece, 6]


@inner
def place_in(parts: Parts, piece: int, row: int, column: int) -> tuple[Any, Any, tuple[Any, Any]]:
    """A pixel of a piece in its tile, and in the window. Unsigned indices spare the checks for negative ones."""
    y, x, bottom, left = parts.pieces[piece, 1], parts.pieces[piece, 2], parts.pieces[piece, 3], parts.pieces[piece, 4]
    return np.uint64(y + row), np.uint64(x + column), (np.uint64(bottom + row), np.uint64(left + column))
