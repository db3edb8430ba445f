"""Messages in, decisions out. The node, the simulators and the replay all drive the planner through a `Session`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..causes import Cause
from ..errors import MessageError
from ..frame import BatteryReading
from ..json_fields import is_number, printable, read_rows
from ..map.placement import Locator, only_frame
from ..map.scan import Observation
from ..messages.decision import Decision
from ..messages.status import ExecutorStatus
from ..planner.planner import MOST_FRAMES
from ..sensors.clock import step_between
from ..sensors.detections import read_detections
from ..sensors.health.fault import Fault
from ..sensors.intake import Intake
from ..sensors.pose_error import PoseError
from .checkpointer import Checkpointer
from .events import Kind, News
from .planner import Planner

# Of one report. No action is nearly so long.
_MOST_STRETCHES = 100
# Pieces of news that are kept for a replay while no decision is made.
_MOST_NEWS = 1000
# Seconds between two calls of `advance`, unless a decision has taken long.
_LONGEST_TICK = 0.5
Stamps = Mapping[str, float]


@dataclass(frozen=True)
class Decided:
    """A decision with the frames that led to it. `inputs` is what a replay needs to make it again."""

    decision: Decision
    frames: Sequence[Observation]
    inputs: Mapping[str, Any] = field(default_factory=dict)
    heard: Sequence[News] = ()

    def to_json(self, **more: object) -> str:
        """The `next_action` message."""
        return self.decision.to_json(**self.inputs, **more)


class Session:
    """Give it each message as it comes, and then call `advance`. A bad one raises `InputError` and changes nothing.

    A vehicle that fills its cell is shown one frame for each decision. One with a body is shown every frame.
    A caller that has frames and no messages calls `show` and `decide` itself.
    """

    def __init__(self, planner: Planner, intake: Intake, checkpointer: Checkpointer | None = None) -> None:
        self.planner = planner
        self.intake = intake
        self.checkpointer = checkpointer
        self.frame: Observation | None = None
        self.decision: Decision | None = None
        self._stamps: Stamps = {}
        # Since the last decision: the frames, and each piece of news with the number of frames before it.
        self._seen: list[tuple[Stamps, Observation]] = []
        self._heard: list[tuple[int, News]] = []
        # By event: its value, and the time of the last frame before its source was heard.
        self._events: dict[str, bool] = {}
        self._event_times: dict[str, float] = {}
        # The fault that the planner was last told of, and the one that the executor has found.
        self.fault: Fault | None = None
        self._executors_fault: Fault | None = None
        self._is_unsaved = False
        self._shown_at: float | None = None
        intake.pose_errors.carry_on(PoseError(planner.pose_error), planner.mission.start)

    @classmethod
    def of(cls, planner: Planner, locate: Locator | None = None, checkpointer: Checkpointer | None = None) -> "Session":
        """With no `locate`, messages must be in the frame `map` or one of `vehicle.frames`."""
        return cls(
            planner, Intake.of(planner.mission, locate or only_frame("map", "name it in vehicle.frames")), checkpointer
        )

    def on_sensor(self, topic: str, message: Any, now: float = 0.0) -> list[str]:
        """Returns the layers that it renews."""
        return self.intake.offer(topic, message, now)

    def on_action_done(self, text: str) -> None:
        self.intake.action_done(text)

    def on_executor_status(self, text: str) -> None:
        status = ExecutorStatus.from_json(text)
        self._executors_fault = status.fault
        if status.paused and self.planner.takes_over_pause:
            self.tell(News(Kind.PAUSE))

    def on_event(self, name: str, holds: bool) -> None:
        if self.frame:
            self._event_times[name] = self.frame.time
        self._set_event(name, holds)

    def _set_event(self, name: str, holds: bool) -> None:
        if self._events.get(name) != holds:
            self.tell(News(Kind.EVENT, (name, holds)))
            self._events[name] = holds

    def on_detection(self, name: str, message: Any) -> None:
        """One that is outside the area is refused, and the others of its message still count."""
        refusal = None
        for x, y in read_detections(message, self.planner.mission.doing.detections[name], self.intake.place):
            try:
                self.tell(News(Kind.DETECTION, (name, x, y)))
            except MessageError as error:
                refusal = error
        if refusal:
            raise refusal

    def tell(self, news: News) -> None:
        """It is saved at once, since nobody will say it again."""
        if news.kind is Kind.RESUME and self.planner.is_paused:
            self.intake.health.forgive()
        if not news.tell(self.planner):
            return
        self._heard.append((len(self._seen), news))
        if self.checkpointer and news.kind not in (Kind.FAULT, Kind.SAVING):
            self.checkpointer.save()

    def advance(self, now: float = 0.0, steady: float | None = None) -> Decided | None:
        """Shows the planner the next frame, if one is complete, and decides if it is time to.

        `steady` is a clock that never steps, and never runs slower than that of the stamps.
        """
        intake = self.intake
        has_body = self.planner.mission.vehicle.has_body
        intake.health.watch.pass_time(now, _LONGEST_TICK)
        has_new_fault = self.follow_health()
        if has_body:
            stamps = intake.streamed()
        else:
            stamps = None if intake.missing() else intake.stamps()
        if stamps is not None:
            frame = intake.frame(stamps)
            self._follow_clock(frame, steady)
            self.show(frame, stamps)
            self._notice_silent_events(frame.time)
        is_due = stamps is not None and (not has_body or intake.is_after_action(stamps) or self._is_due())
        if is_due or (self.decision and (has_new_fault or self._pause_has_changed(self.decision))):
            decided = self.decide(intake.report)
            intake.decided(decided.decision.id)
            return decided
        return None

    def follow_health(self) -> bool:
        """Tells the planner of a fault, or of its end. Returns whether there is a new one."""
        # The executor knows its commands, and so which of two witnesses is the one that lies.
        fault = self._executors_fault or self.intake.health.fault
        if fault == self.fault or not self.planner.mission.vehicle.has_body:
            return False
        self.fault = fault
        self.tell(News(Kind.FAULT, (fault.source, fault.symptom) if fault else (None, "")))
        return fault is not None

    def _follow_clock(self, frame: Observation, steady: float | None) -> None:
        most = None if steady is None or self._shown_at is None else steady - self._shown_at
        self._shown_at = steady
        step = step_between(frame.time - self.frame.time, most) if self.frame else 0.0
        if step and self.intake.has_body:
            self._event_times = {name: time + step for name, time in self._event_times.items()}
            self.tell(News(Kind.CLOCK_STEP, (step,)))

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
            self._heard = [(max(frames - 1, 0), news) for frames, news in self._heard[-_MOST_NEWS:]]

    def _notice_silent_events(self, now: float) -> None:
        for name, event in self.planner.mission.doing.events.items():
            self._event_times[name] = min(self._event_times.get(name, now), now)
            if event.timeout and now - self._event_times[name] > event.timeout:
                self._set_event(name, event.silent)

    def decide(self, report: Mapping[str, Any] | None = None) -> Decided:
        """`report` is the `action_done` of the last action, if that has come."""
        mission = self.planner.mission
        frames = [frame for _, frame in self._seen]
        inputs: dict[str, Any] = {"stamps": self._stamps}
        if mission.vehicle.has_body:
            inputs["frames"] = [list(stamps.values()) for stamps, _ in self._seen]
        if mission.vehicle.has_body and report:
            inputs["after"] = heard(report)
            self.planner.hear(**inputs["after"])
        if mission.battery:
            inputs["battery"] = [battery_row(frame.battery) for frame in frames]
        self.decision = self._decide_and_save()
        if self._heard:
            inputs["heard"] = [[frames, news.kind, *news.values] for frames, news in self._heard]
        if reports := [news.values[0] for _, news in self._heard if news.kind is Kind.REPORT]:
            inputs["reports"] = reports
        decided = Decided(self.decision, frames, inputs, [news for _, news in self._heard])
        self._seen = []
        self._heard = []
        return decided

    def _decide_and_save(self) -> Decision:
        """No action is ever under way that a restart would not know of, unless it leads home."""
        if self.checkpointer and self._is_unsaved != bool(self.checkpointer.error):
            self._note_saving(fails=bool(self.checkpointer.error))
        decision = self.planner.decide()
        if not self.checkpointer or self.checkpointer.keep(decision) or self._is_unsaved:
            return decision
        self._note_saving(fails=True)
        if decision.call:
            self.tell(News(Kind.ANSWER, (decision.call, False)))
        return self.planner.decide()

    def _note_saving(self, fails: bool) -> None:
        self._is_unsaved = fails
        self.tell(News(Kind.SAVING, (fails,)))


def heard(report: Mapping[str, Any]) -> dict[str, Any]:
    """What the planner of a body takes from an `action_done`."""
    speed = report.get("speed")
    return {
        "result": printable(str(report.get("result", "done"))),
        "follows_paths": report.get("follows_paths") is True,
        "speed": float(speed) if speed and is_number(speed) and 0 < speed < 1e3 else None,
        "stretches": _stretches(report),
    }


def _stretches(report: Mapping[str, Any]) -> list[list[float]] | None:
    """None if there are none to be trusted. The action has ended all the same."""
    if report.get("stretches") is None:
        return None
    try:
        rows: list[list[float]] = read_rows(dict(report), "stretches", 4)[-_MOST_STRETCHES:].tolist()
    except MessageError:
        return None
    return rows


def battery_row(battery: BatteryReading | None) -> list[Any] | None:
    """For `next_action`, whose JSON has no NaN."""
    if battery is None:
        return None
    return [battery.percentage if math.isfinite(battery.percentage) else None, battery.time, battery.full]
