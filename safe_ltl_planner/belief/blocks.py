"""The survey's blocks. A block's mean is known, so each cell seen says something of the others."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..jit import compiled, inner

# In a larger block one cell says next to nothing of the rest.
_MAX_MEMBERS = 16
# A share that is this near to a whole number of cells is a count. Shares are given to two or three decimals.
_ROUNDED = 0.006
# Where the survey is wrong about a cell, a proposition holds there one time in so many.
WHERE_WRONG_ONE_IN = 3


class Blocks:
    """`of_cell` is each cell's block of the survey."""

    def __init__(self, mission: Mission) -> None:
        self.of_cell = mission.survey.blocks.cells_at(*mission.grid.centres.T)
        sizes = np.bincount(self.of_cell)
        small = sizes.max() <= _MAX_MEMBERS
        self._group = np.unique(self.of_cell, return_inverse=True)[1] if small else np.arange(mission.grid.cells)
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


@inner
def prior_of(share: Any, error: float) -> Any:
    """The chance of a proposition in a cell, or in each of many."""
    return (1 - error) * share + error / WHERE_WRONG_ONE_IN


@compiled
def share_left(shares: Floats, holds: Floats, others: Bools, read: Bools, error: float) -> Floats:
    """Shape (cells, names): the chance that an unseen cell is one of those that the survey counted in its block.

    `others` and `read` are by cell and mate, and `holds` has each mate's present chance of each name. Every way
    to place the count is weighed by what the mates have shown. A share that is no count is left as it is.
    """
    left = shares.copy()
    for cell, name in np.ndindex(shares.shape):
        share = shares[cell, name]
        size = 1 + others[cell].sum()
        count = np.rint(share * size)
        if not (0 < count < size and abs(count / size - share) <= _ROUNDED):
            continue
        prior, counted, passed_over = prior_of(share, error), prior_of(1.0, error), prior_of(0.0, error)
        # By number: the weight of all the ways in which the survey counted so many of the mates.
        ways = np.zeros(size + 1)
        ways[0] = 1
        for mate in range(others.shape[1]):
            if not others[cell, mate]:
                continue
            chance = holds[cell, mate, name] if read[cell, mate] else prior
            yes = chance / prior
            no = (1 - chance) / (1 - prior)
            odds = (counted * yes + (1 - counted) * no) / (passed_over * yes + (1 - passed_over) * no)
            for number in range(size, 0, -1):
                ways[number] += odds * ways[number - 1]
        left[cell, name] = ways[int(count) - 1] / (ways[int(count) - 1] + ways[int(count)])
    return left
