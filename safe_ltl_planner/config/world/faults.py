"""The list `world.script.faults`: what goes wrong on a simulated vehicle's bad day."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import model_validator

from ...causes import TextEnum
from ...errors import suggestion
from ...topics import HEIGHTMAP, OCCUPANCY, ODOM, POINTS, SCAN, THERMAL
from ..sections import REQUIRED, Section, part, setting
from ..values import OneOf, Point, Seconds

PLANNER, EXECUTOR = "planner", "executor"
# Metres. Each third of a metre of a barrier is a post that every ray is tested against.
_LONGEST_BARRIER = 100.0


class FaultKind(TextEnum):
    SILENT = "silent"
    FROZEN = "frozen"
    LOOP = "loop"
    LAG = "lag"
    BLANK = "blank"
    NO_COVARIANCE = "no_covariance"
    DEAD_LIDAR = "dead_lidar"
    BARRIER = "barrier"
    WEAK_BRAKES = "weak_brakes"
    CLOCK_AHEAD = "clock_ahead"
    CLOCK_BACK = "clock_back"
    PAUSE = "pause"
    CRASH = "crash"


_SENSORS = (POINTS, SCAN, OCCUPANCY, HEIGHTMAP, THERMAL)
# By kind, what it can be a fault `of`.
_VICTIMS = {
    **dict.fromkeys((FaultKind.SILENT, FaultKind.FROZEN, FaultKind.LOOP, FaultKind.LAG), (ODOM, *_SENSORS)),
    FaultKind.BLANK: _SENSORS,
    FaultKind.CRASH: (PLANNER, EXECUTOR),
}
_TIMED = (FaultKind.LOOP, FaultKind.LAG, FaultKind.CLOCK_AHEAD, FaultKind.CLOCK_BACK)


@dataclass(frozen=True)
class ScriptedFault:
    """It lasts from `start` to `end`, in seconds since the mission began. `by` is a lag, a loop's length or a step."""

    kind: FaultKind
    start: float = 0.0
    end: float = math.inf
    of: str = ""
    by: float = 0.0
    # The ends of a barrier; and whether a node that crashes has a state file.
    line: tuple[tuple[float, float], ...] = ()
    saved: bool = False

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end


@dataclass(frozen=True)
class FaultEntry(Section):
    """One thing that goes wrong."""

    fault: Annotated[str, OneOf(tuple(map(str, FaultKind)))] = setting(REQUIRED, "its kind")
    at: Seconds | None = part("when it begins; from the start by default")
    duration: Seconds = part("how long it lasts; for ever by default", math.inf, key="for")
    of: Annotated[str, OneOf((ODOM, *_SENSORS, PLANNER, EXECUTOR))] = setting("", "the topic or the node that fails")
    by: Seconds | None = part("the lag, the length of the loop or the step of the clock")
    first: Point | None = setting(None, "one end of a `barrier`", unit="m", key="from")
    last: Point | None = setting(None, "the other end of a `barrier`", unit="m", key="to")
    saved: bool | None = setting(None, "whether the node of a `crash` has a state file")

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> "FaultEntry":
        kind = FaultKind(self.fault)
        is_barrier = kind is FaultKind.BARRIER
        for key, value, is_needed in (
            ("of", self.of, kind in _VICTIMS),
            ("by", self.by, kind in _TIMED),
            ("from", self.first, is_barrier),
            ("to", self.last, is_barrier),
        ):
            if bool(value) != is_needed:
                raise ValueError(f"'{key}' is missing" if is_needed else f"'{kind}' takes no '{key}'")
        if self.saved is not None and kind is not FaultKind.CRASH:
            raise ValueError(f"'{kind}' takes no 'saved'")
        if self.of and self.of not in _VICTIMS[kind]:
            raise ValueError(f"'{kind}' is no fault of '{self.of}'; {suggestion(self.of, _VICTIMS[kind])}")
        if self.first and self.last and math.dist(self.first, self.last) > _LONGEST_BARRIER:
            raise ValueError(f"the limit of a barrier's length is {_LONGEST_BARRIER:g} m")
        return self

    def scripted(self) -> ScriptedFault:
        start = self.at or 0.0
        return ScriptedFault(
            FaultKind(self.fault),
            start,
            end=start + self.duration,
            of=self.of,
            by=self.by or 0.0,
            line=(self.first, self.last) if self.first and self.last else (),
            saved=bool(self.saved),
        )
