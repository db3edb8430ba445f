"""Writes what follows from the counts and the surface into the ground map's layers."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from . import layers
from .counts import BELIEVED, SETTLED, Classes, Counts, unsearched
from .layers import AVOIDED, CLEAR, DROP, LOW, OBSTACLE, PASSING, REFUSED, TALL, UNKNOWN_RISE, UNSEEN
from .parts import Parts, place_in, size_of
from .planes import Planes
from .view import View
from .volume import BROAD_SHARE

# Metres: the deviation of a patch's sample from the ground that the wheels feel.
_HEIGHT_NOISE = 0.008
# The weight of the ground near a patch from which its plane is more than a guess: that of one firm sample beside it.
WELL_SUPPORTED = 0.75
# What a patch gives its pixels: nothing, the height, also a slope to those that have none, or a slope to all.
_NONE, _HEIGHT, _FIRST, _ALL = range(4)


@compiled
def conclude(states: Floats, alarms: Floats, counts: Counts, classes: Classes) -> Bools:
    """Sets each pixel's state. Returns where a tall thing has come onto clear ground."""
    state, alarm, tall = states.ravel(), alarms.ravel(), counts.tall.ravel()
    solid, hole, free = classes.solid.ravel(), classes.hole.ravel(), classes.free.ravel()
    appeared = np.empty(len(state), np.bool_)
    for at in range(len(state)):
        appeared[at] = (tall[at] >= np.float32(BELIEVED)) & (state[at] == CLEAR)
    for at in range(len(state)):
        before = state[at]
        is_kept = (before == REFUSED) | (((before == DROP) | (before == AVOIDED)) & ~free[at])
        after = before if is_kept else np.float32(CLEAR if free[at] else UNSEEN)
        after = np.float32(DROP) if hole[at] else after
        state[at] = np.float32(OBSTACLE) if solid[at] | (alarm[at] != 0) else after
    return appeared.reshape(states.shape)


@compiled
def lay_counts(parts: Parts, states: Floats, counts: Counts) -> None:
    """The states, the odds of a hazard, and what grows and stands there.

    Only the body finds what is too thin to be told from plants.
    """
    values = parts.values
    for piece in range(len(parts.pieces)):
        tile, rows, columns = size_of(parts, piece)
        for row in range(rows):
            for column in range(columns):
                y, x, at = place_in(parts, piece, row, column)
                left = unsearched(counts.ground[at], counts.plants[at], counts.looked[at], counts.driven[at])
                values[tile, layers.STATE, y, x] = states[at]
                values[tile, layers.HAZARD_ODDS, y, x] = left if states[at] == CLEAR else np.float32(1)
                plants = values[tile, layers.PLANTS, y, x] = min(counts.plants[at], np.float32(1))
                values[tile, layers.OVERGROWN, y, x] = plants * (np.float32(1) - counts.driven[at])
                standing = LOW
                if counts.tall[at] >= np.float32(BELIEVED):
                    standing = PASSING if counts.tall_share[at] > BROAD_SHARE and counts.stood[at] < SETTLED else TALL
                values[tile, layers.STANDING, y, x] = standing


@compiled
def lay_surface(parts: Parts, planes: Planes, unread: Floats, height: Floats, view: View, piercing: float) -> None:
    """Writes the height of seen ground, and its slope where that is measured: on firm ground, or within `piercing`.

    Where the body has been, it has measured the slope itself.
    """
    side = len(planes.height)
    split = len(height) // side
    patch = split * view.pixel
    east = np.empty((side, side), np.float32)
    north = np.empty((side, side), np.float32)
    variance = np.empty((side, side), np.float32)
    due = np.empty((side, side), np.uint8)
    for row in range(side):
        for column in range(side):
            own = row, column
            far = math.sqrt(((column + 0.5) * patch - view.east) ** 2 + ((row + 0.5) * patch - view.north) ** 2)
            is_pierced = far < piercing
            is_fitted = (planes.firm_support[own] > 3) | (is_pierced & (planes.support[own] > WELL_SUPPORTED))
            # What is added for the `unread` share is a guess, and may be out by half.
            guessed = (unread[own] / 2) ** 2 * (planes.rise_east[own] ** 2 + planes.rise_north[own] ** 2)
            east[own] = (1 + unread[own]) * planes.rise_east[own]
            north[own] = (1 + unread[own]) * planes.rise_north[own]
            variance[own] = (_HEIGHT_NOISE / patch) ** 2 / max(planes.support[own], 1.0) + guessed
            # Across the blind ring at the start, the surface runs from the wheels to the first ring.
            due[own] = _NONE if far > view.range else _ALL if is_fitted else _FIRST if is_pierced else _HEIGHT
    patch_of = np.empty(len(height), np.uint32)
    for pixel in range(len(height)):
        patch_of[pixel] = pixel // split
    values = parts.values
    for piece in range(len(parts.pieces)):
        tile, rows, columns = size_of(parts, piece)
        for row in range(rows):
            for column in range(columns):
                y, x, at = place_in(parts, piece, row, column)
                its = patch_of[at[0]], patch_of[at[1]]
                if due[its] == _NONE:
                    continue
                is_clear = values[tile, layers.STATE, y, x] == CLEAR
                if is_clear:
                    values[tile, layers.HEIGHT, y, x] = height[at]
                is_first = (
                    due[its] == _FIRST and is_clear and values[tile, layers.RISE_VARIANCE, y, x] > UNKNOWN_RISE / 10
                )
                if (is_first or due[its] == _ALL) and not values[tile, layers.TRAVERSED, y, x]:
                    values[tile, layers.RISE_EAST, y, x] = east[its]
                    values[tile, layers.RISE_NORTH, y, x] = north[its]
                    values[tile, layers.RISE_VARIANCE, y, x] = variance[its]
