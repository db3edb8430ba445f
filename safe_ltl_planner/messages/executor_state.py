"""What the executor keeps through a restart, format 1: JSON with its way home, and whether it is paused."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import StrictBool, StrictInt

from ..config import Mission
from ..errors import MessageError, StateFileError
from ..files import read_text, write_atomically
from .model import Model

FORMAT = 1
_MAX_BYTES = 2**27


class _Record(Model):
    kind: Literal["safe_ltl_planner executor state"]
    format: StrictInt
    # Of the mission; empty for an executor that has none.
    fingerprint: str
    zones: tuple[int, ...] | None = None
    site: str | None = None
    policy: str | None = None
    paused: StrictBool


@dataclass(frozen=True)
class ExecutorMemory:
    """`policy` is the last `return_policy` message that had a way home."""

    policy: str | None = None
    paused: bool = False

    def save(self, path: Path, mission: Mission | None) -> None:
        record = _Record(
            kind="safe_ltl_planner executor state",
            format=FORMAT,
            fingerprint=mission.fingerprint() if mission else "",
            zones=mission.zones if mission else None,
            site=mission.site if mission and mission.vehicle.has_body else None,
            policy=self.policy,
            paused=self.paused,
        )
        write_atomically(path, record.to_json().encode())

    @classmethod
    def load(cls, path: Path, mission: Mission | None) -> "ExecutorMemory":
        try:
            record = _Record.from_json(read_text(path, _MAX_BYTES, StateFileError))
        except MessageError as error:
            raise StateFileError(
                f"{path}: is damaged or is no executor's state ({error}); it was left as it is"
            ) from None
        if record.format != FORMAT:
            raise StateFileError(f"{path}: has format {record.format}; this release reads {FORMAT}")
        if mission.continues(record.fingerprint, record.zones) if mission else record.fingerprint == "":
            return cls(record.policy, record.paused)
        if not (mission and mission.vehicle.has_body and record.site == mission.site):
            raise StateFileError(f"{path}: was saved by another mission; it was left as it is")
        # The mission was edited, and home may have moved.
        return cls(None, record.paused)
