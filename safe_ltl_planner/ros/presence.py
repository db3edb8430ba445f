"""Tells when two planners or two executors are on the same topics.

A count of publishers would not do, since that of a node which was killed lingers for many seconds.
"""

import time
import uuid

from rclpy.node import Node
from std_msgs.msg import String

from .qos import RELIABLE

PLANNER = "planner"
EXECUTOR = "executor"
_TOPIC = "presence"
# Seconds for which a node counts as there. No node restarts so quickly.
_PRESENT = 1.5


class Presence:
    """Call `announce` twice a second."""

    def __init__(self, node: Node, role: str) -> None:
        self._log = node.get_logger()
        self._logged: str | None = None
        self._own = f"{role} {uuid.uuid4().hex}"
        self._heard: dict[str, float] = {}
        self._out = node.create_publisher(String, _TOPIC, RELIABLE)
        node.create_subscription(String, _TOPIC, self._hear, RELIABLE)

    def _hear(self, message: String) -> None:
        self._heard[message.data] = time.monotonic()

    def announce(self) -> None:
        self._out.publish(String(data=self._own))
        rivalry = self.rivalry
        if rivalry and rivalry != self._logged:
            self._log.error(rivalry)
        self._logged = rivalry

    @property
    def rivalry(self) -> str | None:
        now = time.monotonic()
        self._heard = {name: heard for name, heard in self._heard.items() if now - heard < _PRESENT}
        roles = [name.partition(" ")[0] for name in {*self._heard, self._own}]
        doubled = next((role for role in (PLANNER, EXECUTOR) if roles.count(role) > 1), None)
        return doubled and f"more than one {doubled} is on these topics; end one, or give it another namespace"
