"""Notices a plan that goes nowhere."""

import math
from collections.abc import Hashable

import numpy as np

from ..causes import Cause, because

# Moves. A way out that waits for two drifts in a row can take a few hundred and still be the best.
_PATIENCE = 400


class Watchdog:
    """Progress is a new cell, a new stage of the task, or a plan cheaper than any before in this stage."""

    REASON = because(Cause.NO_PROGRESS, f" in {_PATIENCE} moves")

    def __init__(self, cells: int) -> None:
        self._visited = np.zeros(cells, bool)
        self._cheapest: dict[Hashable, float] = {}
        self._round = self._idle = 0

    def reset(self) -> None:
        self._cheapest = {}
        self._idle = 0

    def stalled(self, cell: int, stage: tuple[int, int], price: float) -> bool:
        """Counts one move. `stage` is the round and the stage within it."""
        if stage[0] != self._round or not self._visited[cell]:
            self.reset()
        self._round = stage[0]
        self._visited[cell] = True
        self._idle = self._idle + 1
        if price < 0.999 * self._cheapest.get(stage, math.inf) or price < self._cheapest[stage] - 1:
            self._cheapest[stage] = price
            self._idle = 0
        return self._idle > _PATIENCE
