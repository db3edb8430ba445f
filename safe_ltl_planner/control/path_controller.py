"""The controller of a vehicle with a body: it follows paths, and watches the ground itself."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..config import Mission
from ..config.drive import DriveSettings
from ..grid import LEFT, MOVES, Grid, Pose
from ..map.ground_map import GroundMap
from ..map.known_fires import KnownFire
from ..map.scan import Observation
from ..messages.command import Command
from ..messages.results import DriveResult
from ..messages.return_policy import HOME
from ..messages.routed_policy import Ordered, RoutedPolicy
from ..navigation.home import PARKING, Homes
from .braking import PLANNED_SHARE, Speedometer
from .controller import ExecutorState, Odometry, Output, refusal_among_cells
from .course import HandedPath
from .detour import Detour
from .movers import CREEPING
from .odometer import Odometer
from .path_tracker import PathTracker
from .self_guided import SelfGuided
from .speeds import STILL_FOR, Rest, Speeds
from .surroundings import Surroundings

# m/s. A vehicle that is slower than this waits a little for an obstacle to go, before it asks for another way.
_ROLLING = 0.2
# A pose that wanders by up to so many deviations is at rest.
_DEVIATIONS = 3.0


class PathController:
    """Call `see` with every frame. It carries out a command along its path, or else by a way of its own."""

    is_committed = False

    def __init__(self, mission: Mission, settings: DriveSettings, faults: Counter[str]) -> None:
        self._settings = replace(settings, linear_speed=min(settings.linear_speed, mission.vehicle.speed or math.inf))
        self._vehicle = mission.vehicle
        self._faults = faults
        self.grid: Grid = mission.grid
        self._around = Surroundings(mission, self._settings)
        self._policy: RoutedPolicy | None = None
        # The last route that the planner found. Its latest policy may have none, while someone stands in the way.
        self._last_route: Floats = np.zeros((0, 2))
        self._seen_at = self._oldest_layer = -math.inf
        # The command whose end is still to come, with its target and the time that it began.
        self._command: Command | None = None
        self._target = mission.start
        self._began = 0.0
        self._tracker: PathTracker | None = None
        # The path that it last drove by. It is known to leave room to stop, so it outlasts its command.
        self._run_off: PathTracker | None = None
        self._guided: SelfGuided | None = None
        self._is_going_home = False
        self._rest = Rest(settings)
        self._odometer = Odometer()
        self._homes = self._filed_homes = Homes.of(mission)
        self._ordered = Ordered()
        self._speedometer = Speedometer()
        self._drove_at = -math.inf

    @property
    def need(self) -> str | None:
        """What it lacks to leave the place where it was started."""
        return self._around.ground.assumed_free.need

    @property
    def ground(self) -> GroundMap:
        return self._around.ground

    @property
    def has_way_home(self) -> bool:
        return self._policy is not None

    @property
    def start_by(self) -> float | None:
        return self._policy.start_by if self._policy else None

    @property
    def _driving(self) -> PathTracker | None:
        return self._guided.tracker if self._guided else self._tracker

    def take_policy(self, text: str) -> bool:
        self._policy = RoutedPolicy.from_json(text)
        ground = self._around.ground
        self._follow_orders(self._policy.ordered or Ordered())
        ground.add_fires(ground.fences.fires.lacking(list(self._policy.fires)))
        if len(self._policy.free):
            ground.assumed_free.offer(self._policy.free)
        if len(self._policy.route):
            self._last_route = self._policy.route
        return bool(len(self._policy.route))

    def _follow_orders(self, ordered: Ordered) -> None:
        if ordered == self._ordered:
            return
        if ordered.homes != self._ordered.homes:
            homes = np.array(ordered.homes)
            self._homes = Homes(homes[:, :2], homes[:, 2]) if len(homes) else self._filed_homes
            self._last_route = self._last_route[:0]
        self._ordered = ordered
        self._around.ordered_speed = ordered.speed or math.inf
        ground = self._around.ground
        zones = np.flatnonzero(ground.settings.keep_out)
        ground.open(zones[ordered.opens(zones)])
        ground.keep_out_of(zones[~ordered.opens(zones)])
        ground.drop_fires([KnownFire(*circle) for circle in ordered.put_out])

    @property
    def top_speed(self) -> float:
        return min(self._settings.linear_speed, self._around.ordered_speed)

    def see(self, frame: Observation, taken: float, oldest: float) -> None:
        """`taken` is the time of its occupancy, and `oldest` that of its oldest layer."""
        if self._around.see(frame):
            self._seen_at = taken
            self._oldest_layer = oldest

    def is_blind(self, now: float) -> bool:
        """A frame from the future is from before the clock was set back."""
        timeout = self._settings.grid_timeout
        return not 0 <= now - self._seen_at <= timeout or now - self._oldest_layer > 2 * timeout

    def stop(self) -> None:
        self._command = self._tracker = self._guided = None
        self._is_going_home = False

    def begin(self, command: Command, odometry: Odometry, now: float) -> DriveResult | None:
        self.stop()
        self._follow_odometry(odometry, now)
        if command.action in MOVES and (refusal := self._refusal(command, odometry.pose)):
            return refusal
        self._command = command
        self._began = now
        if command.action in MOVES:
            self._start_move(command, odometry.pose, now)
        return None

    def _refusal(self, command: Command, pose: Pose) -> DriveResult | None:
        state = self.grid.state_at(pose)
        start = command.start or pose
        if not (command.start and command.has_path):
            if refusal := refusal_among_cells(command, self.grid, state):
                return refusal
        elif math.dist((start.x, start.y), (pose.x, pose.y)) > self.grid.cell_size:
            return DriveResult.OTHER_POSE
        if state is None or (command.target and self.grid.state_at(command.target) is None):
            return DriveResult.OUTSIDE
        if len(command.path) and math.dist(command.path[0], (pose.x, pose.y)) > 2 * self.grid.cell_size:
            return DriveResult.OTHER_POSE
        is_turn = command.action in MOVES[LEFT:] and not len(command.headings)
        return DriveResult.CANNOT_TURN if is_turn and self._vehicle.turning_radius else None

    def _start_move(self, command: Command, pose: Pose, now: float) -> None:
        grid = self.grid
        around = self._around
        self._target = target = command.target or grid.pose_of(grid.intended(grid.state_at(pose) or 0, command.action))
        is_turn = command.action in MOVES[LEFT:]
        path = command.path if len(command.path) > 1 else np.array([[pose.x, pose.y], [target.x, target.y]])
        if len(command.headings):
            self._tracker = PathTracker(
                np.column_stack([command.path, command.headings]), around, now, command.descends
            )
        elif is_turn:
            poses = np.array([[pose.x, pose.y, pose.yaw], [pose.x, pose.y, target.yaw]])
            self._tracker = PathTracker(poses, around, now, descends=False)
        else:
            # The command says where to go, but not how this body gets there.
            self._guide_along(path)

    def _guide_along(self, route: Floats) -> None:
        detour = Detour(route, self._policy.avoid if self._policy else (), self._around, self._is_going_home)
        self._guided = SelfGuided(detour, self._around, self._faults)
        self._tracker = None

    def _follow_odometry(self, odometry: Odometry, now: float) -> None:
        self._drove_at = now
        self._around.speeds = odometry.speeds
        self._around.pose_age = min(max(now - odometry.time, 0.0), self._settings.odom_timeout)

    def drive(self, odometry: Odometry, now: float) -> Output:
        self._follow_odometry(odometry, now)
        wander = _DEVIATIONS * float(self._around.body.uncertainty.drift(STILL_FOR))
        is_at_rest = self._rest.reached(odometry.pose, odometry.speeds, now, wander)
        if (braking := self._brake_on_run_off(odometry.pose, now)) is not None:
            return Output(braking)
        if self._guided:
            return self._go_round(self._guided, odometry, now)
        if self._tracker:
            return self._follow(self._tracker, odometry, is_at_rest, now)
        return self._end(Speeds(), DriveResult.DONE if is_at_rest else None)

    def _brake_on_run_off(self, pose: Pose, now: float) -> Speeds | None:
        """While it is too fast for a new path, or has none. A command of zero would freeze its steering."""
        tracker = self._driving
        speeds = None
        if self._run_off and self._run_off is not tracker:
            motion = self._around.motion(pose)
            if abs(motion.speed) > CREEPING and (tracker is None or tracker.would_overrun(motion)):
                speeds = self._run_off.brake(motion)
        if speeds is None:
            self._run_off = tracker
        elif tracker:
            tracker.pause(now)
        return speeds

    def _end(self, speeds: Speeds, result: DriveResult | None) -> Output:
        """With a result, it stops driving."""
        if result:
            self.stop()
        return Output(speeds, result)

    def _end_and_drive_on(self, speeds: Speeds, result: DriveResult) -> Output:
        self._command = None
        return Output(speeds, result)

    def _follow(self, tracker: PathTracker, odometry: Odometry, is_at_rest: bool, now: float) -> Output:
        pose = odometry.pose
        target = self._target
        speeds = tracker.step(pose, odometry.pitch, now, now - self._seen_at)
        if tracker.failure:
            return self._end(speeds, tracker.failure)
        if tracker.is_obstructed and abs(odometry.speeds.linear) > _ROLLING:
            # It drives on as far as is clear, while the planner finds another way.
            return self._end_and_drive_on(speeds, DriveResult.OBSTRUCTED)
        if self._command is None:
            return Output(speeds)
        # A target on the way is done when it is passed, and one at the end when the vehicle stands there.
        mark = tracker.mark_of(target.x, target.y)
        if tracker.length - mark > 2 * self._settings.position_tolerance and tracker.along >= mark:
            return self._end_and_drive_on(speeds, DriveResult.DONE)
        return self._end(speeds, DriveResult.DONE if is_at_rest and tracker.has_arrived(pose) else None)

    def _go_round(self, guided: SelfGuided, odometry: Odometry, now: float) -> Output:
        speeds = guided.step(odometry.pose, odometry.pitch, now, now - self._seen_at)
        if guided.is_stuck:
            return self._end(speeds, DriveResult.BLOCKED)
        if guided.has_arrived(odometry.pose):
            return self._end(speeds, DriveResult.DONE)
        if now - self._began > self._settings.action_timeout:
            return self._end(speeds, DriveResult.TIMED_OUT)
        return Output(speeds)

    def drive_home(self, odometry: Odometry, now: float, is_parked: bool) -> tuple[Speeds, ExecutorState]:
        assert self._policy, "the executor asks only if there is a way home"
        pose = odometry.pose
        self._follow_odometry(odometry, now)
        if not self._is_going_home:
            self._is_going_home = True
            route = _route_of(self._policy, pose)
            if len(route) or len(self._last_route):
                self._guide_along(route if len(route) else self._last_route)
        if (braking := self._brake_on_run_off(pose, now)) is not None:
            return braking, ExecutorState.GOING_HOME
        guided = self._guided
        if guided is None:
            return Speeds(), ExecutorState.NO_WAY_HOME
        end = guided.end(pose)
        is_home = self._homes.holds(pose.x, pose.y) and not self._homes.is_taken(end)
        is_rolling_in = guided.tracker is not None and abs(odometry.speeds.linear) > CREEPING
        if math.dist(end, (pose.x, pose.y)) <= self._parking(is_parked and is_home) and not is_rolling_in:
            guided.halt()
            return Speeds(), ExecutorState.PARKED if is_home else ExecutorState.WAY_HOME_BLOCKED
        speeds = guided.step(pose, odometry.pitch, now, now - self._seen_at)
        return (
            speeds,
            ExecutorState.WAY_HOME_BLOCKED if guided.is_stuck or guided.is_shut_in else ExecutorState.GOING_HOME,
        )

    def _parking(self, is_parked: bool) -> float:
        """How near the end of its way home is near enough, m. A parked vehicle does not chase its wandering pose."""
        near = max(3 * PARKING, self._around.body.pose_error) if is_parked else self._settings.position_tolerance
        # It cannot edge sideways.
        return near + 1.5 * PARKING

    def note(self, commanded: Speeds, odometry: Odometry, now: float, is_handed_over: bool) -> None:
        around = self._around
        chassis = around.chassis
        speed = self._speedometer.read(odometry.pose, odometry.speeds.linear, odometry.time)
        chassis.headway.note(commanded, odometry.pose)
        if is_handed_over:
            # Another controller's commands are not known, so it is taken to get what it asks for.
            commanded = replace(odometry.speeds, linear=speed)
            chassis.keep_up_with(commanded)
        self._note_brakes(commanded.linear, speed, odometry, now)
        chassis.note(commanded, odometry.speeds)
        self._odometer.note(odometry.pose, chassis.wheel_speed, now, around.body.uncertainty)

    def _note_brakes(self, commanded: float, speed: float, odometry: Odometry, now: float) -> None:
        chassis = self._around.chassis
        brakes = chassis.brakes
        if self._drove_at != now:
            brakes.skip()
            return
        before = brakes.expected
        brakes.watch(chassis.wheel_speed, odometry.speeds.linear, now)
        if self._driving or brakes.is_testing:
            brakes.test(commanded, speed, odometry.time, now)
        if brakes.expected < PLANNED_SHARE * before:
            self._faults["brakes less than stated"] += 1

    def wait(self, now: float) -> bool:
        self._run_off = None
        if self._driving:
            self._driving.pause(now)
        return True

    def fail(self, result: DriveResult) -> bool:
        if not (self._guided and self._guided.tracker):
            return True
        is_of_the_ground = result in (DriveResult.BLOCKED, DriveResult.STALLED)
        self._guided.tracker.failure = DriveResult.STALLED if is_of_the_ground else DriveResult.BLOCKED
        return False

    def course(self, odometry: Odometry) -> HandedPath | None:
        return self._driving.course(odometry.pose, odometry.speeds) if self._driving else None

    def report(self) -> dict[str, object]:
        return {"follows_paths": True, "speed": self.top_speed, "stretches": self._odometer.take()}


def _route_of(policy: RoutedPolicy, pose: Pose) -> Floats:
    """The policy's own route, or else the centres that its table leads through."""
    grid = policy.grid
    states: dict[int, Pose] = {}
    state = None if len(policy.route) else grid.state_at(pose)
    while state is not None and state not in states:
        states[state] = centre = grid.pose_of(state)
        if policy.letter_at(centre) == HOME:
            return np.array([(each.x, each.y) for each in (pose, *states.values())])
        action = policy.action_at(centre)
        state = grid.intended(state, action) if action else None
    return policy.route
