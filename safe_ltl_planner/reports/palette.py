"""The colours that the picture and the report share."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ..arrays import Array, Floats
from ..config.rules import HAZARD
from ..messages.task_results import JobCause, JobState
from ..planner.belief_map import FineMap

MODE_COLOURS = {
    "explore": "#e69f00",
    "prefix": "#56b4e9",
    "suffix": "#0b4f9e",
    "return": "#b5179e",
    "done": "#009e73",
    "hold": "#444444",
}
_HAZARD_COLOUR = "#c62828"
FINE_COLOURS = {"unseen": "#b4b8bd", "level": "#fbfaf3", "steep": "#d9a441", "hazard": _HAZARD_COLOUR}
# Red, green, blue and opacity.
MAY_BURN_COLOUR = (255, 110, 0, 80)
SLOW_COLOUR = (93, 52, 20, 255)
COVERED_COLOUR = "#1b9e77"
TRACK_COLOUR = "#0b4f9e"
STATE_COLOURS = {JobState.OPEN: "#d98200", JobState.DONE: "#00695c", JobState.OUT_OF_REACH: _HAZARD_COLOUR}
_SOLID_COLOUR = "#555555"
_OTHERS = ("#6a3d9a", "#ff7f0e", "#1e88e5", "#00897b", "#8d6e63", "#d81b60", "#7cb342", "#546e7a")


def proposition_colours(names: Sequence[str]) -> list[str]:
    others = cycle(_OTHERS)
    return [_HAZARD_COLOUR if name == HAZARD else next(others) for name in names]


def gap_colour(cause: JobCause) -> str:
    if cause is JobCause.NO_ROOM:
        return _SOLID_COLOUR
    return STATE_COLOURS[JobState.OUT_OF_REACH if cause.is_out_of_reach else JobState.OPEN]


def fine_image(values: Floats) -> Array:
    """A fine map's values as bytes of red, green and blue."""
    unseen, level, steep, hazard = (np.frombuffer(bytes.fromhex(each[1:]), np.uint8) for each in FINE_COLOURS.values())
    share = np.nan_to_num(values / FineMap.STEEP)[..., None]
    ground = np.where(share > 1 + 1e-3, hazard, level + share * (steep.astype(int) - level))
    return np.where(np.isnan(values)[..., None], unseen, ground).astype(np.uint8)
