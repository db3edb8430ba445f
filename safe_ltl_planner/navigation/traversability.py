"""Whether the body can be at a point, and at what price and risk."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..config.settings import BeliefSettings
from ..map.ground_map import GroundMap
from ..map.layers import CLEARANCE, LOW_CLEARANCE, TO_GEOFENCE, UNKNOWN_RISE
from ..map.surface import PATCH
from .experience import Experience, Prospect, kinds_of
from .footing import Footing, footing_at
from .uncertainty import DEVIATIONS, Misplacement, Uncertainty

# Metres of driving that a sure loss is worth: a risk of 1% buys a detour of 20 m.
RISK_PRICE = 2000.0
# Plans keep to this share of each slope limit, since the body neither measures nor follows a slope exactly.
_SLOPE_SHARE = 0.92
# The deviation of the slope that stops or tips the vehicle, as a share of its limit: the grip varies.
_GRIP_ERROR = 0.04
# The share of the pose's deviation that is added to the margin.
_MARGIN_SHARE = 0.5
# Per metre: of a gap with nothing to spare, and of unseen ground before its bonus, since it may prove impassable.
_CLOSE_PRICE = 3.0
_UNSEEN_PRICE = 5 / 12
# Per metre with a slope at its limit under any part of the body: about the risk of a metre at `_SLOPE_SHARE` of it.
_STEEP_PRICE = 0.015 * RISK_PRICE
# That price goes on rising over so many quarters of the limit, so that a wheel over a rim is the last resort.
_MOST_QUARTERS = 3.0
# Slopes read under one body differ by up to this tangent on even ground. Beyond it they are growing, and the fit of
# a rim shows about a third of that growth.
_SLOPE_NOISE = 0.03
_RIM_GROWTH = 2.0
# Metres: a rim reads at its true steepness only so much further in.
RIM_BLUR = PATCH / 2
# Ground is of a kind with plants if they grow on this share of the pixels about a point.
_GROWN = 0.2
# The width of a stone that plants can hide, m; and m² in a hectare.
_STONE = 0.4
_HECTARE = 1e4


@dataclass(frozen=True)
class Body:
    """Lengths are metres, and slopes are tangents."""

    radius: float
    least_margin: float
    climb: float
    descend: float
    side: float
    uncertainty: Uncertainty
    # From the base frame to the nearest of its outline, where that is less than `radius`.
    overhang: float = math.inf

    @classmethod
    def of(cls, mission: Mission, pixel: float) -> "Body":
        """With an exact pose."""
        vehicle = mission.vehicle
        slopes = (vehicle.climb, vehicle.descend, vehicle.side_slope or min(vehicle.climb, vehicle.descend))
        climb, descend, side = (math.tan(math.radians(slope)) for slope in slopes)
        overhang = vehicle.outline.exterior.distance(shapely.Point(0, 0)) if vehicle.footprint else math.inf
        uncertainty = Uncertainty.of(mission, pixel)
        return cls(vehicle.half_width, vehicle.margin, climb, descend, side, uncertainty, overhang)

    @property
    def pose_error(self) -> float:
        return self.uncertainty.position

    @property
    def margin(self) -> float:
        """The gap that a plan keeps beside the body."""
        return self.least_margin + _MARGIN_SHARE * self.pose_error

    def bears(self, rise: Floats, direction: Floats, spare: Floats | float = 0.0, share: float = 1.0) -> Bools:
        """Whether it may drive in a unit `direction` on ground of gradient `rise`; both have x and y first.

        Only a descent may be steeper than `climb`: it never counts on a zigzag up a slope.
        """
        along, across = _along_and_across(rise, direction)
        limit = np.where(along < 0, self.descend, self.climb)
        return np.asarray((_length(*rise) + spare <= share * limit) & (across + spare <= share * self.side))


def _length(east: Floats, north: Floats | float) -> Floats:
    """It is several times quicker than `np.hypot`."""
    return np.asarray(np.sqrt(east * east + north * north))


def _along_and_across(rise: Floats, direction: Floats) -> tuple[Floats, Floats]:
    return rise[0] * direction[0] + rise[1] * direction[1], np.abs(rise[0] * direction[1] - rise[1] * direction[0])


@dataclass(frozen=True, eq=False)
class Traversability:
    """By point. `price`, `risk` and `hidden` are per metre driven. `risk` is an estimate of all that a drive risks.

    `contact` is the chance of a touch on one side, in a passage that is tightest here. The body `fits` with its
    margin. It can `squeeze` by without, which is for leaving a tight place and for ground that it has `traversed`.
    `spare` is what to add to a slope for its error and for the ground just beside, and `slope_error` is its deviation.
    """

    price: Floats
    risk: Floats
    contact: Floats
    hidden: Floats
    fits: Bools
    squeezes: Bools
    traversed: Bools
    seen: Bools
    rise: Floats
    spare: Floats
    slope_error: Floats
    kinds: Ints
    prospect: Prospect

    def passable(self, body: Body, direction: Floats) -> Bools:
        """With every margin. `direction` has shape (2, points)."""
        return self.fits & body.bears(self.rise, direction, self.spare, _SLOPE_SHARE)

    def ways(self, body: Body, directions: Floats) -> tuple[Ints, Ints]:
        """A bit for each of `directions`, of shape (2, n), that is `passable`; and the same without the margins."""
        every = (1 << directions.shape[1]) - 1
        roomy = np.where(self.fits, every, 0)
        squeezed = np.where(self.squeezes, every, 0)
        # Most ground is too gentle for the direction to matter.
        gentlest = _SLOPE_SHARE * min(body.climb, body.descend, body.side)
        steep = np.flatnonzero(_length(*self.rise) + np.maximum(self.spare, 0) > 0.999 * gentlest)
        bits = 1 << np.arange(directions.shape[1])
        rise = self.rise[:, None, steep]
        roomy[steep] &= bits @ body.bears(rise, directions[..., None], self.spare[steep], _SLOPE_SHARE)
        squeezed[steep] &= bits @ body.bears(rise, directions[..., None])
        return roomy, squeezed

    def slope_risk(self, body: Body, direction: Floats) -> Floats:
        """The chance that the ground is too steep for a drive in `direction`, which has shape (2, points)."""
        along, across = _along_and_across(self.rise, direction)
        limit = np.where(along < 0, body.descend, body.climb)
        stops = _chance_over(limit, _length(*self.rise), self.slope_error)
        return np.maximum(stops, _chance_over(body.side, across, self.slope_error))


def _chance_over(limit: Floats | float, slope: Floats, error: Floats) -> Floats:
    score = (slope - limit) / _length(error, _GRIP_ERROR * limit)
    chance = np.zeros(score.shape)
    matters = score > -DEVIATIONS - 1
    chance[matters] = ndtr(score[matters])
    return chance


def _slope_error(deviation: Floats, slope: Floats, beside: Floats) -> Floats:
    """The body strays by its margin, onto the slope `beside` its path, about once in forty passages."""
    return _length(deviation, (beside - slope) / 2)


def stall_price(body: Body, slope: Floats, beside: Floats, variance: Floats) -> Floats:
    """Per metre uphill, of the chance that `slope_risk` gives."""
    chance = _chance_over(body.climb, slope, _slope_error(np.sqrt(variance), slope, beside))
    return chance * (RISK_PRICE / body.uncertainty.passage)


def unseen_price(mission: Mission) -> float:
    """Per metre, less the paper's bonus for ground that has no readings."""
    return max(_UNSEEN_PRICE - mission.exploration.label_gain / mission.costs.forward, 0.0)


