"""What one frame says of each cell."""

from dataclasses import dataclass

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..config.rules import HAZARD

NO_READING = -1


def sensed_names(mission: Mission) -> list[str]:
    """Kind k of ground holds the names whose bits are set in k. The kind after the last of those is the hazard."""
    return sorted(set(mission.rules) - {HAZARD})


@dataclass(frozen=True, eq=False)
class Readings:
    """By entry of `cells`. `kind` is NO_READING and `height` NaN where too little was seen."""

    cells: Ints
    noise: Floats
    kind: Ints
    hot: Bools
    height: Floats
    blind: bool
