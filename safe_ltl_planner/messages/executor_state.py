"""What the executor keeps through a restart, format 1: JSON with its way home, and whether it is paused."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from ..config import Mission
from ..errors import MessageError, StateFileError
from ..files import read_text, write_atomically
from ..json_fields import read_json

FORMAT = 1
_KIND = "safe_ltl_planner executor state"
_MAX_BYTES = 2**27


@dataclass(frozen=True)
class ExecutorMemory:
    """`policy` is the last `return_policy` message that had a way home."""

    policy: str | None = None
    paused: bool = False

    def save(self, path: Path, mission: Mission | None) -> None:
        identity = {"fingerprint": mission.fingerprint(), "zones": mission.zones} if mission else {"fingerprint": ""}
        content = {"kind": _KIND, "format": FORMAT, **identity, **asdict(self)}
        write_atomically(path, json.dumps(content).encode())

    @classmethod
    def load(cls, path: Path, mission: Mission | None) -> "ExecutorMemory":
        try:
            stored = read_json(read_text(path, _MAX_BYTES, StateFileError), kind=str, format=int, paused=bool)
        except MessageError:
            stored = {}
        if stored.get("kind") != _KIND or not all(
            isinstance(stored.get(key), kind | None) for key, kind in (("policy", str), ("zones", list))
        ):
            raise StateFileError(f"{path}: is damaged or is no executor's state; it was left as it is")
        if stored["format"] != FORMAT:
            raise StateFileError(f"{path}: has format {stored['format']}; this release reads {FORMAT}")
        fingerprint = str(stored.get("fingerprint"))
        if not (mission.continues(fingerprint, stored.get("zones")) if mission else fingerprint == ""):
            raise StateFileError(f"{path}: was saved by another mission; it was left as it is")
        return cls(stored.get("policy"), stored["paused"])
