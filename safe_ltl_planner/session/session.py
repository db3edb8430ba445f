"""Messages in, decisions out. The node, the simulators and the replay all drive the planner through a `Session`."""

import json
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..causes import Cause
from ..config import Mission
from ..errors import MessageError
from ..logic import Automaton
from ..map.placement import Locator, only_frame
from ..map.scan import Observation
from ..messages.action_done import Feedback
from ..messages.decision import Decision
from ..messages.inputs import BatteryRow, DecisionInputs
from ..messages.orders import Answer
from ..messages.status import ExecutorStatus
from ..messages.task_results import Point
from ..planner.jobs.finds import OLDEST_REPORT
from ..planner.planner import MOST_FRAMES
from ..sensors.detections import read_detections
from ..sensors.health.fault import Fault
from ..sensors.intake import Intake, Stamps
from ..sensors.pose_error import PoseError
from .checkpointer import Checkpointer
from .events import Event, Kind
from .orders import Orders
from .planner import Planner
from .sightings import Sightings
from .snapshot import Snapshot, read_only
from .variant import variant_of

# Events that are kept for a replay while no decision is made.
_MOST_EVENTS = 1000
# Of the track, in results that are renewed all the time. `planner.results()` has all of it.
TRACK_POINTS = 1000
# Seconds between two calls of `advance`, unless a decision has taken long.
_LONGEST_TICK = 0.5


@dataclass(frozen=True)
class Decided:
    """A decision with the frames and events that led to it. `inputs` is what a replay needs to make it again."""

    decision: Decision
    frames: Sequence[Observation]
    inputs: DecisionInputs
    heard: Sequence[Event]

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        return self.decision.to_json(**self.inputs.sent(), **more)


