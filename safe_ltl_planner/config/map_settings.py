"""All that the ground map is told. It knows no task, and nothing of how ways are chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..arrays import Bools, Floats
from ..grid import Grid, Pose
from .rules import HAZARD, Rule
from .sensor import Sensor
from .settings import FireSettings, Vehicle


@dataclass(frozen=True, eq=False)
class MapSettings:
    """`keep_out` is by cell, and `home` lists cells. `surveyed_height` stands in for a sensor that measures none."""

    grid: Grid
    start: Pose
    home: tuple[int, ...]
    keep_out: Bools
    vehicle: Vehicle
    sensor: Sensor
    # The side of the square that a sensor's grids cover, m.
    window: float
    rules: Mapping[str, Rule]
    fire: FireSettings | None
    surveyed_height: Callable[[Floats, Floats], Floats]

    @property
    def sensed_names(self) -> list[str]:
        """Kind k of ground holds the names whose bits are set in k. The kind after the last of those is the hazard."""
        return sorted(set(self.rules) - {HAZARD})
