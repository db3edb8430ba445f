"""The supervisor: orders, optional parts and saved states, over either back end."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..causes import Cause, Reason, because, together
from ..config import Mission
from ..errors import InputError, MessageError, StateFileError
from ..grid import Pose
from ..logic import Automaton, translate
from ..logic.formula import parse
from ..map.ground_map import GroundMap
from ..map.plausibility import misread_heat
from ..map.scan import Observation, temperatures
from ..messages.decision import ACTIONS, Decision
from ..messages.model import Model
from ..messages.report import read_report
from ..messages.results import DriveResult
from ..messages.state_file import SavedState, StateFile
from ..messages.task_results import Point, Results
from ..planner.backend import DriveReport, Proposal, Standing
from ..planner.belief_map import BeliefMap
from ..sensors.health.fault import Fault
from ..task.parts import Parts, PartsRecord
from ..topics import ODOM
from .track import Track
from .variant import variant_of

_ORDERED_HOME = because(Cause.ORDERED_HOME)
_PAUSED = because(Cause.PAUSED)


class _Record(Model):
    """The supervisor's keys in a saved state. The automaton reads its own."""

    first_task: str
    automaton: dict[str, object]
    recall: tuple[Cause, str] | None
    task_id: str = ""
    paused: bool = False
    due_home: bool = False
    skipped_ids: int = 0
    parts: PartsRecord | None = None


