"""The survey's blocks. A block's mean is known, so each cell seen says something of the others."""

import numpy as np

from ..arrays import Bools, Ints
from ..mission import Mission

# In a larger block one cell says next to nothing of the rest.
_MAX_MEMBERS = 16


class Blocks:
    def __init__(self, mission: Mission) -> None:
        self.of_cell = mission.survey.blocks.cells_at(*mission.grid.centres.T)
        sizes = np.bincount(self.of_cell)
        small = sizes.max() <= _MAX_MEMBERS
        self._group = self.of_cell if small else np.arange(mission.grid.cells)
        order = np.argsort(self._group, kind="stable")
        rank = np.arange(len(order)) - np.searchsorted(self._group[order], self._group[order])
        self._members = np.full((self._group.max() + 1, rank.max() + 1), -1)
        self._members[self._group[order], rank] = order

    def mates(self, cells: Ints) -> tuple[Ints, Bools]:
        """For each cell a row of its block's cells, and which entries of the row are other cells."""
        members = self._members[self._group[cells]]
        return members, (members >= 0) & (members != cells[:, None])

    def whole(self, cells: Ints) -> Ints:
        """The cells and their mates, each once."""
        members = np.unique(self._members[self._group[cells]])
        return members[members >= 0]
