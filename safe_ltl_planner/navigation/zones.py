"""Places that a drive should keep out of, though the ground there is good."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from .footing import RISK_PRICE
from .lattice import Lattice

# Past this many deviations of the pose, the chance of being inside is too small to steer by.
_DEVIATIONS = 5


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
    chances = [zone.weight * ndtr(-zone.distance(points) / deviation) for zone in zones]
    return np.max([np.zeros(len(points)), *chances], axis=0)


def trespass(zones: Sequence[Zone], lattice: Lattice, points: Floats) -> Floats:
    return chance_inside(zones, _deviation(lattice), points)


def zone_prices(zones: Sequence[Zone], lattice: Lattice) -> Floats:
    """By node, what the zones add to the price of a metre."""
    chance = np.zeros(len(lattice.price))
    for zone in zones:
        reach = 1.5 * zone.half + zone.rim + _DEVIATIONS * _deviation(lattice)
        nodes, _ = lattice.near(np.array([zone.x, zone.y]), reach)
        chance[nodes] = np.maximum(chance[nodes], trespass([zone], lattice, lattice.points[nodes]))
    return RISK_PRICE * chance
