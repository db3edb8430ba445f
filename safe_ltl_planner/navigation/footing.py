"""What the map has under and beside a body at each of many points, read in one pass."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled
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

_BESIDE = ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))
_CORNERS = ((1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0))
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
    slope: Floats
    variance: Floats
    own_variance: Floats
    obstacle_clearance: Floats
    low_obstacle_clearance: Floats
    geofence_distance: Floats
    distance_to_unknown: Floats
    traversed: Floats
    plants: Floats
    hazard_odds: Floats
    overgrown: Floats
    steepest: Floats
    under_body: Floats
    beyond: Floats


def footing_at(ground: GroundMap, points: Floats, beside: float, under_body: float, beyond: float) -> Footing:
    """The three lengths are in metres: how far `beside` is, and half the side of each square."""
    tiles = ground.tiles
    footing = Footing(*np.empty((len(Footing._fields), len(points))))
    mapped = (tiles.values.ravel(), tiles.slot, blank_pixel(ground.reach), tiles.side)
    east, north = ((points[:, axis] - tiles.grid.origin[axis]) / tiles.pixel - 0.5 for axis in (0, 1))
    _read(mapped, east, north, (beside / tiles.pixel, under_body / tiles.pixel, beyond / tiles.pixel), footing)
    return footing


@compiled
def _read(mapped: _Map, east: Floats, north: Floats, lengths: tuple[float, float, float], footing: Footing) -> None:
    """Lengths are in pixels, and positions count from the centre of the first."""
    values, slot, blank, side = mapped
    area = side * side
    rows, columns = slot.shape
    per_tile = 1 / side

    # These are closures since numba then inlines them, and counts no references to the arrays.
    def tile_of(x: int, y: int) -> _Tile:
        row, column = math.floor((y + 0.5) * per_tile), math.floor((x + 0.5) * per_tile)
        tile = slot[np.uint64(row), np.uint64(column)] if 0 <= row < rows and 0 <= column < columns else -1
        return tile * len(blank) * area if tile >= 0 else -1, column * side, row * side

    def first_value(x: int, y: int, likely: _Tile) -> int:
        first, west, south = likely if 0 <= x - likely[1] < side and 0 <= y - likely[2] < side else tile_of(x, y)
        return first + (y - south) * side + x - west if first >= 0 else -1

    def locate(x: float, y: float, likely: _Tile) -> _Between:
        west, south = math.floor(x), math.floor(y)
        if likely[0] >= 0 and 0 <= west - likely[1] < side - 1 and 0 <= south - likely[2] < side - 1:
            first = likely[0] + (south - likely[2]) * side + west - likely[1]
            return first, first + 1, first + side, first + side + 1, x - west, y - south
        lower = first_value(west, south, likely), first_value(west + 1, south, likely)
        upper = first_value(west, south + 1, likely), first_value(west + 1, south + 1, likely)
        return lower[0], lower[1], upper[0], upper[1], x - west, y - south

    def nearest(x: float, y: float, likely: _Tile) -> int:
        return first_value(math.floor(x + _HALF), math.floor(y + _HALF), likely)

    def pixel(first: int, layer: int) -> float:
        return float(values[np.uint64(first + layer * area)] if first >= 0 else blank[layer])

    def sample(at: _Between, layer: int) -> float:
        lower = (1 - at[4]) * pixel(at[0], layer) + at[4] * pixel(at[1], layer)
        upper = (1 - at[4]) * pixel(at[2], layer) + at[4] * pixel(at[3], layer)
        return (1 - at[5]) * lower + at[5] * upper

    for point in range(len(east)):
        x, y = east[point], north[point]
        tile = tile_of(math.floor(x + _HALF), math.floor(y + _HALF))
        at = locate(x, y, tile)
        footing.rise_east[point] = rise_east = sample(at, RISE_EAST)
        footing.rise_north[point] = rise_north = sample(at, RISE_NORTH)
        footing.variance[point] = sample(at, RISE_VARIANCE)
        footing.own_variance[point] = pixel(nearest(x, y, tile), RISE_VARIANCE)
        footing.obstacle_clearance[point] = sample(at, CLEARANCE)
        footing.low_obstacle_clearance[point] = sample(at, LOW_CLEARANCE)
        footing.geofence_distance[point] = sample(at, TO_GEOFENCE)
        footing.distance_to_unknown[point] = sample(at, TO_UNKNOWN)
        footing.traversed[point] = sample(at, TRAVERSED)
        footing.plants[point] = sample(at, PLANTS)
        odds = sample(at, HAZARD_ODDS)
        overgrown = sample(at, OVERGROWN)
        steepest = rise_east**2 + rise_north**2
        footing.slope[point] = math.sqrt(steepest)
        for step in _BESIDE:
            at = locate(x + step[0] * lengths[0], y + step[1] * lengths[0], tile)
            odds = max(odds, sample(at, HAZARD_ODDS))
            overgrown = max(overgrown, sample(at, OVERGROWN))
            steepest = max(steepest, sample(at, RISE_EAST) ** 2 + sample(at, RISE_NORTH) ** 2)
        footing.hazard_odds[point] = odds
        footing.overgrown[point] = overgrown
        footing.steepest[point] = math.sqrt(steepest)
        for square in (1, 2):
            steepest = 0.0
            for step in _CORNERS:
                first = nearest(x + step[0] * lengths[square], y + step[1] * lengths[square], tile)
                steepest = max(steepest, pixel(first, RISE_EAST) ** 2 + pixel(first, RISE_NORTH) ** 2)
            if square == 1:
                footing.under_body[point] = math.sqrt(steepest)
            else:
                footing.beyond[point] = math.sqrt(steepest)
