"""A fitted plane rounds a crest off, so the crest stands above it as a log would. Their flanks tell the two apart."""

import numpy as np

from ..arrays import Floats
from ..grid import AXES
from ..jit import compiled
from .lowest import ON_SURFACE, Lowest
from .planes import NEAR, Planes

# Patches from a crest to the nearest planes that are fitted to one flank alone.
_FLANK = NEAR + 1
# Metres. A smaller lift would only follow the noise of the returns.
_LEAST_LIFT = ON_SURFACE / 2

# A patch's row and column, or so many patches north and east.
_Index = tuple[int, int]


@compiled
def raise_crests(kept: Lowest, planes: Planes, excess: Floats, patch: float) -> None:
    """Lifts each plane as high as the ground on two opposite sides leads up to, but not over its own lowest return."""
    side = len(planes.height)
    raised = planes.height.copy()
    for row in range(_FLANK + 1, side - _FLANK - 1):
        for column in range(_FLANK + 1, side - _FLANK - 1):
            at = row, column
            if not excess[at] > _LEAST_LIFT:
                continue
            # Among plants alone, blades make such shapes by chance, and a lift would hide stones.
            if not planes.bare_support[row - 1 : row + 2, column - 1 : column + 2].any():
                continue
            for way in AXES:
                back = -way[0], -way[1]
                if not (_is_even(excess, at, way) and _is_even(excess, at, back)):
                    continue
                over_lowest = _roof(planes, at, way, kept.east[at], kept.north[at], patch) - kept.height[at]
                crest = _roof(planes, at, way, 0.0, 0.0, patch) - max(over_lowest, 0.0)
                if crest > planes.height[at] + _LEAST_LIFT:
                    raised[at] = max(raised[at], crest)
    planes.height[:] = raised


@compiled
def _is_even(excess: Floats, at: _Index, way: _Index) -> bool:
    """Whether the flank one way from a patch has returns, and all of them lie on their planes."""
    is_seen = False
    for steps in range(_FLANK - 1, _FLANK + 2):
        off = abs(excess[at[0] + steps * way[0], at[1] + steps * way[1]])
        if off > ON_SURFACE:
            return False
        is_seen |= not np.isnan(off)
    return is_seen


@compiled
def _roof(planes: Planes, at: _Index, way: _Index, east: float, north: float, patch: float) -> float:
    """The lower of two opposite flanks' planes, so many metres from the centre of the patch between them."""
    lower = np.inf
    for steps in (-_FLANK, _FLANK):
        flank = at[0] + steps * way[0], at[1] + steps * way[1]
        rise = planes.rise_north[flank] * (north - steps * way[0] * patch)
        rise += planes.rise_east[flank] * (east - steps * way[1] * patch)
        lower = min(lower, planes.height[flank] + rise)
    return float(lower)
