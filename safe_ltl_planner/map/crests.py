"""The surface rounds a crest off, so the crest stands over it as a log would. Their flanks tell the two apart."""

import numpy as np

from ..arrays import Floats
from ..grid import AXES
from ..jit import compiled
from .planes import NEAR, Planes
from .rays import Rays
from .returns import Heights, Returns
from .samples import ON_SURFACE
from .view import View

# Patches from a crest to the nearest planes that are fitted to one flank alone.
_FLANK = NEAR + 1
# A flank's plane deviates by less than this, m. The samples next to it have some of the crest's own misfit.
_EVEN = 0.75 * ON_SURFACE


def without_crests(returns: Returns, rays: Rays, planes: Planes, view: View, heights: Heights) -> Returns:
    """The raised returns that are no higher than a bump over a crest become ground."""
    raised = returns.raised
    patch = view.pixel * len(returns.ground) / len(planes.height)
    lifts = _lifts(planes, rays.east[raised] + view.east, rays.north[raised] + view.north, patch)
    is_ground = (lifts > 0) & (returns.heights[raised] - lifts < heights.bump)
    returns.ground.ravel()[returns.pixels[raised[is_ground]]] = True
    return returns._replace(raised=raised[~is_ground])


@compiled
def _lifts(planes: Planes, east: Floats, north: Floats, patch: float) -> Floats:
    """How far over the surface two opposite flanks meet, at points that are given in metres from the corner."""
    found = np.zeros(len(east), np.float32)
    for number in range(len(east)):
        row, column = int(north[number] / patch), int(east[number] / patch)
        if min(row, column) < _FLANK or max(row, column) >= len(planes.height) - _FLANK:
            continue
        own = _height_on(planes, row, column, east[number], north[number], patch)
        for up, right in AXES:
            roof = np.inf
            for steps in (-_FLANK, _FLANK):
                y, x = row + steps * up, column + steps * right
                is_even = planes.deviation[y, x] < _EVEN
                roof = min(roof, _height_on(planes, y, x, east[number], north[number], patch) if is_even else -np.inf)
            # A smaller lift would only follow the noise of the planes.
            if roof > own + ON_SURFACE / 2:
                found[number] = max(found[number], roof - own)
    return found


@compiled
def _height_on(planes: Planes, row: int, column: int, east: float, north: float, patch: float) -> float:
    rise = planes.rise_east[row, column] * (east - (column + 0.5) * patch)
    return float(planes.height[row, column] + rise + planes.rise_north[row, column] * (north - (row + 0.5) * patch))
