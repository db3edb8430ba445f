"""The paper's moves from centre to centre, for a vehicle that fills its cell. It drives by the pose alone."""

import math
from dataclasses import dataclass

from ..config import Mission
from ..config.drive import DriveSettings
from ..control.controller import ExecutorState, Odometry, Output, refusal_among_cells
from ..control.course import HandedPath
from ..control.speeds import Speeds
from ..grid import MOVES, Grid
from ..map.scan import Observation
from ..messages.command import Command
from ..messages.results import DriveResult
from ..messages.return_policy import HOME, ReturnPolicy
from .manoeuvre import Manoeuvre

# As a share of a cell: so near its centre the vehicle is where plans have it.
_CENTRED = 0.15
# Failed moves in a row, after which it gives up going home.
_FAILURES_GOING_HOME = 5


@dataclass
class _Move:
    """A failed drive first backs into `start`."""

    start: int
    manoeuvre: Manoeuvre
    failure: DriveResult | None = None


class CellController:
    start_by = None
    need = None

    def __init__(self, mission: Mission | None, settings: DriveSettings) -> None:
        self._mission = mission
        self._settings = settings
        self._policy: ReturnPolicy | None = None
        self._move: _Move | None = None
        self._failures = 0

    @property
    def grid(self) -> Grid | None:
        known = self._mission or self._policy
        return known.grid if known else None

    @property
    def has_way_home(self) -> bool:
        return self._policy is not None

    @property
    def is_committed(self) -> bool:
        return self._move is not None

    def take_policy(self, text: str) -> bool:
        self._policy = ReturnPolicy.from_json(text)
        return True

    def see(self, frame: Observation, taken: float, oldest: float) -> None:
        """It keeps no map."""

    def is_blind(self, now: float) -> bool:
        return False

    def begin(self, command: Command, odometry: Odometry, now: float) -> DriveResult | None:
        assert self.grid, "no move starts before the geometry is known"
        self._failures = 0
        if command.action not in MOVES:
            return None
        state = self.grid.state_at(odometry.pose)
        refusal = refusal_among_cells(command, self.grid, state)
        if state is not None and not refusal:
            self._start(self.grid, state, command.action, now)
        return refusal

    def _start(self, grid: Grid, state: int, action: str, now: float) -> None:
        climb = math.radians(self._mission.vehicle.climb) if self._mission else math.inf
        target = grid.pose_of(grid.intended(state, action))
        self._move = _Move(state, Manoeuvre(target, self._settings, now, _CENTRED * grid.cell_size, climb))

    def drive(self, odometry: Odometry, now: float) -> Output:
        move = self._move
        grid = self.grid
        pose = odometry.pose
        if move is None or grid is None:
            return Output(result=DriveResult.DONE)
        if grid.state_at(pose) is None:
            return self._end(Speeds(), DriveResult.OUTSIDE)
        speeds = move.manoeuvre.step(pose, odometry.pitch, now, odometry.speeds)
        result = move.manoeuvre.result
        if result is None:
            return Output(speeds)
        start = grid.pose_of(move.start)
        slack = _CENTRED * grid.cell_size
        if result is DriveResult.DONE or move.failure or math.hypot(pose.x - start.x, pose.y - start.y) <= slack:
            return self._end(speeds, move.failure or result)
        # Between two cells, the vehicle is not where any plan has it.
        move.failure = result
        move.manoeuvre = Manoeuvre(start, self._settings, now, slack)
        return Output(speeds)

    def _end(self, speeds: Speeds, result: DriveResult) -> Output:
        self._move = None
        self._failures = 0 if result is DriveResult.DONE else self._failures + 1
        return Output(speeds, result)

    def drive_home(self, odometry: Odometry, now: float, is_parked: bool) -> tuple[Speeds, ExecutorState]:
        grid = self.grid
        assert self._policy, "the executor asks only if there is a way home"
        assert grid
        state = grid.state_at(odometry.pose)
        action = self._policy.action_at(odometry.pose)
        if self._policy.letter_at(odometry.pose) == HOME:
            return Speeds(), ExecutorState.PARKED
        if (
            not action
            or state is None
            or self._failures >= _FAILURES_GOING_HOME
            or grid.intended(state, action) == state
        ):
            return Speeds(), ExecutorState.NO_WAY_HOME
        self._start(grid, state, action, now)
        return self.drive(odometry, now).speeds, ExecutorState.GOING_HOME

    def note(self, commanded: Speeds, odometry: Odometry, now: float, is_handed_over: bool) -> None:
        """It keeps no model of the drive."""

    def wait(self, now: float) -> bool:
        return self._move is None

    def fail(self, result: DriveResult) -> bool:
        self._failures += 1
        return True

    def stop(self) -> None:
        self._move = None

    def course(self, odometry: Odometry) -> HandedPath | None:
        return self._move.manoeuvre.course(odometry.pose) if self._move else None

    def report(self) -> dict[str, object]:
        return {}
