"""A window of pixels cut along the tiles, for loops that copy it or work on it in place."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner


class Parts(NamedTuple):
    """`values` has the tiles, by slot, layer, row and column.

    A row of `pieces` has a slot, the first row and column in the tile, those in the window, and how many.
    """

    values: Floats
    pieces: Ints


@compiled
def pieces_of(slot: Ints, side: int, column: int, row: int, columns: int, rows: int) -> Ints:
    cell_rows = range(max(row // side, 0), min((row + rows - 1) // side + 1, slot.shape[0]))
    cell_columns = range(max(column // side, 0), min((column + columns - 1) // side + 1, slot.shape[1]))
    pieces = np.empty((len(cell_rows) * len(cell_columns), 7), np.int64)
    count = 0
    for cell_row in cell_rows:
        for cell_column in cell_columns:
            tile: Any = np.int64(slot[cell_row, cell_column])
            south, west = cell_row * side, cell_column * side
            bottom, left = max(row, south), max(column, west)
            size = min(row + rows, south + side) - bottom, min(column + columns, west + side) - left
            for at, value in enumerate((tile, bottom - south, left - west, bottom - row, left - column, *size)):
                pieces[count, at] = value
            count += tile >= 0
    return pieces[:count]


@compiled
def copy_window(
    store: Floats, blank: Floats, slot: Ints, first: int, column: int, row: int, values: Floats, writing: bool
) -> None:
    if not writing:
        for layer in range(len(values)):
            flat = values[layer].ravel()
            for at in range(len(flat)):
                flat[at] = blank[first + layer]
    parts = Parts(store, pieces_of(slot, store.shape[2], column, row, values.shape[2], values.shape[1]))
    _copy_parts(parts, first, values, writing)


@inner
def _copy_parts(parts: Parts, first: int, values: Floats, writing: bool) -> None:
    for piece in range(len(parts.pieces)):
        tile, rows, columns = size_of(parts, piece)
        for layer in range(len(values)):
            stored, given = parts.values[tile, first + layer], values[layer]
            for row in range(rows):
                for column in range(columns):
                    y, x, at = place_in(parts, piece, row, column)
                    if writing:
                        stored[y, x] = given[at]
                    else:
                        given[at] = stored[y, x]


@inner
def size_of(parts: Parts, piece: int) -> tuple[Any, int, int]:
    """Its slot, and how many rows and columns it has."""
    return np.uint64(parts.pieces[piece, 0]), parts.pieces[piece, 5], parts.pieces[piece, 6]


@inner
def place_in(parts: Parts, piece: int, row: int, column: int) -> tuple[Any, Any, tuple[Any, Any]]:
    """A pixel of a piece in its tile, and in the window. Unsigned indices spare the checks for negative ones."""
    y, x, bottom, left = parts.pieces[piece, 1], parts.pieces[piece, 2], parts.pieces[piece, 3], parts.pieces[piece, 4]
    return np.uint64(y + row), np.uint64(x + column), (np.uint64(bottom + row), np.uint64(left + column))
