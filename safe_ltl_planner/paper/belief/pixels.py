"""From pixels to cells: where each pixel lies, what a raster covers, and what hides inside a cell."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...arrays import Bools, Floats, Ints
from ...frame import Raster
from ...grid import Grid
from ...jit import compiled

# A cell is seen only when each of its 4 x 4 patches is.
PATCHES = 4
ALL_PATCHES = 2 ** (PATCHES * PATCHES) - 1
# °C from one pixel to the next. Less than this is the level top of something warm, and not a halo.
_COOLING = 0.05


@dataclass(frozen=True, eq=False)
class Pixels:
    """A raster laid over the grid. `cell` is -1 outside the area; `east` and `north` are in cells from the origin."""

    values: Floats
    cell: Ints
    east: Floats
    north: Floats
    # One step along a row and one along a column, in cells.
    steps: Floats

    @classmethod
    def of(cls, raster: Raster, grid: Grid) -> "Pixels":
        values = np.asarray(raster.values, float)
        sides = np.array([raster.width, raster.height]) / grid.cell_size
        # A pixel belongs to the cell under its centre, so one that could span cells is cut up first.
        for axis, side in ((1, sides[0]), (0, sides[1])):
            if (pieces := math.ceil(min(2 * side, 2048) / values.shape[axis] - 1e-4)) > 1:
                values = values.repeat(pieces, axis)
        cos, sin = math.cos(raster.origin.yaw), math.sin(raster.origin.yaw)
        steps = np.array([[cos, sin], [-sin, cos]]) * (sides / values.shape[::-1])[:, None]
        across = np.arange(values.shape[1]) + 0.5
        up = np.arange(values.shape[0])[:, None] + 0.5
        east = (raster.origin.x - grid.origin[0]) / grid.cell_size + 1e-7 + across * steps[0, 0] + up * steps[1, 0]
        north = (raster.origin.y - grid.origin[1]) / grid.cell_size + 1e-7 + across * steps[0, 1] + up * steps[1, 1]
        cell = Grid(grid.columns, grid.rows, 1.0).cells_at(east, north)
        return cls(np.where(np.isfinite(values), values, np.nan), cell, east, north, steps)

    def showing(self, raster: Raster) -> "Pixels":
        """The same for another raster of the same size and place."""
        values = np.asarray(raster.values, float)
        for axis in (0, 1):
            values = values.repeat(self.values.shape[axis] // values.shape[axis], axis)
        return replace(self, values=np.where(np.isfinite(values), values, np.nan))

    def patches_seen(self, known: Bools, slot: Ints, slots: int, grid: Grid) -> Ints:
        """By slot, a bit for each patch in which known pixels are at least as many as unknown ones."""
        split = min(math.ceil(2 * PATCHES * float(np.hypot(*self.steps.T).max()) - 1e-4) or 1, PATCHES)
        return _patches_seen(
            self.east.ravel(),
            self.north.ravel(),
            known.ravel(),
            self.steps,
            split,
            slot,
            slots,
            grid.columns,
            grid.rows,
        )

    def relief(self, slot: Ints, slots: int) -> tuple[Floats, Floats]:
        """By slot, the mean height, and how far the ground departs from a plane beyond the pixels' own noise."""
        usable = (self.cell >= 0) & ~np.isnan(self.values)
        mean, spread, count = _relief(
            self.east[usable], self.north[usable], self.values[usable], slot[self.cell[usable]], slots
        )
        bends = np.abs(np.diff(self.values, 2, axis=1)).ravel()
        bends = bends[~np.isnan(bends)]
        # Edges spoil the large second differences; the lower quartile of white noise's is 0.78 σ.
        noise = np.partition(bends, len(bends) // 4)[len(bends) // 4] / 0.78 if len(bends) else 0.0
        return mean, spread - 2 * noise * np.sqrt(2 * np.log(np.maximum(count, 1)))

    def halo(self, hot: Bools, warm: Bools, reach: float) -> Bools:
        """Pixels within `reach` cells of a hot one, or on ground that cools steadily away from it."""
        if not hot.any() or not warm.any():
            return hot
        near = ndimage.distance_transform_edt(~hot, sampling=np.hypot(*self.steps.T)[::-1]) <= reach + 1e-6
        return np.asarray(near | _downhill(self.values, hot, warm))


@compiled
def _patches_seen(
    east: Floats,
    north: Floats,
    known: Bools,
    steps: Floats,
    split: int,
    slot: Ints,
    slots: int,
    columns: int,
    rows: int,
) -> Ints:
    votes = np.zeros((slots, PATCHES * PATCHES, 2), np.int32)
    for pixel in range(len(east)):
        for part in range(split * split):
            across = (part % split + 0.5) / split - 0.5
            up = (part // split + 0.5) / split - 0.5
            x = east[pixel] + across * steps[0, 0] + up * steps[1, 0]
            y = north[pixel] + across * steps[0, 1] + up * steps[1, 1]
            if 0 <= x < columns and 0 <= y < rows and slot[int(y) * columns + int(x)] >= 0:
                patch = int(y % 1 * PATCHES) * PATCHES + int(x % 1 * PATCHES)
                votes[slot[int(y) * columns + int(x)], patch, int(known[pixel])] += 1
    seen = np.zeros(slots, np.int64)
    for index in range(slots):
        for patch in range(PATCHES * PATCHES):
            if votes[index, patch, 1] >= max(1, votes[index, patch, 0]):
                seen[index] |= 1 << patch
    return seen


@compiled
def _relief(east: Floats, north: Floats, height: Floats, slot: Ints, slots: int) -> tuple[Floats, Floats, Floats]:
    count = np.zeros(slots)
    centre = np.zeros((slots, 3))
    moments = np.zeros((slots, 5))
    for pixel, index in enumerate(slot):
        count[index] += 1
        for axis, value in enumerate((east[pixel], north[pixel], height[pixel])):
            centre[index, axis] += (value - centre[index, axis]) / count[index]
    for pixel, index in enumerate(slot):
        x = east[pixel] - centre[index, 0]
        y = north[pixel] - centre[index, 1]
        z = height[pixel] - centre[index, 2]
        for term, value in enumerate((x * x + 1e-9, y * y + 1e-9, x * y, x * z, y * z)):
            moments[index, term] += value
    lowest = np.zeros(slots)
    highest = np.zeros(slots)
    for pixel, index in enumerate(slot):
        xx, yy, xy, xz, yz = moments[index]
        x = east[pixel] - centre[index, 0]
        y = north[pixel] - centre[index, 1]
        z = height[pixel] - centre[index, 2]
        off = z - (x * (xz * yy - yz * xy) + y * (yz * xx - xz * xy)) / (xx * yy - xy * xy)
        lowest[index] = min(lowest[index], off)
        highest[index] = max(highest[index], off)
    return centre[:, 2].copy(), highest - lowest, count


@compiled
def _downhill(values: Floats, hot: Bools, warm: Bools) -> Bools:
    rows, columns = values.shape
    reached = hot.copy()
    queue = np.empty(rows * columns, np.int64)
    count = 0
    for pixel in range(rows * columns):
        queue[count] = pixel
        count += hot[pixel // columns, pixel % columns]
    while count:
        count -= 1
        row, column = queue[count] // columns, queue[count] % columns
        for y in range(max(row - 1, 0), min(row + 2, rows)):
            for x in range(max(column - 1, 0), min(column + 2, columns)):
                if warm[y, x] and not reached[y, x] and values[y, x] < values[row, column] - _COOLING:
                    reached[y, x] = True
                    queue[count] = y * columns + x
                    count += 1
    return reached
