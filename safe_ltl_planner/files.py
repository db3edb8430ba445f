"""Reading files within a limit, and writing files that survive a crash."""

import io
import os
from pathlib import Path

from .errors import InputError


def read_bytes(path: Path, limit: int, error: type[InputError]) -> bytes:
    """The whole file, or `error` if it is missing or longer than `limit` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise error(f"{path}: is not a regular file")
        with path.open("rb") as file:
            raw = file.read(min(path.stat().st_size, limit) + 1)
    except OSError as cause:
        raise error(f"{path}: cannot be read: {cause.strerror}") from None
    if len(raw) > limit:
        raise error(f"{path}: is larger than the limit of {limit // 2**20} MiB")
    return raw


def read_text(path: Path, limit: int, error: type[InputError]) -> str:
    """UTF-8, with or without a byte-order mark, and with any line ending."""
    raw = read_bytes(path, limit, error)
    complaint = "is not UTF-8 text; save the file with the encoding UTF-8"
    # UTF-16 without its mark may be valid UTF-8 too, with a zero beside each letter.
    if b"\0" in raw:
        raise error(f"{path}:1: {complaint}")
    try:
        text = io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8-sig").read()
    except UnicodeDecodeError as cause:
        line = cause.object[: cause.start].count(b"\n") + 1
        raise error(f"{path}:{line}: {complaint}") from None
    # Text that is pasted from a web page is indented with no-break spaces, which YAML would take for part of a key.
    return text.replace("\u00a0", " ")


def write_atomically(path: Path, content: bytes) -> None:
    """A reader finds the old content or the new, whenever the writer dies."""
    draft = path.with_name(path.name + ".partial")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Until this, a power cut may undo a renaming."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
