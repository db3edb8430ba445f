"""Keeps two nodes from sharing one state file."""

import fcntl
from pathlib import Path
from typing import IO

from ..errors import StateFileError


def claim(path: Path) -> IO[bytes]:
    """The claim lasts while the result is open, and ends with its process however that ends."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Another name for the same file must meet the same lock.
        real = path.resolve()
        lock = real.with_name(real.name + ".lock").open("ab")
    except OSError as error:
        raise StateFileError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        lock.close()
        raise StateFileError(f"{path}: is in use by another node; give each its own state_file") from None
    return lock
