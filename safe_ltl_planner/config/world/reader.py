"""The section `world` when it has a `forest`."""

import math
from dataclasses import replace

import numpy as np

from ...grid import Grid, Pose
from ...topics import SCAN
from ..document import Node
from ..model import DEFAULT_LEGEND, FIRE, FREE, TREE, World
from ..sensor import Sensor
from ..settings import ForestSettings, Vehicle
from .clutter import scatter
from .forest import MAX_SIDE, Point, grow_forest
from .stems import read_stems

# A survey from above misses thinner stems, m.
_THINNEST_SURVEYED = 0.2
LIDAR_FRAME = "lidar"
CAMERA_FRAME = "camera"
_LIDAR_MOUNT = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
_LASER_MOUNT = (0.0, 0.0, 0.3, 0.0, 0.0, 0.0)
# An optical frame that looks ahead and 45° down.
_CAMERA_MOUNT = (0.0, 0.0, 1.0, -0.75 * math.pi, 0.0, -math.pi / 2)


def with_mounts(vehicle: Vehicle, sensor: Sensor) -> Vehicle:
    """A simulated vehicle has a mast for the sensors whose frames the mission leaves out."""
    mounts = {}
    if sensor.points or sensor.scan:
        mounts[LIDAR_FRAME] = _LASER_MOUNT if sensor.has_only_lasers else _LIDAR_MOUNT
    if sensor.points and sensor.scan:
        mounts |= {topic: _LASER_MOUNT for topic, kind in sensor.rangers.items() if kind == SCAN}
    if sensor.camera:
        mounts[CAMERA_FRAME] = _CAMERA_MOUNT
    return replace(vehicle, frames=tuple((mounts | dict(vehicle.frames)).items()))


def read_forest(
    node: Node, settings: ForestSettings, grid: Grid, start: Pose, vehicle: Vehicle, sensor: Sensor
) -> World:
    fields = node.fields(("forest",), ("place", "script"))
    section = fields["forest"]
    stems = None
    if max(grid.width, grid.height) > MAX_SIDE:
        section.fail(f"the limit of a forest's side is {MAX_SIDE:g} m")
    if table := section.find("stems"):
        stems = read_stems(table.path())
        stems = stems[grid.cells_at(stems[:, 0], stems[:, 1]) >= 0]
        if not len(stems):
            table.fail(f"no stem lies in the area, whose corner is {grid.origin}")
        if (np.hypot(stems[:, 0] - start.x, stems[:, 1] - start.y) < vehicle.outer_radius + stems[:, 2] / 2).any():
            table.fail("a stem stands where the vehicle starts")
    given = fields["place"].fields((), ("h", "b", "w")) if "place" in fields else {}
    places = {symbol: _points(child, grid) for symbol, child in given.items()}
    if (sensor.has_only_lasers and "height" in sensor.layers) or (
        (sensor.points or sensor.scan) and not sensor.camera and "temperature" in sensor.layers
    ):
        section.fail(
            "a simulated laser gives no height, and with raw sensors only a camera gives heat; see sensor.layers"
        )
    assumed_free = vehicle.outer_radius + sensor.blind
    # A blind ring that reaches past the start's own cell needs those round it to be open too.
    around = assumed_free + grid.cell_size / 2 if assumed_free > grid.cell_size / 2 else 0.0
    forest = grow_forest(settings, grid, start, vehicle, stems, places, around)
    if forest is None:
        section.fail("no forest with clear ways to its places was found; lower density or slope, or widen the area")
    clearance = (vehicle.reach or grid.cell_size / 2) + vehicle.outer_radius
    clearings = [
        (start.x, start.y, max(assumed_free, clearance)),
        *((*point, clearance) for each in forest.places.values() for point in each),
    ]
    forest = replace(forest, **vars(scatter(forest, grid, np.array(clearings))))
    heights, _, _, hot = forest.by_cell(grid)
    features = np.where(hot, FIRE, np.where(forest.stem_cells(grid, _THINNEST_SURVEYED), TREE, FREE))
    for symbol, points in {FREE: ((start.x, start.y),), **forest.places}.items():
        features[grid.cells_at(*np.array(points).T)] = symbol
    return World(features, heights, DEFAULT_LEGEND, drift=0.0, forest=forest)


def _points(node: Node, grid: Grid) -> tuple[Point, ...]:
    if not node.items():
        node.fail("needs at least one position")
    for item in node.items():
        if grid.cell_at(*item.point()) is None:
            item.fail("this position is outside the area")
    return tuple(item.point() for item in node.items())
