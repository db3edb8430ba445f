"""How fast the body may go, by what the latest grids show in its way."""

import math

import numpy as np

from ..arrays import Floats
from ..map.ground_map import GroundMap
from ..map.layers import RISE_EAST, SIGHT
from ..navigation.traversability import Body

# A distance must shrink by more than this to count as closing in, m. So a body that is too near can still leave.
_CLOSING = 0.01


def free_distance(ground: GroundMap, body: Body, points: Floats, along: Floats, descends: bool) -> float:
    """How far the body can go through `points`, which start where it is and lie `along` metres from there.

    It keeps half the least margin, so that it does not refuse what a plan with the whole margin has passed.
    """
    east, north, _, _, room, sight = ground.tiles.sample(points, RISE_EAST, SIGHT + 1 - RISE_EAST)
    slope = np.hypot(east, north)
    limit = max(body.descend, body.climb) if descends else body.climb
    stops = (
        (room < min(body.radius + body.least_margin / 2, room[0] - _CLOSING))
        | (sight < min(body.radius - ground.tiles.pixel / 2, sight[0] - _CLOSING))
        | (slope > max(limit, slope[0] + _CLOSING))
    )
    return float(along[stops.argmax() - 1]) if stops.any() else math.inf


def safe_speed(distance: float, braking: float, delay: float) -> float:
    """From which it can stop within `distance`, if it starts to brake after `delay`."""
    return math.sqrt(2 * braking * max(distance, 0) + (braking * delay) ** 2) - braking * delay
