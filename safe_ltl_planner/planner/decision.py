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
    target: Pose
    return_policy: ReturnPolicy

    def to_json(self) -> str:
        """The `next_action` message."""
        fields = {name: value for name, value in vars(self).items() if name != "return_policy"}
        return json.dumps(fields | {"target": vars(self.target)}, ensure_ascii=False)
