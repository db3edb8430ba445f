"""A continuous forest as a mesh and models."""

import xml.etree.ElementTree as ET

import numpy as np

from ...arrays import Floats
from ...grid import Grid
from ...mission.world.forest import DITCH_DEPTH, PERSON_RADIUS, WATER_RADIUS, Forest
from .sdf import add, box, cylinder, pose, shape, sphere

# Metres between the mesh's points: fine enough for the ditch. A large forest gets no more than so many along a side.
_MESH_STEP, _MOST_POINTS = 0.2, 400
_TRUNK, _ROOTS = 4.0, 0.5


def forest_triangles(forest: Forest, grid: Grid) -> Floats:
    """Shape (triangles, 3 corners, xyz), relative to the area's corner."""
    east, north = (
        np.linspace(0, side, min(round(side / _MESH_STEP), _MOST_POINTS) + 1) for side in (grid.width, grid.height)
    )
    x, y = np.meshgrid(east, north)
    at = (x + grid.origin[0], y + grid.origin[1])
    points = np.dstack([x, y, forest.ground(*at) - DITCH_DEPTH * (forest.to_ditch(*at) == 0)])
    south_west, south_east, north_west, north_east = points[:-1, :-1], points[:-1, 1:], points[1:, :-1], points[1:, 1:]
    halves = [(south_west, south_east, north_east), (south_west, north_east, north_west)]
    return np.concatenate([np.stack(corners, axis=2).reshape(-1, 3, 3) for corners in halves])


def add_forest(world: ET.Element, forest: Forest) -> None:
    """The vehicle must drive onto people, water and bases, so only stems and the fire are solid."""

    def link(name: str, x: float, y: float) -> ET.Element:
        at = pose((x, y, float(forest.ground(np.array(x), np.array(y)))))
        return add(add(world, "model", {"static": "true", "pose": at}, name=name), "link", name="link")

    for number, (x, y, diameter) in enumerate(forest.stems.tolist()):
        tree = link(f"tree_{number}", x, y)
        shape(
            tree,
            "stem",
            cylinder(diameter / 2, _TRUNK),
            pose((0, 0, _TRUNK / 2 - _ROOTS)),
            (0.35, 0.22, 0.1),
            solid=True,
        )
        shape(tree, "crown", sphere(0.4 + diameter), pose((0, 0, _TRUNK - _ROOTS)), (0.08, 0.32, 0.12), solid=False)
    if forest.fire:
        flames = sphere(forest.fire[2])
        shape(
            link("fire", *forest.fire[:2]), "flames", flames, pose((0, 0, 0)), (1.0, 0.3, 0.0), solid=True, glows=True
        )
    looks = {
        "h": ("person", cylinder(PERSON_RADIUS, 0.6), (0.85, 0.1, 0.45)),
        "w": ("water", cylinder(WATER_RADIUS, 0.16), (0.1, 0.4, 0.9)),
        "b": ("base", box(1.4, 1.4, 0.16), (0.42, 0.24, 0.6)),
    }
    for mark, points in forest.places.items():
        name, geometry, colour = looks[mark]
        for number, point in enumerate(points):
            shape(link(f"{name}_{number}", *point), name, geometry, pose((0, 0, 0)), colour, solid=False)
