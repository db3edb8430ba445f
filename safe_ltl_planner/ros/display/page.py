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

# Seconds between two statuses, and between two updates of the ground.
_PERIOD = 0.2
_GROUND_PERIOD = 0.35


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
        self._session = session
        self._heard = heard
        self._timeout = timeout
        self._errors = errors
        self._feed = Feed(session)
        self._stream: GroundStream | None = None
        self._streamed_at = 0.0
        self._shown: object = None
        self._site_out = node.create_publisher(String, PAGE_SITE, LATCHED)
        self._status_out = node.create_publisher(String, PAGE_STATUS, RELIABLE)
        self._ground_out = node.create_publisher(String, PAGE_GROUND, BURSTS)
        self._entries_out = node.create_publisher(String, PAGE_ENTRIES, HISTORY)
        node.create_subscription(Empty, PAGE_RESEND, lambda _: setattr(self, "_stream", None), RELIABLE)
        node.every(_PERIOD, self.refresh)

    def enter(self, entry: Entry) -> None:
        self._entries_out.publish(String(data=entry.to_json()))

    def refresh(self) -> None:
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
        now = time.monotonic()
        ages = {topic: now - heard for topic, heard in self._heard.items()}
        self._status_out.publish(String(data=self._feed.status(ages, self._timeout, errors).to_json()))
        if now - self._streamed_at >= _GROUND_PERIOD and self._ground_out.get_subscription_count():
            self._streamed_at = now
            self._stream = self._stream or GroundStream()
            if update := self._stream.next_update(planner):
                self._ground_out.publish(String(data=update.to_json()))
