"""Ways for a body whose heading matters: the lattice gives the route, and a search over poses how to drive it."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...grid import FORWARD, MOVES, Pose
from ...navigation.home import BESIDE_HOME, PARKING
from ...navigation.paths import Stretch, cut, lengths
from ...navigation.steering import Steering, Target, finish
from ...navigation.zones import Zone
from ..beliefs import Beliefs
from .goal import Goal
from .leg import Homeward, Leg
from .smooth import SmoothWays

# Metres of a route that are searched over poses: on the way out, and on the way home.
_AHEAD = 9.0
_AHEAD_HOME = 40.0
# Seconds of driving after which the next decision is made, and that must be left of the path by then.
_BETWEEN_DECISIONS = 1.5
_ANSWER_TIME = 0.7
# It cannot edge sideways, so it parks less exactly than a round body: within this share of its reach, and these metres.
_PARKING_SHARE = 0.4
_PARKING = (2 * PARKING, 2.5 * PARKING)


class SteeredWays(SmoothWays):
    def __init__(self, beliefs: Beliefs) -> None:
        super().__init__(beliefs)
        self._beliefs = beliefs
        self._poses_home: Floats | None = None

    def homeward(self, pose: Pose, zones: list[Zone], was_home: bool) -> Homeward:
        self._pose = pose
        route = self._route_home(pose, zones)
        if not len(route):
            return Homeward(route)
        parking = float(np.clip(_PARKING_SHARE * self._lattice.ground.mission.reach, *_PARKING))
        if self._is_parked(route, parking, was_home, 1.4 * parking):
            return self._parked(route)
        poses = self._steer(route, zones, Target(route[-1], route[-1], PARKING), homeward=True)
        beside = BESIDE_HOME * self._lattice.ground.mission.reach
        if poses is None and beside > parking and lengths(route)[-1] <= _AHEAD_HOME:
            # The body may not fit on the very spot where a disc of its width does.
            parking = beside
            if lengths(route)[-1] <= parking:
                return self._parked(route)
            poses = self._steer(route, zones, Target(route[-1], route[-1], beside - PARKING), homeward=True)
        self._poses_home = poses
        if poses is None:
            return Homeward(route[:0])
        risks = self.assessor.assess(poses[:, :2], poses[:, 2]).risks + self._arrival_by(route, parking)
        rest = route[lengths(route) > _AHEAD_HOME]
        if len(rest):
            risks += self.assessor.assess(rest, from_here=False).risks
        return Homeward(np.vstack([poses[:, :2], rest]), risks)

    def leg_home(self) -> Leg | None:
        if self._poses_home is None:
            return super().leg_home()
        route = self._way_home.route
        return self._leg_along(self._poses_home, route, self._home_zones, lengths(route)[-1] <= _AHEAD_HOME)

    def _leg(self, route: Floats, zones: list[Zone], goal: Goal | None = None) -> Leg | None:
        if goal:
            target = Target(route[-1], goal.middle, goal.reach - PARKING / 2, goal.is_tight)
        else:
            target = Target(route[-1], route[-1], PARKING)
        poses = self._steer(route, zones, target, homeward=goal is None)
        if poses is None:
            return self._impasse(route)
        leg = self._leg_along(poses, route, zones, lengths(route)[-1] <= (_AHEAD if goal else _AHEAD_HOME))
        return replace(leg, searched=goal.cell) if goal and goal.searching else leg

    def _steering(self, zones: list[Zone]) -> Steering:
        return Steering(self._lattice, self._beliefs.footprint, zones)

    def _steer(self, route: Floats, zones: list[Zone], target: Target, homeward: bool) -> Floats | None:
        ahead = _AHEAD_HOME if homeward else _AHEAD
        if lengths(route)[-1] > ahead:
            route, target = cut(route, ahead), Target.along(route, ahead)
        return finish(self._steering(zones).search(self._pose, route, target, homeward))

    def _impasse(self, route: Floats) -> Leg:
        """A disc of its width could drive this route, but the body cannot. The tightest place is the likely cause."""
        footprint = self._beliefs.footprint
        marks = lengths(route)
        points = route[(marks > footprint.outer_radius + self._lattice.escape) & (marks <= _AHEAD)]
        nodes = self._lattice.nearest(points)
        tightest = points[self._lattice.price[nodes].argmax()] if len(points) else route[-1]
        stretch = Stretch(self._here[None], False, tightest, False, np.array([self._pose.yaw]))
        return Leg(MOVES[FORWARD], self._pose, stretch, route)

    def _leg_along(self, poses: Floats, route: Floats, zones: list[Zone], is_last: bool) -> Leg:
        stretch = self._steering(zones).seen_stretch(poses, is_last)
        speed = self._endurance.speed
        braking = self._lattice.ground.mission.vehicle.braking or math.inf
        run_on = speed * (_ANSWER_TIME + speed / (2 * braking))
        along = min(max(stretch.length - run_on, stretch.length / 3), speed * _BETWEEN_DECISIONS)
        if stretch.whole and stretch.length < run_on:
            along = stretch.length
        index = min(int(np.searchsorted(lengths(stretch.path), along + 1e-6)), len(stretch.path) - 1)
        x, y, yaw = poses[index].tolist()
        return Leg(MOVES[FORWARD], Pose(x, y, math.remainder(yaw, math.tau)), stretch, route)
