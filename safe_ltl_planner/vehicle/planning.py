"""When the planner is shown a frame, and when it decides."""

from collections.abc import Mapping
from typing import Any

from ..planner import Decision, Planner
from ..planner.body.planner import MOST_FRAMES, BodyPlanner
from .intake import Intake


def heard(report: Mapping[str, Any]) -> dict[str, Any]:
    """What the planner of a body takes from an `action_done`."""
    return {"result": str(report.get("result", "done")), "follows_paths": report.get("follows_paths") is True}


class Planning:
    """A vehicle that fills its cell has one frame for each decision. One with a radius has every frame."""

    def __init__(self, planner: Planner, intake: Intake) -> None:
        self._planner, self._intake = planner, intake
        self._frames: list[dict[str, float]] = []

    def advance(self) -> tuple[Decision, dict[str, Any]] | None:
        """Call it after each message. With a decision comes what a replay needs to make it again."""
        planner, intake, core = self._planner, self._intake, self._planner.core
        if not isinstance(core, BodyPlanner):
            if intake.missing():
                return None
            planner.observe(intake.frame(intake.stamps()))
            return self._decide({"stamps": intake.stamps()})
        if (stamps := intake.streamed()) is None:
            return None
        planner.observe(intake.frame(stamps))
        self._frames.append(stamps)
        if not (intake.is_after_action(stamps) or core.due):
            # Without an executor to end the action, the list would grow for ever.
            del self._frames[:-MOST_FRAMES]
            return None
        used: dict[str, Any] = {"stamps": stamps, "frames": [list(each.values()) for each in self._frames]}
        if report := intake.report:
            used["after"] = heard(report)
            core.hear(**used["after"])
        self._frames = []
        return self._decide(used)

    def _decide(self, used: dict[str, Any]) -> tuple[Decision, dict[str, Any]]:
        decision = self._planner.decide()
        self._intake.decided(decision.id)
        return decision, used