class Planner:
    """Call `observe` with each frame, `hear` when an action has ended, and `decide` then or when it `is_due`.

    `task` replaces the mission's: a formula, or a compiled automaton. With `unsafe`, the return constraint is off.
    """

    def __init__(self, mission: Mission, task: str | Automaton | None = None, *, unsafe: bool = False) -> None:
        self.mission = mission.without_world()
        self._parts = Parts(self.mission) if mission.optional and task is None else None
        automaton = self._automaton(self._parts.whole if self._parts else task)
        self.backend = variant_of(self.mission).planner(automaton, self._is_own(automaton, self._parts), unsafe)
        self._follow(self._parts)
        self._first_task = self.task
        # Why it goes home and stays there until it is resumed, and why it does for as long as saves fail.
        self._recall: Reason | None = None
        self._unsaved: Reason | None = None
        self.is_paused = False
        # Whether its own last order was `resume`, and whether it has been ordered home during this pause.
        self._is_resumed = self._is_due_home = False
        # What is wrong with the last frame's temperatures, and with an input.
        self._misread: Reason | None = None
        self._fault: Reason | None = None
        # What whoever gave the task calls it.
        self.task_id = ""
        self._skipped_ids = 0
        self._file: StateFile | None = None
        self._track = Track()

    def _automaton(self, task: str | Automaton | None) -> Automaton:
        mission = self.mission
        if task is None or task == mission.task:
            return translate(mission.task, mission.propositions, source=mission.task_source)
        return translate(task, mission.propositions) if isinstance(task, str) else task

    def _is_own(self, automaton: Automaton, parts: Parts | None) -> bool:
        """The mission's deadlines go with its own task, and with no other."""
        mission = self.mission
        if parts or not mission.deadlines:
            return True
        return (automaton.asked or automaton.formula) == parse(mission.task, mission.propositions).written()

    def _follow(self, parts: Parts | None) -> None:
        self._parts = parts
        self.backend.on_letter = parts.read if parts else None

    @property
    def task(self) -> str:
        """The formula, as it was read, with any optional parts."""
        return (self._parts.whole if self._parts else self.backend.automaton).formula

    @property
    def faults(self) -> Counter[str]:
        return self.backend.faults

    # Orders.

    def set_task(self, task: str | Automaton, task_id: str = "") -> None:
        """Start another task from here, with the beliefs kept. A bad one raises `InputError` and changes nothing."""
        parts = Parts(self.mission) if self.mission.optional and task == self.mission.task else None
        automaton = self._automaton(parts.whole if parts else task)
        self.backend.set_task(automaton, self._is_own(automaton, parts))
        self.task_id = task_id
        self._follow(parts)
        self._forget_stall()

    def _forget_stall(self) -> None:
        if self._recall and self._recall.cause is Cause.NO_PROGRESS:
            self._recall = None

    def return_home(self) -> None:
        """A paused vehicle sets off for home when it is resumed."""
        self._recall = _ORDERED_HOME
        self._is_due_home = self.is_paused

    def pause(self) -> None:
        if not self.backend.can_pause:
            raise InputError("to pause needs a vehicle with a footprint or a radius; this mission's fills its cell")
        self.is_paused = True
        self._is_resumed = False

    @property
    def takes_over_pause(self) -> bool:
        """Whether a pause that the executor knows of is one from before this planner started."""
        return self.backend.can_pause and not (self.is_paused or self._is_resumed)

    def resume(self) -> None:
        self._recall = _ORDERED_HOME if self._is_due_home else None
        self.is_paused = self._is_due_home = False
        self._is_resumed = True
        self.backend.resume()

    def take_report(self, text: str) -> None:
        """An operator's, as on the topic `reports`. A bad one raises `InputError` and changes nothing."""
        report = read_report(text, self.mission)
        if report.go_to and self._recall:
            raise InputError(f"it stays at home until it is resumed: {self._recall.text}")
        self.backend.take_report(report)

    # What other nodes say.

    def set_event(self, name: str, holds: bool) -> None:
        self.backend.set_event(name, holds)

    def add_detection(self, name: str, x: float, y: float, age: float = 0.0, beside: Sequence[Point] = ()) -> bool:
        """It was seen `age` seconds before the last frame, with others at `beside`. False if it is nothing new."""
        return self.backend.add_detection(name, x, y, age, beside)

    def action_ended(self, call: int, success: bool) -> None:
        """The answer to the `call` of a decision."""
        self.backend.action_ended(call, success)

    def note_fault(self, source: str | None, symptom: str = "") -> None:
        """Of an input that cannot be believed, or None once all can again."""
        cause = Cause.BAD_POSE if source == ODOM else Cause.BLIND
        self._fault = because(cause, str(Fault(source, symptom))) if source else None

    def note_clock_step(self, seconds: float) -> None:
        """The next frame's time has stepped by so much."""
        self.backend.note_clock_step(seconds)

    def note_saving(self, fails: bool) -> None:
        self._unsaved = because(Cause.NOT_SAVED) if fails else None

    def observe(self, frame: Observation, after: str | None = None) -> None:
        """`after` names the action that was really carried out, if it was not the one decided."""
        if after not in (None, *ACTIONS):
            raise InputError(f"unknown action '{after}'; known: {', '.join(ACTIONS)}")
        misread = misread_heat(temperatures(frame))
        self._misread = because(Cause.BLIND, misread) if misread else None
        self.backend.observe(frame, after, is_misread=bool(misread or self._fault))
        if not (self._fault and self._fault.cause is Cause.BAD_POSE):
            self._track.note(frame.time, frame.pose.x, frame.pose.y)

    def hear(
        self,
        result: str = "done",
        follows_paths: bool = True,
        speed: float | None = None,
        stretches: Sequence[Sequence[float]] | None = None,
    ) -> None:
        """How the last action ended, with the keys of `action_done`."""
        known = next((each for each in DriveResult if each == result), None)
        rows = None if stretches is None else np.array(stretches, float).reshape(-1, 4)
        self.backend.hear(DriveReport(known, follows_paths, speed, rows))

    # The decision.

    @property
    def is_due(self) -> bool:
        """Whether to decide now, though the last action has not ended."""
        return self.backend.is_due

    def decide(self) -> Decision:
        proposal = self._propose_among(self._parts) if self._parts else self.backend.propose(self._standing())
        self.backend.commit(proposal)
        self._recall = self._recall or proposal.recall
        decision = proposal.decision
        if self._misread and not self.is_paused:
            decision = replace(decision, cause=self._misread.cause, reason=self._misread.text)
        dropped = self._parts.reasons() if self._parts else {}
        notes = [f"dropped {formula}: {reason}" for formula, reason in dropped.items()]
        return replace(
            decision,
            id=decision.id + self._skipped_ids,
            reason="; ".join([decision.reason, *notes]),
            task=self.task,
            dropped=dropped,
            ordered_home=self._recall == _ORDERED_HOME,
            resumed=self._is_resumed,
        )

    def _standing(self) -> Standing:
        return Standing(together(self._recall, self._unsaved), _PAUSED if self.is_paused else None, self._fault)

    def _propose_among(self, parts: Parts) -> Proposal:
        """A task that is given up loses an optional part, and is assessed again."""
        backend = self.backend
        if parts.is_review_due() and (handover := parts.choose(backend.missing_for)):
            backend.go_on_with(handover)
        proposal = backend.propose(self._standing())
        while proposal.reason.failure and parts.kept and self._recall != _ORDERED_HOME:
            handover = parts.choose(backend.missing_for, proposal.reason.failure)
            if handover is None:
                break
            self._forget_stall()
            backend.go_on_with(handover)
            proposal = backend.propose(self._standing())
        return proposal

    def results(self, track_points: int | None = None) -> Results:
        """What was searched and found, and the track, thinned to `track_points` if it has more."""
        return self.backend.results().model_copy(update={"track": self._track.rows(track_points)})

    def belief_map(self) -> BeliefMap:
        return self.backend.belief_map()

    @property
    def ground(self) -> GroundMap | None:
        """The fine map of a vehicle with a body."""
        return self.backend.ground

    def warm_up(self) -> None:
        self.backend.warm_up()

    def planned_path(self) -> list[Pose]:
        """The poses ahead if every move ends as meant, as of the last decision."""
        return self.backend.planned_path()

    # The saved state.

    def saved_state(self, spare_ids: int = 0) -> SavedState:
        """A planner that is restored from it skips `spare_ids`, which this one may still use without saving."""
        state = self.backend.snapshot()
        record = _Record(
            first_task=self._first_task,
            automaton=self.backend.automaton.to_json(),
            recall=(self._recall.cause, self._recall.text) if self._recall else None,
            task_id=self.task_id,
            paused=self.is_paused,
            due_home=self._is_due_home,
            skipped_ids=self._skipped_ids + spare_ids,
            parts=self._parts.record() if self._parts else None,
        )
        return replace(
            state, record=state.record | record.model_dump(), arrays={**state.arrays, **self._track.stored()}
        )

    def file_at(self, path: str | Path) -> StateFile:
        if self._file is None or self._file.path != Path(path):
            self._file = StateFile(Path(path), self.mission)
        return self._file

    def save(self, path: str | Path) -> None:
        """Write beliefs and progress, in one transaction. Saved to the same path again, only what has changed."""
        self.file_at(path).write(self.saved_state())

    def restore(self, path: str | Path) -> None:
        """Go on from `save`. A damaged file, or another mission's, raises `InputError` and changes nothing.

        If this planner was made with another task than the saved one was, it keeps the beliefs and starts that task.
        """
        saved = self.file_at(path).read()
        try:
            self._restore(saved, str(path))
        except MessageError as error:
            raise StateFileError(f"{path}: is damaged ({error}); it was left as it is") from None

    def _restore(self, saved: SavedState, path: str) -> None:
        record = _Record.from_data(saved.record)
        same_task = record.first_task == self._first_task
        task = Automaton.from_json(record.automaton, path) if same_task else None
        automaton = task or self.backend.automaton
        parts = self._parts_after(record.parts, automaton)
        try:
            self.backend.restore(saved, task, self._is_own(automaton, parts))
        except StateFileError as error:
            raise StateFileError(f"{path}: {error}") from None
        self._follow(parts)
        self._track.restore(saved.arrays)
        self._recall = _recall_of(*record.recall) if record.recall else None
        self.is_paused = record.paused
        self._is_due_home = record.due_home
        self._is_resumed = False
        self.task_id = record.task_id if same_task else ""
        self._skipped_ids = record.skipped_ids

    def _parts_after(self, saved: PartsRecord | None, automaton: Automaton) -> Parts | None:
        if not (self.mission.optional and (saved or self._parts)):
            return None
        parts = Parts(self.mission)
        if saved and saved.whole == parts.whole.formula == self._first_task:
            parts.restore(saved)
            return parts
        return parts if automaton.formula == parts.whole.formula else None


def _recall_of(cause: Cause, text: str) -> Reason:
    return Reason(cause, text, text if cause.gives_up else None)
