"""What the supervisor asks of a planner."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ..arrays import Floats
from ..causes import Reason
from ..grid import Pose
from ..logic import Automaton
from ..map.scan import Observation
from ..messages.decision import Decision
from ..messages.report import Report
from ..messages.results import DriveResult
from ..messages.state_file import SavedState
from ..messages.task_results import Results
from ..synthesis.task import Label, Progress
from ..task.parts import Handover
from .belief_map import BeliefMap


@dataclass(frozen=True)
class Standing:
    """What holds whatever the task: a reason to go home and stay there, and one to stand still.

    Only a vehicle with a body is ever halted, or has a `fault` of an input, with which nothing is promised.
    """

    recall: Reason | None = None
    halt: Reason | None = None
    fault: Reason | None = None


@dataclass(frozen=True)
class Proposal:
    """A decision that is not made yet. A `recall` keeps the vehicle at home from then on, until it is resumed."""

    decision: Decision
    reason: Reason
    recall: Reason | None = None


@dataclass(frozen=True, eq=False)
class DriveReport:
    """The executor's word on the last action. `result` is None for one that this release does not know.

    `stretches` has rows of x, y, bearing and the share of the commanded distance that was made.
    """

    result: DriveResult | None
    follows_paths: bool
    speed: float | None = None
    stretches: Floats | None = None


class Backend(Protocol):
    faults: Counter[str]
    # It is called with each letter that the task reads.
    on_letter: Callable[[Label], None] | None

    @property
    def automaton(self) -> Automaton: ...

    @property
    def progress(self) -> Progress: ...

    @property
    def is_due(self) -> bool:
        """Whether to decide now, though the last action has not ended."""

    def observe(self, frame: Observation, after: str | None, is_misread: bool) -> None: ...

    def hear(self, report: DriveReport) -> None: ...

    def propose(self, standing: Standing) -> Proposal:
        """Takes in what has happened, and assesses it. It may be called again, with another task, before `commit`."""

    def commit(self, proposal: Proposal) -> None:
        """The last that it made."""

    def set_task(self, task: Automaton, is_own: bool) -> None:
        """`is_own` if it is the mission's, whose deadlines then count."""

    def missing_for(self, handover: Handover) -> tuple[str, ...] | None:
        """None if there is a plan for another task, and else the labels out of its reach. The task stays."""

    def go_on_with(self, handover: Handover) -> None: ...

    def resume(self) -> None:
        """Tries again what it had given up."""

    def take_report(self, report: Report) -> None: ...

    def results(self) -> Results:
        """Without the track."""

    def belief_map(self) -> BeliefMap: ...

    def planned_path(self) -> list[Pose]: ...

    def snapshot(self) -> SavedState: ...

    def restore(self, saved: SavedState, task: Automaton | None, is_own: bool) -> None:
        """Goes on with the saved `task`. With None it keeps the beliefs, and starts the task that it has."""
