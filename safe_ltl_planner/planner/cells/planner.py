"""One decision after another, from cell to cell."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...belief.belief import Belief
from ...belief.frame import Frame
from ...belief.heights import BLOCKED
from ...belief.motion import FIRST_SLOT, SLOTS
from ...errors import InputError
from ...grid import LEFT, MOVES, Pose, drive_bearings
from ...logic import Automaton, translate
from ...mission import Mission
from .. import state_file
from ..belief_map import BeliefMap
from ..decision import ACTIONS, HOLD, LOOK, Decision, Order
from ..return_policy import rounded_down
from .errand import Errand
from .strategy import Strategy

_ORDERED = "ordered home"


@dataclass
class Trip:
    """Where the vehicle is and what it was last told."""

    state: int
    started: bool = False
    decisions: int = 0
    action: str = HOLD
    looks: int = 0


class CellPlanner:
    """What `Planner` is for a vehicle with no radius."""

    def __init__(self, mission: Mission, task: str | Automaton | None = None, *, unsafe: bool = False) -> None:
        self.mission = mission.without_world()
        self.faults: Counter[str] = Counter()
        self._belief = Belief(self.mission)
        self._belief.arrive(mission.start_state // 4)
        self._belief.refresh()
        errand = self._errand(mission.task, mission.task_source) if task is None else self._errand(task)
        self._strategy = Strategy(self.mission, self._belief, errand, unsafe)
        self._first_task = self.task
        self._trip = Trip(mission.start_state)
        self._pose = mission.start
        self._trouble: str | None = "no frame has come yet"
        self._jumped_to: int | None = None
        self._unfinished: str | None = None

    def _errand(self, task: str | Automaton, source: str = "task") -> Errand:
        automaton = translate(task, self.mission.propositions, source=source) if isinstance(task, str) else task
        return Errand(self.mission, automaton, self._belief)

    @property
    def task(self) -> str:
        """The formula, as it was read."""
        return self._strategy.errand.automaton.formula

    def set_task(self, task: str | Automaton) -> None:
        """Start another task from here, with the beliefs kept. A bad one raises `InputError` and changes nothing."""
        self._strategy.take_on(self._errand(task))

    def return_home(self) -> None:
        self._strategy.going_home = _ORDERED

    def resume(self) -> None:
        self._strategy.resume()

    def observe(self, frame: Frame, after: str | None = None) -> None:
        """`after` names the action that was really carried out, if it was not the one decided."""
        if after not in (None, *ACTIONS):
            raise InputError(f"unknown action '{after}'; known: {', '.join(ACTIONS)}")
        trip, state = self._trip, self.mission.grid.state_at(frame.pose)
        self._pose, action, trip.action = frame.pose, after or trip.action, HOLD
        self._unfinished = action if action in MOVES else self._unfinished
        was_troubled, self._trouble = self._trouble, self._pose_trouble(state)
        if state is None or self._trouble:
            return
        if self._unfinished or state != trip.state or not trip.started:
            self._arrive(state)
        if self._belief.see(frame).blind:
            self._trouble = "a sensor layer shows nothing of the area"
            self.faults["blind frame"] += 1
        elif was_troubled:
            trip.looks = 0

    def _pose_trouble(self, state: int | None) -> str | None:
        """A jump is believed when the next frame agrees; until then nothing of its frame is."""
        trip, jumped_to, self._jumped_to = self._trip, self._jumped_to, None
        if state is None:
            self.faults["pose outside the area"] += 1
            return "the pose is outside the mission's area"
        known = [trip.state // 4] if jumped_to is None else [trip.state // 4, jumped_to]
        if not trip.started or state // 4 in self.mission.grid.around(np.array(known)):
            return None
        self.faults["pose jump"] += 1
        self._jumped_to = state // 4
        return "the pose jumped"

    def _arrive(self, state: int) -> None:
        trip, errand = self._trip, self._strategy.errand
        if trip.started and errand.owed:
            self._strategy.refresh()
            errand.read_letter(trip.state // 4)
        if self._unfinished:
            move = MOVES.index(self._unfinished)
            if state in self._belief.strict.successor[SLOTS * trip.state :][FIRST_SLOT[move] : FIRST_SLOT[move + 1]]:
                self._belief.learn_move(trip.state, move, state)
            else:
                self.faults["unexpected outcome"] += 1
        self._belief.arrive(state // 4)
        trip.looks *= state // 4 == trip.state // 4 and not self._unfinished
        trip.state, trip.started, errand.owed, self._unfinished = state, True, True, None

    def decide(self) -> Decision:
        trip, strategy, grid = self._trip, self._strategy, self.mission.grid
        may_look = trip.looks < self.mission.planner.max_looks
        here = grid.state_at(self._pose)
        strategy.assess(trip.state, settle=self._trouble is None, may_look=may_look)
        if self._trouble is None:
            order = strategy.choose(trip.state, may_look, trip.decisions)
        else:
            order = Order(LOOK if may_look and here is not None else HOLD, HOLD, self._trouble)
        trip.decisions += 1
        trip.action, trip.looks = order.action, trip.looks + (order.action == LOOK)
        policy = strategy.homing.policy(trip.state // 4)
        return Decision(
            id=trip.decisions - 1,
            action=order.action,
            mode=order.mode,
            reason=order.reason,
            return_bound=policy.bound_at(self._pose),
            task_bound=rounded_down(strategy.task_bound) if here == trip.state else 0.0,
            risk_taken=round(strategy.errand.risk_taken, 6),
            rounds=strategy.errand.progress.rounds,
            violated=strategy.errand.broken,
            task=self.task,
            ordered_home=strategy.going_home == _ORDERED,
            start=grid.pose_of(trip.state) if here == trip.state else self._pose,
            target=grid.pose_of(grid.intended(trip.state, order.action)) if here == trip.state else self._pose,
            blocked=round(self._blocked(trip.state, order.action), 4),
            return_policy=policy,
        )

    def _blocked(self, state: int, action: str) -> float:
        if action not in MOVES[:LEFT]:
            return 0.0
        return float(self._belief.heights.edges[state // 4, drive_bearings(state % 4, MOVES.index(action))[0], BLOCKED])

    def belief_map(self) -> BeliefMap:
        labels, table = self._belief.labels, self.mission.grid.table
        chances = {name: table(labels.chance_of(name).copy()) for name in self.mission.propositions}
        return BeliefMap(chances, table(self._belief.heights.estimate), table(1 / labels.evidence))

    def planned_path(self) -> list[Pose]:
        """The poses ahead if every move ends as meant, as of the last decision."""
        return [self.mission.grid.pose_of(state) for state in self._strategy.path(self._trip.state)]

    def save(self, path: str | Path) -> None:
        """Write beliefs and progress, atomically."""
        record = {"trip": vars(self._trip), "first_task": self._first_task, **self._strategy.record()}
        state_file.write(Path(path), self.mission, record, self._belief.stored() | self._strategy.stored())

    def restore(self, path: str | Path) -> None:
        """Go on from `save`. A damaged file, or another mission's, raises `InputError` and changes nothing.

        If this planner was made with another task than the saved one was, it keeps the beliefs and starts that task.
        """
        record, arrays = state_file.read(Path(path), self.mission, self._belief.stored() | self._strategy.stored())
        self._belief.restore(arrays)
        self._belief.refresh()
        self._trip = Trip(**record["trip"])
        # Whether the last action was carried out is unknown, so only a changed pose adds a letter.
        self._trip.action, self._pose = HOLD, self.mission.grid.pose_of(self._trip.state)
        same_task = record["first_task"] == self._first_task
        saved = Automaton.from_json(record["automaton"], str(path))
        self.set_task(saved if same_task else self._strategy.errand.automaton)
        self._strategy.restore(record, arrays, same_task)
