"""Nav2's costmaps: their inflation, and the patches that come while the window stands still."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...errors import MessageError
from ...frame import Raster
from ..messages import occupancy_values

_INSCRIBED = 99
_LETHAL = 100
# A costmap no wider than this, m, is taken to roll with the vehicle. One older than this, s, may have been latched.
_WIDEST_ROLLING = 20.0
_FRESH = 1.5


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
