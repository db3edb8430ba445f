"""A mission's `world.script` on real topics and services."""

from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from ...config import Mission
from ...errors import InputError
from ...grid import Pose
from ...messages.command import Command
from ...simulation.forest.script import Scripted
from ...simulation.forest.senses import Senses, period_of
from ...topics import NEXT_ACTION
from .. import convert
from ..qos import BURSTS, LATCHED


class ScriptedNodes:
    """Its services answer at once."""

    def __init__(self, node: Node, mission: Mission, senses: Senses) -> None:
        doing = mission.doing
        if any(detection.type != "point" for detection in doing.detections.values()):
            raise InputError(f"{mission.source}: the simulated detector publishes only points")
        self._scripted = Scripted(mission)
        self._senses = senses
        self._actions = doing.actions
        self._lead = 2 * period_of(mission.sensor)
        self._began: float | None = None
        self._events = {name: node.create_publisher(Bool, each.topic, BURSTS) for name, each in doing.events.items()}
        self._found = {
            name: node.create_publisher(PointStamped, each.topic, BURSTS) for name, each in doing.detections.items()
        }
        for name, action in doing.actions.items():
            if action.service:
                node.create_service(Trigger, action.service, partial(self._answer, name))
        node.create_subscription(String, NEXT_ACTION, self._on_action, LATCHED)

    def _answer(self, name: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._scripted.answer(name)
        return response

    def _on_action(self, message: String) -> None:
        doing = Command.from_json(message.data).doing
        self._scripted.note_doing(doing if doing in self._actions else None, self._lead)

    def follow(self, pose: Pose, now: float) -> dict[str, Any]:
        """From the true pose. Returns what a judge needs to know."""
        scripted = self._scripted
        self._began = now if self._began is None else self._began
        for name, point in scripted.follow(np.array([pose.x, pose.y]), now - self._began):
            self._found[name].publish(convert.filled(PointStamped(), self._senses.detection(point, now)))
        for name, holds in scripted.events.items():
            self._events[name].publish(Bool(data=holds))
        return {"label": scripted.label(), "done": scripted.done, "has_more": scripted.has_more}
