"""Nav2's costmaps: their inflation, and the patches that come while the window stands still."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...errors import MessageError
from ...frame import Raster
from ...jit import compiled
from ..decoding import occupancy_values

_INSCRIBED = 99
_LETHAL = 100
# A costmap no wider than this, m, is taken to roll with the vehicle. One older than this, s, may have been latched.
_WIDEST_ROLLING = 20.0
_FRESH = 1.5
# Pixels from the vehicle: further than the ground map takes in a grid of 5 cm.
_FARTHEST_SHADOW = 220


def deflated(costs: Floats) -> Floats:
    """Every cost under lethal is the costmap's own margin round an obstacle, and the planner has one of its own.

    The inscribed cost is written over unknown ground too, so such a pixel is as known as the nearest plain one.
    """
    values = np.where(costs < _LETHAL, np.float32(0), costs)
    is_covered = costs >= _INSCRIBED
    if (costs == _INSCRIBED).any() and np.isnan(costs).any():
        row, column = ndimage.distance_transform_edt(is_covered, return_distances=False, return_indices=True)
        values[(costs == _INSCRIBED) & np.isnan(costs[row, column])] = np.nan
    return values


def shadowed(grid: Raster, vehicle: Floats) -> Raster:
    """For a costmap that sends unseen ground as free: what its obstacles hide from the vehicle is unknown."""
    local = complex(vehicle[0] - grid.origin.x, vehicle[1] - grid.origin.y) * cmath.exp(-1j * grid.origin.yaw)
    values = np.array(grid.values, np.float32)
    _hide(values, local.real / grid.resolution, local.imag / grid.resolution, _FARTHEST_SHADOW, _LETHAL)
    return replace(grid, values=values)


@compiled
def _hide(values: Floats, eye_column: float, eye_row: float, reach: int, lethal: float) -> None:
    """A pixel is seen if the line to any pixel of a square about the eye gets to it."""
    rows, columns = values.shape
    is_seen = values >= lethal
    for side in range(4):
        for step in range(-reach, reach):
            east, north = ((reach, step), (-step, reach), (-reach, -step), (step, -reach))[side]
            for along in range(reach):
                row = math.floor(eye_row + along * north / reach)
                column = math.floor(eye_column + along * east / reach)
                if 0 <= row < rows and 0 <= column < columns:
                    if values[row, column] >= lethal:
                        break
                    is_seen[row, column] = True
    for row, column in np.ndindex(rows, columns):
        if not is_seen[row, column]:
            values[row, column] = np.nan


def check_still_in_place(grid: Raster, age: float, vehicle: Floats) -> None:
    """A rolling window moves unannounced while nobody listens. `vehicle` is in the grid's frame."""
    centre = (grid.origin.x + grid.width / 2, grid.origin.y + grid.height / 2)
    is_centred = np.abs(vehicle[:2] - centre).max() <= 2 * grid.resolution
    if age > _FRESH and max(grid.width, grid.height) <= _WIDEST_ROLLING and not is_centred:
        raise MessageError(
            f"the last whole grid is {age:.0f} s old and not about the vehicle, so the patch may be for another place; "
            "set the costmap's always_send_full_costmap"
        )


def patched(grid: Raster, update: Any) -> Raster:
    """`update` is a map_msgs/OccupancyGridUpdate."""
    rows, columns = np.shape(grid.values)
    if not (0 <= update.x <= columns - update.width and 0 <= update.y <= rows - update.height):
        raise MessageError(f"the patch lies outside the last whole grid of {columns} × {rows} pixels")
    values = np.array(grid.values)
    patch = occupancy_values(update.data, update.width, update.height)
    values[update.y : update.y + update.height, update.x : update.x + update.width] = patch
    return replace(grid, values=values)
