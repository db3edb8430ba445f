"""Reads tiles between the centres of their pixels. Positions are in pixels, from the centre of the area's first."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner

# The tiles' values as one row, the slot of each cell, a blank pixel, and a tile's side in pixels.
FlatTiles = tuple[Floats, Ints, Floats, int]
# A tile's first value (-1: none), and the column and row of its first pixel.
_Tile = tuple[int, int, int]
# The first value of each of the four pixels round a point (-1: no tile), and how far east and north it lies among them.
_Between = tuple[int, int, int, int, float, float]


@compiled
def sample(mapped: FlatTiles, east: Floats, north: Floats, first: int, count: int) -> Floats:
    """By layer from the `first`, and by point."""
    values = np.empty((count, len(east)))
    for point in range(len(east)):
        x, y = east[point], north[point]
        at = locate(mapped, x, y, tile_of(mapped, math.floor(x), math.floor(y)))
        for layer in range(count):
            values[layer, point] = interpolated(mapped, at, first + layer)
    return values


@inner
def tile_of(mapped: FlatTiles, x: int, y: int) -> _Tile:
    _, slot, blank, side = mapped
    per_tile = 1 / side
    row, column = math.floor((y + 0.5) * per_tile), math.floor((x + 0.5) * per_tile)
    tile = slot[np.uint64(row), np.uint64(column)] if 0 <= row < slot.shape[0] and 0 <= column < slot.shape[1] else -1
    return tile * len(blank) * side * side if tile >= 0 else -1, column * side, row * side


@inner
def first_value(mapped: FlatTiles, x: int, y: int, likely: _Tile) -> int:
    side = mapped[3]
    is_likely = 0 <= x - likely[1] < side and 0 <= y - likely[2] < side
    first, west, south = likely if is_likely else tile_of(mapped, x, y)
    return first + (y - south) * side + x - west if first >= 0 else -1


@inner
def locate(mapped: FlatTiles, x: float, y: float, likely: _Tile) -> _Between:
    side = mapped[3]
    west, south = math.floor(x), math.floor(y)
    if likely[0] >= 0 and 0 <= west - likely[1] < side - 1 and 0 <= south - likely[2] < side - 1:
        first = likely[0] + (south - likely[2]) * side + west - likely[1]
        return first, first + 1, first + side, first + side + 1, x - west, y - south
    lower = first_value(mapped, west, south, likely), first_value(mapped, west + 1, south, likely)
    upper = first_value(mapped, west, south + 1, likely), first_value(mapped, west + 1, south + 1, likely)
    return lower[0], lower[1], upper[0], upper[1], x - west, y - south


@inner
def pixel_value(mapped: FlatTiles, first: int, layer: int) -> float:
    values, _, blank, side = mapped
    return float(values[np.uint64(first + layer * side * side)] if first >= 0 else blank[layer])


@inner
def interpolated(mapped: FlatTiles, at: _Between, layer: int) -> float:
    values, _, _, side = mapped
    if at[0] | at[1] | at[2] | at[3] >= 0:
        offset = layer * side * side
        lower = (1 - at[4]) * values[np.uint64(at[0] + offset)] + at[4] * values[np.uint64(at[1] + offset)]
        upper = (1 - at[4]) * values[np.uint64(at[2] + offset)] + at[4] * values[np.uint64(at[3] + offset)]
    else:
        lower = (1 - at[4]) * pixel_value(mapped, at[0], layer) + at[4] * pixel_value(mapped, at[1], layer)
        upper = (1 - at[4]) * pixel_value(mapped, at[2], layer) + at[4] * pixel_value(mapped, at[3], layer)
    return (1 - at[5]) * lower + at[5] * upper
