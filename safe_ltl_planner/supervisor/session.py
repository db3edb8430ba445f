"""Events in, decisions out. The node, the simulators and the replay all drive the planner through a `Session`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..belief.frame import BatteryReading
from ..errors import MessageError
from ..mapping.placement import Locator
from ..mapping.scan import Observation
from ..planner import Decision, Planner
from ..planner.body.planner import MOST_FRAMES
from ..planner.endurance.report import read_report
from ..planner.rows import read_rows
from ..vehicle.intake import Intake

# Of one report. No action is nearly so long.
_MOST_STRETCHES = 100


@dataclass(frozen=True)
class Decided:
    """A decision with the frames that led to it. `inputs` is what a replay needs to make it again."""

    decision: Decision
    frames: Sequence[Observation]
    inputs: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        return self.decision.to_json(**self.inputs, **more)


class Session:
    """Give it each message as it comes, and then call `advance`. A bad one raises `MessageError` and changes nothing.

    A vehicle that fills its cell is shown one frame for each decision. One with a body is shown every frame.
    """

    def __init__(self, planner: Planner, locate: Locator) -> None:
        self.planner = planner
        self.intake = Intake.of(planner.mission, locate)
        self._seen: list[tuple[dict[str, float], Observation]] = []
        self._reports: list[str] = []

    def on_sensor(self, topic: str, message: Any, now: float = 0.0) -> list[str]:
        """Returns the layers that it renews."""
        return self.intake.offer(topic, message, now)

    def on_action_done(self, text: str) -> None:
        self.intake.action_done(text)

    def on_report(self, text: str) -> None:
        """From an operator."""
        self.planner.take_report(read_report(text, self.planner.mission))
        self._reports.append(text)

    def advance(self) -> Decided | None:
        """Shows the planner the next frame, if one is complete, and decides if it is time to."""
        intake = self.intake
        has_body = self.planner.mission.vehicle.has_body
        if not has_body and intake.missing():
            return None
        stamps = intake.streamed() if has_body else intake.stamps()
        if stamps is None:
            return None
        frame = intake.frame(stamps)
        self.planner.observe(frame)
        self._seen.append((stamps, frame))
        if has_body and not (intake.is_after_action(stamps) or self.planner.is_due):
            # Without an executor to end the action, the list would grow for ever.
            del self._seen[:-MOST_FRAMES]
            return None
        return self._decide()

    def _decide(self) -> Decided:
        mission = self.planner.mission
        frames = [frame for _, frame in self._seen]
        inputs: dict[str, Any] = {"stamps": self._seen[-1][0]}
        if mission.vehicle.has_body:
            inputs["frames"] = [list(stamps.values()) for stamps, _ in self._seen]
            if report := self.intake.report:
                inputs["after"] = heard(report)
                self.planner.hear(**inputs["after"])
        if mission.battery:
            inputs["battery"] = [battery_row(frame.battery) for frame in frames]
        if self._reports:
            inputs["reports"] = self._reports
        self._seen, self._reports = [], []
        decision = self.planner.decide()
        self.intake.decided(decision.id)
        return Decided(decision, frames, inputs)


def heard(report: Mapping[str, Any]) -> dict[str, Any]:
    """What the planner of a body takes from an `action_done`."""
    speed = report.get("speed")
    return {
        "result": str(report.get("result", "done")),
        "follows_paths": report.get("follows_paths") is True,
        "speed": float(speed) if isinstance(speed, int | float) and 0 < speed < 1e3 else None,
        "stretches": _stretches(report),
    }


def _stretches(report: Mapping[str, Any]) -> list[list[float]] | None:
    """None if there are none to be trusted. The action has ended all the same."""
    if report.get("stretches") is None:
        return None
    try:
        rows: list[list[float]] = read_rows(dict(report), "stretches", 4)[-_MOST_STRETCHES:].tolist()
    except MessageError:
        return None
    return rows


def battery_row(battery: BatteryReading | None) -> list[Any] | None:
    """For `next_action`, whose JSON has no NaN."""
    if battery is None:
        return None
    return [battery.percentage if math.isfinite(battery.percentage) else None, battery.time, battery.full]
