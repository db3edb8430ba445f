"""The saved state. Format 4 is an SQLite file of compressed chunks, and a save rewrites only those that changed."""

import json
import os
import sqlite3
import sys
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, starmap
from pathlib import Path
from typing import Any

import numpy as np
import zstandard

from ..arrays import Array
from ..config import Mission
from ..errors import MessageError, StateFileError
from ..files import sync_folder
from ..map.tile_cache import TileCache
from . import earlier_states
from .model import Model

FORMAT = 4
# It differs in keys that have defaults, and in the layers of a lidar's tiles, which are told by their number.
_FIRST_IN_SQLITE = 3
_SQLITE = b"SQLite format 3\0"
_CHUNK_BYTES = 16_384
# The name under which the ground map's tiles are kept, by cell.
_TILES = "tiles"
# Small pages waste less on tiles of a few kB. EXTRA makes a commit outlast a power cut.
_SETTINGS = "PRAGMA page_size=1024; PRAGMA synchronous=EXTRA; PRAGMA secure_delete=OFF; PRAGMA trusted_schema=OFF"
# With a write-ahead log, no reader ever holds a save up.
_LOGGED = "PRAGMA journal_mode=WAL"
_SIDE_FILES = ("-journal", "-wal", "-shm")
_TABLES = (
    "CREATE TABLE head (format INTEGER, token TEXT, record BLOB)",
    "CREATE TABLE chunks (name TEXT, number INTEGER, content BLOB, PRIMARY KEY (name, number))",
)
_UPSERT = "INSERT INTO chunks VALUES (?, ?, ?) ON CONFLICT (name, number) DO UPDATE SET content = excluded.content"
# About a centimetre.
_SAME_DEGREES = 1e-7
_Key = tuple[str, int]


class _Identity(Model):
    """Of the mission that saved a state."""

    mission: str
    fingerprint: str
    zones: tuple[int, ...] | None = None
    has_body: bool
    site: str | None = None
    # Longitude and latitude of two corners of the area.
    corners: tuple[float, ...] | None = None


class _Layout(Model):
    """Of the chunks: each array's type and shape, and the sum of all their checksums."""

    arrays: dict[str, tuple[str, tuple[int, ...]]]
    checksum: int


@dataclass(frozen=True, eq=False)
class SavedState:
    """`record` is JSON, of which each part of the planner reads its own keys. `tiles` are the ground map's."""

    record: dict[str, Any]
    arrays: Mapping[str, Array]
    tiles: TileCache = field(default_factory=TileCache)

    def copy(self) -> "SavedState":
        """As it would be read from a file. The tiles are shared, since a large site has too many to copy."""
        record = json.loads(json.dumps(self.record, default=np.generic.item))
        return SavedState(record, {name: np.array(array) for name, array in self.arrays.items()}, self.tiles)


