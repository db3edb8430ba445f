"""The section `world.script`: what other nodes would tell a simulated vehicle, and what fails."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from ..actions import Doing
from ..document import Node
from ..propositions import known_name
from ..sections import REQUIRED, Section, part, setting
from ..values import Listed, Point, Seconds
from .faults import FaultEntry, ScriptedFault

# Metres from which a simulated detector finds a thing, unless the script says.
_SIGHT = 4.0
_Call = Annotated[int, Field(ge=1, le=10**9)]


@dataclass(frozen=True)
class EventEntry(Section):
    """A time in which an event holds."""

    event: str = setting(REQUIRED, "its name in `events`")
    at: Seconds = part("when it begins, since the mission began", REQUIRED)
    duration: Seconds = part("how long it holds; for ever by default", math.inf, key="for")


@dataclass(frozen=True)
class ScriptSection(Section):
    """It stands in for the vehicle's other nodes."""

    events: Listed[EventEntry] = part("when each event holds", ())
    detections: dict[str, tuple[Point, ...]] | None = setting(None, "by detection, where the things truly are")
    failures: dict[str, frozenset[_Call]] | None = setting(None, "by action, the calls that fail, counted from 1")
    sight: float = setting(_SIGHT, "a thing is reported from this near", 0.1, 1e4, "m")
    faults: Listed[FaultEntry] = part("of sensors, clocks and nodes", ())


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


def read_script(node: Node, section: ScriptSection, doing: Doing) -> Script:
    """With each name as the mission spells it."""
    pulses = []
    for index, entry in enumerate(section.events):
        event = known_name(entry.event, node.nearest("events", index, "event"), doing.events)
        pulses.append(Pulse(event, entry.at, entry.at + entry.duration))
    things = {
        known_name(name, node.nearest("detections", name), doing.detections): points
        for name, points in (section.detections or {}).items()
    }
    failures = {
        known_name(name, node.nearest("failures", name), doing.actions): calls
        for name, calls in (section.failures or {}).items()
    }
    return Script(tuple(pulses), things, failures, section.sight, tuple(entry.scripted() for entry in section.faults))
