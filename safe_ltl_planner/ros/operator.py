"""What an operator or another program can tell the planner's node: orders, tasks, reports and clicks in RViz."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..errors import InputError, printable
from ..messages.decision import Decision
from ..messages.tasks import TaskStatus, TaskUpdate
from ..session.assignments import Assignments
from ..session.events import Event, Kind
from ..session.session import Session
from ..topics import REPORTS, SET_TASK, TASK_STATUS
from .base import BaseNode
from .inputs.task_text import read_task_file
from .qos import HISTORY

_ANSWERS = {
    Kind.RETURN_HOME: "takes effect at the next decision",
    Kind.RESUME: "takes effect at the next decision",
    Kind.PAUSE: "the vehicle stops now",
}


class Operator:
    """It calls `advance` after an order, since a pause must not wait for a frame."""

    def __init__(self, node: BaseNode, session: Session, mark_radius: float, advance: Callable[[], None]) -> None:
        self._node = node
        self._session = session
        self._radius = mark_radius
        self._advance = advance
        self._assignments = Assignments(session)
        self._status_out = node.create_publisher(String, TASK_STATUS, HISTORY)
        for kind in _ANSWERS:
            node.create_service(Trigger, str(kind), partial(self._on_order, kind))
        node.listen(String, REPORTS, lambda message: self._report(message.data))
        node.listen(String, SET_TASK, lambda message: self._announce(self._assignments.give(message.data)))
        node.listen(PoseStamped, "go_to", self._on_go_to)
        node.listen(PointStamped, "mark_keep_out", self._on_keep_out)
        node.listen(PointStamped, "mark_fire", self._on_fire)
        node.add_on_set_parameters_callback(self._on_parameters)

    def follow(self, decision: Decision) -> None:
        for update in self._assignments.follow(decision):
            self._status_out.publish(String(data=update.to_json()))

    def _on_order(self, kind: Kind, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self._session.tell(Event(kind))
        except InputError as error:
            response.message = str(error)
            return response
        self._advance()
        response.success = True
        is_held = kind is Kind.RETURN_HOME and self._session.is_paused
        response.message = "it is paused, and goes home when it is resumed" if is_held else _ANSWERS[kind]
        return response

    def _report(self, text: str) -> None:
        self._session.take_report(text)
        self._node.get_logger().info(f"report taken: {printable(text, 200)}")

    def _placed(self, header: Any, point: Any) -> list[float]:
        placed: list[float] = (
            self._session.intake.place(header).into_map(np.array([point.x, point.y, point.z])).tolist()
        )
        return placed[:2]

    def _on_go_to(self, message: PoseStamped) -> None:
        self._report(json.dumps({"go_to": self._placed(message.header, message.pose.position)}))

    def _on_keep_out(self, message: PointStamped) -> None:
        self._report(
            json.dumps({"keep_out": [{"circle": [*self._placed(message.header, message.point), self._radius]}]})
        )

    def _on_fire(self, message: PointStamped) -> None:
        self._report(json.dumps({"fire": [[*self._placed(message.header, message.point), self._radius]]}))

    def _announce(self, updates: list[TaskUpdate]) -> None:
        last = updates[-1]
        if last.status is not TaskStatus.REFUSED:
            self._node.get_logger().info(f"new task {last.reason}")
        for update in updates:
            self._status_out.publish(String(data=update.to_json()))
        if last.status is TaskStatus.REFUSED:
            raise InputError(last.reason)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name not in ("task", "task_file"):
                continue
            try:
                self._announce(self._assignments.start("", _formula_of(parameter)))
            except InputError as error:
                self._node.faults["refused task"] += 1
                self._node.complain("task", error)
                return SetParametersResult(successful=False, reason=printable(str(error), 2000))
        return SetParametersResult(successful=True, reason=f"the task is {self._session.task}")


def _formula_of(parameter: Parameter) -> str:
    if not isinstance(parameter.value, str):
        raise InputError("task: expected a formula as a string")
    return read_task_file(parameter.value) if parameter.name == "task_file" and parameter.value else parameter.value
