"""A source that cannot be believed, and when to try one again whose recovery shows only in motion."""

import math
from dataclasses import dataclass

from .motion import Moment

# Seconds of the first wait, which outlasts the braking and a usual lag, and of the longest.
_FIRST_WAIT = 2.0
_LONGEST_WAIT = 16.0
# Metres without a fault after which the wait is short again.
_FORGIVEN = 3.0


@dataclass(frozen=True)
class Fault:
    """`source` is a topic, and `symptom` says what it does."""

    source: str
    symptom: str

    def __str__(self) -> str:
        return f"'{self.source}' {self.symptom}"


class Backoff:
    """A source that lags agrees with the others as soon as the vehicle stands. So it is retried, ever more seldom."""

    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._wait = _FIRST_WAIT
        self._raised_at = complex(math.inf, math.inf)
        self._until = -math.inf

    def raise_fault(self, fault: Fault, now: Moment) -> None:
        if self.fault is None:
            is_relapse = abs(now.position - self._raised_at) < _FORGIVEN
            self._wait = min(2 * self._wait, _LONGEST_WAIT) if is_relapse else _FIRST_WAIT
            self._raised_at = now.position
            self.fault = fault
        self._until = now.time + self._wait

    def pass_time(self, now: Moment) -> None:
        if now.time > self._until:
            self.fault = None
