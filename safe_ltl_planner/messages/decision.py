"""What the planner answers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..causes import Cause, Mode, Reason
from ..grid import MOVES, Pose
from .return_policy import ReturnPolicy

LOOK = "look"
HOLD = "hold"
ACTIONS = (*MOVES, LOOK, HOLD)


@dataclass(frozen=True)
class Order:
    action: str
    mode: Mode
    reason: Reason
    is_parked: bool = False
    is_shut_out: bool = False

    @classmethod
    def parked(cls, mode: Mode, reason: Reason) -> "Order":
        """To stay at home."""
        return cls(HOLD, Mode.DONE if mode is Mode.DONE else Mode.HOLD, reason.at_home(), is_parked=True)


@dataclass(frozen=True)
class Decision:
    """One action, why it was chosen, and the numbers behind it. docs/ros.md defines each field."""

    id: int
    action: str
    mode: Mode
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
    cause: Cause = Cause.EXPLORING
    parked: bool = False
    doing: str | None = None
    call: int | None = None
    resumed: bool = False
    shut_out: bool = False

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        fields = {name: value for name, value in vars(self).items() if name != "return_policy"}
        return json.dumps(fields | {"start": vars(self.start), "target": vars(self.target)} | more, ensure_ascii=False)
