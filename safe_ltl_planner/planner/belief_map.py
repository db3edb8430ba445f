"""The beliefs as tables, for people to look at."""

from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class FineMap:
    """Pixels with the south row first: NaN is unseen, 1 a hazard, and 0 to `STEEP` level to as steep as can be climbed."""

    STEEP: ClassVar[float] = 0.6

    values: Floats
    origin: tuple[float, float]
    pixel: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges."""
        (x, y), (rows, columns) = self.origin, self.values.shape
        return x, x + columns * self.pixel, y, y + rows * self.pixel


@dataclass(frozen=True, eq=False)
class BeliefMap:
    """Tables with the south row first. `height` is NaN where unknown; `uncertainty` is 1 on ground never seen."""

    chance: dict[str, Floats]
    height: Floats
    uncertainty: Floats
    # Only for a vehicle with a radius.
    ground: FineMap | None = None
