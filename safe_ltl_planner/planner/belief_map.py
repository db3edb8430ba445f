"""The beliefs as tables, for people to look at."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..grid import Grid
from ..messages.return_policy import ReturnPolicy


@dataclass(frozen=True, eq=False)
class FineMap:
    """South row first. NaN is unseen, 1 a hazard, and 0 to `STEEP` level ground to the steepest that it climbs."""

    STEEP: ClassVar[float] = 0.6

    values: Floats
    origin: tuple[float, float]
    pixel: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges."""
        x, y = self.origin
        rows, columns = self.values.shape
        return x, x + columns * self.pixel, y, y + rows * self.pixel


@dataclass(frozen=True, eq=False)
class BeliefMap:
    """Tables with the south row first. `height` is NaN where unknown; `uncertainty` is 1 on ground never seen."""

    chance: dict[str, Floats]
    height: Floats
    uncertainty: Floats
    # Only for a vehicle with a radius.
    ground: FineMap | None = None
    # Only for a mission with a fire: 1 where the ground may be burning.
    may_burn: FineMap | None = None
    # Only for a vehicle with a body: the share of its speed that it expects to lose, and NaN where it has not been.
    slowness: FineMap | None = None


def bounds_by_cell(policy: ReturnPolicy, grid: Grid) -> Floats:
    """The least over the headings. A policy may cover only part of the area, and the rest has no way home."""
    bounds = np.zeros(grid.cells)
    bounds[grid.cells_at(*policy.grid.centres.T)] = policy.bounds.reshape(-1, 4).min(axis=1)
    return bounds
