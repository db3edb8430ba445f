"""The ground as square tiles at every scale, so that a viewer takes only what fills its screen."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..messages.picture import GROUND_BITS, SEARCH_BITS, GroundUpdate

SIDE = 256
# At this level a tile spans a million pixels, which is more than any area has.
COARSEST = 12
BLANK = np.zeros((SIDE, SIDE), np.uint8)
# The level, of which each halves the scale; then the column and the row, from the area's north-west corner.
TileKey = tuple[int, int, int]


class Pyramid:
    """A tile has its north row first. It is never changed, so one that differs is another object."""

    def __init__(self) -> None:
        # Every tile with anything in it. None is for one that must be merged anew from the level under it.
        self._tiles: dict[TileKey, Array | None] = {}

    def take(self, update: GroundUpdate) -> None:
        drafts: dict[TileKey, Array] = {}
        for cell, pixels in zip(update.cells, update.pixels()[:, ::-1], strict=True):
            row, column = divmod(cell, update.columns)
            for y, rows, from_rows in _spans((update.rows - 1 - row) * update.side, update.side):
                for x, columns, from_columns in _spans(column * update.side, update.side):
                    if (0, x, y) not in drafts:
                        drafts[0, x, y] = self.tile((0, x, y)).copy()
                    drafts[0, x, y][rows, columns] = pixels[from_rows, from_columns]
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


def _halved(pixels: Array) -> Array:
    rows = np.maximum(pixels[::2], pixels[1::2])
    return np.asarray(np.maximum(rows[:, ::2], rows[:, 1::2]))


def _spans(first: int, count: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis, each tile that a run of pixels meets, with their overlap in the tile and in the run."""
    for tile in range(first // SIDE, (first + count - 1) // SIDE + 1):
        start = max(first, tile * SIDE)
        end = min(first + count, (tile + 1) * SIDE)
        yield tile, slice(start - tile * SIDE, end - tile * SIDE), slice(start - first, end - first)