class StateFile:
    """It remembers what the file holds, so as to write only the difference. A failed write raises `OSError`."""

    def __init__(self, path: Path, mission: Mission) -> None:
        self.path = path
        self._mission = mission
        self._identity = _Identity(
            mission=mission.name,
            fingerprint=mission.fingerprint(),
            zones=mission.zones,
            has_body=mission.vehicle.has_body,
            site=mission.site,
            corners=_corners_of(mission),
        )
        self._compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
        self._forget()

    def _forget(self) -> None:
        # Each write leaves a new token, so a file that anyone else has replaced is written whole.
        self._token: str | None = None
        self._arrays: dict[str, Array] = {}
        self._checksums: dict[_Key, int] = {}
        self._total = 0
        self._tiles = TileCache()
        self._edition = 0

    def write(self, state: SavedState) -> None:
        try:
            if self._is_ours() and state.arrays.keys() >= self._arrays.keys() and self._continues(state.tiles):
                self._update(self.path, state)
            else:
                self._replace(state)
        except (OSError, sqlite3.Error) as error:
            raise _as_os_error(error, self.path) from None

    def write_progress(self, state: SavedState) -> None:
        """The record alone, beside the map of the last whole save. It is for a disk with hardly any room."""
        if not self._is_ours():
            raise OSError(f"{self.path}: no earlier save is there")
        try:
            self._update(self.path, SavedState(state.record, self._arrays))
        except sqlite3.Error as error:
            raise _as_os_error(error, self.path) from None

    def _continues(self, tiles: TileCache) -> bool:
        return tiles is self._tiles or not len(self._tiles)

    def _is_ours(self) -> bool:
        """And has a write-ahead log, which earlier releases did not give it."""
        try:
            with closing(_connect(self.path)) as database:
                is_logged = database.execute("PRAGMA journal_mode").fetchall() == [("wal",)]
                return is_logged and bool(database.execute("SELECT token FROM head").fetchall() == [(self._token,)])
        except sqlite3.Error:
            return False

    def _replace(self, state: SavedState) -> None:
        self._forget()
        draft = self.path.with_name(self.path.name + ".partial")
        _remove_side_files(draft)
        draft.write_bytes(b"")
        try:
            self._update(draft, state, _TABLES)
            with closing(_connect(draft)) as database:
                database.execute(_LOGGED)
        except sqlite3.Error:
            draft.unlink()
            raise
        # A log that another file left would be played back onto this one.
        _remove_side_files(self.path)
        draft.replace(self.path)
        sync_folder(self.path.parent)

    def _update(self, path: Path, state: SavedState, first: tuple[str, ...] = ()) -> None:
        """In one transaction. What it remembers changes only once that is committed."""
        edition = self._edition if state.tiles is self._tiles else 0
        tiles = (((_TILES, cell), content) for cell, content in state.tiles.changed_since(edition))
        changed = {name: np.array(array) for name, array in state.arrays.items() if self._differs(name, array)}
        checksums = dict[_Key, int]()
        token = uuid.uuid4().hex
        with closing(_connect(path)) as database:
            database.execute("BEGIN IMMEDIATE")
            for statement in (*first, "DELETE FROM head"):
                database.execute(statement)
            # One at a time, since the tiles of a large site are not all in memory.
            for key, content in chain(tiles, *starmap(self._changed_chunks, changed.items())):
                checksums[key] = _checksum(key, content)
                database.execute(_UPSERT, (*key, content))
            total = self._total + sum(checksum - self._checksums.get(key, 0) for key, checksum in checksums.items())
            record = self._compress(json.dumps(self._head(state, total), default=np.generic.item).encode())
            database.execute("INSERT INTO head VALUES (?, ?, ?)", (FORMAT, token, record))
            database.execute("COMMIT")
        self._token = token
        self._total = total
        self._arrays |= changed
        self._checksums |= checksums
        if len(state.tiles):
            self._tiles = state.tiles
            self._edition = state.tiles.edition

    def _head(self, state: SavedState, total: int) -> dict[str, object]:
        arrays = {name: (array.dtype.str, array.shape) for name, array in state.arrays.items()}
        return state.record | self._identity.model_dump() | _Layout(arrays=arrays, checksum=total).model_dump()

    def _differs(self, name: str, array: Array) -> bool:
        before = self._arrays.get(name)
        if before is None or (before.dtype, before.shape) != (array.dtype, array.shape):
            return True
        return not np.array_equal(_bytes_of(before), _bytes_of(array))

    def _changed_chunks(self, name: str, array: Array) -> Iterator[tuple[_Key, bytes]]:
        now = _bytes_of(array)
        before = _bytes_of(self._arrays.get(name, now[:0]))
        for number, first in enumerate(range(0, len(now), _CHUNK_BYTES)):
            span = slice(first, first + _CHUNK_BYTES)
            if not np.array_equal(now[span], before[span]):
                yield (name, number), self._compress(now[span].tobytes())

    def read(self) -> SavedState:
        """In any released format. Raises `StateFileError`, and never changes what is saved."""
        self._forget()
        try:
            with self.path.open("rb") as file:
                is_current = file.read(len(_SQLITE)) == _SQLITE
        except OSError as error:
            raise StateFileError(f"{self.path}: cannot be read: {error.strerror}") from None
        state = self._read_database() if is_current else self._read_archive()
        try:
            self._check_mission(_Identity.from_data(state.record))
        except MessageError as error:
            raise StateFileError(f"{self.path}: is damaged ({error}); it was left as it is") from None
        return state

    def _read_archive(self) -> SavedState:
        record, arrays, tiles = earlier_states.read(self.path)
        return SavedState(record | {"has_body": record["format"] == earlier_states.WITH_BODY}, arrays, tiles)

    def _read_database(self) -> SavedState:
        tiles = TileCache()
        chunks = dict[_Key, bytes]()
        checksums = dict[_Key, int]()
        try:
            with closing(_connect(self.path)) as database:
                database.execute("BEGIN")
                ((version, token, packed),) = database.execute("SELECT format, token, record FROM head").fetchall()
                if version not in range(_FIRST_IN_SQLITE, FORMAT + 1):
                    raise StateFileError(f"{self.path}: has format {version}; this release reads 1 to {FORMAT}")
                for name, number, content in database.execute("SELECT name, number, content FROM chunks"):
                    checksums[sys.intern(name), number] = _checksum((name, number), content)
                    if name == _TILES:
                        tiles.put(number, content)
                    else:
                        chunks[name, number] = content
            record = json.loads(zstandard.decompress(packed))
            layout = _Layout.from_data(record)
            if sum(checksums.values()) != layout.checksum:
                raise ValueError("the checksum differs")
            arrays = {name: _array_of(chunks, name, *form) for name, form in layout.arrays.items()}
        except StateFileError:
            raise
        except (sqlite3.Error, zstandard.ZstdError, ValueError, TypeError, LookupError):
            raise StateFileError(f"{self.path}: is damaged or is no saved state; it was left as it is") from None
        self._tiles = tiles
        self._token = token
        self._total = layout.checksum
        self._checksums = checksums
        self._edition = self._tiles.edition
        self._arrays = {name: array.copy() for name, array in arrays.items()}
        return SavedState(record, arrays, self._tiles)

    def _check_mission(self, saved: _Identity) -> None:
        if saved.has_body != self._identity.has_body:
            kind = "with" if saved.has_body else "without"
            raise StateFileError(
                f"{self.path}: was saved by another mission, {kind} a vehicle.radius or footprint; it was left as it is"
            )
        if saved.site and saved.has_body:
            corners = self._identity.corners
            has_moved = (
                saved.corners and corners and not np.allclose(saved.corners, corners, rtol=0, atol=_SAME_DEGREES)
            )
            if saved.site != self._identity.site or has_moved:
                raise StateFileError(
                    f"{self.path}: was saved by another mission ('{saved.mission}'), on another site: its name, area, "
                    "datum, rules or survey differ; it was left as it is"
                )
        elif not self._mission.continues(saved.fingerprint, saved.zones):
            advice = "; an earlier release saved it, so start once with the mission as it was" * saved.has_body
            raise StateFileError(
                f"{self.path}: was saved by another mission ('{saved.mission}'): its name, task, area, home, "
                f"regions, rules or survey differ{advice}; it was left as it is"
            )


def _corners_of(mission: Mission) -> tuple[float, ...] | None:
    if mission.georeference is None:
        return None
    return tuple(mission.georeference.to_degrees(np.reshape(mission.grid.extent, (2, 2)).T).ravel().tolist())


def _connect(path: Path) -> sqlite3.Connection:
    """To a file that exists."""
    database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, isolation_level=None)
    try:
        database.executescript(_SETTINGS)
    except sqlite3.Error:
        database.close()
        raise
    return database


def _remove_side_files(path: Path) -> None:
    for suffix in _SIDE_FILES:
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def _as_os_error(error: Exception, path: Path) -> OSError:
    return error if isinstance(error, OSError) else OSError(None, str(error), os.fspath(path))


def _checksum(key: _Key, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(repr(key).encode()))


def _bytes_of(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _array_of(chunks: Mapping[_Key, bytes], name: str, kind: str, shape: tuple[int, ...]) -> Array:
    """An array that has shrunk leaves its last chunks behind, and they are not read."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    parts = (zstandard.decompress(chunks[name, number]) for number in range(-(-size // _CHUNK_BYTES)))
    return np.frombuffer(bytearray().join(parts), kind).reshape(shape)
