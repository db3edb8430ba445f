"""Whether the body can be at a point, and at what price and risk."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.special import ndtr

from ..arrays import Bools, Floats
from ..mapping.ground_map import GroundMap
from ..mapping.layers import DOUBT, FENCE, RISE_EAST, UNKNOWN_RISE
from ..mission import Mission

# Metres of driving that a sure loss is worth: a risk of 1% buys a detour of 20 m.
RISK_PRICE = 2000.0
# Plans keep to this share of each slope limit, since the body neither measures nor follows a slope exactly.
_SLOPE_SHARE = 0.92
# The share of the pose's error that may build up between seeing a hazard and passing it.
_SLIP = 1 / 3
# Per metre: of a gap with nothing to spare, and of ground that may prove impassable.
_CLOSE_PRICE, UNSEEN_PRICE = 3.0, 0.25
# Per metre with a slope at its limit under any part of the body. A little less grip strands it there, so this is a
# gamble of 1.5%.
_STEEP_PRICE = 0.015 * RISK_PRICE
_BESIDE, _CORNERS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]), np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])


@dataclass(frozen=True)
class Body:
    """Lengths are metres, and slopes are tangents."""

    radius: float
    least_margin: float
    climb: float
    descend: float
    side: float
    pose_error: float = 0.0
    # From the base frame to the nearest of its outline, where that is less than `radius`.
    overhang: float = math.inf

    @classmethod
    def of(cls, mission: Mission) -> "Body":
        vehicle = mission.vehicle
        slopes = (vehicle.climb, vehicle.descend, vehicle.side_slope or min(vehicle.climb, vehicle.descend))
        climb, descend, side = (math.tan(math.radians(slope)) for slope in slopes)
        overhang = vehicle.outline.exterior.distance(shapely.Point(0, 0)) if vehicle.footprint else math.inf
        return cls(vehicle.half_width, vehicle.margin, climb, descend, side, overhang=overhang)

    @property
    def margin(self) -> float:
        """The gap that a plan keeps beside the body."""
        return self.least_margin + 1.5 * _SLIP * self.pose_error

    def bears(self, rise: Floats, direction: Floats, spare: Floats | float = 0.0, share: float = 1.0) -> Bools:
        """Whether it may drive in a unit `direction` on ground of gradient `rise`; both have x and y first.

        Only a descent may be steeper than `climb`: it never counts on a zigzag up a slope.
        """
        along, across = (rise * direction).sum(axis=0), np.abs(rise[0] * direction[1] - rise[1] * direction[0])
        limit = np.where(along < 0, self.descend, self.climb)
        return np.asarray((np.hypot(along, across) + spare <= share * limit) & (across + spare <= share * self.side))


@dataclass(frozen=True, eq=False)
class Footing:
    """By point. `price` and `risk` are per metre driven; `risk` is the paper's -σ.

    The body `fits` with its margin. It can `squeeze` by without, which is for leaving a tight place and for
    ground that it has `trodden`. `spare` is what to add to a slope for doubt and for the ground just beside.
    """

    price: Floats
    risk: Floats
    fits: Bools
    squeezes: Bools
    trodden: Bools
    seen: Bools
    rise: Floats
    spare: Floats

    def passable(self, body: Body, direction: Floats) -> tuple[Bools, Bools]:
        """With every margin, and without. `direction` has shape (2, points), or (2, directions, 1)."""
        rise = self.rise if direction.ndim == 2 else self.rise[:, None]
        return (
            self.fits & body.bears(rise, direction, self.spare, _SLOPE_SHARE),
            self.squeezes & body.bears(rise, direction),
        )


def appraise(ground: GroundMap, body: Body, points: Floats, blind: bool = False) -> Footing:
    """`points` has shape (n, 2). A `blind` driver meets the pose's whole error, twice: in mapping and in passing."""
    tiles, settings = ground.tiles, ground.mission.belief
    doubt, east, north, variance, trodden, room, sight, fence = tiles.sample(points, DOUBT, FENCE + 1 - DOUBT)
    beside = (points + _BESIDE[:, None] * (body.margin + tiles.pixel)).reshape(-1, 2)
    near_doubt, near_east, near_north = tiles.sample(beside, DOUBT, RISE_EAST + 2 - DOUBT).reshape(3, 4, -1)
    measured = variance < UNKNOWN_RISE / 10
    slope, deviation = np.hypot(east, north), np.sqrt(variance) * measured
    steepest = np.maximum(slope, np.hypot(near_east, near_north).max(axis=0))
    spare = np.maximum(2 * deviation, steepest - slope - (1 - _SLOPE_SHARE) * body.climb)
    seen = (sight >= body.radius) & measured

    gap, fence_gap = room - body.radius, fence - body.radius
    slip = math.hypot(tiles.pixel / 3, body.pose_error * (math.sqrt(2) if blind else _SLIP))
    # A fence cannot be seen, so it always meets the pose's whole error.
    stray = max(body.pose_error, tiles.pixel / 3)
    touch = ndtr(-gap / slip) / _passing(body, slip) + ndtr((body.radius / 2 - fence) / stray) / _passing(body, stray)
    hidden = settings.unsurveyed_hazard / tiles.grid.cell_size**2 * 2 * body.radius
    risk = touch + seen * hidden * np.maximum(doubt, near_doubt.max(axis=0)) + settings.mishap

    ease = 3 * body.margin
    close = np.clip(1 - np.minimum(gap, fence_gap) / ease, 0, 1)
    rim = tiles.sample((points + _CORNERS[:, None] * body.radius).reshape(-1, 2), RISE_EAST, 2)
    under_body = np.maximum(steepest, np.hypot(*rim).reshape(4, -1).max(axis=0))
    price = 1 + _CLOSE_PRICE * close**2 + steep_price(body, under_body) + UNSEEN_PRICE * ~seen
    # The other risks steer nothing: doubt fades as the vehicle comes nearer, and a mishap is the same everywhere.
    price += RISK_PRICE * touch
    fits = np.minimum(gap, fence_gap) >= body.margin
    squeezes = (room > min(body.radius, body.overhang) - body.margin) & (fence > 0)
    return Footing(price, risk, fits, squeezes, trodden >= 0.5, seen, np.array([east, north]), spare)


def steep_price(body: Body, slope: Floats) -> Floats:
    """Per metre. It rises over the last quarter before the limit."""
    gentle = 0.75 * min(body.climb, body.descend)
    return np.asarray(_STEEP_PRICE * np.clip((slope - gentle) / (gentle / 3), 0, 1) ** 2)


def _passing(body: Body, deviation: float) -> float:
    """The metres of a drive past a stem over which the chance of a touch, three deviations out, is at its peak."""
    return math.sqrt(math.tau * body.radius * deviation / 3)
