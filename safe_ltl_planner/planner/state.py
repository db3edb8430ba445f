"""What carries over from one decision to the next, besides the beliefs and the task."""

import math
from dataclasses import dataclass, field

from ..arrays import Floats
from ..causes import Cause, because
from .allowance import Allowance
from .endurance.recall import Recall

# It gives up after so many seconds, or metres, without a new cell searched, a step of the task or a goal come nearer.
_PATIENCE = 400
STALLED = because(Cause.NO_PROGRESS, f" in {_PATIENCE} s of trying")
# Metres by which a goal must come nearer.
_GAIN = 1.0


@dataclass
class PlannerState:
    """`looks`, `waited`, `failures` and the jobs given up in `stalls` count in a row."""

    decisions: int = 0
    follows_paths: bool = True
    at_home: bool = False
    waited: int = 0
    looks: int = 0
    failures: int = 0
    stalls: int = 0
    # How much of its patience is spent; the shortest that the way to the next goal has been; and x, y and the time
    # of the last decision.
    idle: float = 0.0
    nearest: float = math.inf
    last: list[float] = field(default_factory=list)
    recall: Recall = field(default_factory=Recall)
    # Where it has stood with no way on, since the task last moved on; and whether it has left where it was put.
    vantages: list[list[float]] = field(default_factory=list)
    has_set_off: bool = False
    # Places on its own track through which the search over poses has found no path, since the task last moved on.
    impasses: list[list[float]] = field(default_factory=list)
    allowance: Allowance = field(default_factory=Allowance)
    # Of the leg under way: x and y of its start, its target, and its route's end.
    leg: list[list[float]] = field(default_factory=list)
    # Its poses, if they lead all the way to the goal.
    approach: list[list[float]] = field(default_factory=list)
    # Where an operator has sent it; and by place, the decision at which it was last there.
    errand: list[float] | None = None
    visits: dict[str, int] = field(default_factory=dict)

    @property
    def has_stalled(self) -> bool:
        return self.idle > _PATIENCE

    def note_progress(self) -> None:
        self.idle = 0.0
        self.nearest = math.inf

    def note_new_goal(self) -> None:
        """To come nearer to this one is progress, however near the last one was."""
        self.nearest = math.inf

    def note_effort(self, here: Floats, now: float, way_left: float, is_trying: bool) -> None:
        """A decision counts for a second at most, and for that much where the frames have no time."""
        *before, then = self.last or (*here, now)
        self.last = [*here.tolist(), now]
        if way_left < self.nearest - _GAIN:
            if math.isfinite(self.nearest):
                self.idle = 0.0
            self.nearest = way_left
        if is_trying:
            self.idle += min(max(now - then, math.dist(before, here)), 1.0) if now > then else 1.0
