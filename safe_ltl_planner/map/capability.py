"""A saved map holds verdicts for the vehicle that made it. One that can do less must not inherit them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from ..arrays import Floats
from ..config.map_settings import MapSettings
from ..grid import Grid
from . import layers
from .counts import Counts
from .earlier_maps import with_counts
from .layers import CLEAR, HAZARD_ODDS, HEIGHT, STATE, STEP, TRAVERSED, UNSEEN
from .relief import find_steps
from .tile_cache import TileCache


@dataclass(frozen=True)
class Capability:
    """What the vehicle drives over and through, and how high it is, m; and the corners of its outline."""

    step: float
    vegetation: float
    top: float
    outline: list[list[float]]

    @classmethod
    def of(cls, settings: MapSettings) -> "Capability":
        vehicle = settings.vehicle
        outline = shapely.get_coordinates(vehicle.outline).tolist()
        return cls(vehicle.step, vehicle.vegetation, vehicle.top(settings.sensor.headroom), outline)

    def is_wider_than(self, other: "Capability") -> bool:
        return not shapely.Polygon(other.outline).buffer(1e-6).covers(shapely.Polygon(self.outline))

    def clears_less_than(self, other: "Capability") -> bool:
        return self.step < other.step or self.vegetation < other.vegetation or self.top > other.top


def judge_anew(tile_cache: TileCache, grid: Grid, side: int, then: Capability, now: Capability) -> None:
    """Changes the tiles that were mapped `then` to what holds `now`. Every hazard stays."""
    if not (now.is_wider_than(then) or now.clears_less_than(then)):
        return

    @lru_cache(maxsize=3 * grid.columns + 3)
    def heights(cell: int) -> Floats:
        if cell not in tile_cache:
            return np.full((side, side), np.nan, np.float32)
        tile = tile_cache.unpack(cell, side)
        return np.where(tile[STATE] == CLEAR, tile[HEIGHT], np.float32(np.nan))

    for cell in sorted(tile_cache):
        tile = tile_cache.unpack(cell, side)
        # Its own track lets a vehicle pass with less than its margin.
        tile[TRAVERSED] = 0
        has_counts = len(tile) > layers.STORED
        if has_counts:
            tile = with_counts(tile, then.top)
            Counts(*tile[layers.STORED :]).driven[:] = 0
        if has_counts and now.clears_less_than(then):
            _forget_free_ground(tile)
        elif now.step < then.step:
            around = np.block([[heights(each) for each in row] for row in _neighbourhood(grid, cell)])
            is_step = find_steps(around, now.step)[side:-side, side:-side] & (tile[STATE] == CLEAR)
            tile[STATE][is_step] = STEP
            tile[layers.ALARM][is_step] = layers.LOUDEST_ALARM
            tile[HAZARD_ODDS][is_step] = 1
        tile_cache.pack(cell, tile)


def _forget_free_ground(tile: Floats) -> None:
    """Rays leave no record of what was too low or too high to matter."""
    is_free = tile[STATE] == CLEAR
    tile[STATE][is_free] = UNSEEN
    tile[HAZARD_ODDS][is_free] = 1
    counts = Counts(*tile[layers.STORED :])
    for layer in (counts.ground, counts.plants, counts.looked):
        layer[is_free] = 0


def _neighbourhood(grid: Grid, cell: int) -> list[list[int]]:
    """Three rows of three cells, the southern first, with -1 outside the area."""
    row, column = divmod(cell, grid.columns)
    return [
        [
            y * grid.columns + x if 0 <= y < grid.rows and 0 <= x < grid.columns else -1
            for x in range(column - 1, column + 2)
        ]
        for y in range(row - 1, row + 2)
    ]
