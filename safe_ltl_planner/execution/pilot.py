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
from ..navigation.paths import Stretch
from ..navigation.steering import Sliced
from ..planner.body.policy import RoutedPolicy
from ..planner.decision import HOLD
from ..planner.return_policy import HOME
from .course import Course
from .detour import Detour, Onward
from .driver import Driver
from .follower import Follower
from .manoeuvre import BLOCKED, DONE, OBSTRUCTED, OFF_TARGET, STALLED, DriveSettings, Manoeuvre, Rest, Speeds
from .surroundings import Surroundings
from .tracker import Tracker

# With this much of a stretch left, m, it finds the next, so that it need not brake.
_RUN_ON = 1.0
# Times that it finds no seen way on, a wait apart, before it takes the unseen ground there for a drop.
_LOOKS = 2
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
        self._detour: Detour | None = None
        self._search: Sliced[Onward | None] | None = None
        self._homing = self._last_stretch = False
        self._rest, self._retry_at, self._tries = Rest(settings), -math.inf, 0

    def on_frame(self, frame: Observation, taken: float, oldest: float) -> None:
        """`taken` is the time of its occupancy, and `oldest` that of its oldest layer."""
        if self._around.see(frame):
            self._seen_at, self._oldest_layer = taken, oldest

    def step(self, now: float) -> tuple[Speeds, str | None]:
        self._around.speeds = self._speeds
        command, report = super().step(now)
        self._around.chassis.note(command, self._speeds)
        return command, report

    def on_policy(self, text: str) -> None:
        self._policy = self._route = RoutedPolicy.from_json(text)

    def _interrupt(self, result: str, now: float) -> None:
        self._finish(result, now)
        self._follower = self._turn = self._detour = self._search = None
        self._homing = False

    def _course(self, pose: Pose) -> Course | None:
        if self._turn:
            return self._turn.course(pose)
        return self._follower.course(pose, self._speeds) if self._follower else None

    def _pause(self, now: float) -> None:
        if self._turn:
            super()._pause(now)
        elif self._follower:
            self._follower.pause(now)

    def fail(self, result: str, now: float) -> None:
        if self._follower and self._detour:
            self._follower.failure = STALLED if result == BLOCKED else BLOCKED
        else:
            self._interrupt(result, now)

    def _rewind(self, now: float) -> None:
        super()._rewind(now)
        self._seen_at = self._oldest_layer = self._retry_at = -math.inf

    def _finish(self, result: str, now: float) -> None:
        if self._order:
            self._file_report(self._order["id"], result, now)
        self._order = None

    def _steer(self, pose: Pose, now: float) -> Speeds:
        settings = self._settings
        if now - self._seen_at > settings.grid_timeout or now - self._oldest_layer > 2 * settings.grid_timeout:
            self.faults["stale grids"] += self._seen_at > -math.inf and self.status != "stopped: no fresh grids"
            self.status = "stopped: no fresh grids"
            if self._follower:
                self._follower.pause(now)
            return Speeds()
        if self._route and ((self._silent(now) and self._heard > -math.inf) or self._is_late(self._route, now)):
            return self._go_home_alone(self._route, pose, now)
        if self._homing:
            self._interrupt(DONE, now)
        if (action := self._action) and not (action["action"] == HOLD and self._holds(now)):
            self._take(action, pose, now)
        elif action:
            self._follower = self._turn = self._detour = self._search = self._order = None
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
        self._action = self._follower = self._turn = self._detour = self._search = None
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
            self._detour = Detour(route, self._route.avoid if self._route else (), self._around)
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

    def _follow(self, stretch: Stretch, now: float) -> Follower | Tracker:
        if stretch.headings is None:
            return Follower(stretch.path, self._around, now, backwards=False, descends=stretch.descends)
        return Tracker(np.column_stack([stretch.path, stretch.headings]), self._around, now, stretch.descends)

    def _carry_out(self, pose: Pose, now: float) -> Speeds:
        order, follower = self._order, self._follower
        at_rest = self._rest.reached(pose, self._speeds, now)
        if self._turn:
            speeds = self._turn.step(pose, self._pitch, now, self._speeds)
            if self._turn.result:
                self._interrupt(self._turn.result, now)
            return speeds
        if self._detour:
            return self._go_round(self._detour, pose, now)
        if follower is None:
            if at_rest:
                self._finish(DONE, now)
            return Speeds()
        speeds = follower.step(pose, self._pitch, now, now - self._seen_at)
        if follower.failure == BLOCKED and order and len(order["path"]) < 2 and isinstance(follower, Follower):
            # The planner of such an action knows only the straight line, so the way round is the executor's to find.
            line = np.array([[pose.x, pose.y], [order["target"].x, order["target"].y]])
            self._detour, self._follower = Detour(line, self._route.avoid if self._route else (), self._around), None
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

    def _go_round(self, detour: Detour, pose: Pose, now: float) -> Speeds:
        assert self._order, "only an action that is under way has a detour"
        speeds = self._keep_to(detour, pose, now)
        has_arrived = self._follower and self._last_stretch and self._follower.has_arrived(pose)
        if self._follower is None and self._search is None:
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
            route, self._action, self._homing = _route_of(policy, pose), None, True
            self._detour = Detour(route, policy.avoid, self._around) if len(route) else None
        if self._detour is None:
            self.status = "planner silent: no way home"
            return Speeds()
        # A parked vehicle does not chase its wandering pose.
        parked = 3 * PARKING if self.status.endswith("at home") else self._settings.position_tolerance
        if self._vehicle.heading_matters:
            # It cannot edge sideways, so it parks less exactly than a round body does.
            parked += 1.5 * PARKING
        if self._last_stretch and isinstance(self._follower, Tracker) and self._follower.has_arrived(pose):
            self._detour.end = self._follower.end
        if math.dist(self._detour.end, (pose.x, pose.y)) <= parked:
            self.status, self._follower, self._search = "planner silent: at home", None, None
            return Speeds()
        speeds = self._keep_to(self._detour, pose, now)
        self.status = "planner silent: " + (
            "driving home" if self._follower or self._search else "waiting for the way home to clear"
        )
        return speeds

    def _keep_to(self, detour: Detour, pose: Pose, now: float) -> Speeds:
        """Drives stretch after stretch. `_follower` is None while there is none to drive."""
        if self._search is None and self._needs_stretch(pose, now):
            self._search = detour.search(pose)
        if self._search:
            try:
                next(self._search)
            except StopIteration as found:
                self._search = None
                self._drive_on(found.value, now)
        return self._follower.step(pose, self._pitch, now, now - self._seen_at) if self._follower else Speeds()

    def _needs_stretch(self, pose: Pose, now: float) -> bool:
        follower = self._follower
        if follower is None:
            return now >= self._retry_at
        if isinstance(follower, Tracker) and follower.failure == OFF_TARGET:
            return True
        if follower.failure not in (None, BLOCKED):
            self.faults[str(follower.failure)] += 1
            reach = self._vehicle.outer_radius + self._around.body.margin + self._around.lattice.spacing
            self._around.ground.refuse(pose.x + reach * math.cos(pose.yaw), pose.y + reach * math.sin(pose.yaw))
        if follower.failure or (follower.is_obstructed and now >= self._retry_at):
            return True
        if self._last_stretch:
            return isinstance(follower, Tracker) and follower.has_arrived(pose) and now >= self._retry_at
        # A search over poses takes some ticks, so it starts earlier.
        run_on = _RUN_ON + (self._settings.linear_speed if isinstance(follower, Tracker) else 0.0)
        return follower.length - follower.along < min(run_on, follower.length / 2) or follower.has_arrived(pose)

    def _drive_on(self, onward: Onward | None, now: float) -> None:
        self._follower, self._retry_at = None, now + self._settings.obstacle_wait
        self._last_stretch = bool(onward and onward.is_last)
        if onward is None:
            return
        if onward.stretch.is_worth_driving or onward.stretch.whole:
            self._follower, self._tries = self._follow(onward.stretch, now), 0
            return
        self._tries = (self._tries + 1) % (_LOOKS + 1)
        if not self._tries:
            x, y = onward.stretch.beyond
            self._around.ground.shun_unseen(x, y, self._around.body.radius + self._around.lattice.spacing)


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
