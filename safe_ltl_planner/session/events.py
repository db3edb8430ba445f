"""What reaches the planner between frames. A `next_action` lists it, so that a replay can tell it again."""

from dataclasses import dataclass
from typing import Any

from ..causes import TextEnum
from ..errors import MessageError
from ..json_fields import is_number
from ..sensors.health.watch import SILENT
from .planner import Planner


class Kind(TextEnum):
    RETURN_HOME = "return_home"
    PAUSE = "pause"
    RESUME = "resume"
    REPORT = "report"
    EVENT = "event"
    DETECTION = "detection"
    ANSWER = "answer"
    FAULT = "fault"
    CLOCK_STEP = "clock_step"
    SAVING = "saving"


# By kind: the planner's method, and the types of its arguments.
_CALLS: dict[Kind, tuple[Any, tuple[Any, ...]]] = {
    Kind.RETURN_HOME: (Planner.return_home, ()),
    Kind.PAUSE: (Planner.pause, ()),
    Kind.RESUME: (Planner.resume, ()),
    Kind.REPORT: (Planner.take_report, (str,)),
    Kind.EVENT: (Planner.set_event, (str, bool)),
    Kind.DETECTION: (Planner.add_detection, (str, float, float)),
    Kind.ANSWER: (Planner.action_ended, (int, bool)),
    Kind.FAULT: (Planner.note_fault, (str | None, str)),
    Kind.CLOCK_STEP: (Planner.note_clock_step, (float,)),
    Kind.SAVING: (Planner.note_saving, (bool,)),
}


@dataclass(frozen=True)
class News:
    kind: Kind
    values: tuple[Any, ...] = ()

    def tell(self, planner: Planner) -> bool:
        """False if the planner knew it already."""
        method, _ = _CALLS[self.kind]
        return method(planner, *self.values) is not False


def read_heard(rows: Any) -> list[tuple[int, News]]:
    """From the key `heard` of a `next_action`: each with the number of frames that came before it."""
    heard = []
    try:
        for frames, name, *values in rows:
            # Earlier releases recorded a silent topic, and no other fault.
            news = News(Kind.FAULT, (*values, SILENT)) if name == "silence" else News(Kind(name), tuple(values))
            for value, kind in zip(news.values, _CALLS[news.kind][1], strict=True):
                if not (is_number(value) if kind is float else isinstance(value, kind)):
                    raise TypeError
            heard.append((int(frames), news))
    except (TypeError, ValueError, OverflowError):
        raise MessageError("'heard' is malformed") from None
    return heard
