"""Serves the operator's page. It only listens to the other nodes, and passes orders on."""

import ipaddress
import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import QoSProfile
from std_msgs.msg import Empty, String

from ..errors import InputError
from ..messages.model import Model
from ..messages.orders import Answer
from ..messages.picture import Entry, GroundUpdate, Site, Status, Summary, Whereabouts
from ..operator.board import Board
from ..operator.dispatch import Dispatcher
from ..operator.hosting import Host, tls_of
from ..operator.server import Server
from ..operator.tokens import Tokens, look_file
from ..topics import (
    ORDER_STATUS,
    ORDERS,
    PAGE_ENTRIES,
    PAGE_GROUND,
    PAGE_POSE,
    PAGE_RESEND,
    PAGE_SITE,
    PAGE_STATUS,
    RESULTS,
)
from .base import BaseNode, run
from .parameters import OperatorParameters
from .qos import BURSTS, HISTORY, LATCHED, RELIABLE

_TICK = 0.5
# Seconds in which the planner will have begun to send the ground anew.
_RESENDING = 2.0


class OperatorNode(BaseNode):
    """The board belongs to the server's thread."""

    def __init__(self) -> None:
        super().__init__("operator_node")
        settings = self.read_settings(OperatorParameters)
        token_file = Path(
            settings.token_file or Path(os.environ.get("ROS_HOME", "~/.ros"), "safe_ltl_token")
        ).expanduser()
        picture = str(Path(settings.picture).expanduser().absolute()) if settings.picture else ""
        if picture and not Path(picture).is_file():
            raise InputError(f"parameter 'picture': {picture} does not exist")
        if not settings.host.strip():
            raise InputError("parameter 'host' is empty; give 0.0.0.0 to listen on every interface")
        tokens = Tokens.kept_in(token_file)
        tls = tls_of(settings.certificate, settings.key) if settings.certificate else None
        self._board = board = Board()
        self._orders_out = self.create_publisher(String, ORDERS, BURSTS)
        self._resend_out = self.create_publisher(Empty, PAGE_RESEND, RELIABLE)
        self._asked_at = -_RESENDING
        dispatcher = Dispatcher(board, self._publish_order)
        self._host = Host(Server(board, tokens, dispatcher, picture).application(), settings.host, settings.port, tls)
        self._follow(PAGE_SITE, Site, board.take_site, LATCHED)
        self._follow(PAGE_STATUS, Status, self._take_status, RELIABLE)
        self._follow(PAGE_POSE, Whereabouts, lambda each: board.take_pose(each, time.monotonic()), RELIABLE)
        self._follow(PAGE_GROUND, GroundUpdate, board.take_ground, BURSTS)
        self._follow(PAGE_ENTRIES, Entry, board.take_entry, HISTORY)
        self._follow(ORDER_STATUS, Answer, dispatcher.take_answer, BURSTS)
        self.listen(String, RESULTS, self._on_results, LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, BURSTS)
        self.every(_TICK, lambda: self._host.call(board.pass_time, time.monotonic()))
        name = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.get_logger().info(
            f"the page is at {'https' if tls else 'http'}://{name}:{self._host.port}/ ; the token to command is in "
            f"{token_file}, and the one to look in {look_file(token_file)}"
        )
        if not (tls or _is_loopback(settings.host)):
            self.get_logger().warning("the page is not encrypted; use a VPN, or give a certificate and its key")

    def _follow(self, topic: str, kind: type[Model], take: Callable[[Any], object], qos: QoSProfile) -> None:
        self.listen(String, topic, lambda message: self._host.call(take, kind.from_json(message.data)), qos)

    def _take_status(self, status: Status) -> None:
        now = time.monotonic()
        self._board.take_status(status, now)
        if self._board.lacks_ground and now - self._asked_at > _RESENDING:
            self._asked_at = now
            self._resend_out.publish(Empty())

    def _on_results(self, message: String) -> None:
        self._host.call(self._board.take_results, Summary.read(message.data), message.data)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if status.hardware_id == self.get_namespace() and {"state", "status"} <= values.keys():
                error = status.message if status.level == DiagnosticStatus.ERROR else None
                self._host.call(self._board.take_executor, values, error, time.monotonic())

    def _publish_order(self, text: str) -> bool:
        # The executor listens too, but only for a pause.
        has_taker = self.count_publishers(self.resolve_topic_name(ORDER_STATUS)) or json.loads(text).get("pause")
        if not (has_taker and self._orders_out.get_subscription_count()):
            return False
        self._orders_out.publish(String(data=text))
        return True

    def stop(self) -> None:
        self._host.close()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def main() -> int:
    return run(OperatorNode)
