"""What observers of a mission are shown."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..map.scan import Observation
from ..messages.decision import Decision
from ..session.events import Event
from ..session.snapshot import Snapshot


@dataclass(frozen=True)
class Moment:
    """One decision with what led to it, for recorders and reports."""

    frame: Observation
    decision: Decision
    # A snapshot takes a while, so it is made only when called for, and shows the session as it is then.
    snapshot: Callable[[], Snapshot]
    seconds: float
    time: float
    # The action that a bag has here.
    recorded: str | None = None
    # With a body: every frame since the last decision.
    frames: Sequence[Observation] = ()
    # In a forest: every message that the planner got since then, by topic, and its `next_action`.
    messages: Sequence[tuple[str, Any]] = ()
    next_action: str | None = None
    heard: Sequence[Event] = ()


def milliseconds(seconds: Iterable[float]) -> dict[str, float | None]:
    times = np.array(list(seconds)) * 1e3
    return {f"p{rank}": round(float(np.percentile(times, rank)), 2) if len(times) else None for rank in (50, 99)}
