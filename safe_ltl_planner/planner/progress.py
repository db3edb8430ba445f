"""The task of a body as it unfolds: its letters, and the actions, events and detections that come between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ..arrays import Floats
from ..config.actions import left_of
from ..config.deadlines import Deadline
from ..errors import MessageError, printable, suggestion
from ..logic import Automaton
from ..messages.task_results import JobCause, Point
from ..synthesis.task import Label
from ..task.actions import Actions, ActionsRecord, Attempt
from ..task.letters import BLANK, names_in_letters
from ..task.parts import Handover
from .actions import STOPPING
from .beliefs import Beliefs
from .jobs.finds import Finds
from .jobs.job import Job
from .jobs.rounds import Round
from .monitor import PlaceMonitor, PlaceRecord

# The vehicle is surely inside a keep-out zone once it is so many of the pose's deviations in, and two pixels.
_DEVIATIONS = 3.0
# An action that is given up at so many jobs in a row is broken, and the vehicle does not take it to the rest.
_MOST_FAILED_JOBS = 3


@dataclass(frozen=True)
class EventsRecord:
    held: list[str] = field(default_factory=list)
    pulses: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ProgressRecord:
    word: PlaceRecord
    events: EventsRecord = field(default_factory=EventsRecord)
    actions: ActionsRecord = field(default_factory=ActionsRecord)
    failed_jobs: int = 0


class TaskProgress:
    """`needs_replan` is set when something has changed what the task asks, and `has_done_a_job` when one is done.

    Both are for the planner to clear.
    """

    def __init__(self, automaton: Automaton, beliefs: Beliefs, deadlines: Sequence[Deadline]) -> None:
        self._beliefs = beliefs
        self._jobs = beliefs.jobs
        self._doing = beliefs.mission.doing
        self.actions = Actions(self._doing.actions)
        self.on_letter: Callable[[Label], None] | None = None
        self.now = 0.0
        # By how much the stamps' clock is ahead of that, and where the vehicle last was.
        self.clock_steps = 0.0
        self._here = (beliefs.mission.start.x, beliefs.mission.start.y)
        self._failed_jobs = 0
        self.needs_replan = self.has_done_a_job = False
        self._events = set[str]()
        # Events that have come and gone before the first letter.
        self._pulses = set[str]()
        self.start(automaton, deadlines)

    def start(self, automaton: Automaton, deadlines: Sequence[Deadline]) -> None:
        """A task from its beginning. A bad one raises `InputError` and changes nothing."""
        self.monitor = PlaceMonitor(automaton, self._beliefs, deadlines)
        self.monitor.on_letter = self._pass_on
        self._ask_for_jobs()

    def _ask_for_jobs(self) -> None:
        jobs = self._jobs
        automaton = self.monitor.automaton
        jobs.asked = names_in_letters(self._beliefs.mission, automaton)
        counted = (name for name in jobs.finds if left_of(name) in automaton.propositions)
        jobs.served = frozenset(name for name in counted if jobs.finds[name].action in automaton.propositions)
        self.follow_jobs()

    def start_afresh(self) -> None:
        """The rounds and searches that this task names start anew, but for a search that is under way."""
        jobs = self._jobs
        self.actions.interrupt()
        for job in (job for kind in jobs.finds.values() for job in kind.jobs if job.cause is JobCause.SKIPPED):
            job.reopen()
        for name in jobs.asked.difference(name for name, sweep in jobs.sweeps.items() if sweep.is_under_way):
            if each := jobs.sweeps.get(name) or jobs.rounds.get(name):
                each.start()
        self.resume()

    def resume(self) -> None:
        """Tries again what was given up."""
        self.actions.given_up.clear()
        self._failed_jobs = 0
        for name, kind in self._jobs.kinds.items():
            failed = [job for job in kind.jobs if job.cause not in (None, JobCause.SKIPPED)]
            if failed and self.may_take_up(name):
                for job in failed:
                    job.reopen()
                self.take_up(name)
        for name, sweep in self._jobs.sweeps.items():
            if self.may_take_up(name):
                sweep.resume()
        self.follow_jobs()

    def monitor_after(self, handover: Handover) -> PlaceMonitor:
        monitor = PlaceMonitor(handover.automaton, self._beliefs, ())
        monitor.take_over(self.monitor, handover.progress(self.monitor.progress.rounds))
        return monitor

    def go_on_with(self, handover: Handover) -> None:
        self.take_over(self.monitor_after(handover), ())
        self._ask_for_jobs()
        for name in self._jobs.served:
            self.monitor.part(name)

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
        self._here = (float(point[0]), float(point[1]))
        self.monitor.read_at(point)
        self._note_visits()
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
        self._pass_failures_on()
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

    def add_detection(self, name: str, point: Point, age: float, beside: Sequence[Point]) -> bool:
        """False if it is nothing new."""
        _check_name("detection", name, self._doing.detections)
        if not self._jobs.finds[name].report(point, beside, self._stamp - age, self._here):
            return False
        self.needs_replan |= self.follow_jobs()
        return True

    @property
    def _stamp(self) -> float:
        return round(self.now + self.clock_steps, 3)

    def action_ended(self, call: int, success: bool) -> None:
        self._complete(self.actions.ended(call, success, self.now))
        self._pass_failures_on()
        self.needs_replan = True

    def standing_for(self, action: str) -> float:
        """Seconds."""
        return STOPPING + self.actions.seconds(action) if action else 0.0

    def _complete(self, attempt: Attempt | None) -> None:
        if attempt is None:
            return
        monitor = self.monitor
        self._failed_jobs = 0
        self._jobs.unload(attempt.action, self._here, self._stamp)
        if not attempt.is_placed:
            monitor.read_action(BLANK, frozenset(), attempt.action)
            return
        served = list(self._jobs.served_by(attempt.action, attempt.cell))
        for kind, job in served:
            if job.cause:
                # The answer has come late, and the letter needs the job's place.
                job.reopen()
                self.take_up(kind.name, first=job)
        self.follow_jobs()
        monitor.read_action(monitor.letter_of(attempt.cell), monitor.label_of(attempt.cell), attempt.action)
        for kind, job in served:
            self._finish(kind, job)

    def _note_visits(self) -> None:
        """Of the jobs that ask for no action."""
        monitor = self.monitor
        here = monitor.alphabet.places[monitor.letter] if monitor.letter > BLANK else frozenset[str]()
        for name in sorted(here.intersection(self._jobs.kinds)):
            kind = self._jobs.kinds[name]
            there = [job for job in self._jobs.marked(name) if monitor.cell in kind.cells_of(job) and not job.is_used]
            if there and not kind.action:
                self._finish(kind, there[0])

    def _finish(self, kind: Finds | Round, job: Job) -> None:
        job.finish(self._stamp, kind.is_carried)
        if kind.name in self._jobs.served:
            self.monitor.part(kind.name)
        self.follow_jobs()
        if kind.action or isinstance(kind, Round):
            self.monitor.leave_job()
        self.has_done_a_job = self.needs_replan = True

    def _pass_failures_on(self) -> None:
        """An action that is given up at one job leaves the others open, unless a load may be on board."""
        jobs = self._jobs
        for attempt in self.actions.barring:
            is_unsure = attempt.may_have_worked and attempt.action in self._doing.unloads
            served = [
                (kind, job)
                for kind, job in jobs.served_by(attempt.action, attempt.cell)
                if kind.name in (*jobs.served, *jobs.rounds) and not job.cause
            ]
            if served and not is_unsure and self._failed_jobs < _MOST_FAILED_JOBS:
                self._failed_jobs += 1
                attempt.is_passed_on = True
                for kind, job in served:
                    self.give_up(kind.name, job, JobCause.ACTION_FAILED, is_final=True)
                self.follow_jobs()
                self.monitor.leave_job()

    def give_up(self, name: str, job: Job, cause: JobCause, is_final: bool) -> None:
        """Call `follow_jobs` afterwards."""
        job.give_up(cause, self.now, is_final)
        if (each := self._jobs.rounds.get(name)) and not each.left:
            self.monitor.pass_over(name)

    def skip(self, name: str, job: Job) -> None:
        """Only another task takes it up again."""
        was_open = job.is_open
        if was_open and job in self._jobs.marked(name):
            self.actions.interrupt()
        if was_open:
            self.give_up(name, job, JobCause.SKIPPED, is_final=True)
        job.give_up(JobCause.SKIPPED, self.now, is_final=True)
        self.follow_jobs()

    def may_take_up(self, name: str) -> bool:
        """Whether the task would go back to a job of this kind, if one were open again."""
        monitor = self.monitor
        return name in self._jobs.finds or monitor.hindsight.knows(name) or monitor.wants(name)

    def take_up(self, name: str, first: Job | None = None) -> None:
        """A job of that kind is open again. A round goes on with the one that is to come `first`."""
        if each := self._jobs.rounds.get(name):
            each.order.is_due = True
            self.monitor.turn_back(name)
        if each and first:
            each.put_first(first)

    def renew(self, each: Round) -> None:
        each.renew()
        self.monitor.hindsight = self.monitor.hindsight.without(each.name)

    def follow_jobs(self) -> bool:
        """Their states have changed. Returns whether any has come to a cell, or gone from one."""
        changed = self._jobs.mark()
        for name, cells in changed.items():
            self.monitor.follow_jobs(name, cells)
        if changed:
            self.monitor.notice_loss()
        self._follow_conditions()
        return bool(changed)

    def _follow_conditions(self) -> None:
        """A change that the task can tell is a letter, so that no pulse is missed."""
        monitor = self.monitor
        jobs = self._jobs
        held = jobs.conditions | self._events | self._pulses
        if held == monitor.held:
            return
        begun, ended = (
            [name for name in (*sorted(jobs.served), *jobs.sweeps) if left_of(name) in names and name in jobs.asked]
            for names in (held - monitor.held, monitor.held - held)
        )
        for name in begun:
            (monitor.turn_back if name in jobs.sweeps else monitor.part)(name)
        can_tell = monitor.assume(held)
        for name in ended:
            if name in jobs.sweeps:
                monitor.part(name)
            elif monitor.needs(name):
                monitor.turn_back(name)
        if can_tell and monitor.cell >= 0:
            monitor.stay()
            self.needs_replan = True

    def record(self) -> ProgressRecord:
        events = EventsRecord(sorted(self._events), sorted(self._pulses))
        return ProgressRecord(self.monitor.record(), events, self.actions.record(), self._failed_jobs)

    def restore(self, record: ProgressRecord, same_task: bool) -> None:
        self._events = set(record.events.held).intersection(self._doing.events)
        self._pulses = set(record.events.pulses).intersection(self._doing.events)
        self.actions.restore(record.actions)
        self._failed_jobs = record.failed_jobs
        self._follow_conditions()
        if same_task:
            self.monitor.restore(record.word)
        else:
            self.start_afresh()


def _check_name(kind: str, name: str, known: Mapping[str, object]) -> None:
    if name not in known:
        raise MessageError(f"unknown {kind} '{printable(name)}'; {suggestion(name, known)}")
