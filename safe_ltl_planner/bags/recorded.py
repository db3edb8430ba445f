"""What a recorded `next_action` says of the decision behind it."""

import math
from typing import Any

import numpy as np

from ..errors import MessageError
from ..frame import BatteryReading
from ..json_fields import read_rows
from ..messages.decision import Decision
from ..session.events import Kind, News, read_heard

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


def news_of(recorded: dict[str, Any], before: dict[str, Any]) -> list[tuple[int, News]]:
    """Each with the number of frames that came before it. Earlier releases recorded only what followed from it."""
    if "heard" in recorded:
        return read_heard(recorded["heard"])
    news = []
    if recorded.get("ordered_home", False) != before.get("ordered_home", False):
        news.append(News(Kind.RETURN_HOME if recorded.get("ordered_home") else Kind.RESUME))
    if isinstance(recorded.get("reports"), list):
        news += [News(Kind.REPORT, (str(text),)) for text in recorded["reports"]]
    return [(0, each) for each in news]


def agree(decision: Decision, recorded: dict[str, Any]) -> bool:
    """Every drive along a path is `forward`, so there its target must agree too."""
    path = read_rows(recorded, "path", 2)
    ends = [np.array(each[-1]) for each in (decision.path or (), path) if len(each)]
    is_same = decision.action == recorded["action"] and decision.doing == recorded.get("doing")
    return is_same and (len(ends) < 2 or math.dist(*ends) < _SAME_TARGET)
