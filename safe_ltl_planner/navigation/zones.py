"""Places that a drive should keep out of, though the ground there is good."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..jit import compiled
from .lattice import Lattice
from .traversability import RISK_PRICE

# Past this many deviations of the pose, the chance of being inside is too small to steer by.
_DEVIATIONS = 5
# The weight of a keep-out zone that the vehicle is in: it takes the shortest way out.
LEAVING = 0.5
# Zones that are quicker tried against every node than looked up one by one.
_MANY = 16


@dataclass(frozen=True)
class Zone:
    """All within `rim` of a square about (x, y) whose half side is `half`. `weight` is 1 if to enter fails the task."""

    x: float
    y: float
    half: float
    rim: float
    weight: float = 1.0

    def distance(self, points: Floats) -> Floats:
        """Negative inside."""
        beyond = np.abs(points - (self.x, self.y)) - self.half
        return np.hypot(*np.maximum(beyond, 0).T) + np.minimum(beyond.max(axis=-1), 0) - self.rim


def _deviation(lattice: Lattice) -> float:
    return float(np.hypot(lattice.body.pose_error, lattice.ground.tiles.pixel))


def chance_inside(zones: Sequence[Zone], deviation: float, points: Floats) -> Floats:
    """By point, the weighted chance that a vehicle which believes itself there is in a zone."""
    if not zones:
        return np.zeros(len(points))
    rows = np.array([(zone.x, zone.y, zone.half, zone.rim, zone.weight) for zone in zones], float)
    return _greatest_chance(rows, deviation, np.ascontiguousarray(points, float))


@compiled
def _greatest_chance(zones: Floats, deviation: float, points: Floats) -> Floats:
    chance = np.zeros(len(points))
    for x, y, half, rim, weight in zones:
        for index in range(len(points)):
            east = abs(points[index, 0] - x) - half
            north = abs(points[index, 1] - y) - half
            if max(east, north) < rim + 2 * _DEVIATIONS * deviation:
                distance = math.hypot(max(east, 0), max(north, 0)) + min(max(east, north), 0) - rim
                chance[index] = max(chance[index], weight * math.erfc(distance / deviation / math.sqrt(2)) / 2)
    return chance


def trespass(zones: Sequence[Zone], lattice: Lattice, points: Floats) -> Floats:
    return chance_inside(zones, _deviation(lattice), points)


def zone_prices(zones: Sequence[Zone], lattice: Lattice) -> Floats:
    """By node, what the zones add to the price of a metre."""
    if len(zones) > _MANY:
        return RISK_PRICE * trespass(zones, lattice, lattice.points)
    chance = np.zeros(len(lattice.price))
    for zone in zones:
        reach = 1.5 * zone.half + zone.rim + _DEVIATIONS * _deviation(lattice)
        nodes, _ = lattice.near(np.array([zone.x, zone.y]), reach)
        chance[nodes] = np.maximum(chance[nodes], trespass([zone], lattice, lattice.points[nodes]))
    return RISK_PRICE * chance
