"""The keys of a `next_action` that say what it was decided on, so that a replay can decide it again."""

import math
from typing import NamedTuple

from pydantic import StrictBool, StrictInt

from ..frame import BatteryReading
from .action_done import Feedback
from .decision import Action
from .model import Model, Number, Points


class BatteryRow(NamedTuple):
    """JSON has no NaN, so an unknown charge is None."""

    percentage: float | None
    time: float
    full: bool

    @classmethod
    def of(cls, reading: BatteryReading) -> "BatteryRow":
        return cls(reading.percentage if math.isfinite(reading.percentage) else None, reading.time, reading.full)

    def reading(self) -> BatteryReading:
        return BatteryReading(math.nan if self.percentage is None else self.percentage, self.time, self.full)


class DecisionInputs(Model):
    """A key that is None is not sent."""

    # By topic, of the messages in the last frame; and those of every frame since the last decision.
    stamps: dict[str, Number] | None = None
    frames: list[list[Number]] | None = None
    after: Feedback | None = None
    battery: list[BatteryRow | None] | None = None
    # Rows of the number of frames before an event, its kind, and its values.
    heard: list[list[object]] | None = None
    reports: list[str] | None = None

    def sent(self) -> dict[str, object]:
        return {key: value for key, value in self.model_dump().items() if value is not None}


class RecordedAction(DecisionInputs):
    """A `next_action` in a bag, of any release."""

    id: StrictInt
    action: Action
    task: str | None = None
    path: Points | None = None
    doing: str | None = None
    ordered_home: StrictBool = False
