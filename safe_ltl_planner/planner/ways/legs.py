"""From a route over the lattice to the leg that the body drives next, by a search over poses."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...grid import Pose
from ...navigation.home import PARKING
from ...navigation.paths import Stretch, cut, lengths
from ...navigation.steering import Steering, Target, finish
from ...navigation.zones import Zone
from ..beliefs import Beliefs
from .goal import Goal
from .leg import Leg

# Metres of a route that are searched over poses: on the way out, and on the way home.
_AHEAD = 9.0
AHEAD_HOME = 40.0
# Seconds of driving after which the next decision is made, and that must be left of the path by then.
_BETWEEN_DECISIONS = 1.5
_ANSWER_TIME = 0.7


class Legs:
    """For a vehicle at one pose. Unless it is `unsafe`, only a way home goes down what it could not climb."""

    def __init__(self, beliefs: Beliefs, pose: Pose, unsafe: bool) -> None:
        self._beliefs = beliefs
        self._lattice = beliefs.lattice
        self._pose = pose
        self._unsafe = unsafe

    def to_goal(self, route: Floats, zones: list[Zone], goal: Goal) -> Leg:
        target = Target(route[-1], goal.middle, goal.reach - PARKING / 2, goal.is_tight)
        poses = self._steer(route, zones, target, homeward=False)
        if poses is None:
            return self._impasse(route)
        leg = self._along(poses, route, zones, lengths(route)[-1] <= _AHEAD)
        return replace(leg, searched=goal.cell) if goal.searching else leg

    def poses_home(self, route: Floats, zones: list[Zone], reach: float) -> Floats | None:
        """Rows of x, y and yaw, to within `reach` of the route's end or for its first `AHEAD_HOME` metres."""
        return self._steer(route, zones, Target(route[-1], route[-1], reach), homeward=True)

    def home(self, poses: Floats | None, route: Floats, zones: list[Zone]) -> Leg:
        if poses is None:
            return self._impasse(route)
        return self._along(poses, route, zones, lengths(route)[-1] <= AHEAD_HOME or len(poses) == len(route))

    def _steering(self, zones: list[Zone]) -> Steering:
        return Steering(self._lattice, self._beliefs.footprint, zones)

    def _steer(self, route: Floats, zones: list[Zone], target: Target, homeward: bool) -> Floats | None:
        ahead = AHEAD_HOME if homeward else _AHEAD
        if lengths(route)[-1] > ahead:
            route, target = cut(route, ahead), Target.along(route, ahead)
        is_exact = self._beliefs.footprint.is_disc
        return finish(self._steering(zones).search(self._pose, route, target, homeward or self._unsafe, is_exact))

    def _impasse(self, route: Floats) -> Leg:
        """A disc of its width could drive this route, but the body cannot. The tightest place is the likely cause."""
        pose = self._pose
        marks = lengths(route)
        points = route[(marks > self._lattice.committed) & (marks <= _AHEAD)]
        nodes = self._lattice.nearest(points)
        tightest = points[self._lattice.price[nodes].argmax()] if len(points) else route[-1]
        return Leg(pose, Stretch(np.array([[pose.x, pose.y, pose.yaw]]), False, tightest, False), route)

    def _along(self, poses: Floats, route: Floats, zones: list[Zone], is_last: bool) -> Leg:
        stretch = self._steering(zones).seen_stretch(poses, is_last)
        speed = self._beliefs.endurance.speed
        braking = self._lattice.mission.vehicle.braking or math.inf
        run_on = speed * (_ANSWER_TIME + speed / (2 * braking))
        along = min(max(stretch.length - run_on, stretch.length / 3), speed * _BETWEEN_DECISIONS)
        if stretch.whole and stretch.length < run_on:
            along = stretch.length
        index = min(int(np.searchsorted(lengths(stretch.path), along + 1e-6)), len(stretch.path) - 1)
        x, y, yaw = poses[index].tolist()
        return Leg(Pose(x, y, math.remainder(yaw, math.tau)), stretch, route)
