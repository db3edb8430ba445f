"""Reading text as people save it, and writing files that survive a crash."""

import codecs
import os
from pathlib import Path

from .errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """Any Unicode encoding and any line ending. A code page would be a guess, so it is refused."""
    raw = read_bytes(path, limit, error)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None:
        # With no mark, UTF-16 shows by the zero in its first character.
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(b"\0"), "utf-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as cause:
        line = raw[: cause.start].count(b"\n") + 1
        raise error(f"{path}:{line}: is not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")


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
