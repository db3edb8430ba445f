"""A world of cells or map files as continuous ground, for a vehicle with a body to drive on."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...config import Mission
from ...config.cells_or_body import is_simulated_continuously
from ...config.model import DEFAULT_LEGEND, FREE, NO_DATA, World
from ...config.rules import HAZARD
from ...config.settings import ForestSettings
from ...config.world.forest import Forest
from ...config.world.reader import with_mounts
from ...grid import Grid
from ..ground_truth import GroundTruth, world_of

# Metres between the posts that stand for a wall, and between the heights that are taken from a file.
_POSTS = 0.1
_HEIGHTS = 0.25
# As a share of a cell: the radius of what is drawn in one.
_DRAWN = 0.3
# A map says nothing of the pose, so that is as good as a localiser's on a map.
_SETTINGS = ForestSettings(crossers=0.0, pose_error=0.03, lidar="vlp16")


def on_real_ground(mission: Mission) -> Mission:
    """The mission itself, if its vehicle has no body or its world is a forest already."""
    world = world_of(mission)
    if world.forest or not is_simulated_continuously(mission.vehicle, mission.grid, world.fire_spread, mission.source):
        return mission
    truth = GroundTruth(mission)
    centres = mission.grid.centres
    sensed = [name for name in mission.rules if name != HAZARD]
    places = {
        name: tuple(map(tuple, centres[truth.holds[name] & ~mission.region_mask(name)].tolist())) for name in sensed
    }
    celsius = truth.layers["temperature"]
    is_marked = np.abs(celsius - DEFAULT_LEGEND[FREE].temperature) > 0
    patches = np.column_stack([centres, np.full(len(centres), _DRAWN * mission.grid.cell_size), celsius])[is_marked]
    places = {name: points for name, points in places.items() if points and name not in mission.regions}
    forest = Forest(_SETTINGS, _stems(mission, truth), np.zeros((0, 4)), None, None, None, places)
    forest = replace(forest, relief=_relief(world, mission.grid), patches=patches)
    return replace(mission, world=replace(world, forest=forest), vehicle=with_mounts(mission.vehicle, mission.sensor))


def _stems(mission: Mission, truth: GroundTruth) -> Floats:
    """A hazard that is drawn is a stem in its cell. Walls, and the edge of unknown ground, are rows of posts."""
    grid = mission.grid
    world = truth.world
    fine = Grid.covering(grid.width, grid.height, _POSTS, grid.origin)
    cell = grid.cells_at(*fine.centres.T)
    is_drawn = mission.rules[HAZARD].holds(truth.layers)
    is_solid = (world.features == NO_DATA)[cell]
    if layer := world.maps.get("map"):
        is_solid = layer.touching(layer.values != 0, fine, outside=True) | (
            is_solid & ~layer.touching(np.isnan(layer.values), grid, outside=True)[cell]
        )
        is_drawn &= ~layer.touching(layer.values == 1, grid)
    solid = fine.table(is_solid)
    posts = fine.centres[(solid & ~ndimage.binary_erosion(solid, border_value=1)).ravel()]
    points = np.vstack([grid.centres[is_drawn], posts])
    diameters = np.repeat([2 * _DRAWN * grid.cell_size, math.sqrt(2) * _POSTS], [is_drawn.sum(), len(posts)])
    return np.column_stack([points, diameters])


def _relief(world: World, grid: Grid) -> tuple[Grid, Floats]:
    heights = world.heights
    if layer := world.maps.get("elevation"):
        grid = Grid.covering(grid.width, grid.height, _HEIGHTS, grid.origin)
        heights = layer.means(grid)
    table = grid.table(heights)
    nearest = ndimage.distance_transform_edt(np.isnan(table), return_distances=False, return_indices=True)
    return grid, table[tuple(nearest)]
