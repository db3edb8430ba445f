"""The planner as a node: convert the message, call the core, publish."""

import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Empty, Header, String
from std_srvs.srv import Trigger

from ..errors import InputError, MessageError, StateFileError
from ..execution.rehearsal import rehearse_planner
from ..grid import MOVES
from ..logic import Automaton
from ..mission import load_mission
from ..planner import Decision, Planner
from ..planner.body.planner import BodyPlanner
from ..planner.decision import HOLD
from ..supervisor.session import Session
from ..vehicle.messages import ACTION_DONE, BATTERY, NEXT_ACTION, REPORTS, RETURN_POLICY
from . import convert, frames
from .base import BaseNode, run
from .display import Display
from .inputs import Inputs
from .parameters import PlannerParameters
from .qos import ANY_PUBLISHER, LATCHED, RELIABLE
from .task_text import read_task_file, refuse_mangled_task

_TICK = 0.5


class PlannerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner_node")
        self._settings = settings = self.read_settings(PlannerParameters)
        if not settings.mission:
            raise InputError("parameter 'mission' is required: --ros-args -p mission:=FILE")
        refuse_mangled_task(sys.argv)
        if sum(map(bool, (settings.task, settings.task_file, settings.compiled_task))) > 1:
            raise InputError("give parameter 'task', 'task_file' or 'compiled_task', not both of any two")
        task = read_task_file(settings.task_file) if settings.task_file else settings.task or None
        mission = load_mission(settings.mission)
        self._planner = Planner(mission, Automaton.load(settings.compiled_task) if settings.compiled_task else task)
        self._state_file = Path(settings.state_file).expanduser() if settings.state_file else None
        self._resume_from_file()
        if isinstance(core := self._planner.core, BodyPlanner):
            rehearse_planner(core.mission, core.word.automaton)
        self._session = Session(self._planner, frames.locator(self, settings.map_frame, settings.transform_timeout))
        self._intake = self._session.intake
        self._decision: Decision | None = None
        self._decision_ms, self._decided_at = 0.0, time.monotonic()
        self._heard = dict.fromkeys(self._intake.live, time.monotonic())
        self._overdue: set[str] = set()
        self._warned: str | None = None
        self._faults: Counter[str] = Counter()

        self._policy_out = self.create_publisher(String, RETURN_POLICY, LATCHED)
        self._action_out = self.create_publisher(String, NEXT_ACTION, LATCHED)
        self._target_out = self.create_publisher(PoseStamped, "target_pose", RELIABLE)
        self._heartbeat = self.create_publisher(Empty, "heartbeat", RELIABLE)
        self._display = Display(self, self._planner, settings.map_frame)
        self.create_service(Trigger, "return_home", partial(self._on_order, self._planner.return_home))
        self.create_service(Trigger, "resume", partial(self._on_order, self._planner.resume))
        self.add_on_set_parameters_callback(self._on_parameters)
        self._inputs = Inputs(self, self._intake.sources, self._on_sensor)
        if mission.battery:
            self.create_subscription(BatteryState, BATTERY, partial(self._session.on_sensor, BATTERY), ANY_PUBLISHER)
        self.create_subscription(String, REPORTS, self._on_report, RELIABLE)
        self.create_subscription(String, ACTION_DONE, self._on_done, RELIABLE)
        # Diagnostics must go on when a simulated clock stands still.
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"mission '{mission.name}', task {self._planner.task}")
        if self._intake.blind_to:
            self.get_logger().warning(self._intake.blind_to)

    def _resume_from_file(self) -> None:
        path = self._state_file
        if path and path.exists():
            self._planner.restore(path)
            self.get_logger().info(f"resumed from {path}")
        elif path:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._planner.save(path)
            except OSError as error:
                raise StateFileError(f"{path}: cannot be written: {error.strerror}") from None

    def _save(self) -> None:
        try:
            if self._state_file:
                self._planner.save(self._state_file)
        except OSError as error:
            self._faults["state not saved"] += 1
            self.complain("state_file", error)

    def _on_sensor(self, topic: str, message: Any) -> None:
        try:
            renewed = self._session.on_sensor(topic, message, self.now)
        except MessageError as error:
            self.complain(topic, error)
            return
        self._heard |= dict.fromkeys(self._heard.keys() & renewed, time.monotonic())
        self._decide_if_ready()

    def _on_done(self, message: String) -> None:
        try:
            self._session.on_action_done(message.data)
        except MessageError as error:
            self.complain(ACTION_DONE, error)
        self._decide_if_ready()

    def _on_report(self, message: String) -> None:
        try:
            self._session.on_report(message.data)
        except MessageError as error:
            self._faults[f"refused {REPORTS}"] += 1
            self.complain(REPORTS, error)
            return
        self.get_logger().info(f"report taken: {message.data[:200]}")

    def _decide_if_ready(self) -> None:
        began = time.perf_counter()
        decided, core = self._session.advance(), self._planner.core
        if self._decision and self._decision.path and isinstance(core, BodyPlanner):
            self._display.pass_by(core.pose)
        if decided is None:
            return
        decision = decided.decision
        # Saved first, so that no action is ever under way that a restart would not know of.
        self._save()
        self._policy_out.publish(String(data=decision.return_policy.to_json()))
        self._decision_ms, self._decided_at = round(1e3 * (time.perf_counter() - began), 2), time.monotonic()
        self._action_out.publish(String(data=decided.to_json(decision_ms=self._decision_ms)))
        if decision.action in MOVES:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._settings.map_frame)
            self._target_out.publish(convert.pose_stamped(header, decision.target))
        if not self._decision or decision.mode != self._decision.mode:
            self.get_logger().info(f"{decision.mode}: {decision.reason}")
        self._decision = decision
        self._display.note(decision)

    def _on_order(self, order: Any, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        order()
        self._save()
        response.success, response.message = True, "takes effect at the next decision"
        return response

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name in ("task", "task_file"):
                try:
                    if not isinstance(parameter.value, str):
                        raise InputError("task: expected a formula as a string")
                    from_file = parameter.name == "task_file" and parameter.value
                    text = read_task_file(parameter.value) if from_file else parameter.value
                    self._planner.set_task(text or self._planner.mission.task)
                except InputError as error:
                    self._faults["refused task"] += 1
                    self.complain("task", error)
                    return SetParametersResult(successful=False, reason=str(error))
                self._save()
                self.get_logger().info(f"new task {self._planner.task}")
        return SetParametersResult(successful=True, reason=f"the task is {self._planner.task}")

    def _tick(self) -> None:
        self._heartbeat.publish(Empty())
        moment, decision = time.monotonic(), self._decision
        ages = {topic: moment - heard for topic, heard in self._heard.items()}
        overdue = {topic for topic, age in ages.items() if age > self._settings.sensor_timeout}
        if self._intake.awaits_action and moment - self._decided_at > self._settings.action_timeout:
            overdue.add(ACTION_DONE)
        for topic in overdue - self._overdue:
            self._faults[f"silent {topic}"] += 1
            self.complain(topic, "nothing usable has come for too long")
        self._overdue = overdue
        if self._intake.warning and not self._warned:
            self.get_logger().warning(self._intake.warning)
        self._warned = self._intake.warning
        values: dict[str, object] = {
            "mode": "waiting",
            "task": self._planner.task,
            "waiting_for": ", ".join(self._intake.missing()),
        }
        if decision:
            values |= {
                name: getattr(decision, name)
                for name in (
                    "mode",
                    "reason",
                    "return_bound",
                    "task_bound",
                    "risk_taken",
                    "rounds",
                    "charge_needed",
                    "time_left",
                    "advice",
                )
                if getattr(decision, name) is not None
            }
            values |= {f"return_risk.{name}": risk for name, risk in decision.return_risks.items()}
            values |= {f"task_risk.{name}": risk for name, risk in decision.task_risks.items()}
        values |= {"decision_ms": f"{self._decision_ms:.1f}"} | {
            f"{topic}_age_s": f"{age:.2f}" for topic, age in ages.items()
        }
        summary = f"{decision.mode}: {decision.reason}" if decision else f"waiting for {values['waiting_for']}"
        summary += f"; silent: {', '.join(sorted(overdue))}" * bool(overdue)
        trouble = bool(overdue) or bool(decision and decision.mode == HOLD and not decision.ordered_home)
        values |= {"cannot_see": self._intake.blind_to} if self._intake.blind_to else {}
        values |= {"warning": self._warned} if self._warned else {}
        stuck = bool(decision and decision.action == HOLD and not decision.return_bound)
        faults = self._faults + self._intake.faults + self._planner.faults
        self.publish_diagnostics(summary, trouble or bool(self._warned), values, faults, failed=bool(overdue) or stuck)
        self._display.refresh()

    def stop(self) -> None:
        self._display.close()


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    raise SystemExit(main())
