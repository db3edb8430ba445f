"""From a frame's rasters, at any resolution and angle, to the ground map's pixels."""

import math

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..frame import Frame, Raster
from ..jit import compiled
from .tiles import PixelWindow, Tiles

# Pixels. A frame is fused this far from the vehicle, so that a grid of the whole site costs no more than a local one.
_FARTHEST = 100


def window_of(frame: Frame, tiles: Tiles, reach: float, farthest: float = 0.0) -> PixelWindow:
    """Around the occupancy grid and the vehicle, which a grid that lies ahead of it leaves out."""
    raster = frame.occupancy
    here = np.array([frame.pose.x, frame.pose.y])
    cos, sin = math.cos(raster.origin.yaw), math.sin(raster.origin.yaw)
    sides = np.array([[0, 0], [raster.width, 0], [0, raster.height], [raster.width, raster.height]])
    corners = sides @ [[cos, sin], [-sin, cos]] + (raster.origin.x, raster.origin.y)
    corners = np.vstack([corners, here - reach, here + reach])
    farthest = max(farthest, _FARTHEST * tiles.pixel)
    corners = np.clip(corners, here - farthest, here + farthest)
    return tiles.covering(*corners.min(axis=0), *corners.max(axis=0))


def values_at(raster: Raster, points: Floats) -> Floats:
    """For rows of x and y; NaN outside the raster."""
    origin = raster.origin
    cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
    shares = (points - (origin.x, origin.y)) @ np.array([[cos, -sin], [sin, cos]]) / (raster.width, raster.height)
    is_inside = ((shares >= 0) & (shares < 1)).all(axis=1)
    values = np.asarray(raster.values, float)
    columns, rows = (np.where(is_inside[:, None], shares, 0) * values.shape[::-1]).astype(int).T
    return np.where(is_inside, values[rows, columns], np.nan)


def grain_of(raster: Raster, tiles: Tiles) -> int:
    """How many of the map's pixels along a row one of the raster's may fall on."""
    origin = raster.origin
    ratio = raster.resolution / tiles.pixel
    whole = (ratio, 1 / ratio)[ratio < 1], origin.yaw / (math.pi / 2)
    corner = (np.array([origin.x, origin.y]) - tiles.grid.origin) / min(raster.resolution, tiles.pixel)
    # A pixel of the same size falls on just one of the map's, wherever it lies.
    aligned = all(abs(each - round(each)) < 1e-3 for each in (*whole, *(corner if ratio < 0.999 else ())))
    return math.ceil(ratio - 1e-3) + (not aligned)


def resampled(raster: Raster, tiles: Tiles, window: PixelWindow, greatest: bool) -> Floats:
    """NaN is unknown. Finer pixels give their `greatest`, so that none is lost, or else their mean."""
    values = np.asarray(raster.values, np.float32)
    origin = raster.origin
    cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
    per_metre = np.array([[values.shape[1] / raster.width], [values.shape[0] / raster.height]])
    to_raster = np.array([[cos, sin], [-sin, cos]]) * per_metre
    west = tiles.grid.origin[0] + window.column * tiles.pixel
    south = tiles.grid.origin[1] + window.row * tiles.pixel
    corner = to_raster @ (west - origin.x, south - origin.y)
    steps = to_raster * tiles.pixel
    # Samples this close together meet every pixel of the raster, at whatever angle it lies.
    split = math.ceil(float(np.abs(steps).sum(axis=1).max()) - 1e-3) or 1
    pooled = _pool(values, corner, steps, window.rows, window.columns, split, greatest)
    if greatest or np.abs(steps).max() > 0.5:
        return pooled
    # Coarse heights would be a staircase.
    centres = np.indices((window.rows, window.columns))[::-1] + 0.5
    at = (np.tensordot(steps, centres, 1) + corner[:, None, None] - 0.5)[::-1]
    smooth = ndimage.map_coordinates(values, at, order=1, mode="nearest")
    return np.where(np.isfinite(smooth + pooled), smooth, pooled)


@compiled
def _pool(values: Floats, corner: Floats, steps: Floats, rows: int, columns: int, split: int, greatest: bool) -> Floats:
    pooled = np.full((rows, columns), np.nan, np.float32)
    offsets = (np.argwhere(np.ones((split, split))) + 0.5) / split
    for row in range(rows):
        for column in range(columns):
            total = 0.0
            most = -np.inf
            known = 0
            for part in range(split * split):
                east, north = column + offsets[part, 0], row + offsets[part, 1]
                x = corner[0] + steps[0, 0] * east + steps[0, 1] * north
                y = corner[1] + steps[1, 0] * east + steps[1, 1] * north
                if 0 <= x < values.shape[1] and 0 <= y < values.shape[0] and math.isfinite(values[int(y), int(x)]):
                    total = total + values[int(y), int(x)]
                    most = max(most, values[int(y), int(x)])
                    known = known + 1
            if known == 1 or (known and greatest):
                pooled[row, column] = most
            elif known:
                pooled[row, column] = total / known
    return pooled
