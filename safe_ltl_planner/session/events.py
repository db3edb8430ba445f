"""What reaches the planner between frames. A `next_action` lists it, so that a replay can tell it again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import StrictBool, StrictInt, TypeAdapter

from ..causes import TextEnum
from ..errors import MessageError
from ..messages.model import Number
from ..sensors.health.watch import SILENT
from .planner import Planner


class Kind(TextEnum):
    RETURN_HOME = "return_home"
    PAUSE = "pause"
    RESUME = "resume"
    REPORT = "report"
    ORDER = "order"
    EVENT = "event"
    DETECTION = "detection"
    ANSWER = "answer"
    FAULT = "fault"
    CLOCK_STEP = "clock_step"
    SAVING = "saving"


_Points = list[tuple[Number, Number]]
# By kind: the planner's method, and the types of its arguments.
_CALLS: dict[Kind, tuple[Callable[..., bool | None], Any]] = {
    Kind.RETURN_HOME: (Planner.return_home, tuple[()]),
    Kind.PAUSE: (Planner.pause, tuple[()]),
    Kind.RESUME: (Planner.resume, tuple[()]),
    Kind.REPORT: (Planner.take_report, tuple[str]),
    Kind.ORDER: (Planner.take_order, tuple[str]),
    Kind.EVENT: (Planner.set_event, tuple[str, StrictBool]),
    Kind.DETECTION: (Planner.add_detection, tuple[str, Number, Number] | tuple[str, Number, Number, Number, _Points]),
    Kind.ANSWER: (Planner.action_ended, tuple[StrictInt, StrictBool]),
    Kind.FAULT: (Planner.note_fault, tuple[str | None, str]),
    Kind.CLOCK_STEP: (Planner.note_clock_step, tuple[Number]),
    Kind.SAVING: (Planner.note_saving, tuple[StrictBool]),
}
_ARGUMENTS = {kind: TypeAdapter(types) for kind, (_, types) in _CALLS.items()}


@dataclass(frozen=True)
class Event:
    kind: Kind
    values: tuple[Any, ...] = ()

    def tell(self, planner: Planner) -> bool:
        """False if the planner knew it already."""
        method, _ = _CALLS[self.kind]
        return method(planner, *self.values) is not False


def read_heard(rows: Any) -> list[tuple[int, Event]]:
    """From the key `heard` of a `next_action`: each with the number of frames that came before it."""
    heard = []
    try:
        for frames, name, *values in rows:
            # Earlier releases recorded a silent topic, and no other fault.
            kind, given = (Kind.FAULT, [*values, SILENT]) if name == "silence" else (Kind(name), values)
            heard.append((int(frames), Event(kind, _ARGUMENTS[kind].validate_python(given))))
    except (TypeError, ValueError, OverflowError):
        raise MessageError("'heard' is malformed") from None
    return heard
