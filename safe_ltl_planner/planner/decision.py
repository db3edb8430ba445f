"""What the planner answers."""

import json
from dataclasses import dataclass

from ..grid import MOVES, Pose
from .return_policy import ReturnPolicy

LOOK, HOLD = "look", "hold"
ACTIONS = (*MOVES, LOOK, HOLD)
EXPLORE, PREFIX, SUFFIX, RETURN, DONE = "explore", "prefix", "suffix", "return", "done"
MODES = (EXPLORE, PREFIX, SUFFIX, RETURN, DONE, HOLD)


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

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        fields = {name: value for name, value in vars(self).items() if name != "return_policy"}
        return json.dumps(fields | {"start": vars(self.start), "target": vars(self.target)} | more, ensure_ascii=False)