class Session:
    """Give it each message as it comes, and then call `advance`. A bad one raises `InputError` and changes nothing.

    It makes its own planner for a mission, or takes over one that was made with another task.
    With a `state_file` it resumes from that file, and keeps it up to date.
    With no `locate`, messages must be in the frame `map` or one of `vehicle.frames`.
    A caller that has frames and no messages calls `show` and `decide` itself.
    """

    def __init__(
        self,
        mission: Mission | Planner,
        *,
        state_file: str | Path | None = None,
        locate: Locator | None = None,
        intake: Intake | None = None,
    ) -> None:
        self.planner = planner = mission if isinstance(mission, Planner) else Planner(mission)
        locate = locate or only_frame("map", "name it in vehicle.frames")
        self.intake = intake or variant_of(self.mission).intake.of(self.mission, locate)
        self.checkpointer = Checkpointer(planner, Path(state_file).expanduser()) if state_file else None
        self.frame: Observation | None = None
        self.decision: Decision | None = None
        self._stamps: Stamps = {}
        # Since the last decision: the frames, and each event with the number of frames before it.
        self._seen: list[tuple[Stamps, Observation]] = []
        self._heard: list[tuple[int, Event]] = []
        # By the mission's event: its value, and the time of the last frame before its source was heard.
        self._events: dict[str, bool] = {}
        self._event_times: dict[str, float] = {}
        # The fault that the planner was last told of, and the one that the executor has found.
        self.fault: Fault | None = None
        self._executors_fault: Fault | None = None
        self._sightings = Sightings(self.mission.doing.detections)
        self._orders = Orders(planner, self._tell, self._note, self._save)
        self._is_unsaved = False
        self._shown_at: float | None = None
        self.intake.pose_errors.restore(PoseError(planner.backend.pose_error), self.mission.start)

    def warm_up(self) -> None:
        """Runs the compiled loops once, so that none is loaded while the vehicle moves."""
        self.planner.warm_up()

    def close(self) -> None:
        """Saves once more, and lets go of the state file."""
        if self.checkpointer:
            self.checkpointer.close()
            self.checkpointer = None

    # What comes out.

    @property
    def mission(self) -> Mission:
        """With the places, the home and the task that orders have given it."""
        return self.planner.mission

    @property
    def task(self) -> str:
        return self.planner.task

    @property
    def task_id(self) -> str:
        return self.planner.task_id

    @property
    def is_paused(self) -> bool:
        return self.planner.is_paused

    @property
    def faults(self) -> Counter[str]:
        """How often each kind of trouble has come up."""
        return self.intake.faults + self.planner.faults

    def snapshot(self) -> Snapshot:
        return Snapshot(
            task=self.task,
            is_paused=self.is_paused,
            fault=str(self.fault) if self.fault else None,
            pose=self.frame.pose if self.frame else None,
            decision=self.decision,
            planned_path=tuple(self.planner.planned_path()) if self.decision else (),
            belief=read_only(self.planner.belief_map()),
            results=self.planner.results(TRACK_POINTS),
        )

    # Commands. Each is saved at once, since nobody will give it again.

    def give_order(self, order: str | Mapping[str, object], task_id: str | None = None) -> Answer:
        """As on the topic `orders`. A bad one is answered too, and raises nothing."""
        return self._orders.give(order if isinstance(order, str) else json.dumps(order), time.time(), task_id)

    def _save(self) -> str | None:
        """Returns why it has failed."""
        if self.checkpointer is None or self.checkpointer.save():
            return None
        error = self.checkpointer.error
        return str(error and (error.strerror or error))

    def set_task(self, task: str | Automaton, task_id: str = "") -> None:
        self.planner.set_task(task, task_id)
        if self.checkpointer:
            self.checkpointer.save()

    def return_home(self) -> None:
        self.tell(Event(Kind.RETURN_HOME))

    def pause(self) -> None:
        self.tell(Event(Kind.PAUSE))

    def resume(self) -> None:
        self.tell(Event(Kind.RESUME))

    def take_report(self, text: str) -> None:
        self.tell(Event(Kind.REPORT, (text,)))

    def add_detection(self, name: str, x: float, y: float, stamp: float | None = None) -> None:
        """Reports that have the same `stamp` are of different things, however near each other they are."""
        self._add_detections(name, [(float(x), float(y))], stamp)

    def _add_detections(self, name: str, points: Sequence[Point], stamp: float | None) -> None:
        """Of one moment. One that is outside the area is refused, and the others still count."""
        age = self.frame.time - stamp if self.frame and stamp else 0.0
        age = round(age, 3) if 0 < age < OLDEST_REPORT else 0.0
        refusal = None
        for (x, y), beside in self._sightings.together(name, points, stamp):
            try:
                self.tell(Event(Kind.DETECTION, (name, x, y, age, beside) if age or beside else (name, x, y)))
            except MessageError as error:
                refusal = error
        if refusal:
            raise refusal

    def action_ended(self, call: int, success: bool) -> None:
        self.tell(Event(Kind.ANSWER, (int(call), bool(success))))

    def tell(self, event: Event) -> None:
        if self._tell(event) and event.kind not in (Kind.FAULT, Kind.SAVING):
            self._save()

    def _tell(self, event: Event) -> bool:
        """False if the planner knew it already."""
        if event.kind is Kind.RESUME and self.is_paused:
            self.intake.health.forgive()
        if is_news := event.tell(self.planner):
            self._note(event)
        return is_news

    def _note(self, event: Event) -> None:
        self._heard.append((len(self._seen), event))

    # Messages.

    def on_sensor(self, topic: str, message: Any, now: float = 0.0) -> list[str]:
        """Returns the layers that it renews."""
        return self.intake.offer(topic, message, now)

    def on_action_done(self, text: str) -> None:
        self.intake.action_done(text)

    def on_executor_status(self, text: str) -> None:
        status = ExecutorStatus.from_json(text)
        self._executors_fault = Fault(status.fault.source, status.fault.symptom) if status.fault else None
        if status.paused and self.planner.takes_over_pause:
            self.pause()

    def on_event(self, name: str, holds: bool) -> None:
        self._set_event(name, bool(holds))
        if self.frame:
            self._event_times[name] = self.frame.time

    def _set_event(self, name: str, holds: bool) -> None:
        if self._events.get(name) != holds:
            self.tell(Event(Kind.EVENT, (name, holds)))
            self._events[name] = holds

    def on_detection(self, name: str, message: Any) -> None:
        points = read_detections(message, self.mission.doing.detections[name], self.intake.place)
        self._add_detections(name, points, message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)

    # Decisions.

    def advance(self, now: float = 0.0, steady: float | None = None) -> Decided | None:
        """Shows the planner the frames that are complete, and decides if it is time to.

        `steady` is a clock that never steps, and never runs slower than that of the stamps.
        """
        intake = self.intake
        intake.health.watch.pass_time(now, _LONGEST_TICK)
        has_new_fault = self.follow_health()
        stamps = None
        for stamps in intake.next_frames():
            frame = intake.frame(stamps)
            self._follow_clock(frame, steady)
            self.show(frame, stamps)
            self._notice_silent_events(frame.time)
        is_due = stamps is not None and (intake.is_after_action(stamps) or self._is_due())
        if is_due or (self.decision and (has_new_fault or self._pause_has_changed(self.decision))):
            decided = self.decide(intake.report)
            intake.decided(decided.decision.id)
            return decided
        return None

    def follow_health(self) -> bool:
        """Tells the planner of a fault, or of its end. Returns whether there is a new one."""
        fault = self.intake.fault(self._executors_fault)
        if fault == self.fault:
            return False
        self.fault = fault
        self.tell(Event(Kind.FAULT, (fault.source, fault.symptom) if fault else (None, "")))
        return fault is not None

    def _follow_clock(self, frame: Observation, steady: float | None) -> None:
        most = None if steady is None or self._shown_at is None else steady - self._shown_at
        self._shown_at = steady
        step = self.intake.clock_step(frame.time - self.frame.time, most) if self.frame else 0.0
        if step:
            self._event_times = {name: time + step for name, time in self._event_times.items()}
            self.tell(Event(Kind.CLOCK_STEP, (step,)))

    def _is_due(self) -> bool:
        # A paused executor reports nothing.
        return self.planner.is_due or (self.planner.is_paused and len(self._seen) >= MOST_FRAMES)

    def _pause_has_changed(self, last: Decision) -> bool:
        return self.planner.is_paused != (last.cause is Cause.PAUSED)

    def show(self, frame: Observation, stamps: Stamps | None = None, after: str | None = None) -> None:
        self.planner.observe(frame, after)
        self.frame = frame
        self._stamps = stamps or {}
        self._seen.append((self._stamps, frame))
        if len(self._seen) > MOST_FRAMES:
            # Without an executor to end the action, the lists would grow for ever.
            del self._seen[0]
            self._heard = [(max(frames - 1, 0), event) for frames, event in self._heard[-_MOST_EVENTS:]]

    def _notice_silent_events(self, now: float) -> None:
        for name, event in self.mission.doing.events.items():
            self._event_times[name] = min(self._event_times.get(name, now), now)
            if event.timeout and now - self._event_times[name] > event.timeout:
                self._set_event(name, event.silent)

    def decide(self, report: Feedback | None = None) -> Decided:
        """`report` is the `action_done` of the last action, if that has come."""
        inputs = self.intake.record_frames([stamps for stamps, _ in self._seen], report)
        if after := inputs.after:
            self.planner.hear(after.result, after.follows_paths, after.speed, after.stretches)
        self.decision = self._decide_and_save()
        frames = [frame for _, frame in self._seen]
        events = [event for _, event in self._heard]
        batteries = [BatteryRow.of(frame.battery) if frame.battery else None for frame in frames]
        inputs = DecisionInputs(
            stamps=dict(self._stamps),
            frames=inputs.frames,
            after=inputs.after,
            battery=batteries if self.mission.battery else None,
            heard=[[count, event.kind, *event.values] for count, event in self._heard] or None,
            reports=[event.values[0] for event in events if event.kind is Kind.REPORT] or None,
        )
        self._seen = []
        self._heard = []
        return Decided(self.decision, frames, inputs, events)

    def _decide_and_save(self) -> Decision:
        """No action is ever under way that a restart would not know of, unless it leads home."""
        if self.checkpointer and self._is_unsaved != bool(self.checkpointer.error):
            self._note_saving(fails=bool(self.checkpointer.error))
        decision = self.planner.decide()
        if not self.checkpointer or self.checkpointer.keep(decision) or self._is_unsaved:
            return decision
        self._note_saving(fails=True)
        if decision.call:
            self.action_ended(decision.call, False)
        return self.planner.decide()

    def _note_saving(self, fails: bool) -> None:
        self._is_unsaved = fails
        self.tell(Event(Kind.SAVING, (fails,)))
