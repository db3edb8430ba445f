"""The planner as a node: give each message to the session, and publish what it decides."""

import sys
import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Empty, Header, String

from ..causes import Cause, Mode
from ..config import load_mission
from ..errors import InputError, MessageError
from ..grid import MOVES
from ..logic import Automaton
from ..messages.decision import HOLD, Decision
from ..messages.task_results import Results
from ..session.planner import Planner
from ..session.session import TRACK_POINTS, Session
from ..topics import ACTION_DONE, BATTERY, EXECUTOR_STATUS, NEXT_ACTION, ODOM, RESULTS, RETURN_POLICY
from . import convert
from .actions import ActionTopics
from .base import BaseNode, run
from .display.page import PageTopics
from .display.publishers import Display
from .inputs import frames
from .inputs.subscriptions import Inputs
from .inputs.task_text import read_task_file, refuse_mangled_task
from .operator import Operator
from .parameters import PlannerParameters
from .presence import PLANNER, Presence
from .qos import ANY_PUBLISHER, LATCHED, RELIABLE
from .transport import receive_by_udp

_TICK = 0.5
# Seconds between two looks at the results, whose shapes take time to trace.
_RESULTS_PERIOD = 1.0
# Times real time. A simulated clock that gains more than that between two frames has stepped.
_FASTEST_SIMULATION = 20.0
# The fields of a decision that the diagnostics have too.
_SHOWN = (
    *("mode", "cause", "reason", "doing", "return_bound", "task_bound", "risk_taken", "rounds"),
    *("charge_needed", "time_left", "advice"),
)
# A hold for one of these is as it should be.
_CALM = (Cause.PAUSED, Cause.AWAITING_EVENT)


def _planner_for(settings: PlannerParameters) -> Planner:
    if not settings.mission:
        raise InputError("parameter 'mission' is required: --ros-args -p mission:=FILE")
    refuse_mangled_task(sys.argv)
    if len([task for task in (settings.task, settings.task_file, settings.compiled_task) if task]) > 1:
        raise InputError("give parameter 'task', 'task_file' or 'compiled_task', not both of any two")
    task = read_task_file(settings.task_file) if settings.task_file else settings.task or None
    mission = load_mission(settings.mission)
    return Planner(mission, Automaton.load(settings.compiled_task) if settings.compiled_task else task)


class PlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner_node")
        self._settings = settings = self.read_settings(PlannerParameters)
        planner = _planner_for(settings)
        locate = frames.locator(self, settings.map_frame, settings.transform_timeout)
        self._session = session = Session(planner, state_file=settings.state_file, locate=locate)
        if session.checkpointer and session.checkpointer.has_resumed:
            self.get_logger().info(f"resumed from {settings.state_file}")
        session.warm_up()
        if not settings.autostart:
            session.pause()
        self._intake = self._session.intake
        self._decision_ms = 0.0
        self._decided_at = time.monotonic()
        self._heard = dict.fromkeys(self._intake.live, time.monotonic())
        self._overdue: set[str] = set()
        self._warned: str | None = None

        self._policy_out = self.create_publisher(String, RETURN_POLICY, LATCHED)
        self._action_out = self.create_publisher(String, NEXT_ACTION, LATCHED)
        self._results_out = self.create_publisher(String, RESULTS, LATCHED)
        self._results: Results | None = None
        self._target_out = self.create_publisher(PoseStamped, "target_pose", RELIABLE)
        self._heartbeat = self.create_publisher(Empty, "heartbeat", RELIABLE)
        self._display = Display(self, session.planner, session.snapshot, settings.map_frame)
        self._presence = Presence(self, PLANNER)
        page = PageTopics(self, session, self._heard, settings.sensor_timeout, self._errors)
        self._operator = Operator(self, self._session, settings.mark_radius, self._advance, page.enter)
        self._actions = ActionTopics(self, self._session)
        self._inputs = Inputs(self, self._intake, self._intake.sources, self._on_sensor)
        if session.mission.battery:
            self.listen(BatteryState, BATTERY, partial(self._session.on_sensor, BATTERY), ANY_PUBLISHER)
        self.create_subscription(String, ACTION_DONE, self._on_done, RELIABLE)
        self.listen(String, EXECUTOR_STATUS, self._on_executor_status, LATCHED)
        self._clock_rate = _FASTEST_SIMULATION if self.get_parameter("use_sim_time").value else 1.0
        self.every(_TICK, self._tick)
        self.every(_RESULTS_PERIOD, self._publish_results)
        self.get_logger().info(f"mission '{session.mission.name}', task {session.task}")
        if self._intake.blind_to:
            self.get_logger().warning(self._intake.blind_to)

    def _on_sensor(self, topic: str, message: Any) -> bool:
        try:
            renewed = self._session.on_sensor(topic, message, self.now)
        except MessageError as error:
            self.complain(topic, error)
            return False
        self._heard |= dict.fromkeys(self._heard.keys() & renewed, time.monotonic())
        self._advance()
        return True

    def _on_done(self, message: String) -> None:
        try:
            self._session.on_action_done(message.data)
        except MessageError as error:
            self.complain(ACTION_DONE, error)
        self._advance()

    def _on_executor_status(self, message: String) -> None:
        self._session.on_executor_status(message.data)
        self._advance()

    def _advance(self) -> None:
        began = time.perf_counter()
        before = self._session.decision
        decided = self._session.advance(self.now, self._clock_rate * time.monotonic())
        if before and before.path and self._session.frame:
            self._display.pass_by(self._session.frame.pose)
        if decided is None:
            return
        decision = decided.decision
        self._policy_out.publish(String(data=decision.return_policy.to_json()))
        self._decision_ms = round(1e3 * (time.perf_counter() - began), 2)
        self._decided_at = time.monotonic()
        if before and (decision.cause, decision.parked) != (before.cause, before.parked) and decision.mode.is_homeward:
            # Whoever hears that the task has ended will read them next.
            self._publish_results()
        self._action_out.publish(String(data=decided.to_json(decision_ms=self._decision_ms)))
        if decision.action in MOVES:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._settings.map_frame)
            self._target_out.publish(convert.pose_stamped(header, decision.target))
        if (
            not before
            or decision.mode is not before.mode
            or (decision.mode is Mode.DONE and decision.cause is not before.cause)
        ):
            self.get_logger().info(f"{decision.mode}: {decision.reason}")
        self._actions.follow(decision)
        self._operator.follow(decision)
        self._display.note(decision)

    def _publish_results(self) -> None:
        results = self._session.planner.results(TRACK_POINTS)
        if results != self._results:
            self._results_out.publish(String(data=results.to_json()))
        self._results = results

    def _tick(self) -> None:
        self._heartbeat.publish(Empty())
        self._presence.announce()
        self._advance()
        ages = {topic: time.monotonic() - heard for topic, heard in self._heard.items()}
        self._note_silence(ages)
        for warning in self._intake.warnings:
            if warning not in (self._warned or ""):
                self.get_logger().warning(warning)
        self._warned = self._intake.warning
        self._diagnose(self._session.decision, ages)
        self._display.refresh()

    def _note_silence(self, ages: dict[str, float]) -> None:
        overdue = {topic for topic, age in ages.items() if age > self._settings.sensor_timeout}
        if self._intake.health.contradictions:
            # Its messages come, and are dropped.
            overdue &= {ODOM}
        is_late = time.monotonic() - self._decided_at > self._settings.action_timeout
        if self._intake.awaits_action and is_late and not self._session.is_paused:
            overdue.add(ACTION_DONE)
        for topic in overdue - self._overdue:
            self.faults[f"silent {topic}"] += 1
            self.complain(topic, "nothing usable has come for too long")
        self._overdue = overdue

    def _errors(self) -> list[str]:
        checkpointer = self._session.checkpointer
        unsaved = (
            checkpointer
            and checkpointer.error
            and f"the state is not saved: {checkpointer.error.strerror or checkpointer.error}"
        )
        silent = self._overdue and f"silent: {', '.join(sorted(self._overdue))}"
        fault = self._session.fault and str(self._session.fault)
        is_said = bool(fault and self._session.decision and fault in self._session.decision.reason)
        return [
            error
            for error in (self._presence.rivalry, unsaved, silent, not is_said and fault)
            if isinstance(error, str)
        ]

    def _diagnose(self, decision: Decision | None, ages: dict[str, float]) -> None:
        waiting_for = ", ".join(self._intake.missing())
        values: dict[str, object] = {"mode": "waiting", "task": self._session.task, "waiting_for": waiting_for}
        summary = f"waiting for {waiting_for}"
        is_held = is_stranded = False
        if decision:
            values |= {name: getattr(decision, name) for name in _SHOWN if getattr(decision, name) is not None}
            values |= {f"return_risk.{name}": risk for name, risk in decision.return_risks.items()}
            values |= {f"task_risk.{name}": risk for name, risk in decision.task_risks.items()}
            summary = f"{decision.mode}: {decision.reason}"
            is_held = decision.mode is Mode.HOLD and not (decision.ordered_home or decision.cause in _CALM)
            is_stranded = decision.action == HOLD and not decision.return_bound
        if battery := self._intake.battery:
            values["charge"] = f"{battery.percentage:.2f}"
        values["decision_ms"] = f"{self._decision_ms:.1f}"
        values |= {f"{topic}_age_s": f"{age:.2f}" for topic, age in ages.items()}
        notes = {"cannot_see": self._intake.blind_to, "warning": self._warned}
        values |= {name: note for name, note in notes.items() if note}
        errors = self._errors()
        faults = self.faults + self._session.faults
        if checkpointer := self._session.checkpointer:
            faults["state not saved"] = checkpointer.failures
        self.publish_diagnostics(
            "; ".join([summary, *errors, *self._intake.warnings]),
            is_held or bool(self._warned),
            values,
            faults,
            bool(errors or self._session.fault) or is_stranded,
        )

    def stop(self) -> None:
        self._display.close()
        self._session.close()


def main() -> int:
    # The executor must still see when the planner has died.
    receive_by_udp()
    return run(PlannerNode)
