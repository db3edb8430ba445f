"""What the executor asks of a controller, and the states that it can be in."""

from dataclasses import dataclass
from typing import Protocol

from ..causes import TextEnum
from ..grid import Grid, Pose
from ..map.scan import Observation
from ..messages.command import Command
from ..messages.results import DriveResult
from .course import HandedPath
from .speeds import Speeds


class ExecutorState(TextEnum):
    """The values are the words of the diagnostics."""

    WAITING = "waiting for the planner"
    DRIVING = "driving"
    PAUSED = "paused"
    NO_ODOMETRY = "stopped: no fresh odometry"
    NO_GRIDS = "stopped: no fresh grids"
    BAD_INPUT = "stopped: an input cannot be believed"
    RIVALS = "stopped: more than one planner or executor is on these topics"
    NO_SERVER = "stopped: no FollowPath server"
    NO_LISTENER = "stopped: nothing listens to the executor's commands; send them where Nav2's controller sends its own"
    AFTER_FAILED_GOAL = "waiting after a failed goal"
    GOING_HOME = "planner silent: driving home"
    WAY_HOME_BLOCKED = "planner silent: home is taken or shut off; waiting for the way home to clear"
    PARKED = "planner silent: at home"
    NO_WAY_HOME = "planner silent: no way home"

    @property
    def is_stopped(self) -> bool:
        """For want of something that it needs."""
        return self in _STOPPED

    @property
    def is_alone(self) -> bool:
        return self in _ALONE


_STOPPED = (
    ExecutorState.NO_ODOMETRY,
    ExecutorState.NO_GRIDS,
    ExecutorState.BAD_INPUT,
    ExecutorState.RIVALS,
    ExecutorState.NO_SERVER,
    ExecutorState.NO_LISTENER,
)
_ALONE = (ExecutorState.GOING_HOME, ExecutorState.WAY_HOME_BLOCKED, ExecutorState.PARKED, ExecutorState.NO_WAY_HOME)


@dataclass(frozen=True)
class Odometry:
    """`pitch` is how far the nose is raised, rad."""

    pose: Pose
    pitch: float
    speeds: Speeds
    time: float


@dataclass(frozen=True)
class Output:
    """With a `result`, the command has ended. The vehicle may drive on all the same."""

    speeds: Speeds = Speeds()
    result: DriveResult | None = None


class Controller(Protocol):
    @property
    def grid(self) -> Grid | None:
        """None until the geometry is known."""

    @property
    def has_way_home(self) -> bool: ...

    @property
    def start_by(self) -> float | None:
        """The last moment at which it may start for home."""

    @property
    def is_committed(self) -> bool:
        """Whether the move under way must end before anything else begins."""

    @property
    def need(self) -> str | None:
        """What it lacks to leave the place where it was started."""

    def see(self, frame: Observation, taken: float, oldest: float) -> None:
        """`taken` is the time of its occupancy, and `oldest` that of its oldest layer."""

    def take_policy(self, text: str) -> bool:
        """Returns whether it has a way home. A malformed one raises `MessageError`, and the last good one is kept."""

    def is_blind(self, now: float) -> bool: ...

    def begin(self, command: Command, odometry: Odometry, now: float) -> DriveResult | None:
        """In place of what is under way. Returns the result if it is refused."""

    def drive(self, odometry: Odometry, now: float) -> Output: ...

    def drive_home(self, odometry: Odometry, now: float, is_parked: bool) -> tuple[Speeds, ExecutorState]:
        """With no planner."""

    def note(self, commanded: Speeds, odometry: Odometry, now: float, is_handed_over: bool) -> None:
        """At every tick, after any other call. While the `course` is handed over, the command is not published."""

    def wait(self, now: float) -> bool:
        """For a tick in which it cannot drive. Returns whether the move under way could go on after a long wait."""

    def fail(self, result: DriveResult) -> bool:
        """Another controller has ended the `course`. Returns whether that ends the move."""

    def stop(self) -> None: ...

    def course(self, odometry: Odometry) -> HandedPath | None:
        """What another controller may drive, after the last step."""

    def report(self) -> dict[str, object]:
        """What an `action_done` says besides."""


def refusal_among_cells(command: Command, grid: Grid, state: int | None) -> DriveResult | None:
    """Of a move from centre to centre."""
    if state is None:
        return DriveResult.OUTSIDE
    if command.start is not None and grid.state_at(command.start) != state:
        return DriveResult.OTHER_POSE
    # The model has such a drive end unmoved. A real vehicle would try the slope, or leave the area.
    if command.blocked > 0.5 or grid.intended(state, command.action) == state:
        return DriveResult.BLOCKED
    return None
