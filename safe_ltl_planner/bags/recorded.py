"""What a recorded `next_action` says of the decision behind it."""

import math
from typing import Any

import numpy as np

from ..belief.frame import BatteryReading
from ..errors import MessageError
from ..planner import Decision
from ..planner.rows import read_rows

# Metres within which two targets on a path are the same.
_SAME_TARGET = 0.01


def frames_of(recorded: dict[str, Any], topics: list[str]) -> list[dict[str, float]]:
    """The stamps of each frame that the planner saw since its last decision."""
    return [dict(zip(topics, row, strict=True)) for row in read_rows(recorded, "frames", len(topics)).tolist()]


def batteries_of(recorded: dict[str, Any]) -> list[BatteryReading | None]:
    try:
        rows = recorded.get("battery") or []
        return [
            row and BatteryReading(math.nan if row[0] is None else float(row[0]), float(row[1]), bool(row[2]))
            for row in rows
        ]
    except (TypeError, ValueError, LookupError):
        raise MessageError("'battery' is malformed") from None


def agree(decision: Decision, recorded: dict[str, Any]) -> bool:
    """Every drive along a path is `forward`, so there its target must agree too."""
    path = read_rows(recorded, "path", 2)
    ends = [np.array(each[-1]) for each in (decision.path or (), path) if len(each)]
    return decision.action == recorded["action"] and (len(ends) < 2 or math.dist(*ends) < _SAME_TARGET)
