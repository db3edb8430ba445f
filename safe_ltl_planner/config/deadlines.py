"""Deadlines in seconds. The formula says that a place must come, and one of these says how soon."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .document import Node, parse_number

_UNITS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_TIME = re.compile(r"(.*?)\s*(s|min|h)", re.IGNORECASE)
_LONGEST = 1e7


@dataclass(frozen=True)
class Deadline:
    """To be at `place` within `seconds` of the start; or of each `trigger`; or, if it `recurs`, of the last visit."""

    place: str
    seconds: float
    trigger: str | None = None
    recurs: bool = False

    def __str__(self) -> str:
        since = "the last visit" if self.recurs else "the start"
        if self.trigger:
            since = f"each '{self.trigger}'"
        return f"'{self.place}' within {self.seconds:g} s of {since}"


def is_time(node: Node) -> bool:
    return isinstance(node.value, str) and bool(_TIME.fullmatch(node.text()))


def read_seconds(node: Node) -> float:
    found = _TIME.fullmatch(node.text()) if isinstance(node.value, str) else None
    number = parse_number(found[1]) if found else None
    if not found or number is None:
        node.fail("expected a time with its unit, such as 90 s, 5 min or 1.5 h")
    seconds = number * _UNITS[found[2].lower()]
    if not 0 < seconds <= _LONGEST:
        node.fail(f"a time must be above 0 and at most {_LONGEST:g} s")
    return seconds


@dataclass(frozen=True)
class Clocks:
    """By deadline, the seconds that are `left`, or None while it does not run."""

    deadlines: Sequence[Deadline]
    left: tuple[float | None, ...]

    @classmethod
    def started(cls, deadlines: Sequence[Deadline]) -> "Clocks":
        return cls(deadlines, tuple(None if each.trigger else each.seconds for each in deadlines))

    def after(self, seconds: float) -> "Clocks":
        return Clocks(self.deadlines, tuple(None if left is None else left - seconds for left in self.left))

    def at(self, label: Collection[str]) -> "Clocks":
        """With the vehicle where these propositions hold."""
        left = list(self.left)
        for number, deadline in enumerate(self.deadlines):
            if deadline.place in label:
                left[number] = deadline.seconds if deadline.recurs else None
            elif deadline.trigger in label and left[number] is None:
                left[number] = deadline.seconds
        return Clocks(self.deadlines, tuple(left))

    @property
    def running(self) -> list[tuple[float, Deadline]]:
        """With their seconds left, the most urgent first."""
        pairs = [(left, each) for left, each in zip(self.left, self.deadlines, strict=True) if left is not None]
        return sorted(pairs, key=lambda pair: pair[0])

    @property
    def missed(self) -> Deadline | None:
        return next((deadline for left, deadline in self.running if left < 0), None)
