"""What a replay has found so far."""

from collections import Counter

from ..grid import Pose
from ..messages.decision import HOLD, LOOK
from ..messages.inputs import RecordedAction
from ..session.events import Kind
from ..simulation.moment import Moment, milliseconds

# Causes of refusal that are told apart. Some name a stamp, and so never repeat.
_MOST_CAUSES = 20

# The time, x and y of a finding, and its own keys.
_Entry = dict[str, str | float]


class Tally:
    def __init__(self, floor: float) -> None:
        """`floor` is the least return bound that the mission allows."""
        self._floor = floor
        self.refused: Counter[str] = Counter()
        self._decisions = 0
        self._rounds = 0
        self._least_bound = 1.0
        self._times: list[float] = []
        self._differences: list[_Entry] = []
        self._under_floor: list[_Entry] = []
        self._stops: list[_Entry] = []
        self._violation: _Entry | None = None

    def refuse(self, cause: str) -> None:
        is_listed = cause in self.refused or len(self.refused) < _MOST_CAUSES
        self.refused[cause if is_listed else "other causes"] += 1

    def violate(self, cause: str, pose: Pose, time: float) -> None:
        self._violation = self._violation or _entry(pose, time, cause=cause)

    def note(self, moment: Moment) -> None:
        """Of any decision."""
        pose = moment.frame.pose
        self._rounds = moment.decision.rounds
        for source, symptom in (event.values for event in moment.heard if event.kind is Kind.FAULT):
            if source:
                self._stops.append(_entry(pose, moment.time, source=source, symptom=symptom))
        if moment.decision.violated:
            self.violate("it broke the task", pose, moment.time)

    def count(self, moment: Moment) -> None:
        """Of one that was made on readings."""
        bound = moment.decision.return_bound
        self._decisions += 1
        self._least_bound = min(self._least_bound, bound)
        if moment.decision.action not in (LOOK, HOLD):
            self._times.append(moment.seconds)
        if bound < self._floor:
            self._under_floor.append(_entry(moment.frame.pose, moment.time, return_bound=bound))

    def differ(self, moment: Moment, recorded: RecordedAction) -> None:
        decision = moment.decision
        choices = {"recorded": recorded.action, "replayed": decision.action, "reason": decision.reason}
        self._differences.append(_entry(moment.frame.pose, moment.time, id=recorded.id, **choices))

    def summary(self, has_actions: bool) -> dict[str, object]:
        return {
            "decisions": self._decisions,
            "agreement": 1 - len(self._differences) / self._decisions if has_actions else None,
            "violated": self._violation is not None,
            "violation": self._violation,
            "rounds": self._rounds,
            "least_return_bound": self._least_bound,
            "under_floor": self._under_floor,
            "stops": self._stops,
            "differences": self._differences,
            "refused_messages": self.refused.total(),
            "decision_ms": milliseconds(self._times),
        }


def _entry(pose: Pose, time: float, **keys: str | float) -> _Entry:
    return {"time": round(time, 3), "x": round(pose.x, 3), "y": round(pose.y, 3), **keys}
