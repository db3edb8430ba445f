"""The patches by which Nav2 keeps a costmap up to date while its window stands still."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...belief.frame import Raster
from ...errors import MessageError
from ..messages import occupancy_values


def patched(grid: Raster, update: Any) -> Raster:
    """`update` is a map_msgs/OccupancyGridUpdate."""
    rows, columns = np.shape(grid.values)
    if not (0 <= update.x <= columns - update.width and 0 <= update.y <= rows - update.height):
        raise MessageError(f"the patch lies outside the last whole grid of {columns} × {rows} pixels")
    values = np.array(grid.values)
    patch = occupancy_values(update.data, update.width, update.height)
    values[update.y : update.y + update.height, update.x : update.x + update.width] = patch
    return replace(grid, values=values)
