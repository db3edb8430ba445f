"""The section `world.script`: what other nodes would tell a simulated vehicle, and what fails."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..actions import Doing
from ..deadlines import read_seconds
from ..document import Node
from ..propositions import known_name
from .faults import ScriptedFault, read_fault

# Metres from which a simulated detector finds a thing, unless the script says.
_SIGHT = 4.0


@dataclass(frozen=True)
class Pulse:
    """An event holds from `start` to `end`, in seconds since the mission began."""

    event: str
    start: float
    end: float


@dataclass(frozen=True)
class Script:
    """`things` has the true positions by detection. `failures` has by action the calls that fail, counted from 1."""

    pulses: tuple[Pulse, ...] = ()
    things: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    failures: Mapping[str, frozenset[int]] = field(default_factory=dict)
    sight: float = _SIGHT
    faults: tuple[ScriptedFault, ...] = ()


def read_script(node: Node, doing: Doing) -> Script:
    fields = node.fields((), ("events", "detections", "failures", "sight", "faults"))
    events = fields["events"].items() if "events" in fields else []
    detections = fields["detections"].named() if "detections" in fields else {}
    failures = fields["failures"].named() if "failures" in fields else {}
    return Script(
        pulses=tuple(_pulse(item, doing) for item in events),
        things={
            known_name(name, child, doing.detections): tuple(item.point() for item in child.items())
            for name, child in detections.items()
        },
        failures={
            known_name(name, child, doing.actions): frozenset(item.whole(1, 1e9) for item in child.items())
            for name, child in failures.items()
        },
        sight=fields["sight"].number(0.1, 1e4) if "sight" in fields else _SIGHT,
        faults=tuple(map(read_fault, fields["faults"].items())) if "faults" in fields else (),
    )


def _pulse(node: Node, doing: Doing) -> Pulse:
    fields = node.fields(("event", "at"), ("for",))
    start = read_seconds(fields["at"])
    length = read_seconds(fields["for"]) if "for" in fields else math.inf
    return Pulse(known_name(fields["event"].text(), fields["event"], doing.events), start, start + length)
