"""When the planner is shown a frame, and when it decides."""

import math
from collections.abc import Mapping
from typing import Any

from ..belief.frame import BatteryReading
from ..planner import Decision, Planner
from ..planner.body.planner import MOST_FRAMES, BodyPlanner
from ..planner.endurance.report import read_report
from ..vehicle.intake import Intake


def heard(report: Mapping[str, Any]) -> dict[str, Any]:
    """What the planner of a body takes from an `action_done`."""
    speed = report.get("speed")
    return {
        "result": str(report.get("result", "done")),
        "follows_paths": report.get("follows_paths") is True,
        "speed": float(speed) if isinstance(speed, int | float) and 0 < speed < 1e3 else None,
    }


def battery_row(battery: BatteryReading | None) -> list[Any] | None:
    """For `next_action`, whose JSON has no NaN."""
    return (
        None
        if battery is None
        else [battery.percentage if math.isfinite(battery.percentage) else None, battery.time, battery.full]
    )


class Planning:
    """A vehicle that fills its cell has one frame for each decision. One with a radius has every frame."""

    def __init__(self, planner: Planner, intake: Intake) -> None:
        self._planner, self._intake = planner, intake
        self._frames: list[list[float]] = []
        self._batteries: list[list[Any] | None] = []
        self._reports: list[str] = []

    def report(self, text: str) -> None:
        """An operator's report. A bad one raises `MessageError` and changes nothing."""
        core = self._planner.core
        core.take_report(read_report(text, core.mission))
        self._reports.append(text)

    def advance(self) -> tuple[Decision, dict[str, Any]] | None:
        """Call it after each message. With a decision comes what a replay needs to make it again."""
        planner, intake, core = self._planner, self._intake, self._planner.core
        if not isinstance(core, BodyPlanner):
            if intake.missing():
                return None
            planner.observe(intake.frame(intake.stamps()))
            self._batteries = [battery_row(intake.battery)]
            return self._decide({"stamps": intake.stamps()})
        if (stamps := intake.streamed()) is None:
            return None
        planner.observe(intake.frame(stamps))
        self._frames.append(list(stamps.values()))
        self._batteries.append(battery_row(intake.battery))
        if not (intake.is_after_action(stamps) or core.due):
            # Without an executor to end the action, the list would grow for ever.
            del self._frames[:-MOST_FRAMES], self._batteries[:-MOST_FRAMES]
            return None
        used: dict[str, Any] = {"stamps": stamps, "frames": self._frames}
        if report := intake.report:
            used["after"] = heard(report)
            core.hear(**used["after"])
        return self._decide(used)

    def _decide(self, used: dict[str, Any]) -> tuple[Decision, dict[str, Any]]:
        used |= {"battery": self._batteries} if self._planner.mission.battery else {}
        used |= {"reports": self._reports} if self._reports else {}
        self._frames, self._batteries, self._reports = [], [], []
        decision = self._planner.decide()
        self._intake.decided(decision.id)
        return decision, used
