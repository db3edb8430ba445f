"""A layer of a grid_map_msgs/GridMap."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import MessageError, suggestion
from ...frame import Raster
from ...grid import Pose
from ...map.placement import Placement
from ..decoding import check_size, read_origin


def header_of(message: Any) -> Any:
    """ROS 1 keeps a GridMap's in its `info`."""
    return message.header if hasattr(message, "header") else message.info.header


def check_percent(occupancy: Floats, name: str) -> None:
    """Read as 0 to 100, a wall with a chance of 0.97 would be free."""
    known = occupancy[np.isfinite(occupancy)]
    if len(known) and 0.5 < known.max() <= 1:
        raise MessageError(f"layer '{name}' seems to run from 0 to 1; occupancy must run from 0 to 100")


def read_layer(message: Any, name: str, placement: Placement) -> Raster:
    names = list(message.layers)
    info = message.info
    if name not in names[: len(message.data)]:
        raise MessageError(f"it has no layer '{name}'; {suggestion(name, names)}")
    layer = message.data[names.index(name)]
    if len(layer.layout.dim) != 2:
        raise MessageError(f"layer '{name}' has {len(layer.layout.dim)} dimensions, and not 2")
    outer, inner = layer.layout.dim
    check_size(inner.size, outer.size)
    if len(layer.data) != outer.size * inner.size:
        raise MessageError(f"{len(layer.data)} values do not fill {inner.size} × {outer.size} pixels")
    values = np.asarray(layer.data, np.float32).reshape(outer.size, inner.size)
    # The matrix's row index runs against x and its column index against y, in a ring that starts at the two indices.
    by_column = values.T if outer.label == "row_index" else values
    values = np.roll(by_column, (-int(message.inner_start_index), -int(message.outer_start_index)), (0, 1))[::-1, ::-1]
    width = float(info.length_x)
    height = float(info.length_y)
    if not np.allclose(np.array(values.shape) * info.resolution, (height, width), rtol=0.01):
        raise MessageError(f"layer '{name}' does not fill {width:g} m × {height:g} m at {info.resolution:g} m")
    centre = placement.of(read_origin(info.pose))
    cos, sin = np.cos(centre.yaw), np.sin(centre.yaw)
    east = (cos * width - sin * height) / 2
    north = (sin * width + cos * height) / 2
    return Raster(values, Pose(float(centre.x - east), float(centre.y - north), centre.yaw), width, height)
