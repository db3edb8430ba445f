"""The ground as square tiles at every scale, so that a viewer takes only what fills its screen."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array
from ..messages.picture import GROUND_BITS, SEARCH_BITS, UNSEEN, Patch

SIDE = 256
# At this level a tile spans a million pixels, which is more than any area has.
COARSEST = 12
# Cells: more than a lidar shows anew while the planner is some seconds behind.
_MOST_SKETCHES = 500
BLANK = np.zeros((SIDE, SIDE), np.uint8)
# The level, of which each halves the scale; then the column and the row, from the area's north-west corner.
TileKey = tuple[int, int, int]


class Pyramid:
    """A tile has its north row first. It is never changed, so one that differs is another object."""

    def __init__(self) -> None:
        # Every tile with anything in it. None is for one that must be merged anew from the level under it.
        self._tiles: dict[TileKey, Array | None] = {}
        self._layout: tuple[int, int, int] | None = None
        # By cell, what the executor has seen of it, the latest last.
        self._sketches: dict[int, Array] = {}

    def take(self, patch: Patch) -> None:
        """From the planner, whose word counts wherever it has seen the ground."""
        self._layout = patch.layout
        pixels = patch.pixels().copy()
        for cell, own in zip(patch.cells, pixels, strict=True):
            if cell in self._sketches:
                own[:] = _filled(own, self._sketches[cell])
        self._draw(patch, pixels, lambda _, new: new)

    def sketch(self, patch: Patch) -> None:
        """From the executor. One that was given another mission has other cells."""
        if patch.layout != self._layout:
            return
        pixels = patch.pixels()
        for cell, own in zip(patch.cells, pixels, strict=True):
            self._sketches.pop(cell, None)
            self._sketches[cell] = own.copy()
        for cell in list(self._sketches)[:-_MOST_SKETCHES]:
            del self._sketches[cell]
        self._draw(patch, pixels, _filled)

    def _draw(self, patch: Patch, by_cell: Array, merged: Callable[[Array, Array], Array]) -> None:
        drafts: dict[TileKey, Array] = {}
        for cell, pixels in zip(patch.cells, by_cell[:, ::-1], strict=True):
            row, column = divmod(cell, patch.columns)
            for y, rows, from_rows in _spans((patch.rows - 1 - row) * patch.side, patch.side):
                for x, columns, from_columns in _spans(column * patch.side, patch.side):
                    if (0, x, y) not in drafts:
                        drafts[0, x, y] = self.tile((0, x, y)).copy()
                    part = drafts[0, x, y][rows, columns]
                    part[:] = merged(part, pixels[from_rows, from_columns])
        self._tiles |= drafts
        for _, x, y in drafts:
            self._tiles |= {(level, x >> level, y >> level): None for level in range(1, COARSEST + 1)}

    def tile(self, key: TileKey) -> Array:
        tile = self._tiles.get(key, BLANK)
        if tile is None:
            level, x, y = key
            parts = [[self.tile((level - 1, 2 * x + right, 2 * y + down)) for right in (0, 1)] for down in (0, 1)]
            whole: Array = np.block(parts)
            tile = self._tiles[key] = _halved(whole & GROUND_BITS) | _halved(whole & SEARCH_BITS)
        return tile


def _filled(pixels: Array, sketch: Array) -> Array:
    return np.where(pixels & GROUND_BITS == UNSEEN, pixels | sketch, pixels)


def _halved(pixels: Array) -> Array:
    rows = np.maximum(pixels[::2], pixels[1::2])
    return np.asarray(np.maximum(rows[:, ::2], rows[:, 1::2]))


def _spans(first: int, count: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis, each tile that a run of pixels meets, with their overlap in the tile and in the run."""
    for tile in range(first // SIDE, (first + count - 1) // SIDE + 1):
        start = max(first, tile * SIDE)
        end = min(first + count, (tile + 1) * SIDE)
        yield tile, slice(start - tile * SIDE, end - tile * SIDE), slice(start - first, end - first)
