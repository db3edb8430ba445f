"""When the planner is shown a frame, and when it decides."""

from typing import Any

from ..planner import Decision, Planner
from ..planner.body.planner import MOST_FRAMES, BodyPlanner
from .intake import Intake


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
            stamps = intake.stamps()
            planner.observe(intake.frame(stamps))
            return self._decide({"stamps": stamps})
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
            used["after"] = {"result": str(report.get("result", "done")), "follows_paths": "follows_paths" in report}
            core.hear(**used["after"])
        self._frames = []
        return self._decide(used)

    def _decide(self, used: dict[str, Any]) -> tuple[Decision, dict[str, Any]]:
        decision = self._planner.decide()
        self._intake.decided(decision.id)
        return decision, used
