"""The list `world.script.faults`: what goes wrong on a simulated vehicle's bad day."""

import math
from dataclasses import dataclass

from ...causes import TextEnum
from ...topics import HEIGHTMAP, OCCUPANCY, ODOM, POINTS, SCAN, THERMAL
from ..deadlines import read_seconds
from ..document import Node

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


def read_fault(node: Node) -> ScriptedFault:
    keys = ("at", "for", "of", "by", "from", "to", "saved")
    kind = FaultKind(node.fields(("fault",), keys)["fault"].choice([str(each) for each in FaultKind]))
    required = ["fault", *["of"] * (kind in _VICTIMS), *["by"] * (kind in _TIMED)]
    required += ["from", "to"] * (kind is FaultKind.BARRIER)
    fields = node.fields(required, ["at", "for", *["saved"] * (kind is FaultKind.CRASH)])
    start = read_seconds(fields["at"]) if "at" in fields else 0.0
    line = tuple(fields[key].point() for key in ("from", "to") if key in fields)
    if line and math.dist(*line) > _LONGEST_BARRIER:
        node.fail(f"the limit of a barrier's length is {_LONGEST_BARRIER:g} m")
    return ScriptedFault(
        kind,
        start,
        end=start + read_seconds(fields["for"]) if "for" in fields else math.inf,
        of=fields["of"].choice(_VICTIMS[kind]) if "of" in fields else "",
        by=read_seconds(fields["by"]) if "by" in fields else 0.0,
        line=line,
        saved="saved" in fields and fields["saved"].flag(),
    )
