"""The beliefs as tables, for people to look at."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class BeliefMap:
    """Tables with the south row first. `height` is NaN where unknown; `uncertainty` is 1 on ground never seen."""

    chance: dict[str, Floats]
    height: Floats
    uncertainty: Floats
