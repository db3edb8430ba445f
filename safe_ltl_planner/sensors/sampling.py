"""Which frames of a drive by hand the planner is shown, and on which of them it decides."""

from dataclasses import dataclass
from typing import Protocol

from ..grid import Pose
from ..map.scan import Observation
from ..topics import ODOM
from .intake import Intake

# Seconds between decisions, at least: closer frames repeat each other's errors.
PERIOD = 0.5


@dataclass(frozen=True)
class Sample:
    """A blank one has a pose and no readings. `hazards` are earlier poses, with their stamps, that it shows in one."""

    frame: Observation
    stamp: float
    decides: bool = True
    is_blank: bool = False
    hazards: tuple[tuple[Pose, float], ...] = ()


class Sampler(Protocol):
    """`last` is the frame of the last decision."""

    def sample(self, last: Observation | None) -> Sample | None:
        """After each message, once every input has come."""

    def closing(self, last: Observation) -> Sample | None:
        """When the messages have ended."""


class StreamSampler:
    """Every frame is mapped."""

    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._decided_at = 0.0

    def sample(self, last: Observation | None) -> Sample | None:
        stamps = self._intake.next_frame()
        if stamps is None:
            return None
        decides = last is None or abs(stamps[ODOM] - self._decided_at) >= PERIOD
        if decides:
            self._decided_at = stamps[ODOM]
        return Sample(self._intake.frame(stamps), stamps[ODOM], decides)

    def closing(self, last: Observation) -> Sample | None:
        return None
