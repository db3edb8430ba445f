"""Tiles in compressed form: those far from the vehicle's ways, and all that a saved state holds."""

from collections.abc import Iterator

import numpy as np
import zstandard

from ..arrays import Floats

_BYTES_PER_VALUE = 4


class TileCache:
    """By cell. `edition` rises with each tile that is put there."""

    def __init__(self) -> None:
        # In the order of their last change, each with the edition that it made.
        self._tiles: dict[int, tuple[int, bytes]] = {}
        self.edition = 0
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._decompressor = zstandard.ZstdDecompressor()

    def __len__(self) -> int:
        return len(self._tiles)

    def __contains__(self, cell: int) -> bool:
        return cell in self._tiles

    def __iter__(self) -> Iterator[int]:
        return iter(self._tiles)

    def put(self, cell: int, content: bytes) -> None:
        self.edition += 1
        self._tiles.pop(cell, None)
        self._tiles[cell] = (self.edition, content)

    def pack(self, cell: int, layers: Floats) -> None:
        """Like bytes of the numbers are put together first, since they compress far better so."""
        planes = layers.view(np.uint8).reshape(-1, _BYTES_PER_VALUE).T
        # The compressor's own result keeps the memory of the uncompressed size.
        self.put(cell, bytes(memoryview(self._compressor.compress(planes.tobytes()))))

    def unpack(self, cell: int, side: int) -> Floats:
        planes = np.frombuffer(self._decompressor.decompress(self._tiles[cell][1]), np.uint8)
        return planes.reshape(_BYTES_PER_VALUE, -1).T.copy().view(np.float32).reshape(-1, side, side)

    def changed_since(self, edition: int) -> Iterator[tuple[int, bytes]]:
        for cell, (made, content) in reversed(self._tiles.items()):
            if made <= edition:
                return
            yield cell, content
