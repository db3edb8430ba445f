"""What observers of a mission are shown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..belief.frame import Frame
from ..planner import Decision, Planner


@dataclass(frozen=True)
class Moment:
    """One decision with what led to it, for recorders and reports."""

    frame: Frame
    decision: Decision
    planner: Planner
    seconds: float
    time: float
    # The action that a bag has here.
    recorded: str | None = None
    # With a radius: every frame since the last decision with its time, and the executor's report if one came.
    frames: tuple[tuple[float, Frame], ...] = ()
    report: Mapping[str, Any] = field(default_factory=dict)


def milliseconds(seconds: Iterable[float]) -> dict[str, float | None]:
    times = np.array(list(seconds)) * 1e3
    return {f"p{rank}": round(float(np.percentile(times, rank)), 2) if len(times) else None for rank in (50, 99)}
