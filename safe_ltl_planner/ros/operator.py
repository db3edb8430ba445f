"""What an operator or another program can tell the planner's node: orders, tasks, reports and clicks in RViz."""

import json
import uuid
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
from ..messages.orders import Answer, OperatorOrder
from ..messages.picture import Entry
from ..messages.tasks import TaskStatus, TaskUpdate
from ..operator.feed import entry_of
from ..session.amending import free_names
from ..session.assignments import Assignments
from ..session.session import Session
from ..topics import ORDER_STATUS, ORDERS, REPORTS, SET_TASK, TASK_STATUS
from .base import BaseNode
from .inputs.task_text import read_task_file
from .qos import BURSTS, HISTORY

# Metres. A mission takes no smaller circle.
_LEAST_RADIUS = 0.001
_SERVICES = ("return_home", "resume", "pause")


class Operator:
    """It calls `advance` after an order, since a pause must not wait for a frame. `enter` is for the time line."""

    def __init__(
        self,
        node: BaseNode,
        session: Session,
        mark_radius: float,
        advance: Callable[[], None],
        enter: Callable[[Entry], None],
    ) -> None:
        self._node = node
        self._session = session
        self._radius = mark_radius
        self._advance = advance
        self._enter = enter
        self._assignments = Assignments(session)
        self._status_out = node.create_publisher(String, TASK_STATUS, HISTORY)
        self._answers_out = node.create_publisher(String, ORDER_STATUS, BURSTS)
        for verb in _SERVICES:
            node.create_service(Trigger, verb, partial(self._on_call, verb))
        node.listen(String, ORDERS, lambda message: self._give(message.data), BURSTS)
        node.listen(String, REPORTS, lambda message: self._report(message.data))
        node.listen(String, SET_TASK, lambda message: self._announce(self._assignments.give(message.data)))
        node.listen(PoseStamped, "go_to", self._on_go_to)
        node.listen(PointStamped, "mark_keep_out", partial(self._on_mark, "keep_out", "zone"))
        node.listen(PointStamped, "mark_fire", partial(self._on_mark, "fire", "fire"))
        node.add_on_set_parameters_callback(self._on_parameters)

    def follow(self, decision: Decision) -> None:
        self._publish(self._assignments.follow(decision))

    def _give(self, text: str) -> Answer:
        session = self._session
        journal, task_id = session.planner.journal, session.task_id
        answer = session.give_order(text)
        self._answers_out.publish(String(data=answer.to_json()))
        try:
            order = OperatorOrder.read(text)
        except InputError:
            order = None
        if order and (order.check or journal.answer_to(order) == answer):
            return answer
        words = order.in_words() if order else "an order"
        self._enter(entry_of(words, answer))
        if answer.accepted:
            self._node.get_logger().info(f"order taken: {printable(words, 200)}; {answer.reason}")
        else:
            self._node.faults["refused order"] += 1
            self._node.complain(f"order '{printable(words)}'", answer.reason)
        if order and order.task is not None and answer.accepted:
            self._publish(self._assignments.started(task_id))
        self._advance()
        return answer

    def _give_own(self, **order: object) -> Answer:
        return self._give(json.dumps({"id": uuid.uuid4().hex, **order}))

    def _on_call(self, verb: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        answer = self._give_own(**{verb: True})
        response.success = answer.accepted or bool(answer.unsaved)
        response.message = answer.reason
        return response

    def _report(self, text: str) -> None:
        self._session.take_report(text)
        self._enter(entry_of("report", Answer(id="", accepted=True, reason=printable(text, 200))))
        self._node.get_logger().info(f"report taken: {printable(text, 200)}")

    def _placed(self, header: Any, point: Any) -> list[float]:
        placed: list[float] = (
            self._session.intake.place(header).into_map(np.array([point.x, point.y, point.z])).tolist()
        )
        return placed[:2]

    def _on_go_to(self, message: PoseStamped) -> None:
        self._give_own(go_to=self._placed(message.header, message.pose.position))

    def _on_mark(self, verb: str, stem: str, message: PointStamped) -> None:
        name = next(free_names(stem, {key.name for key in self._session.planner.edited.entries}))
        circle = [*self._placed(message.header, message.point), max(self._radius, _LEAST_RADIUS)]
        self._give_own(**{verb: {name: {"circle": circle}}})

    def _publish(self, updates: list[TaskUpdate]) -> None:
        for update in updates:
            self._status_out.publish(String(data=update.to_json()))

    def _announce(self, updates: list[TaskUpdate]) -> None:
        last = updates[-1]
        if last.status is not TaskStatus.REFUSED:
            self._node.get_logger().info(f"new task {last.reason}")
        self._enter(
            entry_of("new task", Answer(id="", accepted=last.status is not TaskStatus.REFUSED, reason=last.reason))
        )
        self._publish(updates)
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
