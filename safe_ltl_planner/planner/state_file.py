"""The saved state: an .npz archive of the belief's arrays and a JSON record."""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import StateFileError
from ..files import read_bytes, write_atomically
from ..mission import Mission

# The format of a vehicle that fills its cell, and that of one with a radius.
CELLS, WITH_GROUND = 1, 2
_KIND = "safe_ltl_planner state"
_MAX_BYTES = 2**30


def write(
    path: Path, mission: Mission, record: Mapping[str, Any], arrays: Mapping[str, Array], version: int = CELLS
) -> None:
    head = {"kind": _KIND, "format": version, "mission": mission.name, "fingerprint": mission.fingerprint()}
    text = json.dumps(head | dict(record), default=np.generic.item)
    content: dict[str, Any] = {"record": np.frombuffer(text.encode(), np.uint8), **arrays}
    archive = io.BytesIO()
    np.savez(archive, **content)
    # Zip readers pass over trailing bytes, and this checksum also covers what zip's own do not.
    write_atomically(path, archive.getvalue() + hashlib.sha256(archive.getvalue()).digest())


def read(
    path: Path, mission: Mission, like: Mapping[str, Array], version: int = CELLS
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The record, and an array for each of `like`."""
    raw = read_bytes(path, _MAX_BYTES, StateFileError)
    if hashlib.sha256(raw[:-32]).digest() != raw[-32:]:
        raise StateFileError(f"{path}: is damaged or is no saved state; it was left as it is")
    with np.load(io.BytesIO(raw[:-32]), allow_pickle=False) as archive:
        arrays = dict(archive)
    record = json.loads(arrays["record"].tobytes())
    if record["kind"] != _KIND or record["format"] not in (CELLS, WITH_GROUND):
        raise StateFileError(f"{path}: has format {record['format']}; this release reads {CELLS} and {WITH_GROUND}")
    if record["format"] != version:
        saved = "with" if record["format"] == WITH_GROUND else "without"
        raise StateFileError(f"{path}: was saved by another mission, {saved} a vehicle.radius; it was left as it is")
    if record["fingerprint"] != mission.fingerprint() or any(arrays[name].shape != like[name].shape for name in like):
        raise StateFileError(
            f"{path}: was saved by another mission ('{record['mission']}'): its name, task, area, home, regions, "
            "rules or survey differ; it was left as it is"
        )
    return record, arrays
