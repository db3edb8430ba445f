"""What the planner answers."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, InstanceOf, TypeAdapter
from pydantic.dataclasses import dataclass

from ..causes import Cause, Mode, Reason
from ..errors import printable
from ..grid import MOVES, Pose
from .return_policy import ReturnPolicy

LOOK = "look"
HOLD = "hold"
ACTIONS = (*MOVES, LOOK, HOLD)


def _known_action(name: str) -> str:
    if name not in ACTIONS:
        raise ValueError(f"unknown action '{printable(name)}'")
    return name


Action = Annotated[str, AfterValidator(_known_action)]


@dataclasses.dataclass(frozen=True)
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
    action: Action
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
    return_policy: InstanceOf[ReturnPolicy]
    path: tuple[tuple[float, ...], ...] | None = None
    descends: bool = False
    charge_needed: float | None = None
    time_left: float | None = None
    dropped: Mapping[str, str] = dataclasses.field(default_factory=dict)
    headings: tuple[float, ...] | None = None
    return_risks: Mapping[str, float] = dataclasses.field(default_factory=dict)
    task_risks: Mapping[str, float] = dataclasses.field(default_factory=dict)
    advice: str | None = None
    cause: Cause = Cause.EXPLORING
    parked: bool = False
    doing: str | None = None
    call: int | None = None
    resumed: bool = False
    shut_out: bool = False

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        fields = _DECISION.dump_python(self, exclude={"return_policy"})
        return json.dumps(fields | more, ensure_ascii=False)


_DECISION = TypeAdapter(Decision)
