"""What the planner answers."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..grid import MOVES, Pose
from .return_policy import ReturnPolicy

LOOK, HOLD = "look", "hold"
ACTIONS = (*MOVES, LOOK, HOLD)
EXPLORE, PREFIX, SUFFIX, RETURN, DONE = "explore", "prefix", "suffix", "return", "done"
MODES = (EXPLORE, PREFIX, SUFFIX, RETURN, DONE, HOLD)
# How every reason starts that gives the task up.
CANNOT, BROKEN, NO_PROGRESS = _FAILURES = "the task cannot be done", "the task was broken", "no progress on the task"


def out_of_reach(missing: Sequence[str], otherwise: str = "no safe route meets all of it") -> str:
    """Why a task has no plan, given the labels that none can get to."""
    names = ", ".join(f"'{name}'" for name in missing)
    return f"no {names} is within safe reach" if names else otherwise


@dataclass(frozen=True)
class Order:
    action: str
    mode: str
    reason: str


@dataclass(frozen=True)
class Decision:
    """One action, why it was chosen, and the numbers behind it. docs/ros.md defines each field."""

    id: int
    action: str
    mode: str
    reason: str
    return_bound: float
    task_bound: float
    risk_taken: float
    rounds: int
    violated: bool
    task: str
    ordered_home: bool
    start: Pose
    target: Pose
    blocked: float
    return_policy: ReturnPolicy
    path: tuple[tuple[float, ...], ...] | None = None
    descends: bool = False
    charge_needed: float | None = None
    time_left: float | None = None
    dropped: Mapping[str, str] = field(default_factory=dict)
    headings: tuple[float, ...] | None = None
    return_risks: Mapping[str, float] = field(default_factory=dict)
    task_risks: Mapping[str, float] = field(default_factory=dict)
    advice: str | None = None

    @property
    def failure(self) -> str | None:
        """Why the task is given up, if it is for the task's own sake."""
        start = min((self.reason.find(cause) for cause in _FAILURES if cause in self.reason), default=None)
        return None if start is None or self.ordered_home else self.reason[start:].split(";")[0]

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        fields = {name: value for name, value in vars(self).items() if name != "return_policy"}
        return json.dumps(fields | {"start": vars(self.start), "target": vars(self.target)} | more, ensure_ascii=False)
