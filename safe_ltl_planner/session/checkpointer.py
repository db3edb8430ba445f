"""When a running planner is saved, and what happens when that fails."""

import contextlib
import math
from pathlib import Path

from ..errors import StateFileError
from ..grid import MOVES, Pose
from ..messages.decision import Decision
from ..messages.lock import claim
from .planner import Planner

# Decisions that a standing vehicle may make without a save. A restart skips as many ids.
_SPARE_IDS = 1000
# Metres that it may be pushed or driven by hand without one.
_MOVED = 1.0
# Bytes of the disk that are kept for the task's progress, in case all the rest is taken.
_RESERVE = 2**20


class Checkpointer:
    """It resumes from the file if there is one. `error` is why the last save failed, if it did."""

    def __init__(self, planner: Planner, path: Path) -> None:
        self._planner = planner
        self._claim = claim(path)
        self._file = planner.file_at(path)
        self._reserve = path.with_name(path.name + ".reserve")
        self._saved: object = None
        self._saved_at = Pose(math.inf, math.inf)
        self._spare_ids = 0
        self.error: OSError | None = None
        self.failures = 0
        self.has_resumed = path.exists()
        if self.has_resumed:
            planner.restore(path)
        elif not self.save():
            assert self.error
            raise StateFileError(f"{path}: cannot be written: {self.error.strerror}")

    def keep(self, decision: Decision) -> bool:
        """Before a decision is published. Returns whether a restart would know all that it rests on."""
        essence = (self._planner.backend.progress, decision.cause, decision.doing, decision.call, decision.risk_taken)
        is_standing = decision.action not in MOVES
        has_moved = math.dist((decision.start.x, decision.start.y), (self._saved_at.x, self._saved_at.y)) > _MOVED
        if is_standing and self._spare_ids and essence == self._saved and not (has_moved or self.error):
            self._spare_ids -= 1
            return True
        self._saved = essence
        self._saved_at = decision.start
        return self.save(_SPARE_IDS if is_standing else 0)

    def save(self, spare_ids: int = 0) -> bool:
        state = self._planner.saved_state(spare_ids)
        try:
            self._file.write(state)
            if not self._reserve.exists():
                self._make_reserve()
        except OSError as error:
            self.error = error
            self.failures += 1
            with contextlib.suppress(OSError):
                self._reserve.unlink(missing_ok=True)
                self._file.write_progress(state)
            return False
        self.error = None
        self._spare_ids = spare_ids
        return True

    def _make_reserve(self) -> None:
        """A disk that has no room for it counts as full."""
        self._reserve.write_bytes(bytes(_RESERVE))

    def close(self) -> None:
        self.save()
        self._claim.close()
