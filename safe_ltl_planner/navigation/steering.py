"""From a route over positions to poses that the body can drive."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..map.distances import distance_to
from ..map.ground_map import GroundMap
from ..map.lookup import Lookup
from ..map.tiles import PixelWindow
from . import pose_search
from .experience import kinds_of
from .footprint import Footprint
from .lattice import Lattice
from .paths import Stretch, lengths, points_at
from .pose_search import HEADINGS, LOW_DEVIATIONS, NO_WAY, UNFINISHED, Costmap, Guide, Limits, Queue, Tree
from .traversability import (
    RIM_BLUR,
    RISK_PRICE,
    Body,
    feared_slope,
    learnt_price,
    passing_length,
    stall_price,
    steep_price,
)
from .zones import Zone, chance_inside

_Result = TypeVar("_Result")
# Work that yields between slices of about a millisecond.
Sliced = Generator[None, None, _Result]

# Pixels from node to node of the costmap.
_STRIDE = 2
# Nodes of the guide, and poses, that one slice expands; and the poses after which there is taken to be no way.
_GUIDE_SLICE = 2500
_POSE_SLICE = 120
_MOST_POSES = 150_000
# The search may leave the route by this much, m, besides the room that a car needs to turn.
_LEEWAY = 2.5
# Nodes by which it may leave an exact route.
_CORNER_CUT = 2
# The share of its margin that a path may give up, at a price.
_SQUEEZE = 0.25
# To stop beside a hazard and leave again is as risky as to drive so many metres there.
_LINGERING = 0.5
# Per metre driven, and per metre of depth inside a tight target.
_DEPTH_PRICE = 30.0
# A gap of so many margins, or deviations, costs nothing.
_EASE = 3.5
# The share of a slope limit that a path keeps to. It is above a route's, so that a path can follow every route.
_SLOPE_SHARE = 0.96
# A slope under this has no direction.
_LEVEL = 1e-6
# The most of a path that is handed on, as metres and as seconds at top speed, whichever is more.
_LONGEST = 5.0
_LONGEST_SECONDS = 3.5


@dataclass(frozen=True, eq=False)
class Target:
    """To end within `reach` of `middle`, and there as near as is cheap to `point`.

    One that `is_tight` has a hazard in its middle, so the way may end at its very edge.
    """

    point: Floats
    middle: Floats
    reach: float
    is_tight: bool = False

    @classmethod
    def along(cls, route: Floats, distance: float) -> "Target":
        """About so far along a route."""
        point = points_at(route, np.array([distance]))[0]
        return cls(point, point, 1.0)


@dataclass(frozen=True, eq=False)
class Clearance:
    """A window of the map, in which to check the body's poses."""

    hazards: Floats
    low: Floats
    unseen: Floats
    corner: Floats
    pixel: float

    @classmethod
    def of(cls, ground: GroundMap, body: Body, window: PixelWindow) -> "Clearance":
        ground.measure()
        mapped = ground.within(window)
        room = mapped.obstacle_clearance
        fence = mapped.geofence_distance
        x, y = ground.tiles.centres(window)
        pixel = ground.tiles.pixel
        # A fence cannot be seen, so it meets the pose's whole error.
        is_near = fence < ground.reach - pixel
        hazards = np.where(is_near, np.minimum(room, fence - np.float32(1.5 * body.pose_error)), room)
        corner = np.array([x[0, 0] - pixel / 2, y[0, 0] - pixel / 2, 0.0])
        return cls(hazards, mapped.low_obstacle_clearance, mapped.distance_to_unknown, corner, pixel)

    def to_hazards(self, footprint: Footprint, poses: Floats, enough: float) -> Floats:
        """For rows of x, y and yaw, the gap beside the body, up to `enough`."""
        return pose_search.gaps(self.hazards, self.pixel, footprint.probes, poses - self.corner, enough)

    def to_low_hazards(self, footprint: Footprint, poses: Floats, enough: float) -> Floats:
        """The same for those alone that a blind ring hides."""
        return pose_search.gaps(self.low, self.pixel, footprint.probes, poses - self.corner, enough)

    def to_unseen(self, footprint: Footprint, poses: Floats) -> Floats:
        """Negative where the body is over unseen ground."""
        return pose_search.gaps(self.unseen, self.pixel, footprint.probes, poses - self.corner, self.pixel)


