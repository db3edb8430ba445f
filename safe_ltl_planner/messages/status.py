"""What the executor tells the planner of itself, on `executor_status`."""

import json
from dataclasses import asdict, dataclass

from ..errors import MessageError
from ..json_fields import printable, read_json
from ..sensors.health.fault import Fault


@dataclass(frozen=True)
class ExecutorStatus:
    """A pause outlasts the planner that ordered it. `fault` is why the executor will not drive, if an input is."""

    paused: bool = False
    fault: Fault | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "ExecutorStatus":
        fields = read_json(text, paused=bool)
        match fields.get("fault"):
            case None:
                return cls(fields["paused"])
            case {"source": str(source), "symptom": str(symptom)}:
                return cls(fields["paused"], Fault(printable(source, 200), printable(symptom, 200)))
        raise MessageError("'fault' must be null, or have a 'source' and a 'symptom'")
