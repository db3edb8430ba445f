"""One mission in a continuous forest, with the planner and the executor in one process."""

import time
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from ...causes import Cause, Mode
from ...config import Mission
from ...config.drive import DriveSettings
from ...config.world.faults import EXECUTOR, PLANNER, FaultKind
from ...control.controller import ExecutorState
from ...control.speeds import Speeds
from ...grid import MOVES, Pose
from ...logic import translate
from ...messages.decision import HOLD, Decision
from ...messages.status import ExecutorStatus
from ...session.executor import Executor, settings_for
from ...session.planner import Planner
from ...session.session import Session
from ...topics import ACTION_DONE, BATTERY, ODOM
from ..ground_truth import GroundTruth
from ..judge import Outcome
from ..moment import Moment, milliseconds
from .conditions import Conditions
from .judge import ForestJudge
from .nodes import Nodes
from .rover import Rover
from .script import Scripted
from .senses import Published, Senses, period_of
from .site import Site

# The simulated clock starts here, s, since a stamp of 0 means none.
_START = 1.0
# In a row. It is more than the planner waits for an obstacle to go.
HOLDS_TO_GIVE_UP = 120
# Seconds without a decision after which the mission is over.
_LONGEST_SILENCE = 60.0


def idleness(mode: str, cause: str, may_be_called: bool) -> int:
    """How much a `hold` counts towards `HOLDS_TO_GIVE_UP`."""
    if cause in (Cause.CHARGING, Cause.ACTING) or (cause == Cause.AWAITING_EVENT and may_be_called):
        return 0
    return HOLDS_TO_GIVE_UP if mode == Mode.DONE else 1


def return_seconds(mission: Mission) -> float:
    """Time enough to drive twice round the area."""
    return 4 * (mission.grid.width + mission.grid.height) / (mission.vehicle.speed or DriveSettings.linear_speed)


