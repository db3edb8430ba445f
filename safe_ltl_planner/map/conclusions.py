"""Writes what follows from the counts and the surface into the ground map's layers."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .counts import BELIEVED, SETTLED, Classes, Counts, unsearched
from .layers import AVOIDED, CLEAR, DROP, LOW, OBSTACLE, PASSING, REFUSED, TALL, UNKNOWN_RISE, UNSEEN, MapLayers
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
def conclude(pixels: MapLayers, counts: Counts, classes: Classes) -> Bools:
    """Sets each pixel's state and odds. Returns where a tall thing has come onto clear ground."""
    state = pixels.state.ravel()
    alarm = pixels.alarm.ravel()
    solid, hole, free = classes.solid.ravel(), classes.hole.ravel(), classes.free.ravel()
    appeared = (counts.tall >= BELIEVED) & (pixels.state == CLEAR)
    for at in range(len(state)):
        before = state[at]
        is_kept = (before == REFUSED) | (((before == DROP) | (before == AVOIDED)) & ~free[at])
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


@compiled
def cover_of(counts: Counts) -> Floats:
    """The layers from `PLANTS` on. Only the body finds what is too thin to be told from plants."""
    cover = np.empty((3, counts.tall.size), np.float32)
    plants, driven = counts.plants.ravel(), counts.driven.ravel()
    tall, share, stood = counts.tall.ravel(), counts.tall_share.ravel(), counts.stood.ravel()
    for at in range(len(plants)):
        cover[0, at] = min(plants[at], np.float32(1))
    for at in range(len(plants)):
        cover[1, at] = min(plants[at], np.float32(1)) * (np.float32(1) - driven[at])
    for at in range(len(plants)):
        is_passing = (share[at] > np.float32(BROAD_SHARE)) & (stood[at] < np.float32(SETTLED))
        cover[2, at] = (PASSING if is_passing else TALL) if tall[at] >= np.float32(BELIEVED) else LOW
    return cover.reshape((3, *counts.tall.shape))


@compiled
def lay_surface(pixels: MapLayers, planes: Planes, unread: Floats, height: Floats, view: View, piercing: float) -> None:
    """Writes the height of seen ground, and its slope where that is measured: on firm ground, or within `piercing`.

    Where the body has been, it has measured the slope itself.
    """
    side = len(height)
    split = side // len(planes.height)
    patch = split * view.pixel
    # These are by pixel along a row, which lets the loops over it be vectorised.
    east, north, variance = np.zeros((3, side), np.float32)
    has_height, has_slope = np.zeros((2, side), np.bool_)
    due = np.zeros(side, np.uint8)
    for row in range(len(planes.height)):
        for column in range(len(planes.height)):
            own = row, column
            far = math.sqrt(((column + 0.5) * patch - view.east) ** 2 + ((row + 0.5) * patch - view.north) ** 2)
            is_pierced = far < piercing
            is_fitted = (planes.firm_support[own] > 3) | (is_pierced & (planes.support[own] > WELL_SUPPORTED))
            # What is added for the `unread` share is a guess, and may be out by half.
            guessed = (unread[own] / 2) ** 2 * (planes.rise_east[own] ** 2 + planes.rise_north[own] ** 2)
            for x in range(column * split, (column + 1) * split):
                east[x] = (1 + unread[own]) * planes.rise_east[own]
                north[x] = (1 + unread[own]) * planes.rise_north[own]
                variance[x] = (_HEIGHT_NOISE / patch) ** 2 / max(planes.support[own], 1.0) + guessed
                # Across the blind ring at the start, the surface runs from the wheels to the first ring.
                due[x] = _NONE if far > view.range else _ALL if is_fitted else _FIRST if is_pierced else _HEIGHT
        for y in range(row * split, (row + 1) * split):
            for x in range(side):
                is_clear = pixels.state[y, x] == CLEAR
                is_first = (due[x] == _FIRST) & is_clear & (pixels.rise_variance[y, x] > np.float32(UNKNOWN_RISE / 10))
                has_height[x] = is_clear & (due[x] != _NONE)
                has_slope[x] = (is_first | (due[x] == _ALL)) & (pixels.traversed[y, x] == 0)
            _put(pixels.height[y], has_height, height[y])
            _put(pixels.rise_east[y], has_slope, east)
            _put(pixels.rise_north[y], has_slope, north)
            _put(pixels.rise_variance[y], has_slope, variance)


@compiled
def _put(row: Floats, chosen: Bools, values: Floats) -> None:
    for at in range(len(row)):
        old, new = row[at], values[at]
        row[at] = new if chosen[at] else old
