"""From a route over the lattice to the leg that the body drives next, by a search over poses."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...grid import Pose
from ...navigation.assessment import Assessor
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
# An approach that is under way gives way only to one that risks this much less. Less is the noise of the search.
_WORTH_A_NEW_APPROACH = 0.01
# The vehicle is on a path this near one of its poses, in metres and half its radians together.
_ON_PATH = 0.35


class Legs:
    """For a vehicle at one pose. Unless it is `unsafe`, only a way home goes down what it could not climb.

    `approach` has the poses of the last leg, if that led all the way to its goal.
    """

    def __init__(self, beliefs: Beliefs, pose: Pose, approach: Floats, unsafe: bool) -> None:
        self._beliefs = beliefs
        self._lattice = beliefs.lattice
        self._pose = pose
        self._approach = approach
        self._unsafe = unsafe

    def to_goal(self, route: Floats, zones: list[Zone], goal: Goal) -> Leg:
        target = Target(route[-1], goal.middle, goal.reach - PARKING / 2, goal.is_tight)
        poses = self._steer(route, zones, target, homeward=False)
        if poses is None:
            return self._up_to_impasse(route, zones, homeward=False)
        leg = self._along(poses, route, zones, lengths(route)[-1] <= _AHEAD)
        if goal.searching:
            return replace(leg, searched=goal.cell)
        kept = self._leg_under_way(route, zones, goal)
        return kept if kept and self._risk(kept, zones) < self._risk(leg, zones) + _WORTH_A_NEW_APPROACH else leg

    def _leg_under_way(self, route: Floats, zones: list[Zone], goal: Goal) -> Leg | None:
        """The rest of the last approach, if it still leads there.

        Beside a low hazard each search finds another manoeuvre, and to begin each in turn would finish none.
        """
        poses = self._approach
        if not (self._lattice.ground.terrain and len(poses) and math.dist(poses[-1, :2], goal.middle) < goal.reach):
            return None
        east, north, turn = (poses - (self._pose.x, self._pose.y, self._pose.yaw)).T
        off = np.hypot(east, north) + np.abs(np.angle(np.exp(1j * turn))) / 2
        poses = poses[off.argmin() :]
        if off.min() > _ON_PATH or not self._steering(zones).is_clear(poses):
            return None
        leg = self._along(poses, route, zones, is_last=True)
        return leg if leg.stretch.whole and leg.stretch.is_worth_driving else None

    def _risk(self, leg: Leg, zones: list[Zone]) -> float:
        fatal = [zone for zone in zones if zone.weight == 1]
        return 1 - Assessor(self._lattice).assess(leg.stretch.path, leg.stretch.headings, fatal).risks.bound

    def poses_home(self, route: Floats, zones: list[Zone], reach: float) -> Floats | None:
        """Rows of x, y and yaw, to within `reach` of the route's end or for its first `AHEAD_HOME` metres."""
        return self._steer(route, zones, Target(route[-1], route[-1], reach), homeward=True)

    def home(self, poses: Floats | None, route: Floats, zones: list[Zone]) -> Leg:
        if poses is None:
            return self._up_to_impasse(route, zones, homeward=True)
        return self._along(poses, route, zones, lengths(route)[-1] <= AHEAD_HOME or len(poses) == len(route))

    def _steering(self, zones: list[Zone]) -> Steering:
        return Steering(self._lattice, self._beliefs.footprint, zones)

    def _steer(self, route: Floats, zones: list[Zone], target: Target, homeward: bool) -> Floats | None:
        ahead = AHEAD_HOME if homeward else _AHEAD
        if lengths(route)[-1] > ahead:
            route, target = cut(route, ahead), Target.along(route, ahead)
        is_exact = self._beliefs.footprint.is_disc
        return finish(self._steering(zones).search(self._pose, route, target, homeward or self._unsafe, is_exact))

    def _up_to_impasse(self, route: Floats, zones: list[Zone], homeward: bool) -> Leg:
        """A disc of its width could drive this route, but the body cannot. The tightest place is the likely cause.

        That is judged from close by, where the map is best.
        """
        pose = self._pose
        lattice = self._lattice
        marks = lengths(route)
        searched = np.flatnonzero((marks > lattice.committed) & (marks <= (AHEAD_HOME if homeward else _AHEAD)))
        tightest = searched[lattice.price[lattice.nearest(route[searched])].argmax()] if len(searched) else -1
        before = marks[tightest] - lattice.committed
        if before > lattice.ground.settings.window / 2:
            poses = self._steer(cut(route, before), zones, Target.along(route, before), homeward)
            if poses is not None:
                return self._along(poses, route, zones, is_last=False)
        return Leg(pose, Stretch(np.array([[pose.x, pose.y, pose.yaw]]), False, route[tightest], False), route)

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
