"""The topics of a mission's events and detections, and the services of its actions."""

from functools import partial
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from ..errors import printable
from ..messages.decision import Decision
from ..sensors import detections
from ..session.session import Session
from .base import BaseNode
from .inputs.subscriptions import message_class
from .qos import BURSTS, best_of

# Seconds between looks for a service or a publisher that has come.
_POLL = 0.2


class ActionTopics:
    def __init__(self, node: BaseNode, session: Session) -> None:
        self._node = node
        self._session = session
        doing = session.mission.doing
        self._clients = {
            name: node.create_client(Trigger, action.service)
            for name, action in doing.actions.items()
            if action.service
        }
        # Each with its topic, its type, and what takes a message.
        self._inputs = [(event.topic, Bool, partial(self._on_event, name)) for name, event in doing.events.items()]
        for name, detection in doing.detections.items():
            kind = message_class(detections.TYPES[detection.type], detection.topic)
            self._inputs.append((detection.topic, kind, partial(session.on_detection, name)))
        self._subscriptions = [self._subscribe(*each, BURSTS) for each in self._inputs]
        self._decision: Decision | None = None
        self._called = 0
        if doing:
            node.every(_POLL, self._poll)

    def _subscribe(self, topic: str, kind: type, take: Any, qos: QoSProfile) -> tuple[QoSProfile, Any]:
        return qos, self._node.create_subscription(kind, topic, partial(self._node.accepts, topic, take), qos)

    def _on_event(self, name: str, message: Bool) -> None:
        self._session.on_event(name, bool(message.data))

    def _poll(self) -> None:
        self._match_publishers()
        if self._decision:
            self.follow(self._decision)

    def _match_publishers(self) -> None:
        """A pulse must not be lost, so it listens reliably, and otherwise only to publishers that need it."""
        node = self._node
        for number, (topic, kind, take) in enumerate(self._inputs):
            offers = [each.qos_profile for each in node.get_publishers_info_by_topic(node.resolve_topic_name(topic))]
            qos, subscription = self._subscriptions[number]
            if offers and (wanted := best_of(offers, BURSTS)) is not qos:
                self._subscriptions[number] = self._subscribe(topic, kind, take, wanted)
                node.destroy_subscription(subscription)

    def follow(self, decision: Decision) -> None:
        """Makes a decision's call, once. It waits for a missing service for as long as the decision stands."""
        self._decision = decision
        if not (decision.doing and decision.call) or decision.call == self._called:
            return
        client = self._clients[decision.doing]
        if not client.service_is_ready():
            self._node.complain(decision.doing, f"the service '{client.srv_name}' is not there")
            return
        self._called = decision.call
        client.call_async(Trigger.Request()).add_done_callback(partial(self._on_answer, decision.doing, decision.call))

    def _on_answer(self, action: str, call: int, future: Any) -> None:
        answer = future.result()
        if not answer.success:
            self._node.complain(action, f"it failed: {printable(answer.message, 200)}")
        self._session.action_ended(call, answer.success)
