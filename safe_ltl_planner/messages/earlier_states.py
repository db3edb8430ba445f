"""Saved states of formats 1 and 2: an .npz archive of arrays and a JSON record, followed by its SHA-256."""

import hashlib
import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..causes import Cause
from ..errors import StateFileError
from ..files import read_bytes
from ..map.tile_cache import TileCache

_KIND = "safe_ltl_planner state"
_CELLS = 1
WITH_BODY = 2
_DIGEST_BYTES = 32
# They kept only the words of a recall. These are how those began.
_RECALLS = {"ordered home": Cause.ORDERED_HOME, "no progress": Cause.NO_PROGRESS, "fire": Cause.FIRE}


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array], TileCache]:
    """The record, the arrays and the tiles, as format 3 has them. The record keeps its own `format`."""
    raw = memoryview(read_bytes(path, sys.maxsize, StateFileError))
    archive = raw[:-_DIGEST_BYTES]
    if hashlib.sha256(archive).digest() != raw[-_DIGEST_BYTES:]:
        raise StateFileError(f"{path}: is damaged or is no saved state; it was left as it is")
    with np.load(io.BytesIO(archive), allow_pickle=False) as stored:
        arrays = dict(stored)
    record = json.loads(arrays.pop("record").tobytes())
    if record["kind"] != _KIND or record["format"] not in (_CELLS, WITH_BODY):
        raise StateFileError(f"{path}: has format {record['format']}, which this release does not read")
    if record["format"] == WITH_BODY:
        return record, arrays, _migrate_body(record, arrays)
    record["recall"] = _recall(record.pop("going_home"))
    return record, arrays, TileCache()


def _migrate_body(record: dict[str, Any], arrays: dict[str, Array]) -> TileCache:
    record["recall"] = _recall(record["trip"].pop("called_home"))
    record["automaton"] = record["word"].pop("automaton")
    pixels = arrays.pop("ground.pixels")
    record["side"] = pixels.shape[2]
    tiles = TileCache()
    for cell, layers in zip(arrays["ground.cells"].tolist(), pixels, strict=True):
        tiles.pack(cell, layers)
    return tiles


def _recall(words: str | None) -> list[str] | None:
    if not words:
        return None
    return [next(cause for start, cause in _RECALLS.items() if words.startswith(start)), words]
