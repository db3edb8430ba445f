"""The outcomes of a sweep so far, on disk, so that an interrupted sweep goes on where it stopped."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from ..config import Mission
from ..errors import InputError
from ..files import read_bytes, write_atomically
from ..simulation.judge import Outcome

_HEAD = b'{"kind": "safe_ltl_planner sweep", "format": 1}\n'
# About two million missions.
_MAX_BYTES = 2**30


class Journal:
    """One JSON line for each mission that has ended. A line cut off by a crash is dropped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.outcomes = dict[str, Outcome]()
        raw = read_bytes(path, _MAX_BYTES, InputError) if path.exists() else b""
        if raw and not raw.startswith(_HEAD):
            raise InputError(f"{path}: is not a sweep that this release can resume; it was left as it is")
        whole = raw[: raw.rfind(b"\n") + 1] or _HEAD
        for number, line in enumerate(whole.splitlines()[1:], 2):
            try:
                entry = json.loads(line)
                self.outcomes[entry["trial"]] = Outcome(**entry["outcome"])
            except (ValueError, TypeError, KeyError, RecursionError):
                raise InputError(f"{path}:{number}: is damaged; delete that line to run its mission again") from None
        if whole != raw:
            write_atomically(path, whole)

    def add(self, key: str, outcome: Outcome) -> None:
        self.outcomes[key] = outcome
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"trial": key, "outcome": dataclasses.asdict(outcome)}) + "\n")
            file.flush()
            os.fsync(file.fileno())


def mission_digest(mission: Mission) -> str:
    """Names all that a mission says, its world included, but not the file that it came from."""
    digest = hashlib.sha256()
    said = {field.name: getattr(mission, field.name) for field in dataclasses.fields(mission)}
    for part in _parts(said | dict.fromkeys(("source", "task_source", "written"))):
        digest.update(part + b"\0")
    return digest.hexdigest()


@cache
def code_digest() -> str:
    """Names this copy of the planner. Outcomes of two different ones must not be mixed in one figure."""
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), value.tobytes())
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    else:
        yield repr(sorted(value) if isinstance(value, set | frozenset) else value).encode()
