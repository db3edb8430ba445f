"""The sensors behind a map that another node makes. The map goes on when they have died, and their topics do not."""

import math
from collections.abc import Iterable

from .fault import Fault

SILENT = "is silent"


class Watch:
    """`topics` are those that the mission names, and those that have been found since."""

    def __init__(self, named: Iterable[str], timeout: float) -> None:
        self._named = tuple(named)
        self._timeout = timeout
        # By topic, the seconds since it was heard, or None if it never was.
        self._silences: dict[str, float | None] = dict.fromkeys(self._named)
        self._now: float | None = None

    @property
    def topics(self) -> list[str]:
        return list(self._silences)

    def add(self, topic: str) -> None:
        self._silences.setdefault(topic, None)

    def hear(self, topic: str) -> None:
        self._silences[topic] = 0.0

    def pass_time(self, now: float, longest: float = math.inf) -> None:
        """A gap of more than `longest` seconds is one in which the node was too busy to hear anything."""
        seconds = 0.0 if self._now is None else min(abs(now - self._now), longest)
        self._now = now
        for topic, silence in self._silences.items():
            if silence is not None:
                self._silences[topic] = silence + seconds

    @property
    def fault(self) -> Fault | None:
        """A costmap may be set up for more sensors than the vehicle has, so one of those that were found will do."""
        has_heard_any = any(silence is not None for silence in self._silences.values())
        for topic, silence in self._silences.items():
            is_missing = silence is None and (topic in self._named or not has_heard_any)
            if is_missing or (silence or 0.0) > self._timeout:
                return Fault(topic, SILENT)
        return None
