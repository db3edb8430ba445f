"""Messages in, speeds out. The node and the simulators drive the vehicle through an `Executor`."""

import math
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..config import Mission
from ..config.drive import DriveSettings
from ..config.settings import Vehicle
from ..control.controller import ExecutorState, Odometry
from ..control.course import HandedPath
from ..control.path_controller import PathController
from ..control.speeds import Speeds
from ..errors import MessageError
from ..grid import Pose
from ..map.ground_map import GroundMap
from ..map.placement import Locator, only_frame
from ..map.scan import Observation
from ..messages.action_done import ActionDone
from ..messages.command import Command
from ..messages.decision import HOLD
from ..messages.executor_state import ExecutorMemory
from ..messages.model import read_record
from ..messages.orders import OperatorOrder
from ..messages.results import DriveResult
from ..messages.status import ExecutorStatus, InputFault
from ..sensors import decoding
from ..sensors.clock import STEP
from ..sensors.health.fault import Fault
from ..topics import ODOM
from .variant import drive_of

# Seconds: between repeats of a report, and within which a working planner answers one.
_REPEAT_REPORT = 2.0
_ANSWER_TIME = 3.0
# Seconds of zeros at the start of a pause, after the time that it takes to brake.
_SETTLING = 0.5
# Seconds without an input after which the planner is told, since a busy computer makes shorter gaps.
_LASTING = 2.0
_FAULTS = {
    ExecutorState.NO_ODOMETRY: "stale odometry",
    ExecutorState.NO_GRIDS: "stale grids",
    ExecutorState.BAD_INPUT: "bad input",
    ExecutorState.RIVALS: "rival node",
}
_MISSING = (ExecutorState.NO_ODOMETRY, ExecutorState.NO_GRIDS)


def settings_for(vehicle: Vehicle, settings: DriveSettings, given: Collection[str] = ()) -> DriveSettings:
    """The mission's figures in place of the defaults. Those named in `given` stay, but never exceed its top speed."""
    told = {
        "linear_speed": vehicle.speed,
        "angular_speed": vehicle.turn_rate,
        "braking": vehicle.braking,
        # A command also waits for the next tick of the drive.
        "reaction_time": vehicle.delay and vehicle.delay + 1 / settings.control_rate,
    }
    settings = replace(settings, **{name: value for name, value in told.items() if value and name not in given})
    return replace(settings, linear_speed=min(settings.linear_speed, vehicle.speed or math.inf))


