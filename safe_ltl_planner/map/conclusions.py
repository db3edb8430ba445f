"""Writes what follows from the counts and the surface into the ground map's layers."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .counts import BELIEVED, Classes, Counts, unsearched
from .layers import CLEAR, DROP, OBSTACLE, REFUSED, UNSEEN, MapLayers
from .planes import Planes
from .view import View

# Metres: the deviation of a patch's sample from the ground that the wheels feel.
_HEIGHT_NOISE = 0.008
# The weight of the ground near a patch from which its plane is more than a guess: that of one firm sample beside it.
WELL_SUPPORTED = 0.75


@compiled
def conclude(pixels: MapLayers, counts: Counts, classes: Classes) -> Bools:
    """Sets each pixel's state and odds. Returns where a tall thing has come onto clear ground."""
    state = pixels.state.ravel()
    alarm = pixels.alarm.ravel()
    solid, hole, free = classes.solid.ravel(), classes.hole.ravel(), classes.free.ravel()
    appeared = (counts.tall >= BELIEVED) & (pixels.state == CLEAR)
    for at in range(len(state)):
        before = state[at]
        is_kept = (before == REFUSED) | ((before == DROP) & ~free[at])
        after = before if is_kept else np.float32(CLEAR if free[at] else UNSEEN)
        after = np.float32(DROP) if hole[at] else after
        state[at] = np.float32(OBSTACLE) if solid[at] | (alarm[at] != 0) else after
    note_unsearched(pixels, counts)
    return appeared


@compiled
def note_unsearched(pixels: MapLayers, counts: Counts) -> None:
    state = pixels.state.ravel()
    odds = pixels.hazard_odds.ravel()
    ground, plants = counts.ground.ravel(), counts.plants.ravel()
    looked, driven = counts.looked.ravel(), counts.driven.ravel()
    for at in range(len(state)):
        left = unsearched(ground[at], plants[at], looked[at], driven[at])
        odds[at] = left if state[at] == CLEAR else np.float32(1)


def plants_of(counts: Counts) -> Floats:
    """The layers `PLANTS` and `OVERGROWN`. Only the body finds what is too thin to be told from plants."""
    plants = np.minimum(counts.plants, 1)
    return np.array([plants, plants * (1 - counts.driven)])


@compiled
def lay_surface(pixels: MapLayers, planes: Planes, unread: Floats, height: Floats, view: View, piercing: float) -> None:
    """Writes the height of seen ground, and its slope where that is measured: on firm ground, or within `piercing`.

    Where the body has been, it has measured the slope itself.
    """
    split = len(height) // len(planes.height)
    patch = split * view.pixel
    state = pixels.state
    heights = pixels.height
    traversed = pixels.traversed
    rise_east = pixels.rise_east
    rise_north = pixels.rise_north
    rise_variance = pixels.rise_variance
    for patch_row in range(len(planes.height)):
        for patch_column in range(len(planes.height)):
            own = patch_row, patch_column
            far = math.hypot((patch_column + 0.5) * patch - view.east, (patch_row + 0.5) * patch - view.north)
            if far > view.range:
                continue
            is_pierced = far < piercing
            is_fitted = (planes.firm_support[own] > 3) | (is_pierced & (planes.support[own] > WELL_SUPPORTED))
            variance = (_HEIGHT_NOISE / patch) ** 2 / max(planes.support[own], 1.0)
            # What is added for the `unread` share is a guess, and may be out by half.
            variance += (unread[own] / 2) ** 2 * (planes.rise_east[own] ** 2 + planes.rise_north[own] ** 2)
            east = (1 + unread[own]) * planes.rise_east[own]
            north = (1 + unread[own]) * planes.rise_north[own]
            for row in range(patch_row * split, (patch_row + 1) * split):
                for column in range(patch_column * split, (patch_column + 1) * split):
                    at = np.uint32(row), np.uint32(column)
                    is_clear = state[at] == CLEAR
                    if is_clear:
                        heights[at] = height[at]
                    # Across the blind ring at the start, the surface runs from the wheels to the first ring.
                    is_first = is_pierced & is_clear & (rise_variance[at] > 0.1)
                    if (is_fitted | is_first) & (traversed[at] == 0):
                        rise_east[at] = east
                        rise_north[at] = north
                        rise_variance[at] = variance
