"""Step 1 of a decision: the beliefs about labels, heights and motion."""

import numpy as np

from ...arrays import Array, Ints
from ...belief.labels import LabelBelief
from ...belief.readings import Readings
from ...config import Mission
from ...frame import Frame
from ...grid import Grid
from .heights import BLOCKED, HeightBelief
from .motion import MotionBelief
from .reader import Reader


class Belief:
    """Takes in frames and moves, and keeps track of the cells that they bear on."""

    def __init__(self, mission: Mission) -> None:
        self._grid = mission.grid
        self._reader = Reader(mission)
        self.labels = LabelBelief(mission)
        self.heights = HeightBelief(mission)
        self.motion = MotionBelief(mission)
        self._pending: list[Ints] = [np.arange(self._grid.cells)]
        self._drift_changed = False

    def see(self, frame: Frame) -> Readings:
        readings = self._reader.read(frame)
        self.heights.update(readings)
        self._pending.append(self.labels.update(readings))
        return readings

    def arrive(self, cell: int) -> None:
        self._pending += [self.labels.let_fire_spread(), np.array([cell])]
        self.labels.stand_on(cell)

    def keep_out_of(self, cells: Ints) -> None:
        self.labels.keep_out_of(cells)
        self._pending.append(cells)

    def learn_move(self, before: int, move: int, after: int) -> None:
        """`before` and `after` are states."""
        cell = Grid.cell_of(before)
        self.motion.update(before, move, after, self.heights.edges[cell, :, BLOCKED])
        self._drift_changed |= self.motion.share()
        self._pending.append(np.array([cell]))

    def refresh(self) -> Ints:
        """Brings the slopes up to date. Returns the cells whose labels or moves may have changed since last time."""
        if not self._pending:
            return np.zeros(0, int)
        cells = self.heights.refresh(np.unique(np.concatenate(self._pending)))
        everywhere = self._drift_changed
        self._pending = []
        self._drift_changed = False
        return np.arange(self._grid.cells) if everywhere else cells

    def stored(self) -> dict[str, Array]:
        """The arrays from which all the rest follows. Filled before the first `refresh`, they restore a belief."""
        parts = {"labels": self.labels, "heights": self.heights, "motion": self.motion}
        return {f"{name}.{field}": getattr(part, field) for name, part in parts.items() for field in part.STORED}  # type: ignore[attr-defined]
