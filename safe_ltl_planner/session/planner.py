"""The supervisor: orders, optional parts and saved states, over either back end."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..causes import Cause, Reason, because, together
from ..config import Mission
from ..config.edits import Edit, Edited, Key, Kind
from ..errors import InputError, MessageError, StateFileError
from ..grid import Pose
from ..logic import Automaton, translate
from ..map.ground_map import GroundMap
from ..map.plausibility import misread_heat
from ..map.scan import Observation, temperatures
from ..messages.decision import ACTIONS, Decision
from ..messages.model import Model
from ..messages.orders import OperatorOrder
from ..messages.report import Report, read_report
from ..messages.results import DriveResult
from ..messages.routed_policy import RoutedPolicy
from ..messages.state_file import SavedState, StateFile
from ..messages.task_results import Point, Results
from ..planner.backend import DriveReport, Proposal, Standing
from ..planner.belief_map import BeliefMap
from ..sensors.health.fault import Fault
from ..task.letters import names_in_letters
from ..task.parts import Parts, PartsRecord
from ..topics import ODOM
from .amending import (
    TASK_KEYS,
    Circle,
    amended,
    as_far_as_valid,
    circles_of,
    for_executor,
    verbs_for_a_body,
    with_reports,
)
from .body import BodyPlanner
from .journal import Journal
from .succession import (
    HOME,
    Change,
    asked,
    carried_over,
    carrying,
    is_task_of,
    layout_of,
    moved_since,
    progress_in,
    task_after,
)
from .track import Track
from .variant import variant_of

_ORDERED_HOME = because(Cause.ORDERED_HOME)
_PAUSED = because(Cause.PAUSED)
_NO_ORDER = OperatorOrder.model_construct(id="")
# Fires that were taken back, of which the executor is reminded.
_MOST_PUT_OUT = 100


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
    # The first task and the present one as they were given, before any order of their places was fixed.
    first_asked: str | None = None
    asked: str | None = None
    edits: list[Edit] | None = None
    put_out: list[Circle] = []  # noqa: RUF012 - pydantic copies a default
    layout: dict[str, int] | None = None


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
        self._first = automaton
        self._unsafe = unsafe
        # The mission with what orders have changed of it, their answers, and the fires that they have taken back.
        self._edited = Edited(self.mission)
        self.journal = Journal()
        self._put_out: list[Circle] = []
        self._follow_edits()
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
        return bool(parts) or not self.mission.deadlines or is_task_of(automaton, self.mission)

    def _follow(self, parts: Parts | None) -> None:
        self._parts = parts
        self.backend.on_letter = parts.read if parts else None

    @property
    def task(self) -> str:
        """The formula, as it was read, with any optional parts."""
        return (self._parts.whole if self._parts else self.backend.automaton).formula

    @property
    def has_own_task(self) -> bool:
        return bool(self._parts) or is_task_of(self.backend.automaton, self.mission)

    @property
    def meaning(self) -> list[str]:
        """The task in words, as far as it was written in patterns."""
        return list(self.mission.meaning if self.has_own_task else ()) or [asked(self.backend.automaton)]

    @property
    def edited(self) -> Edited:
        """The mission as it stands, with the task under way."""
        if self.has_own_task:
            return self._edited
        return self._edited.changed({Key(Kind.TASK): asked(self.backend.automaton), Key(Kind.OPTIONAL): None})

    @property
    def edition(self) -> object:
        """It differs whenever `edited` may."""
        return self._edited, self.task

    @property
    def track(self) -> Floats:
        """Rows of time, x and y."""
        return self._track.stored()["track"]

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

    @property
    def is_held(self) -> bool:
        """Whether it does nothing for its task until it is resumed."""
        return self.is_paused or self._recall is not None

    def resume(self) -> None:
        self._recall = _ORDERED_HOME if self._is_due_home else None
        self.is_paused = self._is_due_home = False
        self._is_resumed = True
        self.backend.resume()

    def take_report(self, text: str) -> None:
        """An operator's, as on the topic `reports`. A bad one raises `InputError` and changes nothing."""
        report = read_report(text, self.mission)
        self._report(report)
        self._edited = with_reports(
            self._edited, report.keep_out, [(x, y, size) for x, y, size in report.fires.tolist()]
        )
        self._follow_edits()

    def _report(self, report: Report) -> None:
        if report.go_to and self._recall:
            raise InputError(f"it stays at home until it is resumed: {self._recall.text}")
        self.backend.take_report(report)

    def take_order(self, text: str) -> None:
        """As on the topic `orders`, whatever harm it does. It is for a replay; a `Session` checks each order first."""
        successor = self.successor(OperatorOrder.read(text))
        # The check plans, and that leaves its traces.
        successor.backend.propose(Standing())
        self.become(successor)

    def successor(self, order: OperatorOrder | None = None) -> "Planner":
        """A planner that goes on from here, under an order that changes the mission. This one stays as it is."""
        successor = copy.copy(self)
        order = order or _NO_ORDER
        if not self.body and (refused := verbs_for_a_body(order, self._edited)):
            raise InputError(f"{refused} needs a vehicle with a footprint or a radius; this mission's fills its cell")
        jobs = [name for name in order.skip if self.body and self.body.open_job(name)]
        goals = [name for name in order.skip if name not in jobs]
        if goals and self.backend.progress.state < 0:
            raise InputError("the task is broken; give it a new one")
        is_new = order.task is not None
        edited = amended(self.edited if goals else self._edited, order, self.mission, goals)
        needed = names_in_letters(self.mission, self.backend.automaton).intersection(order.remove).difference(goals)
        if needed and not is_new:
            raise InputError(f"the task needs '{min(needed)}'; skip it first, or give another task")
        successor._go_on(self.saved_state().copy(), edited, Change.NEW if is_new else Change.SKIP if goals else None)
        successor._is_resumed = self._is_resumed
        successor._track = self._track
        successor.backend.go_on_from(self.backend)
        successor._follow_reports(self._edited, order)
        if successor.body and is_new:
            successor.body.task.start_afresh()
        if successor.body:
            successor.body.skip_jobs(jobs)
            successor.body.let_out()
        if is_new or goals:
            successor._forget_stall()
        return successor

    def _follow_reports(self, before: Edited, order: OperatorOrder) -> None:
        burning = circles_of(self._edited)
        if self.body and (out := [circle for circle in circles_of(before) if circle not in burning]):
            self.body.forget_fires(out)
            self._put_out = [*self._put_out[-_MOST_PUT_OUT:], *out]
        zones = self._edited.cells_of(self._edited.entries[Key(Kind.KEEP_OUT, name)] for name in order.keep_out)
        if order.go_to and self.mission.grid.cell_at(*order.go_to) is None:
            raise InputError("({:g}, {:g}) is outside the mission's area".format(*order.go_to))
        # One that has only got another name is as old as it was.
        fires = [circle for circle in order.fire.values() if circle not in circles_of(before)]
        self._report(Report(np.array(fires).reshape(-1, 3), np.array(sorted(zones), int), order.go_to))
        self._follow_edits()

    def become(self, successor: "Planner") -> None:
        vars(self).update(vars(successor))

    def _follow_edits(self) -> None:
        """Works out what the executor must know of them, and what a saved state."""
        self._ordered = for_executor(self._edited, self.mission, self._put_out)
        self._layout = layout_of(self.mission)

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
        if self._ordered and isinstance(policy := decision.return_policy, RoutedPolicy):
            decision = replace(decision, return_policy=replace(policy, ordered=self._ordered))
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

    @property
    def body(self) -> BodyPlanner | None:
        """The back end, if it is one for a vehicle with a body."""
        return self.backend if isinstance(self.backend, BodyPlanner) else None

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
            first_asked=asked(self._first),
            asked=self.backend.automaton.asked,
            edits=list(self._edited.edits),
            put_out=self._put_out,
            layout=self._layout,
        )
        return replace(
            state,
            record=state.record | record.model_dump(),
            arrays={**state.arrays, **self._track.stored(), **self.journal.stored},
        )

    def file_at(self, path: str | Path) -> StateFile:
        if self._file is None or self._file.path != Path(path):
            self._file = StateFile(Path(path), self._edited.filed)
        return self._file

    def save(self, path: str | Path) -> None:
        """Write beliefs and progress, in one transaction. Saved to the same path again, only what has changed."""
        self.file_at(path).write(self.saved_state())

    def restore(self, path: str | Path) -> None:
        """Go on from `save`. A damaged file, or another mission's, raises `InputError` and changes nothing.

        The mission may have been edited since, and the task's progress is kept where it still has its meaning.
        If this planner was made with another task than the saved one was, it keeps the beliefs and starts that task.
        """
        saved = self.file_at(path).read()
        restored = copy.copy(self)
        try:
            restored._restore(saved, str(path))
        except MessageError as error:
            raise StateFileError(f"{path}: is damaged ({error}); it was left as it is") from None
        self.become(restored)

    def _restore(self, saved: SavedState, path: str) -> None:
        record = _Record.from_data(saved.record)
        edited = Edited(self._edited.filed, record.edits or ())
        is_same = record.first_task == self._first_task or record.first_asked == asked(self._first)
        edited = as_far_as_valid(edited if is_same else edited.as_filed(*TASK_KEYS), path)
        if self.body and record.edits is None:
            # An earlier release kept a reported zone only as cells.
            edited = with_reports(edited, saved.arrays["ground.reported"], [])
        self._go_on(saved, edited, None if is_same else Change.FILED, path)
        if self.body:
            fires = [fire[:3] for fire in self.body.ground.fences.fires.fires]
            self._edited = with_reports(self._edited, np.zeros(0, int), fires)
        self._follow_edits()

    def _go_on(self, saved: SavedState, edited: Edited, change: Change | None, path: str = "state") -> None:
        """With a new back end. On bad input it is left half changed."""
        record = _Record.from_data(saved.record)
        self._edited = edited
        self.mission = mission = edited.mission()
        old = Automaton.from_json(record.automaton, path)
        old = replace(old, asked=self._first.asked if old.formula == self._first.formula else record.asked)
        moved = moved_since(record.layout, mission) if record.layout else frozenset[str]()
        if change is None and not set(old.propositions) <= set(mission.propositions):
            change = Change.FILED
        if change is None and moved.isdisjoint(names_in_letters(mission, old)):
            automaton, parts, goes_on = old, self._parts_after(record.parts, old), True
        else:
            has_parts = bool(self._parts if change is Change.FILED else record.parts)
            automaton, parts = task_after(change, old, self._first, mission, has_parts)
            carry = carrying(change, old, automaton, moved, mission, progress_in(saved)) if self.body else None
            goes_on = carry is not None
            if carry and parts:
                for label in carry.word(progress_in(saved)):
                    parts.read(label)
            saved = carried_over(saved, carry) if carry else saved
        is_own = self._is_own(automaton, parts)
        self.backend = variant_of(mission).planner(automaton, is_own, self._unsafe)
        try:
            self.backend.restore(saved, automaton if goes_on else None, is_own)
        except StateFileError as error:
            raise StateFileError(f"{path}: {error}") from None
        if self.body:
            self.body.follow_edits(edited.cells_of(edited.ordered(Kind.KEEP_OUT)), bool(moved or change), HOME in moved)
        self._follow(parts)
        self._track = Track()
        self._track.restore(saved.arrays)
        self.journal = Journal.restored(saved.arrays)
        self._put_out = record.put_out
        self._recall = _recall_of(*record.recall) if record.recall else None
        self.is_paused = record.paused
        self._is_due_home = record.due_home
        self._is_resumed = False
        self.task_id = "" if change is Change.FILED else record.task_id
        self._skipped_ids = record.skipped_ids

    def _parts_after(self, saved: PartsRecord | None, automaton: Automaton) -> Parts | None:
        if not (self.mission.optional and (saved or self._parts)):
            return None
        parts = Parts(self.mission)
        if saved and saved.whole == parts.whole.formula:
            parts.restore(saved)
            return parts
        return parts if automaton.formula == parts.whole.formula else None


def _recall_of(cause: Cause, text: str) -> Reason:
    return Reason(cause, text, text if cause.gives_up else None)
