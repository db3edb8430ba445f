"""When each tile was last seen, and how much of its evidence is left."""

import numpy as np

from ..arrays import Floats, Ints

# Seconds in which a count falls to 1/e. Within a mission the ground stays as it was; overnight a tree may come down.
_LIFETIME = 86_400.0
# Tiles are aged in steps of this share of that, so that it costs nothing from one frame to the next.
_STEP = 0.01


class Ages:
    """By cell, `times` has when it was last in a sensor's range and when it was last aged; NaN for never."""

    def __init__(self, cells: int) -> None:
        self.times = np.full((cells, 2), np.nan)

    @property
    def seen_at(self) -> Floats:
        return self.times[:, 0]

    def note_seen(self, cells: Ints, now: float) -> None:
        self.times[cells, 0] = now

    def due(self, cells: Ints, now: float) -> tuple[Ints, Floats]:
        """Which of them must be aged now, and the share of their counts that is left."""
        aged_at = self.times[cells, 1]
        if not len(cells) or 0 <= now - aged_at.max() <= now - aged_at.min() <= _STEP * _LIFETIME:
            return cells[:0], aged_at[:0]
        # A tile is as new when it is first met, and when the clock has been set back.
        self.times[cells[~(aged_at <= now)], 1] = now
        due = np.flatnonzero(now - aged_at > _STEP * _LIFETIME)
        self.times[cells[due], 1] = now
        return due, np.exp((aged_at[due] - now) / _LIFETIME).astype(np.float32)
