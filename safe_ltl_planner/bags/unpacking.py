"""Copies of bag files that cannot be read where they lie. The originals are never changed."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import zstandard

from ..errors import BagError

_ZSTD = b"\x28\xb5\x2f\xfd"


def needs_unpacking(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(_ZSTD)) == _ZSTD or _log_of(file).is_file()


def _log_of(file: Path) -> Path:
    return file.with_name(f"{file.name}-wal")


def unpacked(file: Path, folder: Path) -> Path:
    """Inflated, or with the messages that a power cut left in sqlite's write-ahead log."""
    copy = folder / file.name.removesuffix(".zstd")
    if _log_of(file).is_file():
        shutil.copyfile(file, copy)
        shutil.copyfile(_log_of(file), _log_of(copy))
        try:
            with closing(sqlite3.connect(copy)) as database:
                database.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error as error:
            raise BagError(f"{file}: its write-ahead log cannot be applied: {error}") from None
        return copy
    # What was cut off shows when the copy is read.
    with suppress(zstandard.ZstdError), file.open("rb") as source, copy.open("wb") as target:
        zstandard.ZstdDecompressor().copy_stream(source, target)
    return copy