class Executor:
    """Give it each message as it comes, and call `step` at the control rate. A bad one raises `MessageError`.

    Times are seconds on one clock. Without `settings`, those `given` count, then the mission, then the defaults.
    """

    def __init__(
        self,
        mission: Mission | None,
        settings: DriveSettings | None = None,
        locate: Locator | None = None,
        **given: float,
    ) -> None:
        if settings is None:
            checked = read_record(DriveSettings, vars(DriveSettings(**given)))
            settings = settings_for(mission.vehicle if mission else Vehicle(), checked, given)
        self._settings = settings
        self.faults: Counter[str] = Counter()
        locate = locate or only_frame("map", "name it in vehicle.frames")
        self._drive = drive_of(mission)
        self.intake = self._drive.intake(locate)
        self._controller = self._drive.controller(settings, self.faults)
        self.state = ExecutorState.WAITING
        # Why whoever runs it cannot let it drive, if so.
        self.held_by: ExecutorState | None = None
        # Whether another controller drives its `course` just now, in place of the speeds of `step`.
        self.is_handed_over = False
        self.memory = ExecutorMemory()
        self._odometry: Odometry | None = None
        self._odom_stamp = 0.0
        self._now = self._heard = self._moved_at = -math.inf
        # The command that is still to begin, with its text and when it came; and the one that is still to be reported.
        self._next: Command | None = None
        self._next_text = ""
        self._next_time = 0.0
        self._current: Command | None = None
        self._report: ActionDone | None = None
        self._report_due = 0.0
        self._was_alone = self._is_parked = self._is_shut_out = False
        self._halted_at = math.inf
        self._stalls = 0
        # The ids of the last orders to pause, and when one came that the planner has yet to confirm.
        self._pauses = deque[str](maxlen=100)
        self._stopped_at: float | None = None

    def warm_up(self) -> None:
        """Runs the compiled loops once, so that none is loaded while the vehicle moves."""
        self._drive.warm_up()

    @property
    def sensors(self) -> list[str]:
        """The topics that it watches besides odometry."""
        return self._drive.sensors(self.intake)

    @property
    def status(self) -> str:
        command = self._current or self._next
        if self.state is ExecutorState.BAD_INPUT:
            return f"stopped: {self.intake.health.fault or 'an input has just recovered'}"
        if self.state is ExecutorState.WAY_HOME_BLOCKED and self._controller.need:
            return f"{self.state}; {self._controller.need}"
        if self.is_shut_out:
            return "waiting: home is taken or shut off"
        return (
            f"{command.action} ({command.id})" if command and self.state is ExecutorState.DRIVING else str(self.state)
        )

    @property
    def is_shut_out(self) -> bool:
        """By the planner's word."""
        return self._is_shut_out and self.state in (ExecutorState.DRIVING, ExecutorState.WAITING)

    @property
    def own_status(self) -> ExecutorStatus:
        """For the planner, which sees for itself when a watched topic is silent."""
        health = self.intake.health
        fault = None if health.watch.fault else health.fault
        if self.has_driven and self._now - self._halted_at > _LASTING and self.state in _MISSING:
            source = ODOM if self.state is ExecutorState.NO_ODOMETRY else " or ".join(self.intake.live_sources)
            fault = fault or Fault(source, "gives nothing fresh that can be used")
        told = InputFault(source=fault.source, symptom=fault.symptom) if fault else None
        return ExecutorStatus(paused=self.memory.paused, fault=told)

    @property
    def has_driven(self) -> bool:
        """Until then, to stand and wait for messages is no fault."""
        return self._moved_at > -math.inf

    def remember(self, memory: ExecutorMemory) -> None:
        """After a restart."""
        if memory.policy:
            self.on_policy(memory.policy)
        self.memory = memory

    def on_odometry(self, message: Any, now: float) -> None:
        # A pose is as old as its stamp says, and a driver that has hung may repeat one stamp for ever.
        stamp = decoding.seconds(message.header.stamp) or now
        if stamp == self._odom_stamp:
            return
        self.intake.offer(ODOM, message, now)
        self._odom_stamp = stamp
        twist = message.twist.twist
        speeds = Speeds(*(each if math.isfinite(each) else 0.0 for each in (twist.linear.x, twist.angular.z)))
        pitch = math.asin(min(max(self.intake.base.matrix[2, 0], -1), 1))
        self.on_pose(self.intake.latest(ODOM), pitch, min(stamp, now), speeds)
        self._look(now)

    def on_pose(self, pose: Pose, pitch: float, now: float, speeds: Speeds = Speeds()) -> None:
        before = self._odometry.pose if self._odometry else pose
        self._odometry = Odometry(pose, pitch, speeds, now)
        grid = self._controller.grid
        if grid and math.hypot(pose.x - before.x, pose.y - before.y) > grid.cell_size:
            self._interrupt(DriveResult.POSE_JUMPED, now)

    def on_sensor(self, topic: str, message: Any, now: float) -> None:
        if topic == ODOM:
            self.on_odometry(message, now)
            return
        self.intake.offer(topic, message, now)
        self._look(now)

    def _look(self, now: float) -> None:
        while (stamps := self.intake.streamed()) and not self.intake.health.fault:
            # A stamp may be a little ahead of this node's clock, but a grid never stays fresh for longer by that.
            taken, oldest = (min(stamp, now) for stamp in self.intake.ages(stamps))
            self.on_frame(self.intake.frame(stamps), taken, oldest)

    def on_frame(self, frame: Observation, taken: float, oldest: float) -> None:
        self._controller.see(frame, taken, oldest)

    def on_policy(self, text: str) -> None:
        # A parked vehicle's policies differ only by its wandering pose, and are not worth a write.
        is_same = self._is_parked and self.memory.policy and _orders_in(self.memory.policy) == _orders_in(text)
        if self._controller.take_policy(text) and not is_same:
            self.memory = replace(self.memory, policy=text)

    def on_heartbeat(self, now: float) -> None:
        self._heard = now

    def on_action(self, text: str, now: float) -> None:
        command = Command.from_json(text)
        self._heard = now
        if text == self._next_text:
            return
        self._is_parked = command.parked
        self._next = command
        self._next_text = text
        self._next_time = now
        self._report = None
        self._is_shut_out = command.shut_out
        # A planner that has restarted knows nothing of a pause, and must not end it.
        if command.pauses:
            self.memory = replace(self.memory, paused=True)
        elif command.resumed and self.memory.paused:
            self.memory = replace(self.memory, paused=False)
            self.intake.health.forgive()

    def on_order(self, text: str, now: float) -> None:
        """A pause stops it at once, however busy the planner is. Every other order is for the planner alone."""
        try:
            order = OperatorOrder.read(text)
        except MessageError:
            return
        if order.pause and not order.check and order.id not in self._pauses:
            self._pauses.append(order.id)
            self._stopped_at = now

    def _follow_stop(self, now: float) -> None:
        """A planner that is alive has confirmed the pause by then, or else refused it."""
        if self._stopped_at is None or (0 <= now - self._stopped_at < _ANSWER_TIME and not self.memory.paused):
            return
        if self._heard <= self._stopped_at:
            self.memory = replace(self.memory, paused=True)
        self._stopped_at = None

    @property
    def pose(self) -> Pose | None:
        return self._odometry.pose if self._odometry else None

    @property
    def ground(self) -> GroundMap | None:
        """Its own fine map, if the vehicle has a body."""
        return self._controller.ground if isinstance(self._controller, PathController) else None

    def fail(self, result: DriveResult, now: float) -> None:
        """The controller that was given the course has ended it."""
        if self._controller.fail(result):
            self._interrupt(result, now)

    def course(self) -> HandedPath | None:
        """What another controller may drive of the last step's path, by the localiser's own pose."""
        if self._odometry is None or self.state.is_stopped or self.held_by or self._stopped_at is not None:
            return None
        course = self._controller.course(self._odometry)
        return course and replace(course, points=course.points - self.intake.steadying.offset)

    def step(self, now: float) -> tuple[Speeds, str | None]:
        """The speeds to command, and an `action_done` message if one is due."""
        self._follow_clock(now)
        self._follow_stop(now)
        health = self.intake.health
        health.watch.pass_time(now)
        if health.pose.stalls > self._stalls:
            self.fail(DriveResult.STALLED, now)
        self._stalls = health.pose.stalls
        odometry = self._odometry
        speeds = Speeds()
        if self.memory.paused:
            self._pause()
        elif halt := self._reason_to_halt(now):
            self._halt(halt, now)
        elif odometry:
            speeds = self._steer(odometry, now)
        if odometry:
            self._controller.note(speeds, odometry, now, self.is_handed_over)
        if speeds != Speeds():
            self._moved_at = now
        is_own = not (self.is_handed_over or self.is_idle(now))
        health.motion.command = (speeds.linear, speeds.angular) if is_own else None
        return speeds, self._due_report(now)

    def is_idle(self, now: float) -> bool:
        """Whether to publish no command, so that another node may drive. It has sent zeros for long enough to stop."""
        settings = self._settings
        if not (self.memory.paused or settings.idle_timeout):
            return False
        stopping = settings.reaction_time + settings.linear_speed / settings.braking + _SETTLING
        return now - self._moved_at > (stopping if self.memory.paused else max(stopping, settings.idle_timeout))

    def _follow_clock(self, now: float) -> None:
        if self._heard == -math.inf:
            # A planner that has never been heard is silent from now on.
            self._heard = now
        if now < self._now:
            self.faults["time ran backwards"] += 1
            self._heard = min(self._heard, now)
            self._moved_at = self._next_time = self._report_due = now
            self._odometry = self._odometry and replace(self._odometry, time=-math.inf)
            self._interrupt(DriveResult.TIME_RAN_BACKWARDS, now)
            self._restamp_report(now)
        elif now - self._now > STEP and self._now > -math.inf:
            # The clock was set on. The planner has been silent, and a drive has made no way, for no longer than before.
            self.faults["time jumped ahead"] += 1
            self._heard = min(self._heard + now - self._now, now)
            self._halted_at = now
            if not self._controller.wait(now):
                self._interrupt(DriveResult.TIME_JUMPED, now)
        self._now = now

    def _pause(self) -> None:
        self._controller.stop()
        self._next = self._current = self._report = None
        self.state = ExecutorState.PAUSED

    def _reason_to_halt(self, now: float) -> ExecutorState | None:
        if self._stopped_at is not None:
            return ExecutorState.PAUSED
        if self._odometry is None or now - self._odometry.time > self._settings.odom_timeout:
            return ExecutorState.NO_ODOMETRY
        if self.intake.health.fault:
            return ExecutorState.BAD_INPUT
        if self.intake.health.pose.is_suspect:
            return ExecutorState.NO_ODOMETRY
        return ExecutorState.NO_GRIDS if self._controller.is_blind(now) else self.held_by

    def _halt(self, state: ExecutorState, now: float) -> None:
        if state is not self.state and state in _FAULTS and self.has_driven:
            self.faults[_FAULTS[state]] += 1
        self._halted_at = min(self._halted_at, now) if state is self.state else now
        self.state = state
        if not self._controller.wait(now) and state is self.held_by:
            self._interrupt(DriveResult.NO_CONTROLLER, now)

    def _steer(self, odometry: Odometry, now: float) -> Speeds:
        controller = self._controller
        if not controller.is_committed:
            if self._is_silent(now) or self._is_late(now):
                return self._go_home_alone(odometry, now)
            if self._was_alone:
                self._interrupt(DriveResult.DONE, now)
            self._was_alone = False
            self._take_next(odometry, now)
        if self._was_alone:
            self.state = ExecutorState.GOING_HOME
        else:
            self.state = ExecutorState.DRIVING if self._current or self._next else ExecutorState.WAITING
        output = controller.drive(odometry, now)
        if output.result:
            self._finish(output.result, now)
        return output.speeds

    def _is_silent(self, now: float) -> bool:
        return now - self._heard > self._settings.planner_timeout

    def _is_late(self, now: float) -> bool:
        """Whether the last moment to start has come with the planner, alive or not, owing an answer."""
        start_by = self._controller.start_by
        is_answered = self._next or self._current or (self._report and now - self._report.stamp < _ANSWER_TIME)
        return start_by is not None and now > start_by - _ANSWER_TIME and not is_answered

    def _take_next(self, odometry: Odometry, now: float) -> None:
        command = self._next
        if command is None or self._controller.grid is None:
            return
        if command.action == HOLD and now - self._next_time < self._settings.hold_time:
            self._controller.stop()
            self._current = None
            return
        self._next = None
        self._current = command
        if refusal := self._controller.begin(command, odometry, now):
            self._finish(refusal, now)

    def _go_home_alone(self, odometry: Odometry, now: float) -> Speeds:
        if not self._was_alone:
            # A command that was not begun is reported too, or a planner that comes back would wait for ever.
            self._current = self._next or self._current
            self._next = None
            if self._current is None and self._controller.has_way_home:
                self.faults[str(DriveResult.PLANNER_SILENT)] += 1
            self._interrupt(DriveResult.PLANNER_SILENT, now)
            self._was_alone = True
        if not self._controller.has_way_home:
            self.state = ExecutorState.NO_WAY_HOME
            return Speeds()
        speeds, self.state = self._controller.drive_home(odometry, now, self.state is ExecutorState.PARKED)
        return speeds

    def _interrupt(self, result: DriveResult, now: float) -> None:
        self._finish(result, now)
        self._controller.stop()

    def _finish(self, result: DriveResult, now: float) -> None:
        """A command that a newer one has overtaken is not reported."""
        if self._current and not self._next:
            if result is not DriveResult.DONE:
                self.faults[str(result)] += 1
            fields = {"id": self._current.id, "stamp": now, "result": result}
            self._report = ActionDone.from_data(fields | self._controller.report())
            self._report_due = now
        elif self._was_alone:
            # The planner must not decide on a frame from before this move.
            self._restamp_report(now)
        self._current = None

    def _restamp_report(self, now: float) -> None:
        if self._report:
            self._report = self._report.model_copy(update={"stamp": now})

    def _due_report(self, now: float) -> str | None:
        is_held_back = self._controller.is_committed or self._is_silent(now) or self.state is ExecutorState.NO_ODOMETRY
        if self._report is None or now < self._report_due or is_held_back:
            return None
        # It is repeated until the next command comes, in case it was lost.
        self._report_due = now + _REPEAT_REPORT
        return self._report.to_json()


def _orders_in(policy: str) -> str:
    """They are its last key."""
    return policy.partition('"ordered":')[2]