class ForestSimulation:
    """Set `planner_alive` to False, and the executor is on its own. `told` is what the nodes get, if not the truth."""

    def __init__(
        self, mission: Mission, seed: int, moves: int, unsafe: bool = False, told: Mission | None = None
    ) -> None:
        motion, sensing = (np.random.default_rng([seed, stream]) for stream in range(2))
        self.truth = GroundTruth(mission)
        assert self.truth.world.forest, "a world of cells has a simulation of its own"
        self.site = Site(mission, self.truth.world.forest)
        self.vehicle = Rover(self.site)
        self.conditions = Conditions(self.site, motion)
        self._senses = Senses(self.site, self.conditions, sensing)
        self._settings = settings_for(mission.vehicle, DriveSettings())
        self._ticks_per_reading = round(period_of(mission.sensor) * self._settings.control_rate)
        self._nodes = Nodes(told or mission, self._settings, unsafe)
        self.judge = ForestJudge(self.truth, translate(mission.task, mission.propositions), moves)
        self.observers: list[Callable[[Moment], object]] = []
        self.decision: Decision | None = None
        self._is_paused = False
        self._last_status = ExecutorStatus(), self.session
        self._ticks = 0
        self._holds = 0
        self._heard: Published = []
        self._times: list[float] = []
        self.scripted = Scripted(mission) if mission.doing else None
        # The last call that was made, and until it is answered its action and when that is due.
        self._call = 0
        self._answer: tuple[str, float] | None = None

    @property
    def session(self) -> Session:
        return self._nodes.session

    @property
    def planner(self) -> Planner:
        return self.session.planner

    @property
    def executor(self) -> Executor:
        return self._nodes.executor

    @property
    def planner_alive(self) -> bool:
        return PLANNER not in self._nodes.down

    @planner_alive.setter
    def planner_alive(self, is_alive: bool) -> None:
        self._nodes.down = self._nodes.down - {PLANNER} if is_alive else self._nodes.down | {PLANNER}

    @property
    def pose(self) -> Pose:
        """As the vehicle believes it."""
        return self.conditions.believed(self.vehicle.pose)

    @property
    def accident(self) -> str | None:
        return "it tipped over" if self.vehicle.tipped else self.conditions.accident

    def tick(self) -> Decision | None:
        """Returns the decision, if one was made."""
        vehicle = self.vehicle
        base = vehicle.base
        now = self._clock()
        self._nodes.play(self.site.faults, vehicle.time, now)
        self._play_operator()
        has_executor = EXECUTOR not in self._nodes.down
        if self._ticks % self._ticks_per_reading == 0:
            self._senses.read(base, now)
        if self.scripted and self.planner_alive:
            self._play(self.scripted, now)
        for watched in self.planner.mission.sensor.watch:
            self.session.intake.health.watch.hear(watched)
            self.executor.intake.health.watch.hear(watched)
        decision = None
        for topic, message in [*self._senses.poses(base, vehicle.speeds, now), *self._senses.arrived()]:
            if topic == ODOM and has_executor:
                self.executor.on_odometry(message, now)
            elif topic in self.executor.sensors and has_executor:
                self.executor.on_sensor(topic, message, now)
            if self.planner_alive:
                decision = self._plan(topic, message, now) or decision
        speeds, report = self.executor.step(now) if has_executor else (Speeds(), None)
        if report and self.planner_alive:
            self.session.on_action_done(report)
            self._heard.append((ACTION_DONE, SimpleNamespace(data=report)))
        vehicle.drive(speeds, 1 / self._settings.control_rate)
        self.conditions.follow(vehicle.pose, vehicle.time)
        self._ticks += 1
        return decision

    def _clock(self) -> float:
        """The nodes' own. It starts late enough for every step back to leave it above 0."""
        time = self.vehicle.time
        steps = [each for each in self.site.faults if each.kind in (FaultKind.CLOCK_AHEAD, FaultKind.CLOCK_BACK)]
        ahead = sum(each.by for each in steps if each.holds(time) == (each.kind is FaultKind.CLOCK_AHEAD))
        return round(_START + time + ahead, 6)

    def _play_operator(self) -> None:
        if self.planner_alive and self.site.suffers(FaultKind.PAUSE) != self._is_paused:
            self._is_paused = not self._is_paused
            if self._is_paused:
                self.session.pause()
            else:
                self.session.resume()

    def _play(self, scripted: Scripted, now: float) -> None:
        doing = self.planner.mission.doing
        before = scripted.events
        for name, point in scripted.follow(np.array([self.vehicle.pose.x, self.vehicle.pose.y]), self.vehicle.time):
            message = self._senses.detection(point, now)
            self._heard.append((doing.detections[name].topic, message))
            self.session.add_detection(name, message.point.x, message.point.y, now)
        for name, holds in scripted.events.items():
            self.session.on_event(name, holds)
            if holds != before[name]:
                self._heard.append((doing.events[name].topic, SimpleNamespace(data=holds)))
        if self._answer and now >= self._answer[1]:
            self.session.action_ended(self._call, scripted.answer(self._answer[0]))
            self._answer = None

    def _serve(self, scripted: Scripted, decision: Decision, now: float) -> None:
        scripted.note_doing(decision.doing, self.site.forest.settings.latency + period_of(self.planner.mission.sensor))
        if decision.doing and decision.call and decision.call != self._call:
            self._call = decision.call
            self._answer = (decision.doing, now + scripted.seconds(decision.doing))

    def _plan(self, topic: str, message: SimpleNamespace, now: float) -> Decision | None:
        session = self.session
        has_executor = EXECUTOR not in self._nodes.down
        if has_executor:
            self.executor.on_heartbeat(now)
            if (status := (self.executor.own_status, session)) != self._last_status:
                self._last_status = status
                session.on_executor_status(status[0].to_json())
        if topic != BATTERY and topic not in session.intake.sources:
            return None
        began = time.perf_counter()
        self._heard.append((topic, message))
        session.on_sensor(topic, message, now)
        if (decided := session.advance(now, self.vehicle.time)) is None:
            return None
        self.decision = decision = decided.decision
        policy = decision.return_policy.to_json()
        action = decided.to_json()
        seconds = time.perf_counter() - began
        self._nodes.latched = policy, action
        if has_executor:
            self.executor.on_policy(policy)
            self.executor.on_action(action, now)
        if self.scripted:
            self._serve(self.scripted, decision, now)
        if decision.action in MOVES:
            self._times.append(seconds)
        may_be_called = bool(self.scripted and self.scripted.has_more)
        self._holds = (
            self._holds + idleness(decision.mode, decision.cause, may_be_called) if decision.action == HOLD else 0
        )
        assert session.frame, "nothing is decided before the first frame"
        moment = Moment(session.frame, decision, session.snapshot, seconds, self.vehicle.time, None, decided.frames)
        moment = replace(moment, messages=self._heard, next_action=action, heard=decided.heard)
        self._heard = []
        for observer in self.observers:
            observer(moment)
        return decision

    def work(self) -> tuple[float, str]:
        """Until the moves are made or the planner has given up. Returns the least return bound and the last reason."""
        judge = self.judge
        vehicle = self.vehicle
        least = 1.0
        reason = "no move was asked for"
        decided_at = vehicle.time
        # A planner that is dead, or has no input, makes no holds to count.
        while not judge.over and self._holds < HOLDS_TO_GIVE_UP and vehicle.time - decided_at < _LONGEST_SILENCE:
            if decision := self.tick():
                decided_at = vehicle.time
                judge.decided(decision.action)
                least = min(least, decision.return_bound)
                reason = decision.reason
            if self.scripted:
                judge.hear(self.scripted.label(), self.scripted.done)
            judge.drove(vehicle.pose, self.conditions.driven, bool(self.accident), vehicle.time)
        return least, reason

    def come_home(self, seconds: float | None = None) -> bool:
        """Whether it is truly at home when it first stands still believing so."""
        vehicle = self.vehicle
        deadline = self.vehicle.time + (seconds or return_seconds(self.truth.mission))
        self.session.return_home()
        arrived = False
        while not self.accident and vehicle.time < deadline and not (arrived and not vehicle.speeds.linear):
            if decision := self.tick():
                arrived = decision.parked
            arrived = arrived if self.planner_alive else self.executor.state is ExecutorState.PARKED
        return arrived and not self.accident and self.judge.is_home(vehicle.pose)

    def run(self) -> Outcome:
        least, reason = self.work()
        has_ended = self.decision is not None and self.decision.cause is Cause.PARTLY_FULFILLED
        safe = self.come_home()
        ending = f"the vehicle was lost: {self.accident}" if self.accident else reason
        outcome = self.judge.outcome(safe, least, milliseconds(self._times), ending)
        left = self.planner.results().out_of_reach
        if left and not outcome.violated and (self.judge.fulfilled or has_ended):
            return replace(outcome, verdict=f"partly fulfilled: {len(left)} of its jobs out of reach")
        return outcome
