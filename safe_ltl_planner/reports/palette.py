"""The colours that the picture and the report share."""

from collections.abc import Sequence
from itertools import cycle

from ..mission.rules import HAZARD

MODE_COLOURS = {
    "explore": "#e69f00",
    "prefix": "#56b4e9",
    "suffix": "#0b4f9e",
    "return": "#b5179e",
    "done": "#009e73",
    "hold": "#444444",
}
_HAZARD_COLOUR = "#c62828"
_OTHERS = ("#6a3d9a", "#ff7f0e", "#1e88e5", "#00897b", "#8d6e63", "#d81b60", "#7cb342", "#546e7a")


def proposition_colours(names: Sequence[str]) -> list[str]:
    others = cycle(_OTHERS)
    return [_HAZARD_COLOUR if name == HAZARD else next(others) for name in names]
