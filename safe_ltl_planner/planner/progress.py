"""The task of a body as it unfolds: its letters, and the actions, events and detections that come between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from ..config.deadlines import Deadline
from ..errors import MessageError, printable, suggestion
from ..logic import Automaton
from ..synthesis.task import Label
from ..task.actions import Actions, ActionsRecord, Job
from ..task.letters import BLANK
from ..task.parts import Handover
from .beliefs import Beliefs
from .monitor import PlaceMonitor, PlaceRecord

# The vehicle is surely inside a keep-out zone once it is so many of the pose's deviations in, and two pixels.
_DEVIATIONS = 3.0


@dataclass(frozen=True)
class EventsRecord:
    held: list[str] = field(default_factory=list)
    pulses: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ProgressRecord:
    word: PlaceRecord
    events: EventsRecord = field(default_factory=EventsRecord)
    actions: ActionsRecord = field(default_factory=ActionsRecord)


class TaskProgress:
    """`needs_replan` is set when something has changed what the task asks, and is for the planner to clear."""

    def __init__(self, automaton: Automaton, beliefs: Beliefs, deadlines: Sequence[Deadline]) -> None:
        self._beliefs = beliefs
        self._doing = beliefs.mission.doing
        self.actions = Actions(self._doing.actions)
        self.on_letter: Callable[[Label], None] | None = None
        self.now = 0.0
        self.needs_replan = False
        self._events = set[str]()
        # Events that have come and gone before the first letter.
        self._pulses = set[str]()
        self.start(automaton, deadlines)

    def start(self, automaton: Automaton, deadlines: Sequence[Deadline]) -> None:
        """A task from its beginning. A bad one raises `InputError` and changes nothing."""
        self.monitor = PlaceMonitor(automaton, self._beliefs, deadlines)
        self.monitor.on_letter = self._pass_on
        self._follow_conditions()

    def start_afresh(self) -> None:
        """What the last task had covered or given up does not hold for this one."""
        self.actions.given_up.clear()
        self.actions.interrupt()
        self._beliefs.detections.start_searches()
        self.follow_detections({name: np.array(cells) for name, cells in self._doing.areas.items()})

    def monitor_after(self, handover: Handover) -> PlaceMonitor:
        monitor = PlaceMonitor(handover.automaton, self._beliefs, ())
        monitor.take_over(self.monitor, handover.progress(self.monitor.progress.rounds))
        return monitor

    def go_on_with(self, handover: Handover) -> None:
        self.take_over(self.monitor_after(handover), ())

    def take_over(self, monitor: PlaceMonitor, letters: Sequence[Label]) -> None:
        """A copy of its monitor, which has read some more letters."""
        self.monitor = monitor
        monitor.on_letter = self._pass_on
        for label in letters:
            self._pass_on(label)

    def _pass_on(self, label: Label) -> None:
        if self.on_letter:
            self.on_letter(label)

    def read_at(self, point: Floats) -> None:
        ground = self._beliefs.ground
        self.monitor.read_at(point)
        if self._pulses:
            self._pulses.clear()
            self._follow_conditions()
        doubt = _DEVIATIONS * self._beliefs.lattice.body.pose_error + 2 * ground.tiles.pixel
        # A zone that an operator has laid over the vehicle is no fault of the vehicle's.
        if ground.fences.depth_of(point) > doubt and ground.settings.grid.cell_at(*point) not in ground.fences.reported:
            self.monitor.enter_hazard()
        if (job := self.actions.under_way) and job.is_placed and self.monitor.cell != job.cell:
            self.actions.interrupt()

    def pass_time(self, now: float) -> None:
        self.now = now
        self.monitor.pass_time(now)
        was_acting = self.actions.under_way
        self._complete(self.actions.pass_time(now))
        self.needs_replan |= was_acting is not self.actions.under_way

    def set_event(self, name: str, holds: bool) -> None:
        _check_name("event", name, self._doing.events)
        if holds:
            self._events.add(name)
        else:
            self._events.discard(name)
        if holds and self.monitor.cell < 0:
            self._pulses.add(name)
        self._follow_conditions()

    def add_detection(self, name: str, x: float, y: float) -> bool:
        """False if it is nothing new."""
        _check_name("detection", name, self._doing.detections)
        changed = self._beliefs.detections.detect(name, x, y)
        self.needs_replan |= any(map(len, changed.values()))
        self.follow_detections(changed)
        return bool(changed)

    def action_ended(self, call: int, success: bool) -> None:
        self._complete(self.actions.ended(call, success, self.now))
        self.needs_replan = True

    def _complete(self, job: Job | None) -> None:
        if job is None:
            return
        monitor = self.monitor
        if job.is_placed:
            monitor.read_action(monitor.letter_of(job.cell), monitor.label_of(job.cell), job.action)
            self.follow_detections(self._beliefs.detections.use_up(job.action, job.cell))
        else:
            monitor.read_action(BLANK, frozenset(), job.action)

    def follow_detections(self, changed: Mapping[str, Ints]) -> None:
        changed = {name: cells for name, cells in changed.items() if len(cells)}
        for name, cells in changed.items():
            self.monitor.follow_detection(name, cells)
        if changed:
            self.monitor.notice_loss()
            self._follow_conditions()

    def _follow_conditions(self) -> None:
        """A change that the task can tell is a letter, so that no pulse is missed."""
        held = self._beliefs.detections.conditions | self._events | self._pulses
        if self.monitor.assume(held) and self.monitor.cell >= 0:
            self.monitor.stay()
            self.needs_replan = True

    def record(self) -> ProgressRecord:
        events = EventsRecord(sorted(self._events), sorted(self._pulses))
        return ProgressRecord(self.monitor.record(), events, self.actions.record())

    def restore(self, record: ProgressRecord, same_task: bool) -> None:
        self._events = set(record.events.held).intersection(self._doing.events)
        self._pulses = set(record.events.pulses).intersection(self._doing.events)
        self.actions.restore(record.actions)
        self._follow_conditions()
        if same_task:
            self.monitor.restore(record.word)
        else:
            self.start_afresh()


def _check_name(kind: str, name: str, known: Mapping[str, object]) -> None:
    if name not in known:
        raise MessageError(f"unknown {kind} '{printable(name)}'; {suggestion(name, known)}")
