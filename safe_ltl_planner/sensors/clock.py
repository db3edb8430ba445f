"""Steps of the clock, as NTP or a satellite receiver makes them. No time passes in one."""

from dataclasses import replace
from typing import TypeVar

from ..frame import BatteryReading, Frame
from ..map.scan import RawFrame

# Seconds by which stamps may run back, or ahead of the time that has really passed, before that is a step.
_JITTER = 0.5
STEP = 2.0

_Observation = TypeVar("_Observation", bound=Frame | RawFrame)


def step_between(stamps: float, most: float | None) -> float:
    """The step in a change of the `stamps`, if `most` seconds can have passed. Without that, only one back shows."""
    if stamps < -_JITTER:
        return stamps
    return stamps - min(most, _JITTER) if most is not None and stamps > most + STEP else 0.0


class Timeline:
    """A time that runs on evenly. It is the frames' own less the `steps` of their clock so far."""

    def __init__(self, steps: float = 0.0) -> None:
        self.steps = steps
        self._battery: tuple[BatteryReading, BatteryReading] | None = None

    def steadied(self, frame: _Observation) -> _Observation:
        # A reading from before a step keeps the time that it was given then.
        if frame.battery and (self._battery is None or self._battery[0] is not frame.battery):
            self._battery = frame.battery, replace(frame.battery, time=frame.battery.time - self.steps)
        if not self.steps:
            return frame
        battery = self._battery[1] if frame.battery and self._battery else None
        return replace(frame, time=frame.time - self.steps, battery=battery)
