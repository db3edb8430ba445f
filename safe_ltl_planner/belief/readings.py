"""What one frame says of each cell."""

from dataclasses import dataclass

from ..arrays import Bools, Floats, Ints

NO_READING = -1


@dataclass(frozen=True, eq=False)
class Readings:
    """By entry of `cells`. `kind` is NO_READING and `height` NaN where too little was seen."""

    cells: Ints
    noise: Floats
    kind: Ints
    hot: Bools
    height: Floats
    blind: bool
