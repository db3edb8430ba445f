"""What the map has under and beside a body at each of many points, read in one pass."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..grid import COMPASS
from ..jit import compiled
from ..map.ground_map import GroundMap
from ..map.interpolation import FlatTiles, first_value, interpolated, locate, pixel_value, tile_of
from ..map.layers import (
    CLEARANCE,
    HAZARD_ODDS,
    LOW_CLEARANCE,
    OVERGROWN,
    PLANTS,
    RISE_EAST,
    RISE_NORTH,
    RISE_VARIANCE,
    TO_GEOFENCE,
    TO_UNKNOWN,
    TRAVERSED,
)

_BESIDE = np.array(COMPASS[::2], float)
_CORNERS = np.array(COMPASS[1::2], float)
# The layers of the first fields of a `Footing`.
_INTERPOLATED = np.array(
    [RISE_EAST, RISE_NORTH, RISE_VARIANCE, CLEARANCE, LOW_CLEARANCE, TO_GEOFENCE, TO_UNKNOWN, TRAVERSED, PLANTS,
     HAZARD_ODDS, OVERGROWN]
)  # fmt: skip
# Nodes lie on the corners of pixels, and rounding must not decide which of those is theirs.
_HALF = 0.5 + 1e-6


class Footing(NamedTuple):
    """By point. The layers are interpolated, but for `own_variance`, which is that of the point's own pixel.

    `hazard_odds`, `overgrown` and `steepest` are the greatest at the point and just beside it. `under_body` and
    `beyond` are the steepest of the pixels at the corners of two squares about it.
    """

    rise_east: Floats
    rise_north: Floats
    variance: Floats
    obstacle_clearance: Floats
    low_obstacle_clearance: Floats
    geofence_distance: Floats
    distance_to_unknown: Floats
    traversed: Floats
    plants: Floats
    hazard_odds: Floats
    overgrown: Floats
    own_variance: Floats
    slope: Floats
    steepest: Floats
    under_body: Floats
    beyond: Floats


_ODDS, _OVERGROWN, _OWN_VARIANCE, _SLOPE, _STEEPEST = map(
    Footing._fields.index, ("hazard_odds", "overgrown", "own_variance", "slope", "steepest")
)


def footing_at(ground: GroundMap, points: Floats, beside: float, under_body: float, beyond: float) -> Footing:
    """The three lengths are in metres: how far `beside` is, and half the side of each square."""
    tiles = ground.tiles
    found = np.empty((len(Footing._fields), len(points)))
    east, north = tiles.in_pixels(points)
    _read(tiles.flat, east, north, (beside / tiles.pixel, under_body / tiles.pixel, beyond / tiles.pixel), found)
    return Footing(*found)


@compiled
def _read(mapped: FlatTiles, east: Floats, north: Floats, lengths: tuple[float, float, float], found: Floats) -> None:
    """Lengths are in pixels, and positions count from the centre of the first. `found` has a row for each field."""
    for point in range(len(east)):
        x, y = east[point], north[point]
        column, row = math.floor(x + _HALF), math.floor(y + _HALF)
        tile = tile_of(mapped, column, row)
        found[_OWN_VARIANCE, point] = pixel_value(mapped, first_value(mapped, column, row, tile), RISE_VARIANCE)
        at = locate(mapped, x, y, tile)
        for field in range(len(_INTERPOLATED)):
            found[field, point] = interpolated(mapped, at, _INTERPOLATED[field])
        odds, overgrown = found[_ODDS, point], found[_OVERGROWN, point]
        steepest = found[0, point] ** 2 + found[1, point] ** 2
        found[_SLOPE, point] = math.sqrt(steepest)
        for step in range(len(_BESIDE)):
            at = locate(mapped, x + _BESIDE[step, 0] * lengths[0], y + _BESIDE[step, 1] * lengths[0], tile)
            odds = max(odds, interpolated(mapped, at, HAZARD_ODDS))
            overgrown = max(overgrown, interpolated(mapped, at, OVERGROWN))
            steepest = max(
                steepest, interpolated(mapped, at, RISE_EAST) ** 2 + interpolated(mapped, at, RISE_NORTH) ** 2
            )
        found[_ODDS, point], found[_OVERGROWN, point], found[_STEEPEST, point] = odds, overgrown, math.sqrt(steepest)
        for square in range(1, len(lengths)):
            steepest = 0.0
            for step in range(len(_CORNERS)):
                column = math.floor(x + _CORNERS[step, 0] * lengths[square] + _HALF)
                row = math.floor(y + _CORNERS[step, 1] * lengths[square] + _HALF)
                first = first_value(mapped, column, row, tile)
                steepest = max(
                    steepest, pixel_value(mapped, first, RISE_EAST) ** 2 + pixel_value(mapped, first, RISE_NORTH) ** 2
                )
            found[_STEEPEST + square, point] = math.sqrt(steepest)
