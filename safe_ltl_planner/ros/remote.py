"""Talks to a running planner, for the command line. It loads nothing of the planner itself."""

import json
import math
import time
import uuid
from collections.abc import Callable, Mapping

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from ..errors import InputError
from ..messages.orders import Answer, id_in
from ..messages.tasks import TaskStatus, TaskUpdate
from ..topics import ORDER_STATUS, ORDERS, TASK_STATUS
from .qos import BURSTS, HISTORY, RELIABLE

# Seconds. An answer is lost if the planner has not yet discovered this node, so an order is repeated. It is done once.
_REPEAT = 1.0


class Remote:
    def __init__(self, namespace: str, timeout: float) -> None:
        self._timeout = timeout
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        try:
            self._node = rclpy.create_node(
                f"safe_ltl_{uuid.uuid4().hex[:8]}", namespace=namespace, context=self._context
            )
        except InvalidNamespaceException:
            self._context.try_shutdown()
            raise InputError(f"--namespace: '{namespace}' is no name of a ROS namespace") from None
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._status: dict[str, str] | None = None
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, RELIABLE)

    def close(self) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()

    def _spin(self, until: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not until() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.05)
        return bool(until())

    def _wait(self, until: Callable[[], object]) -> None:
        if not self._spin(until, self._timeout):
            raise self._no_answer()

    def _no_answer(self) -> InputError:
        where = self._node.get_namespace()
        return InputError(f"no planner answers in the namespace '{where}'; check --namespace and ROS_DOMAIN_ID")

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if status.hardware_id == self._node.get_namespace() and "mode" in values:
                self._status = values | ({"error": status.message} if status.level == DiagnosticStatus.ERROR else {})

    def status(self) -> dict[str, str]:
        """The planner's next diagnostics."""
        self._status = None
        self._wait(lambda: self._status)
        return self._status or {}

    def order(self, order: Mapping[str, object]) -> Answer:
        """It gets an id, unless it has one."""
        text = json.dumps({"id": uuid.uuid4().hex, **order})
        answers: list[Answer] = []

        def hear(message: String) -> None:
            if (answer := Answer.from_json(message.data)).id == id_in(text):
                answers.append(answer)

        self._node.create_subscription(String, ORDER_STATUS, hear, BURSTS)
        out = self._node.create_publisher(String, ORDERS, RELIABLE)
        self._wait(out.get_subscription_count)
        for _ in range(math.ceil(self._timeout / _REPEAT)):
            out.publish(String(data=text))
            if self._spin(lambda: answers, _REPEAT):
                return answers[0]
        raise self._no_answer()

    def give_task(self, formula: str, wait: bool, anyway: bool) -> dict[str, str]:
        """Returns the first update on it, or with `wait` the first that ends it."""
        name = uuid.uuid4().hex
        updates: list[TaskUpdate] = []
        self._node.create_subscription(
            String, TASK_STATUS, lambda each: updates.append(TaskUpdate.from_json(each.data)), HISTORY
        )
        answer = self.order({"id": name, "task": formula, "anyway": anyway})
        if not answer.accepted:
            raise InputError(f"{answer.harm}; to insist, add --anyway" if answer.harm else answer.reason)

        def own() -> list[TaskUpdate]:
            return [update for update in updates if update.id == name]

        self._wait(own)
        while wait and own()[-1].status is TaskStatus.ACTIVE:
            self._spin(lambda: own()[-1].status is not TaskStatus.ACTIVE, math.inf)
        return own()[-1].model_dump(mode="json")
