"""What the map has under and beside a body at each of many points, read in one pass."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..grid import COMPASS
from ..jit import compiled, inner
from ..map.ground_map import GroundMap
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
    blank_pixel,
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
# The tiles' values as one row, the slot of each cell, a blank pixel, and a tile's side in pixels.
_Map = tuple[Floats, Ints, Floats, int]
# A tile's first value (-1: none), and the column and row of its first pixel.
_Tile = tuple[int, int, int]
# The first value of each of the four pixels round a point (-1: no tile), and how far east and north it lies among them.
_Between = tuple[int, int, int, int, float, float]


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
    mapped = (tiles.values.ravel(), tiles.slot, _blank_of(ground.reach), tiles.side)
    east, north = ((points[:, axis] - tiles.grid.origin[axis]) / tiles.pixel - 0.5 for axis in (0, 1))
    _read(mapped, east, north, (beside / tiles.pixel, under_body / tiles.pixel, beyond / tiles.pixel), found)
    return Footing(*found)


_blank_of = lru_cache(maxsize=8)(blank_pixel)


@compiled
def _read(mapped: _Map, east: Floats, north: Floats, lengths: tuple[float, float, float], found: Floats) -> None:
    """Lengths are in pixels, and positions count from the centre of the first. `found` has a row for each field."""
    for point in range(len(east)):
        x, y = east[point], north[point]
        column, row = math.floor(x + _HALF), math.floor(y + _HALF)
        tile = _tile_of(mapped, column, row)
        found[_OWN_VARIANCE, point] = _pixel(mapped, _first_value(mapped, column, row, tile), RISE_VARIANCE)
        at = _locate(mapped, x, y, tile)
        for field in range(len(_INTERPOLATED)):
            found[field, point] = _sample(mapped, at, _INTERPOLATED[field])
        odds, overgrown = found[_ODDS, point], found[_OVERGROWN, point]
        steepest = found[0, point] ** 2 + found[1, point] ** 2
        found[_SLOPE, point] = math.sqrt(steepest)
        for step in range(len(_BESIDE)):
            at = _locate(mapped, x + _BESIDE[step, 0] * lengths[0], y + _BESIDE[step, 1] * lengths[0], tile)
            odds = max(odds, _sample(mapped, at, HAZARD_ODDS))
            overgrown = max(overgrown, _sample(mapped, at, OVERGROWN))
            steepest = max(steepest, _sample(mapped, at, RISE_EAST) ** 2 + _sample(mapped, at, RISE_NORTH) ** 2)
        found[_ODDS, point], found[_OVERGROWN, point], found[_STEEPEST, point] = odds, overgrown, math.sqrt(steepest)
        for square in range(1, len(lengths)):
            steepest = 0.0
            for step in range(len(_CORNERS)):
                column = math.floor(x + _CORNERS[step, 0] * lengths[square] + _HALF)
                row = math.floor(y + _CORNERS[step, 1] * lengths[square] + _HALF)
                first = _first_value(mapped, column, row, tile)
                steepest = max(steepest, _pixel(mapped, first, RISE_EAST) ** 2 + _pixel(mapped, first, RISE_NORTH) ** 2)
            found[_STEEPEST + square, point] = math.sqrt(steepest)


@inner
def _tile_of(mapped: _Map, x: int, y: int) -> _Tile:
    _, slot, blank, side = mapped
    per_tile = 1 / side
    row, column = math.floor((y + 0.5) * per_tile), math.floor((x + 0.5) * per_tile)
    tile = slot[np.uint64(row), np.uint64(column)] if 0 <= row < slot.shape[0] and 0 <= column < slot.shape[1] else -1
    return tile * len(blank) * side * side if tile >= 0 else -1, column * side, row * side


@inner
def _first_value(mapped: _Map, x: int, y: int, likely: _Tile) -> int:
    side = mapped[3]
    is_likely = 0 <= x - likely[1] < side and 0 <= y - likely[2] < side
    first, west, south = likely if is_likely else _tile_of(mapped, x, y)
    return first + (y - south) * side + x - west if first >= 0 else -1


@inner
def _locate(mapped: _Map, x: float, y: float, likely: _Tile) -> _Between:
    side = mapped[3]
    west, south = math.floor(x), math.floor(y)
    if likely[0] >= 0 and 0 <= west - likely[1] < side - 1 and 0 <= south - likely[2] < side - 1:
        first = likely[0] + (south - likely[2]) * side + west - likely[1]
        return first, first + 1, first + side, first + side + 1, x - west, y - south
    lower = _first_value(mapped, west, south, likely), _first_value(mapped, west + 1, south, likely)
    upper = _first_value(mapped, west, south + 1, likely), _first_value(mapped, west + 1, south + 1, likely)
    return lower[0], lower[1], upper[0], upper[1], x - west, y - south


@inner
def _pixel(mapped: _Map, first: int, layer: int) -> float:
    values, _, blank, side = mapped
    return float(values[np.uint64(first + layer * side * side)] if first >= 0 else blank[layer])


@inner
def _sample(mapped: _Map, at: _Between, layer: int) -> float:
    values, _, _, side = mapped
    if at[0] | at[1] | at[2] | at[3] >= 0:
        offset = layer * side * side
        lower = (1 - at[4]) * values[np.uint64(at[0] + offset)] + at[4] * values[np.uint64(at[1] + offset)]
        upper = (1 - at[4]) * values[np.uint64(at[2] + offset)] + at[4] * values[np.uint64(at[3] + offset)]
    else:
        lower = (1 - at[4]) * _pixel(mapped, at[0], layer) + at[4] * _pixel(mapped, at[1], layer)
        upper = (1 - at[4]) * _pixel(mapped, at[2], layer) + at[4] * _pixel(mapped, at[3], layer)
    return (1 - at[5]) * lower + at[5] * upper
