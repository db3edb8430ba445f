"""Carries out the planner's actions, and drives home without it."""

import json
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from ..grid import MOVES, Grid, Pose
from ..mission import Mission
from ..planner.decision import HOLD
from ..planner.return_policy import ReturnPolicy
from ..vehicle.messages import read_action
from .course import Course
from .manoeuvre import BLOCKED, DONE, DriveSettings, Manoeuvre, Speeds

_REPEAT_REPORT = 2.0
_CENTRED = 0.15
_FAILURES_GOING_HOME = 5


@dataclass
class _Move:
    """`report_id` is None for a move of the return policy. A failed drive first backs into `start`."""

    report_id: int | None
    start: int
    manoeuvre: Manoeuvre
    failure: str | None = None


class Driver:
    """Feed it messages, and call `step` at the control rate. Times are seconds on one clock."""

    def __init__(self, mission: Mission | None, settings: DriveSettings) -> None:
        self._mission, self._settings = mission, settings
        self._policy: ReturnPolicy | None = None
        self._pose: Pose | None = None
        self._pitch, self._speeds = 0.0, Speeds()
        self._pose_time = self._heard = self._now = -math.inf
        self._action: dict[str, Any] | None = None
        self._action_text, self._action_time = "", 0.0
        self._move: _Move | None = None
        self._report: dict[str, Any] | None = None
        self._report_due, self._failures = 0.0, 0
        # What every `action_done` says besides.
        self._reported: dict[str, object] = {}
        self.faults: Counter[str] = Counter()
        self.status = "waiting for the planner"
        # False if another controller drives its course.
        self.commands_the_wheels = True

    def on_pose(self, pose: Pose, pitch: float, now: float, speeds: Speeds = Speeds()) -> None:
        before, self._pose, self._pitch, self._pose_time, self._speeds = self._pose, pose, pitch, now, speeds
        known = before and (self._mission or self._policy)
        if before and known and math.hypot(pose.x - before.x, pose.y - before.y) > self._grid.cell_size:
            self._interrupt("pose jumped", now)

    def on_policy(self, text: str) -> None:
        """A malformed policy raises `MessageError`, and the last good one is kept."""
        self._policy = ReturnPolicy.from_json(text)

    def on_heartbeat(self, now: float) -> None:
        self._heard = now

    def on_action(self, text: str, now: float) -> None:
        action = read_action(text)
        self._heard = now
        if text != self._action_text:
            self._action, self._action_text, self._action_time, self._report, self._failures = (
                action,
                text,
                now,
                None,
                0,
            )

    @property
    def _grid(self) -> Grid:
        if self._mission:
            return self._mission.grid
        assert self._policy, "no move starts before the geometry is known"
        return self._policy.grid

    def step(self, now: float) -> tuple[Speeds, str | None]:
        """The speeds to command, and an `action_done` message if one is due."""
        if now < self._now:
            self._rewind(now)
        self._now = now
        if self._pose is None or now - self._pose_time > self._settings.odom_timeout:
            self.faults["stale odometry"] += self._pose is not None and self.status != "stopped: no fresh odometry"
            self.status = "stopped: no fresh odometry"
            return Speeds(), None
        speeds = self._steer(self._pose, now)
        if self._move or self._report is None or now < self._report_due or self._silent(now):
            return speeds, None
        # It is repeated until the next action comes, in case it was lost.
        self._report_due = now + _REPEAT_REPORT
        return speeds, json.dumps(self._report)

    def course(self) -> Course | None:
        """What the last step was driving, if anything."""
        return self._course(self._pose) if self._pose and not self.status.startswith("stopped") else None

    def _course(self, pose: Pose) -> Course | None:
        return self._move.manoeuvre.course(pose) if self._move else None

    def fail(self, result: str, now: float) -> None:
        """The controller that was given the course has ended it."""
        self._interrupt(result, now)

    def wait(self, status: str, now: float) -> None:
        """In place of `step`, while nothing can be driven."""
        self.status = status
        self._pause(now)

    def _pause(self, now: float) -> None:
        self._interrupt("no controller", now)

    def _steer(self, pose: Pose, now: float) -> Speeds:
        if self._move and self.status.startswith("stopped"):
            self.status = "driving on"
        if self._move is None and (self._mission or self._policy):
            self._begin(pose, now)
        return self._drive(self._move, pose, now) if self._move else Speeds()

    def _interrupt(self, result: str, now: float) -> None:
        if self._move:
            self._end_move(result, now)

    def _rewind(self, now: float) -> None:
        self.faults["time ran backwards"] += 1
        self._pose_time, self._heard, self._action_time, self._report_due = -math.inf, min(self._heard, now), now, now
        self._interrupt("time ran backwards", now)
        if self._report:
            self._report["stamp"] = now

    def _silent(self, now: float) -> bool:
        return now - self._heard > self._settings.planner_timeout

    def _begin(self, pose: Pose, now: float) -> None:
        state, action = self._grid.state_at(pose), self._action
        if action is not None and not self._silent(now):
            self.status = f"{action['action']} ({action['id']})"
            if action["action"] == HOLD and now - self._action_time < self._settings.hold_time:
                return
            self._action, refusal = None, self._refusal(action, state)
            if refusal or state is None or action["action"] not in MOVES:
                self._file_report(action["id"], refusal or DONE, now)
            else:
                self._start_move(action["id"], state, action["action"], now)
        elif self._silent(now) and self._policy and self._heard > -math.inf:
            self._go_home(self._policy, pose, state, now)
        else:
            self.status = "waiting for the planner"

    def _refusal(self, action: dict[str, Any], state: int | None) -> str | None:
        if action["action"] not in MOVES:
            return None
        if state is None:
            return "outside the area"
        if action["start"] is not None and self._grid.state_at(action["start"]) != state:
            return "decided for another pose"
        # The model has such a drive end unmoved. A real vehicle would try the slope, or leave the area.
        return BLOCKED if action["blocked"] > 0.5 or self._grid.intended(state, action["action"]) == state else None

    def _go_home(self, policy: ReturnPolicy, pose: Pose, state: int | None, now: float) -> None:
        action = policy.action_at(pose)
        if (
            action
            and state is not None
            and self._failures < _FAILURES_GOING_HOME
            and self._grid.intended(state, action) != state
        ):
            self.faults["planner silent"] += not self.status.startswith("planner silent")
            self.status = "planner silent: driving home"
            self._start_move(None, state, action, now)
        else:
            self.status = "planner silent: " + ("at home" if policy.letter_at(pose) == "H" else "no way home")

    def _start_move(self, report_id: int | None, state: int, action: str, now: float) -> None:
        climb = math.radians(self._mission.vehicle.climb) if self._mission else math.inf
        target = self._grid.pose_of(self._grid.intended(state, action))
        self._move = _Move(
            report_id, state, Manoeuvre(target, self._settings, now, _CENTRED * self._grid.cell_size, climb)
        )

    def _drive(self, move: _Move, pose: Pose, now: float) -> Speeds:
        if self._grid.state_at(pose) is None:
            self._end_move("outside the area", now)
            return Speeds()
        speeds, result = move.manoeuvre.step(pose, self._pitch, now, self._speeds), move.manoeuvre.result
        start = self._grid.pose_of(move.start)
        slack = _CENTRED * self._grid.cell_size
        if result not in (None, DONE) and not move.failure and math.hypot(pose.x - start.x, pose.y - start.y) > slack:
            # Between two cells, the vehicle is not where any plan has it.
            move.failure, move.manoeuvre = result, Manoeuvre(start, self._settings, now, slack)
        elif result:
            self._end_move(move.failure or result, now)
        return speeds

    def _end_move(self, result: str, now: float) -> None:
        assert self._move
        report_id, self._move = self._move.report_id, None
        self._failures = 0 if result == DONE else self._failures + 1
        if report_id is not None and self._action is None:
            self._file_report(report_id, result, now)
        elif self._report:
            self._report["stamp"] = now

    def _file_report(self, action_id: int, result: str, now: float) -> None:
        self.faults[result] += result != DONE
        self._report, self._report_due = {"id": action_id, "stamp": now, "result": result, **self._reported}, now
