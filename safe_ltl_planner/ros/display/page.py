"""The topics that `operator_node` listens to. Without a listener they cost nothing but the time line."""

import time
from collections.abc import Callable, Mapping, Sequence

from std_msgs.msg import Empty, String

from ...messages.picture import Entry
from ...operator.feed import Feed
from ...operator.ground import GroundStream
from ...operator.site import site_of
from ...session.session import Session
from ...topics import PAGE_ENTRIES, PAGE_GROUND, PAGE_RESEND, PAGE_SITE, PAGE_STATUS
from ..base import BaseNode
from ..qos import BURSTS, HISTORY, LATCHED, RELIABLE

# Seconds between two statuses; and the share of the planner's time that the ground may take.
_PERIOD = 0.2
_SHARE = 0.1


class PageTopics:
    """`heard` has by topic when it last came, on the steady clock. `errors` gives those of the diagnostics."""

    def __init__(
        self,
        node: BaseNode,
        session: Session,
        heard: Mapping[str, float],
        timeout: float,
        errors: Callable[[], Sequence[str]],
    ) -> None:
        self._node = node
        self._session = session
        self._heard = heard
        self._timeout = timeout
        self._errors = errors
        self._feed = Feed(session)
        self._stream: GroundStream | None = None
        self._ground_due = 0.0
        self._shown: object = None
        self._site_out = node.create_publisher(String, PAGE_SITE, LATCHED)
        self._status_out = node.create_publisher(String, PAGE_STATUS, RELIABLE)
        self._ground_out = node.create_publisher(String, PAGE_GROUND, BURSTS)
        self._entries_out = node.create_publisher(String, PAGE_ENTRIES, HISTORY)
        node.create_subscription(Empty, PAGE_RESEND, self._resend, RELIABLE)
        node.every(_PERIOD, self.refresh)

    def enter(self, entry: Entry) -> None:
        self._entries_out.publish(String(data=entry.to_json()))

    def refresh(self) -> None:
        try:
            self._publish()
        except Exception as error:  # noqa: BLE001 - the vehicle never depends on the page
            self._node.faults["page not served"] += 1
            self._node.complain("the operator's page", repr(error))

    def _publish(self) -> None:
        planner = self._session.planner
        errors = self._errors()
        # Until the first decision, a sensor that is silent is only still starting.
        for entry in self._feed.entries(errors) if self._session.decision else ():
            self.enter(entry)
        if not self._status_out.get_subscription_count():
            self._stream = None
            return
        if self._shown != planner.edition:
            self._shown = planner.edition
            self._site_out.publish(String(data=site_of(planner).to_json()))
        if time.monotonic() >= self._ground_due and self._ground_out.get_subscription_count():
            self._send_ground()
        ages = {topic: time.monotonic() - heard for topic, heard in self._heard.items()}
        self._status_out.publish(String(data=self._feed.status(ages, self._timeout, errors).to_json()))

    def _send_ground(self) -> None:
        began = time.thread_time()
        self._stream = self._stream or GroundStream()
        if update := self._stream.next_update(self._session.planner):
            self._ground_out.publish(String(data=update.to_json()))
        self._ground_due = time.monotonic() + (time.thread_time() - began) / _SHARE

    def _resend(self, _: Empty) -> None:
        self._stream = None
