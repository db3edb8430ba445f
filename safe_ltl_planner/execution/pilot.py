"""The executor of a vehicle with a body: it follows paths, and watches the ground itself."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..grid import BACKWARD, LEFT, MOVES, Pose
from ..mapping.scan import Observation
from ..mission import Mission
from ..navigation.home import PARKING
from ..planner.body.policy import RoutedPolicy
from ..planner.decision import HOLD
from ..planner.return_policy import HOME
from .course import Course
from .detour import Detour
from .driver import Driver
from .follower import Follower
from .manoeuvre import BLOCKED, DONE, OBSTRUCTED, STALLED, DriveSettings, Manoeuvre, Rest, Speeds
from .odometer import Odometer
from .self_guided import SelfGuided
from .surroundings import Surroundings
from .tracker import Tracker

# Seconds within which a working planner answers a report.
_ANSWER_TIME = 3.0
# m/s. A vehicle that is slower than this waits a little for an obstacle to go, before it asks for another way.
_ROLLING = 0.2


class Pilot(Driver):
    """Call `on_frame` with every frame, besides what `Driver` takes."""

    def __init__(self, mission: Mission, settings: DriveSettings) -> None:
        speed = min(settings.linear_speed, mission.vehicle.speed or math.inf)
        super().__init__(mission, replace(settings, linear_speed=speed))
        self._reported = {"follows_paths": True, "speed": speed}
        self._around = Surroundings(mission, self._settings)
        self._vehicle = mission.vehicle
        self._route: RoutedPolicy | None = None
        self._seen_at = self._oldest_layer = -math.inf
        # The action that is still to be reported, and how it is being carried out.
        self._order: dict[str, Any] | None = None
        self._follower: Follower | Tracker | None = None
        self._turn: Manoeuvre | None = None
        self._guided: SelfGuided | None = None
        self._homing = False
        self._rest = Rest(settings)
        self._odometer = Odometer()
        # The last route that the planner found. Its latest policy may have none, while someone stands in the way.
        self._last_route: Floats = np.zeros((0, 2))

    def on_frame(self, frame: Observation, taken: float, oldest: float) -> None:
        """`taken` is the time of its occupancy, and `oldest` that of its oldest layer."""
        if self._around.see(frame):
            self._seen_at, self._oldest_layer = taken, oldest

    def step(self, now: float) -> tuple[Speeds, str | None]:
        self._around.speeds = self._speeds
        self._around.pose_age = min(max(now - self._pose_time, 0.0), self._settings.odom_timeout)
        command, report = super().step(now)
        self._around.chassis.note(command, self._speeds)
        # Another controller's commands are not known.
        if self._pose and self.commands_the_wheels:
            self._odometer.note(self._pose, self._around.chassis.wheel_speed, now, self._around.body.uncertainty)
        return command, report

    def on_policy(self, text: str) -> None:
        self._policy = self._route = RoutedPolicy.from_json(text)
        if len(self._route.route):
            self._last_route = self._route.route

    def _interrupt(self, result: str, now: float) -> None:
        self._finish(result, now)
        self._follower = self._turn = self._guided = None
        self._homing = False

    def _course(self, pose: Pose) -> Course | None:
        if self._turn:
            return self._turn.course(pose)
        return self._driving.course(pose, self._speeds) if self._driving else None

    @property
    def _driving(self) -> Follower | Tracker | None:
        return self._guided.follower if self._guided else self._follower

    def _pause(self, now: float) -> None:
        if self._turn:
            super()._pause(now)
        elif self._driving:
            self._driving.pause(now)

    def fail(self, result: str, now: float) -> None:
        if self._guided and self._guided.follower:
            self._guided.follower.failure = STALLED if result == BLOCKED else BLOCKED
        else:
            self._interrupt(result, now)

    def _rewind(self, now: float) -> None:
        super()._rewind(now)
        self._seen_at = self._oldest_layer = -math.inf

    def _finish(self, result: str, now: float) -> None:
        if self._order:
            if self.commands_the_wheels:
                self._reported["stretches"] = self._odometer.take()
            self._file_report(self._order["id"], result, now)
        self._order = None

    def _steer(self, pose: Pose, now: float) -> Speeds:
        settings = self._settings
        if now - self._seen_at > settings.grid_timeout or now - self._oldest_layer > 2 * settings.grid_timeout:
            self.faults["stale grids"] += self._seen_at > -math.inf and self.status != "stopped: no fresh grids"
            self.status = "stopped: no fresh grids"
            if self._driving:
                self._driving.pause(now)
            return Speeds()
        if self._route and ((self._silent(now) and self._heard > -math.inf) or self._is_late(self._route, now)):
            return self._go_home_alone(self._route, pose, now)
        if self._homing:
            self._interrupt(DONE, now)
        if (action := self._action) and not (action["action"] == HOLD and self._holds(now)):
            self._take(action, pose, now)
        elif action:
            self._follower = self._turn = self._guided = self._order = None
        order = self._order or self._action
        self.status = f"{order['action']} ({order['id']})" if order else "waiting for the planner"
        return self._carry_out(pose, now)

    def _is_late(self, policy: RoutedPolicy, now: float) -> bool:
        """Whether the last moment to start has come with the planner, alive or not, owing an answer."""
        answered = self._action or self._order or (self._report and now - self._report["stamp"] < _ANSWER_TIME)
        return policy.start_by is not None and now > policy.start_by - _ANSWER_TIME and not answered

    def _holds(self, now: float) -> bool:
        return now - self._action_time < self._settings.hold_time

    def _take(self, action: dict[str, Any], pose: Pose, now: float) -> None:
        """A new action replaces the one under way."""
        self._action = self._follower = self._turn = self._guided = None
        self._order, name, grid = action, action["action"], self._grid
        state, start = grid.state_at(pose), action["start"]
        if name not in MOVES:
            return
        if start and action["smooth"]:
            far = math.dist((start.x, start.y), (pose.x, pose.y)) > grid.cell_size
            refusal = "decided for another pose" if far else None
        else:
            refusal = self._refusal(action, state)
        if refusal or state is None:
            self._finish(refusal or "outside the area", now)
            return
        action["target"] = target = action["target"] or grid.pose_of(grid.intended(state, name))
        if len(action["headings"]) and self._vehicle.heading_matters:
            poses = np.column_stack([action["path"], action["headings"]])
            self._follower = Tracker(poses, self._around, now, action["descends"])
        elif self._vehicle.heading_matters and name not in MOVES[LEFT:]:
            # The action says where to go, but not how this body gets there.
            route = action["path"] if len(action["path"]) > 1 else np.array([[pose.x, pose.y], [target.x, target.y]])
            self._guide_along(route)
        elif self._vehicle.heading_matters:
            self._turn_to(target.yaw, pose, now)
        elif name in MOVES[LEFT:]:
            self._turn = Manoeuvre(replace(pose, yaw=target.yaw), self._settings, now, math.inf)
        else:
            path = action["path"] if len(action["path"]) > 1 else np.array([[pose.x, pose.y], [target.x, target.y]])
            self._follower = Follower(path, self._around, now, name == MOVES[BACKWARD], action["descends"])

    def _turn_to(self, yaw: float, pose: Pose, now: float) -> None:
        if self._vehicle.turning_radius:
            self._finish("cannot turn on the spot", now)
            return
        poses = np.array([[pose.x, pose.y, pose.yaw], [pose.x, pose.y, yaw]])
        self._follower = Tracker(poses, self._around, now, descends=False)

    def _guide_along(self, route: Floats) -> None:
        detour = Detour(route, self._route.avoid if self._route else (), self._around)
        self._guided = SelfGuided(detour, self._around, self.faults)
        self._follower = None

    def _carry_out(self, pose: Pose, now: float) -> Speeds:
        order, follower = self._order, self._follower
        at_rest = self._rest.reached(pose, self._speeds, now)
        if self._turn:
            speeds = self._turn.step(pose, self._pitch, now, self._speeds)
            if self._turn.result:
                self._interrupt(self._turn.result, now)
            return speeds
        if self._guided:
            return self._go_round(self._guided, pose, now)
        if follower is None:
            if at_rest:
                self._finish(DONE, now)
            return Speeds()
        speeds = follower.step(pose, self._pitch, now, now - self._seen_at)
        if follower.failure == BLOCKED and order and len(order["path"]) < 2 and isinstance(follower, Follower):
            # The planner of such an action knows only the straight line, so the way round is the executor's to find.
            line = np.array([[pose.x, pose.y], [order["target"].x, order["target"].y]])
            self._guide_along(line)
        elif follower.failure:
            self._interrupt(follower.failure, now)
        elif follower.is_obstructed and abs(self._speeds.linear) > _ROLLING:
            # It drives on as far as is clear, while the planner finds another way.
            self._finish(OBSTRUCTED, now)
        elif order:
            self._check_arrival(order, follower, pose, at_rest, now)
        return speeds

    def _check_arrival(
        self, order: dict[str, Any], follower: Follower | Tracker, pose: Pose, at_rest: bool, now: float
    ) -> None:
        """A target on the way is done when it is passed, and one at the end when the vehicle stands there."""
        target, tolerance = order["target"], self._settings.position_tolerance
        mark = follower.mark_of(target.x, target.y)
        if follower.length - mark > 2 * tolerance and follower.along >= mark:
            self._finish(DONE, now)
        elif follower.has_arrived(pose) and len(order["path"]) < 2 and isinstance(follower, Follower):
            self._turn, self._follower = Manoeuvre(target, self._settings, now, math.inf), None
        elif follower.has_arrived(pose) and at_rest:
            self._interrupt(DONE, now)

    def _go_round(self, guided: SelfGuided, pose: Pose, now: float) -> Speeds:
        assert self._order, "only an action that is under way has a detour"
        speeds = guided.step(pose, self._pitch, now, now - self._seen_at)
        has_arrived = guided.has_arrived(pose)
        if guided.is_stuck:
            self._interrupt(BLOCKED, now)
        elif has_arrived and self._vehicle.heading_matters:
            self._interrupt(DONE, now)
        elif has_arrived:
            self._turn = Manoeuvre(self._order["target"], self._settings, now, math.inf)
        elif now - self._action_time > self._settings.action_timeout:
            self._interrupt("timed out", now)
        return speeds

    def _go_home_alone(self, policy: RoutedPolicy, pose: Pose, now: float) -> Speeds:
        if not self._homing:
            # An action that was not begun is reported too, or a planner that comes back would wait for ever.
            self._order = self._action or self._order
            self._interrupt("planner silent", now)
            self.faults["planner silent"] += 1
            self._action, self._homing = None, True
            route = _route_of(policy, pose)
            if not len(route):
                route = self._last_route
            if len(route):
                self._guide_along(route)
        guided = self._guided
        if guided is None:
            self.status = "planner silent: no way home"
            return Speeds()
        # A parked vehicle does not chase its wandering pose.
        parked = 3 * PARKING if self.status.endswith("at home") else self._settings.position_tolerance
        if self.status.endswith("at home"):
            parked = max(parked, self._around.body.pose_error)
        if self._vehicle.heading_matters:
            # It cannot edge sideways, so it parks less exactly than a round body does.
            parked += 1.5 * PARKING
        if math.dist(guided.end(pose), (pose.x, pose.y)) <= parked:
            guided.halt()
            self.status = "planner silent: at home"
            return Speeds()
        speeds = guided.step(pose, self._pitch, now, now - self._seen_at)
        self.status = "planner silent: " + ("waiting for the way home to clear" if guided.is_stuck else "driving home")
        return speeds


def _route_of(policy: RoutedPolicy, pose: Pose) -> Floats:
    """The policy's own route, or else the centres that its table leads through."""
    grid, states = policy.grid, list[int]()
    state = None if len(policy.route) else grid.state_at(pose)
    while state is not None and state not in states:
        states.append(state)
        action = policy.action_at(grid.pose_of(state))
        state = grid.intended(state, action) if action else None
    if states and policy.letter_at(grid.pose_of(states[-1])) == HOME:
        return np.array([(pose.x, pose.y), *((centre.x, centre.y) for centre in map(grid.pose_of, states))])
    return policy.route
