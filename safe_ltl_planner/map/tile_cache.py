"""Tiles in compressed form: those far from the vehicle's ways, and all that a saved state holds."""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile

import numpy as np
import zstandard

from ..arrays import Floats

_BYTES_PER_VALUE = 4
# Tiles that stay in memory: several times as many as are in use, and those change all the time.
_MOST_HELD = 2048
# The rest go to the disk in batches of so many.
_BATCH = 256


class TileCache:
    """By cell. `edition` rises with each tile that is put there.

    Those that changed longest ago go to a temporary file with no name, so that memory does not grow with the site.
    """

    def __init__(self) -> None:
        # Both are in the order of the last change. The first has the edition that each made.
        self._editions: dict[int, int] = {}
        self._held: dict[int, bytes] = {}
        self._file: sqlite3.Connection | None = None
        self.edition = 0
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._decompressor = zstandard.ZstdDecompressor()

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def __len__(self) -> int:
        return len(self._editions)

    def __contains__(self, cell: int) -> bool:
        return cell in self._editions

    def __iter__(self) -> Iterator[int]:
        return iter(self._editions)

    def put(self, cell: int, content: bytes) -> None:
        self.edition += 1
        self._editions.pop(cell, None)
        self._held.pop(cell, None)
        self._editions[cell] = self.edition
        self._held[cell] = content
        if len(self._held) > _MOST_HELD and not self.edition % _BATCH:
            # With no room on the disk, they stay in memory.
            with suppress(sqlite3.Error):
                self._put_away(list(islice(self._held.items(), 2 * _BATCH)))

    def _put_away(self, tiles: list[tuple[int, bytes]]) -> None:
        self._file = self._file or sqlite3.connect("", check_same_thread=False)
        with self._file:
            self._file.execute("CREATE TABLE IF NOT EXISTS tiles (cell INTEGER PRIMARY KEY, content BLOB)")
            self._file.executemany("REPLACE INTO tiles VALUES (?, ?)", tiles)
        for cell, _ in tiles:
            del self._held[cell]

    def _content(self, cell: int) -> bytes:
        if cell in self._held or not self._file:
            return self._held[cell]
        ((content,),) = self._file.execute("SELECT content FROM tiles WHERE cell = ?", (int(cell),)).fetchall()
        return bytes(content)

    def pack(self, cell: int, layers: Floats) -> None:
        """Like bytes of the numbers are put together first, since they compress far better so."""
        planes = layers.view(np.uint8).reshape(-1, _BYTES_PER_VALUE).T
        # The compressor's own result keeps the memory of the uncompressed size.
        self.put(int(cell), bytes(memoryview(self._compressor.compress(planes.tobytes()))))

    def unpack(self, cell: int, side: int) -> Floats:
        planes = np.frombuffer(self._decompressor.decompress(self._content(cell)), np.uint8)
        return planes.reshape(_BYTES_PER_VALUE, -1).T.copy().view(np.float32).reshape(-1, side, side)

    def changed_since(self, edition: int) -> Iterator[tuple[int, bytes]]:
        for cell in takewhile(lambda cell: self._editions[cell] > edition, reversed(self._editions)):
            yield cell, self._content(cell)