def appraise(
    ground: GroundMap, mission: Mission, body: Body, experience: Experience, points: Floats, blind: bool = False
) -> Traversability:
    """`points` has shape (n, 2). A `blind` driver does not watch the ground."""
    here = footing_at(ground, points, body.margin + ground.tiles.pixel, body.radius, body.radius + RIM_BLUR)
    measured = here.variance < UNKNOWN_RISE / 10
    slope = here.slope
    # Between two pixels, a little of an unknown variance would outweigh a measured one.
    deviation = np.sqrt(here.own_variance) * measured
    spare = np.maximum(2 * deviation, here.steepest - slope - (1 - _SLOPE_SHARE) * body.climb)
    slope_error = _slope_error(deviation, slope, here.steepest)
    seen = (here.distance_to_unknown >= body.radius) & measured

    room, fence, contact, touch = _contact(ground, body, points, here, blind)
    hidden = seen * _hazards_met(ground, mission.belief, body, here)
    kinds = kinds_of(slope / body.climb, seen & (here.plants > _GROWN))
    prospect = experience.at(points, kinds)
    too_steep = _chance_over(body.climb, np.minimum(slope, _SLOPE_SHARE * body.climb), slope_error)
    risk = touch + too_steep / body.uncertainty.passage + hidden + prospect.loss + mission.belief.mishap

    gap = np.minimum(room, fence) - body.radius
    close = np.clip(1 - gap / (3 * body.margin), 0, 1)
    under_body = np.maximum(here.steepest, here.under_body)
    steepness = steep_price(body, feared_slope(ground, slope, under_body, here.beyond, measured))
    price = 1 + _CLOSE_PRICE * close**2 + steepness + unseen_price(mission) * ~seen
    # A hidden hazard steers nothing, since its odds fade as the vehicle comes nearer.
    price += RISK_PRICE * touch + learnt_price(prospect)
    return Traversability(
        price,
        risk,
        contact,
        hidden,
        fits=gap >= body.margin,
        squeezes=(room > min(body.radius, body.overhang) - body.margin) & (fence > 0),
        traversed=here.traversed >= 0.5,
        seen=seen,
        rise=np.array([here.rise_east, here.rise_north]),
        spare=spare,
        slope_error=slope_error,
        kinds=kinds,
        prospect=prospect,
    )


