"""The features of a world of cells, as models."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np

from ...config.model import FIRE, FREE, NO_DATA, TREE
from ...config.rules import HAZARD
from ..ground_truth import GroundTruth
from . import stuffs
from .sdf import Stuff, Tags, box, cylinder, fixed_link, pose, shape, sphere

_KINDS = {TREE: "tree", FIRE: "fire", "h": "person", "w": "water"}
_Part = tuple[Tags, tuple[float, float, float], Stuff]


def add_features(world: ET.Element, truth: GroundTruth) -> None:
    mission = truth.mission
    features = truth.world.features
    in_region = np.any([np.zeros(truth.grid.cells, bool), *map(mission.region_mask, mission.regions)], axis=0)
    is_home = np.isin(np.arange(truth.grid.cells), mission.home)
    for cell in np.flatnonzero(((features != FREE) | in_region | is_home) & (features != NO_DATA)).tolist():
        kind = _kind(str(features[cell]), bool(truth.holds[HAZARD][cell]), bool(in_region[cell]))
        link = fixed_link(world, f"{kind}_{cell}", (*truth.grid.centre(cell), truth.world.heights[cell]))
        for number, (geometry, position, stuff) in enumerate(_parts(kind, truth.grid.cell_size)):
            shape(link, f"part_{number}", geometry, pose(position), stuff)


def _kind(symbol: str, is_hazard: bool, in_region: bool) -> str:
    if symbol in _KINDS:
        return _KINDS[symbol]
    if is_hazard:
        return "obstacle"
    if in_region:
        return "base"
    return "home" if symbol == FREE else "feature"


def _parts(kind: str, size: float) -> list[_Part]:
    """A vehicle among cells drives onto people, water and bases, so only hazards are solid."""
    pad = box(0.8 * size, 0.8 * size, 0.16)
    corner = 0.36 * size
    unit = min(size / 2, 1.5)
    person = replace(stuffs.PERSON, solid=False)
    flames = [(0, 0, 0.55), (0.45, 0.25, 0.35), (-0.4, 0.3, 0.3), (0.05, -0.45, 0.32)]
    looks: dict[str, list[_Part]] = {
        "tree": [
            (cylinder(0.25 * unit, 2.4), (0, 0, 1.0), stuffs.WOOD),
            (sphere(0.85 * unit), (0, 0, 2.5), stuffs.LEAVES),
        ],
        "fire": [
            (sphere(radius * unit), (x * unit, y * unit, radius * unit), stuffs.FLAMES) for x, y, radius in flames
        ],
        "person": [
            (cylinder(0.2, 1.3), (corner, corner, 0.65), person),
            (sphere(0.17), (corner, corner, 1.48), person),
        ],
        "water": [(cylinder(0.45 * size, 0.16), (0, 0, 0), stuffs.WATER)],
        "base": [
            (pad, (0, 0, 0), stuffs.BASE),
            (cylinder(0.04, 2.0), (corner, corner, 1.0), stuffs.WHITE_MARK),
            (box(0.6, 0.03, 0.4), (corner - 0.3, corner, 1.8), stuffs.WHITE_MARK),
        ],
        "home": [(pad, (0, 0, -0.04), stuffs.WHITE_MARK)],
        "obstacle": [(box(0.6 * size, 0.6 * size, 1.2), (0, 0, 0.5), stuffs.STONE)],
        "feature": [(pad, (0, 0, 0), stuffs.OTHER_MARK)],
    }
    return looks[kind]
