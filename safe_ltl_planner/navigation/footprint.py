"""The body: the points at which it is checked, and the moves that it can make."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Floats
from ..config.settings import Vehicle
from .pose_search import HEADINGS, Probes

# A car's paths keep this much wider than its tightest turn, so that its controller has steering left to correct with.
_STEERING_RESERVE = 1.15
# A metre in reverse costs as much as this many forwards: few vehicles see or steer as well that way.
_REVERSE_PRICE = 2.5
# Metres that a radian of steering costs, so that of two ways the straighter is taken.
_STEERING_PRICE = 0.25
# m/s and rad/s, for a mission that gives none: the executor's defaults.
_SPEED = 0.6
_TURN_RATE = 0.8


@dataclass(frozen=True, eq=False)
class Footprint:
    """`moves` has rows of length (negative in reverse), turn and cost. `turn_price` is in metres for each radian."""

    probes: Probes
    moves: Floats
    turn_price: float
    half_width: float
    outer_radius: float
    turns_on_the_spot: bool

    @property
    def is_disc(self) -> bool:
        """Then it can drive exactly what the lattice has found for a disc of its width."""
        return self.turns_on_the_spot and self.outer_radius == self.half_width

    @classmethod
    def of(cls, vehicle: Vehicle, pixel: float) -> "Footprint":
        step = max(3 * pixel, 0.2)
        if vehicle.turning_radius:
            turn_price = vehicle.turning_radius
            moves = _car_moves(step, _STEERING_RESERVE * vehicle.turning_radius)
        else:
            turn_price = (vehicle.speed or _SPEED) / (vehicle.turn_rate or _TURN_RATE)
            moves = _skid_moves(step, turn_price)
        probes = _probes(vehicle, pixel)
        return cls(probes, moves, turn_price, vehicle.half_width, vehicle.outer_radius, not vehicle.turning_radius)


def outline_of(vehicle: Vehicle) -> tuple[shapely.Polygon | shapely.Point, float]:
    """The body is all that lies within so many metres of a shape: a polygon itself, or a circle about a point."""
    return (shapely.Polygon(vehicle.footprint), 0.0) if vehicle.footprint else (shapely.Point(0, 0), vehicle.radius)


def rim_of(outline: shapely.Geometry, spacing: float) -> Floats:
    """Points along its edge."""
    return np.unique(shapely.get_coordinates(shapely.segmentize(outline, spacing)), axis=0)


def _probes(vehicle: Vehicle, pixel: float) -> Probes:
    """Points along the outline, and some inside so that nothing small lies unnoticed under the body."""
    outline, rounding = outline_of(vehicle)
    rim = rim_of(outline, pixel)
    west, south, east, north = outline.bounds
    across = min(east - west, north - south) / 3 or pixel
    x, y = np.meshgrid(np.arange(west + across, east, across), np.arange(south + across, north, across))
    inside = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(outline, x, y).ravel()]
    depths = np.append(np.zeros(len(rim)), shapely.distance(outline.boundary, shapely.points(inside))) + rounding
    middle = ((west + east) / 2, (south + north) / 2)
    radius = float(np.hypot(*(rim - middle).T).max()) + rounding
    return Probes(np.column_stack([np.vstack([rim, inside]), depths]), *middle, radius)


def _car_moves(step: float, radius: float) -> Floats:
    # The tightest turn must reach another heading of the search.
    step = max(step, radius * math.tau / HEADINGS)
    turns = np.array([0, 0.5, -0.5, 1, -1]) * step / radius
    ahead = [(step, turn, step + _STEERING_PRICE * abs(turn)) for turn in turns]
    back = [(-step, turn, _REVERSE_PRICE * cost) for _, turn, cost in ahead]
    return np.array(ahead + back)


def _skid_moves(step: float, turn_price: float) -> Floats:
    """A tight curve takes as long as its turn does."""
    unit = math.tau / HEADINGS
    turns = np.array([0, 1, -1, 2, -2, 4, -4]) * unit
    ahead = [(step, turn, max(step, turn_price * abs(turn)) + _STEERING_PRICE * abs(turn)) for turn in turns]
    back = [(-step, turn, _REVERSE_PRICE * cost) for _, turn, cost in ahead[:5]]
    on_the_spot = [(0.0, turn, (turn_price + _STEERING_PRICE) * abs(turn)) for turn in (2 * unit, -2 * unit)]
    return np.array(ahead + back + on_the_spot)
