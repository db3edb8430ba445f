"""A continuous forest as a mesh and models."""

import math
import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Floats
from ...config.world.forest import DITCH_DEPTH, PERSON_RADIUS, SITTING_HEIGHT, WATER_RADIUS, Forest
from ...grid import Grid
from . import stuffs
from .sdf import SeenBy, Stuff, box, cylinder, fixed_link, pose, shape, sphere

# Metres between the mesh's points: fine enough for the ditch. A large forest gets no more than so many along a side.
_MESH_STEP = 0.2
_MOST_POINTS = 400
# A smaller triangle, m², is a line that rounding has left, and has no normal.
_SLIVER = 1e-9
_TRUNK = 4.0
_ROOTS = 0.5
# Of a patch that lies on the ground, m: thick enough to show on a slope.
_PATCH = 0.16
_ORIGIN = pose((0, 0, 0))


def forest_triangles(forest: Forest, grid: Grid) -> Floats:
    """Shape (triangles, 3 corners, xyz), relative to the area's corner. Open water is a hole."""
    east = np.linspace(0, grid.width, min(round(grid.width / _MESH_STEP), _MOST_POINTS) + 1)
    north = np.linspace(0, grid.height, min(round(grid.height / _MESH_STEP), _MOST_POINTS) + 1)
    points = np.dstack(np.meshgrid(east, north))
    south_west = points[:-1, :-1]
    south_east = points[:-1, 1:]
    north_west = points[1:, :-1]
    north_east = points[1:, 1:]
    halves = [(south_west, south_east, north_east), (south_west, north_east, north_west)]
    triangles = np.concatenate([np.stack(corners, axis=2).reshape(-1, 3, 2) for corners in halves])
    for pond in forest.places.get("w", ()) if forest.settings.solid_places else ():
        triangles = _without(triangles, shapely.Point(np.subtract(pond, grid.origin)).buffer(WATER_RADIUS))
    at = (triangles + grid.origin).reshape(-1, 2).T
    heights = forest.ground(*at) - np.where(forest.to_ditch(*at) == 0, DITCH_DEPTH, 0.0)
    return np.dstack([triangles, heights.reshape(-1, 3)])


def _without(triangles: Floats, hole: shapely.Polygon) -> Floats:
    """Those on its rim are cut, since whole ones would show a lidar ground where there is water."""
    polygons = np.asarray(shapely.polygons(triangles))
    is_cut = shapely.intersects(hole, polygons)
    rim = shapely.get_parts(shapely.constrained_delaunay_triangles(shapely.difference(polygons[is_cut], hole)))
    rim = shapely.orient_polygons(rim[shapely.area(rim) > _SLIVER])
    return np.concatenate([triangles[~is_cut], shapely.get_coordinates(rim).reshape(-1, 4, 2)[:, :3]])


def add_forest(world: ET.Element, forest: Forest) -> None:
    for number, (x, y, diameter) in enumerate(forest.stems.tolist()):
        tree = _on_ground(world, forest, f"tree_{number}", x, y)
        shape(tree, "stem", cylinder(diameter / 2, _TRUNK), pose((0, 0, _TRUNK / 2 - _ROOTS)), stuffs.WOOD)
        shape(tree, "crown", sphere(0.4 + diameter), pose((0, 0, _TRUNK - _ROOTS)), stuffs.LEAVES)
    for number, capsule in enumerate(forest.solids):
        _add_capsule(world, number, capsule)
    if forest.fire:
        x, y, radius = forest.fire
        shape(_on_ground(world, forest, "fire", x, y), "flames", sphere(radius), _ORIGIN, stuffs.FLAMES)
    for number, point in enumerate(forest.places.get("h", ())):
        _add_person(_on_ground(world, forest, f"person_{number}", *point), forest.settings.solid_places)
    for number, point in enumerate(forest.places.get("w", ())):
        pond = _on_ground(world, forest, f"water_{number}", *point)
        shape(pond, "water", cylinder(WATER_RADIUS, _PATCH), _ORIGIN, stuffs.WATER)
    for number, point in enumerate(forest.places.get("b", ())):
        shape(_on_ground(world, forest, f"base_{number}", *point), "base", box(1.4, 1.4, _PATCH), _ORIGIN, stuffs.BASE)


def _on_ground(world: ET.Element, forest: Forest, name: str, x: float, y: float) -> ET.Element:
    return fixed_link(world, name, (x, y, float(forest.ground(np.array(x), np.array(y)))))


def _add_person(link: ET.Element, is_solid: bool) -> None:
    """A mission whose places are not solid sends the vehicle onto them, so its people are warm patches."""
    if is_solid:
        shape(link, "person", cylinder(PERSON_RADIUS, 2 * SITTING_HEIGHT), _ORIGIN, stuffs.PERSON)
    else:
        patch = replace(stuffs.PERSON, solid=False, seen_by=SeenBy.WINDOW | SeenBy.CAMERA)
        shape(link, "person", cylinder(PERSON_RADIUS, _PATCH), _ORIGIN, patch)


def _add_capsule(world: ET.Element, number: int, capsule: Floats) -> None:
    """A log, a bough or a rock: a tube with a ball at each end."""
    start = capsule[:3]
    end = capsule[3:6]
    radius = float(capsule[6])
    axis = end - start
    length = float(np.linalg.norm(axis))
    kinds: dict[bool, tuple[str, Stuff]] = {True: ("log", stuffs.WOOD), False: ("rock", stuffs.STONE)}
    name, stuff = kinds[length > 4 * radius]
    link = fixed_link(world, f"{name}_{number}", start.tolist())
    along = pose((axis / 2).tolist(), pitch=math.acos(axis[2] / length), yaw=math.atan2(axis[1], axis[0]))
    shape(link, "tube", cylinder(radius, length), along, stuff)
    shape(link, "start", sphere(radius), _ORIGIN, stuff)
    shape(link, "end", sphere(radius), pose(axis.tolist()), stuff)