def _hazards_met(ground: GroundMap, settings: BeliefSettings, body: Body, here: Footing) -> Floats:
    """Per metre, those that the readings and the wheels have left in the body's lane."""
    overlooked = here.hazard_odds * (settings.unsurveyed_hazard / ground.tiles.grid.cell_size**2 * 2 * body.radius)
    return overlooked + here.overgrown * (settings.overgrown / _HECTARE * (2 * body.radius + _STONE))


def _contact(
    ground: GroundMap, body: Body, points: Floats, here: Footing, blind: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """The distances to hazards and to fences, the chance of `contact`, and that spread over the metres near it."""
    uncertainty = body.uncertainty
    # A fence is crossed by the base frame, and not by a corner.
    hazards = [
        (CLEARANCE, here.obstacle_clearance, body.radius, uncertainty.unwatched() if blind else uncertainty.in_view()),
        (TO_GEOFENCE, here.geofence_distance, body.radius / 2, uncertainty.on_stored_map()),
    ]
    if ground.terrain and not blind:
        hazards.append((LOW_CLEARANCE, here.low_obstacle_clearance, body.radius, uncertainty.remembered()))
    distances = []
    contact = np.zeros(len(points))
    touch = np.zeros(len(points))
    for layer, mapped, radius, misplaced in hazards:
        needed = body.radius + max(DEVIATIONS * misplaced.deviation, body.margin)
        distances.append(mapped if needed <= ground.reach else ground.distance(points, layer, needed))
        chance = misplaced.chance_beyond(distances[-1] - radius)
        contact += chance
        touch += chance / passing_length(body, misplaced)
    return distances[0], distances[1], contact, touch


def learnt_price(prospect: Prospect) -> Floats:
    """Per metre."""
    return prospect.delay + RISK_PRICE * prospect.loss


def feared_slope(ground: GroundMap, slope: Floats, under_body: Floats, beyond: Floats, measured: Bools) -> Floats:
    """From the slope at a point, the steepest under the body, and the steepest within `RIM_BLUR` more."""
    if not ground.terrain:
        return under_body
    # Rays hardly reach what falls away behind a rim, so a slope that grows to one side is steeper than it reads.
    growth = measured * np.maximum(under_body - slope - _SLOPE_NOISE, 0)
    return np.maximum(under_body + _RIM_GROWTH * growth, beyond)


def steep_price(body: Body, slope: Floats) -> Floats:
    """Per metre. It rises from the last quarter before the limit."""
    gentle = 0.75 * min(body.climb, body.descend)
    return np.asarray(_STEEP_PRICE * np.clip((slope - gentle) / (gentle / 3), 0, _MOST_QUARTERS) ** 2)


def passing_length(body: Body, misplaced: Misplacement) -> float:
    """The metres of a drive past a stem over which the chance of a touch, three deviations out, is at its peak."""
    return math.sqrt(math.tau * body.radius * misplaced.deviation / 3)