def finish(work: Sliced[_Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as end:
            result: _Result = end.value
            return result


def window_about(ground: GroundMap, points: Floats, reach: float) -> PixelWindow:
    """Its corner is on a node, so that the same ground gives the same path whatever the window."""
    window = ground.tiles.covering(*points.min(axis=0) - reach, *points.max(axis=0) + reach)
    columns, rows = (_STRIDE * math.ceil(side / _STRIDE + 1) for side in (window.columns, window.rows))
    return PixelWindow(window.column // _STRIDE * _STRIDE, window.row // _STRIDE * _STRIDE, columns, rows)


def _greatest_within(values: Floats, radius: int) -> Floats:
    """Over a disc about each node. For so small a one, this is several times quicker than SciPy's filter."""
    rows = [values]
    for step in range(1, radius + 1):
        wider = rows[-1].copy()
        np.maximum(wider[:, step:], values[:, :-step], out=wider[:, step:])
        np.maximum(wider[:, :-step], values[:, step:], out=wider[:, :-step])
        rows.append(wider)
    greatest = rows[-1].copy()
    for step in range(1, radius + 1):
        chord = rows[math.isqrt(radius**2 - step**2)]
        np.maximum(greatest[step:], chord[:-step], out=greatest[step:])
        np.maximum(greatest[:-step], chord[step:], out=greatest[:-step])
    return greatest


def _price_depth(costmap: Costmap, target: Target, corner: Floats) -> None:
    """The map may show less of a hazard than there is, so a way goes no nearer to a tight target than it must."""
    north, east = (np.indices(costmap.price.shape) + 0.5) * costmap.spacing
    distance = np.hypot(east + corner[0] - target.middle[0], north + corner[1] - target.middle[1])
    costmap.price[:] += _DEPTH_PRICE * np.maximum(target.reach - costmap.spacing / 2 - distance, 0)


def _nodes_from(costmap: Costmap, route: Floats, most: int) -> Floats:
    """By node, how many lie between it and a route's, up to `most`."""
    marks = np.arange(0, lengths(route)[-1] + costmap.spacing, costmap.spacing / 2)
    columns, rows = (points_at(route, marks) // costmap.spacing).astype(int).T
    is_on_route = np.zeros(np.add(costmap.price.shape, 2 * most), bool)
    is_on_route[rows + most, columns + most] = True
    return distance_to(is_on_route, most, 1.0) + 0.5


class Steering:
    """For one body on one map. The lattice's nodes are not read, so it need not be fresh."""

    def __init__(self, lattice: Lattice, footprint: Footprint, zones: Sequence[Zone]) -> None:
        self._ground = lattice.ground
        self._body = lattice.body
        self._experience = lattice.experience
        self._history = lattice.pose_history
        self._footprint = footprint
        self._zones = zones
        self._deviation = math.hypot(lattice.body.pose_error, lattice.ground.tiles.pixel)

    def search(
        self, start: Pose, route: Floats, target: Target, may_descend: bool = False, is_exact: bool = False
    ) -> Sliced[Floats | None]:
        """Rows of x, y and yaw from `start` to the target, near `route`. None if the body cannot get there.

        It `may_descend` what it could not climb. It keeps to a route that `is_exact`, and only rounds its corners.
        """
        vehicle = self._ground.settings.vehicle
        here = np.array([start.x, start.y])
        leeway = _LEEWAY + vehicle.turning_radius + vehicle.outer_radius
        window = window_about(self._ground, np.vstack([here, route, target.middle]), leeway)
        clearance = Clearance.of(self._ground, self._body, window)
        limits = self._limits(may_descend)
        costmap = self._costmap(window, clearance, here, limits, may_descend)
        if target.is_tight:
            _price_depth(costmap, target, clearance.corner)
        # What has driven a body off its route may keep it as far off for a while.
        aside = math.ceil((leeway + math.dist(here, route[0])) / costmap.spacing)
        line = np.vstack([here, route]) - clearance.corner[:2]
        costmap.price[_nodes_from(costmap, line, aside + 1) > (_CORNER_CUT if is_exact else aside)] = np.inf
        yield
        origin = np.array([start.x, start.y, start.yaw]) - clearance.corner
        guide = yield from self._guide(costmap, limits, origin, target, clearance.corner[:2])
        if guide.cost[int(origin[1] / costmap.spacing), int(origin[0] / costmap.spacing)] == np.inf:
            return None
        footprint = self._footprint
        best = np.zeros((*costmap.price.shape, HEADINGS), np.float32)
        tree = Tree(
            np.empty((_MOST_POSES, 6)), np.empty(_MOST_POSES, np.int32), np.ones(1, np.int64), best, np.full(3, np.inf)
        )
        (gap,) = clearance.to_hazards(footprint, origin[None] + clearance.corner, limits.ease)
        tree.nodes[0] = (*origin, 0.0, 1.0 if footprint.turns_on_the_spot else 0.0, gap)
        tree.parents[0] = -1
        queue = Queue.empty(2 * _MOST_POSES)
        pose_search.enqueue(queue, np.zeros(1, np.float32), np.zeros(1, np.int64))
        body = (footprint.probes, footprint.moves, footprint.turn_price)
        while (end := pose_search.advance(tree, queue, costmap, guide, body, limits, _POSE_SLICE)) == UNFINISHED:
            yield
        if end == NO_WAY:
            return None
        nodes = [end]
        while nodes[-1]:
            nodes.append(int(tree.parents[nodes[-1]]))
        return np.asarray(tree.nodes[nodes[::-1], :3] + clearance.corner)

    def _limits(self, may_descend: bool) -> Limits:
        body = self._body
        descend = max(body.descend, body.climb) if may_descend else min(body.descend, body.climb)
        slopes = (_SLOPE_SHARE * slope for slope in (body.climb, descend, body.side))
        touch_price = RISK_PRICE / passing_length(body, body.uncertainty.remembered())
        return Limits((1 - _SQUEEZE) * body.margin, body.margin, _EASE * body.margin, touch_price, *slopes)

    def _costmap(
        self, window: PixelWindow, clearance: Clearance, here: Floats, limits: Limits, may_descend: bool
    ) -> Costmap:
        tiles = self._ground.tiles
        nodes = Lookup(lambda *layers: np.ascontiguousarray(tiles.read(window, *layers)[:, ::_STRIDE, ::_STRIDE]))
        east, north = nodes.gradient
        spacing = _STRIDE * tiles.pixel
        x = clearance.corner[0] + (np.arange(east.shape[1]) + 0.5) * spacing
        y = clearance.corner[1] + (np.arange(east.shape[0])[:, None] + 0.5) * spacing
        slope = nodes.slope
        # The map rounds a rim off, and one wheel over it tilts the body. So the steepest ground under it counts.
        under_body = _greatest_within(slope, round(self._footprint.half_width / spacing))
        beyond = _greatest_within(under_body, round(RIM_BLUR / spacing))
        feared = feared_slope(self._ground, slope, under_body, beyond, nodes.is_slope_measured)
        price = 1 + steep_price(self._body, feared) + self._learnt_price(x, y, slope)
        # That price is the same for the middle of a gully and for its flanks. What the bounds count is not.
        beside = _greatest_within(slope, 1)
        stall = stall_price(self._body, slope, beside, nodes.gradient_variance * nodes.is_slope_measured)
        if not may_descend:
            # It must come back up whatever it goes down.
            price, stall = price + stall, 0 * stall
        # Where the body is or has been, a slope that now reads a little too steep has borne it.
        borne = (nodes.traversed > 0) & (slope < 1.15 * self._body.climb)
        borne |= (x - here[0]) ** 2 + (y - here[1]) ** 2 < self._footprint.outer_radius**2
        gentlest = 0.99 * min(limits.climb, limits.descend, limits.side)
        counted = np.where(borne, np.minimum(slope, gentlest), under_body)
        scale = (counted / np.maximum(slope, _LEVEL)).astype(np.float32)
        for zone in self._zones:
            reach = zone.half + zone.rim + 5 * self._deviation
            columns = np.flatnonzero(abs(x - zone.x) < reach)
            rows = np.flatnonzero(abs(y - zone.y) < reach)
            if len(columns) and len(rows):
                points = np.stack(np.meshgrid(x[columns], y[rows, 0]), axis=-1).reshape(-1, 2)
                chance = chance_inside([zone], self._deviation, points)
                price[np.ix_(rows, columns)] += RISK_PRICE * chance.reshape(len(rows), -1)
        prices = price.astype(np.float32), stall.astype(np.float32)
        pixels = (clearance.hazards, clearance.low, clearance.unseen, tiles.pixel)
        return Costmap(*pixels, *prices, east * scale, north * scale, self._low_error(x, y[:, 0], here), spacing)

    def _low_error(self, x: Floats, y: Floats, here: Floats) -> Floats:
        """By node. Ground that the blind ring hides already has been out of sight for longer."""
        ground = self._ground
        if not ground.terrain:
            return np.zeros((len(y), len(x)), np.float32)
        uncertainty = self._body.uncertainty
        error = np.full((len(y), len(x)), uncertainty.remembered().deviation, np.float32)
        distance = np.sqrt((x - here[0]) ** 2 + (y[:, None] - here[1]) ** 2)
        rows, columns = np.nonzero(distance < uncertainty.blind_ring)
        hidden_for = self._history.hidden_for(np.column_stack([x[columns], y[rows]]), uncertainty.blind_ring)
        misplaced = uncertainty.remembered(
            hidden_for + (distance[rows, columns] + uncertainty.passage / 2) / uncertainty.speed
        )
        error[rows, columns] = np.hypot(misplaced.fixed, misplaced.drift)
        # Further off than the map measures, all ground would seem equally close.
        return np.minimum(error, np.float32((ground.reach - self._body.radius - ground.tiles.pixel) / LOW_DEVIATIONS))

    def _learnt_price(self, x: Floats, y: Floats, slope: Floats) -> Floats | float:
        """By node. It is nearly the same everywhere until some stretch has gone badly."""
        if not self._experience.has_had_trouble:
            return 0.0
        points = np.stack(np.meshgrid(x, y[:, 0]), axis=-1).reshape(-1, 2)
        prospect = self._experience.at(points, kinds_of(slope.ravel() / self._body.climb, np.zeros(slope.size, bool)))
        return (learnt_price(prospect) - prospect.bonus).reshape(slope.shape)

    def _guide(self, costmap: Costmap, limits: Limits, origin: Floats, target: Target, corner: Floats) -> Sliced[Guide]:
        footprint = self._footprint
        spacing = costmap.spacing
        prices = pose_search.disc_prices(costmap, footprint.half_width, limits, origin, footprint.half_width + spacing)
        x = corner[0] + (np.arange(prices.shape[1]) + 0.5) * spacing
        y = corner[1] + (np.arange(prices.shape[0])[:, None] + 0.5) * spacing
        # A pose ends anywhere in its node's square, and some node is always within this much of a point.
        reach = max(target.reach - spacing / 2, 0.71 * spacing)
        circle = np.array([*(target.middle - corner), np.inf])
        lingering = 0.0
        if target.is_tight and target.reach > 2 * spacing:
            reach = target.reach + 0.71 * spacing
            circle[2] = target.reach
            lingering = _LINGERING
        is_inside = (x - target.middle[0]) ** 2 + (y - target.middle[1]) ** 2 <= reach**2
        rows, columns = np.nonzero(is_inside & (prices < np.inf))
        cost, bearing, ending = (np.full(prices.shape, value, np.float32) for value in (np.inf, 0, np.inf))
        guide = Guide(cost, bearing, ending, circle, lingering)
        guide.ending[rows, columns] = 1.2 * np.hypot(x[columns] - target.point[0], y[rows, 0] - target.point[1])
        closeness = prices[rows, columns] - costmap.price[rows, columns]
        guide.cost[rows, columns] = guide.ending[rows, columns] + lingering * closeness
        queue = Queue.empty(4 * prices.size)
        pose_search.enqueue(queue, guide.cost[rows, columns], rows * prices.shape[1] + columns)
        while queue.size[0]:
            yield
            pose_search.spread_guide(guide, queue, costmap, prices, _GUIDE_SLICE)
        return guide

    def is_clear(self, poses: Floats) -> bool:
        """Whether the body has the least gap that a search allows, at each of them."""
        least = self._limits(may_descend=False).least
        window = window_about(self._ground, poses[:, :2], 2 * self._footprint.outer_radius)
        gaps = Clearance.of(self._ground, self._body, window).to_hazards(self._footprint, poses, 2 * least)
        return bool(gaps.min() >= least)

    def seen_stretch(self, poses: Floats, is_last: bool) -> Stretch:
        """The start of a path, as far as all that the body sweeps has been seen. `is_last` if it ends at the goal."""
        ground = self._ground
        footprint = self._footprint
        longest = max(_LONGEST, _LONGEST_SECONDS * ground.settings.vehicle.speed)
        head = poses[lengths(poses[:, :2]) <= longest]
        clearance = Clearance.of(ground, self._body, window_about(ground, head[:, :2], 2 * footprint.outer_radius))
        unseen = clearance.to_unseen(footprint, head)
        along = ground.at(head[:, :2])
        is_seen = (unseen >= min(unseen[0], 0) - 1e-3) & along.is_slope_measured
        count = max(int(np.flatnonzero(~is_seen).min(initial=len(head))), 1)
        x, y, yaw = poses[min(count, len(poses) - 1)]
        return Stretch(
            poses[:count],
            whole=is_last and count == len(poses),
            beyond=np.array([x + footprint.half_width * math.cos(yaw), y + footprint.half_width * math.sin(yaw)]),
            descends=bool((along.slope[:count] > self._body.climb).any()),
        )
