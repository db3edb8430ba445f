"""Runs the planner on recorded inputs."""

import time
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..config import Mission, load_mission
from ..config.sensor import Sensor
from ..errors import BagError, InputError, MessageError
from ..map.scan import Observation
from ..messages.action_done import Feedback
from ..messages.decision import HOLD, Decision
from ..messages.inputs import RecordedAction
from ..messages.task_results import Results
from ..planner.belief_map import BeliefMap
from ..sensors import detections
from ..sensors.decoding import TOPIC_OF
from ..sensors.intake import Stamps
from ..sensors.sampling import Sample
from ..session.events import Event, Kind
from ..session.planner import Planner
from ..session.session import Session
from ..session.snapshot import Snapshot
from ..session.variant import variant_of
from ..simulation.moment import Moment
from ..topics import CAMERA_INFO, GRID_MAP, LOCALISER, NEXT_ACTION, OCCUPANCY, ODOM, POINTS, SCAN, TYPES, UPDATES
from . import transforms
from .bag import Bag
from .recorded import agree, events_of
from .tally import Tally
from .transforms import Transforms

_HISTORY = 64
_LISTED_CAUSES = 5


@dataclass(frozen=True)
class Step:
    """`belief_map()` is drawn when it is called, since to draw one for every step would be slow."""

    decision: Decision | None
    belief_map: Callable[[], BeliefMap]


class Replay:
    """The vehicle goes where the bag says, whatever this planner decides.

    It yields a `Step` for each scan, cloud or set of grids, `total` in all, and can be gone through once.
    """

    def __init__(
        self,
        bag: str | Path,
        mission: str | Path | Mission,
        remap: Mapping[str, str] | None = None,
        map_frame: str = "map",
        unsafe: bool = False,
    ) -> None:
        self._bag = Bag(Path(bag))
        self.mission = mission = mission if isinstance(mission, Mission) else load_mission(mission)
        variant = variant_of(mission)
        self._transforms = Transforms(map_frame)
        sensor = _recorded_sensor(self._bag, mission.sensor)
        sources = variant.intake(sensor, mission.vehicle, self._transforms).sources
        remap = remap or {}
        detected = {each.topic.strip("~/") for each in mission.doing.detections.values()}
        self._topics = _topics_in(
            self._bag, sources, sensor, {name: remap[name] for name in remap if name not in detected}
        )
        counts = Counter[str]()
        for (topic, _), count in self._bag.counts.items():
            counts[self._topics.get(topic, "")] += count
        self._by_hand = not counts[NEXT_ACTION]
        if self._by_hand:
            sensor = replace(sensor, static=(*sensor.static, *_sent_once(sensor, counts)))
        # By the bag's topic. A recorded planner says itself what it heard.
        self._detections = _detections_in(self._bag, mission, remap) if self._by_hand else {}
        # A recorded planner says itself which frames it believed.
        self._intake = variant.intake(
            sensor, mission.vehicle, self._transforms, _HISTORY, mission.grid.origin, self._by_hand
        )
        if self._intake.blind_to:
            warnings.warn(self._intake.blind_to, stacklevel=2)
        self.planner = planner = Planner(mission, unsafe=unsafe)
        if self._by_hand:
            planner.hear()
        self._session = Session(planner, intake=self._intake)
        self._sampler = variant.sampler(self._intake)
        lead = (self._intake.live_sources or [ODOM])[0]
        # The topics of which each message begins a step.
        self._leads = {lead, UPDATES} if lead == OCCUPANCY else {lead, *sensor.rangers}
        self.total = sum(counts[topic] for topic in self._leads)
        self.observers: list[Callable[[Moment], None]] = []
        self._tally = Tally(mission.bounds.home)
        # Recorded actions that wait for their frames, the text of the newest, and the last that was followed.
        self._waiting: deque[RecordedAction] = deque()
        self._action_text = ""
        self._recorded = RecordedAction(id=-1, action=HOLD)
        self._last: Moment | None = None
        self._step_decision: Decision | None = None
        self._began: float | None = None
        self._has_been_inside = False
        self._steps = self._play()

    def __iter__(self) -> Iterator[Step]:
        return self._steps

    def snapshot(self) -> Snapshot:
        return self._session.snapshot()

    def results(self) -> Results:
        """What was searched and found so far, with the whole track."""
        return self._session.planner.results()

    def summary(self) -> dict[str, Any]:
        """Of the whole bag, so it first plays what is left of that."""
        for _ in self._steps:
            pass
        self._check_usable()
        return self._tally.summary(has_actions=not self._by_hand)

    def _play(self) -> Iterator[Step]:
        """A step lasts until the next one's message, since a scan may wait for its pose or its recorded action."""
        has_begun = False
        for record in self._bag.records({*self._topics, *self._detections}):
            topic = self._topics.get(record.topic, record.topic)
            if topic in self._leads:
                if has_begun:
                    yield self._end_step()
                has_begun = True
            try:
                self._take(topic, self._bag.decode(record))
            except MessageError as error:
                self._tally.refuse(f"{record.topic}: {error}")
        while self._waiting and self._intake.has_all:
            self._follow(self._waiting.popleft())
        if self._last and (sample := self._sampler.closing(self._last.frame)):
            self._use(sample)
        self._check_usable()
        self._warn_of_inputs()
        yield self._end_step()

    def _end_step(self) -> Step:
        step = Step(self._step_decision, lambda: self.snapshot().belief)
        self._step_decision = None
        return step

    def _check_usable(self) -> None:
        if self._last is None:
            refused = self._tally.refused.most_common(_LISTED_CAUSES)
            causes = "".join(f"\n  {cause} ({count} messages)" for cause, count in refused)
            raise BagError(f"{self._bag.path}: has no usable pose with all its grids{causes}")

    def _warn_of_inputs(self) -> None:
        if not self._has_been_inside:
            warnings.warn(
                "every pose is outside the mission's area, so nothing was judged; check its origin", stacklevel=3
            )
        if self._intake.warning and self._by_hand:
            warnings.warn(self._intake.warning, stacklevel=3)
        for cause, count in self._tally.refused.most_common(_LISTED_CAUSES):
            warnings.warn(f"{count} messages were refused: {cause}", stacklevel=3)

    def _take(self, topic: str, message: Any) -> None:
        if topic in transforms.TOPICS:
            self._transforms.add(message, static=topic.endswith("static"))
            return
        if topic in self._detections:
            for name in self._detections[topic]:
                self._session.on_detection(name, message)
            return
        if topic != NEXT_ACTION:
            self._session.on_sensor(topic, message)
        elif message.data != self._action_text:
            self._waiting.append(RecordedAction.from_json(message.data))
            self._action_text = message.data
        if not self._intake.has_all:
            return
        if self._by_hand:
            self._sample()
        # A recorder may write an action before the frame that it was decided on.
        while self._waiting and (self._is_due(self._waiting[0]) or len(self._waiting) > _HISTORY):
            self._follow(self._waiting.popleft())

    def _sample(self) -> None:
        if self._session.follow_health() and self._last:
            self._count(self._decide(self._intake.stamps()[ODOM]))
        while sample := self._sampler.sample(self._last.frame if self._last else None):
            self._use(sample)

    def _use(self, sample: Sample) -> None:
        for pose, stamp in sample.hazards:
            self._tally.violate("it entered a hazard", pose, self._since_start(stamp))
        self._observe(sample.frame, sample.stamp)
        if sample.decides:
            moment = self._decide(sample.stamp)
            if not sample.is_blank:
                self._count(moment)

    def _stamps_of(self, recorded: RecordedAction) -> Stamps:
        """Of the messages that an action was decided on; the latest, if it does not say."""
        told = recorded.stamps or {}
        return {topic: told.get(topic, stamp) for topic, stamp in self._intake.stamps().items()}

    def _is_due(self, recorded: RecordedAction) -> bool:
        latest = self._intake.stamps()
        return all(latest[topic] >= stamp for topic, stamp in self._stamps_of(recorded).items())

    def _follow(self, recorded: RecordedAction) -> None:
        if recorded.stamps is not None and recorded.id > self._recorded.id + 1:
            warnings.warn("the bag lacks some decisions, so the beliefs may differ from the vehicle's", stacklevel=2)
        stamps = self._stamps_of(recorded)
        frames = self._intake.recorded_frames(recorded, stamps)
        batteries = [row.reading() if row else None for row in recorded.battery or ()]
        events = events_of(recorded, self._recorded)
        if not any(event.kind is Kind.ORDER for _, event in events):
            self._follow_task(recorded.task or self._session.task, self._recorded.task)
        for number, (each, battery) in enumerate(zip_longest(frames, batteries[: len(frames)])):
            self._tell([event for after, event in events if after == number])
            self._observe(replace(self._intake.frame(each), battery=battery), each[ODOM])
        self._tell([event for after, event in events if after >= len(frames)])
        if self._session.frame is None:
            return
        moment = self._decide(stamps[ODOM], recorded.action, recorded.after)
        self._count(moment)
        if not agree(moment.decision, recorded):
            self._tally.differ(moment, recorded)
        self._recorded = recorded

    def _follow_task(self, task: str, before: str | None) -> None:
        """A replay under another task than the bag's keeps its own."""
        own = self._session.task
        if self._last is None and task != own:
            warnings.warn(f"the bag was recorded under the task {task}; it is replayed under {own}", stacklevel=2)
        elif before == own != task:
            try:
                self._session.set_task(task)
            except InputError as error:
                warnings.warn(f"the bag changes to a task that this mission refuses: {error}", stacklevel=2)

    def _tell(self, events: list[Event]) -> None:
        for event in events:
            try:
                self._session.tell(event)
            except InputError as error:
                self._tally.refuse(f"{event.kind}: {error}")

    def _since_start(self, stamp: float) -> float:
        return stamp - (self._began or 0.0)

    def _observe(self, frame: Observation, stamp: float) -> None:
        if self._began is None:
            self._began = stamp
        self._has_been_inside |= self.mission.grid.state_at(frame.pose) is not None
        before = self._last.frame.pose if self._last else None
        if self._session.planner.backend.enters_hazard(frame.pose, before):
            self._tally.violate("it entered a hazard", frame.pose, self._since_start(stamp))
        self._session.show(frame, after=self._recorded.action)

    def _decide(self, stamp: float, recorded: str | None = None, feedback: Feedback | None = None) -> Moment:
        session = self._session
        began = time.perf_counter()
        decided = session.decide(feedback)
        # A node's time for a decision includes writing the message.
        decided.decision.return_policy.to_json()
        seconds = time.perf_counter() - began
        assert session.frame, "nothing is decided before the first frame"
        since = self._since_start(stamp)
        self._last = Moment(
            session.frame,
            decided.decision,
            session.snapshot,
            seconds,
            since,
            recorded,
            decided.frames,
            heard=decided.heard,
        )
        self._tally.note(self._last)
        return self._last

    def _count(self, moment: Moment) -> None:
        self._tally.count(moment)
        self._step_decision = moment.decision
        for observer in self.observers:
            observer(moment)


def _recorded_sensor(bag: Bag, sensor: Sensor) -> Sensor:
    """`simulate --record` writes the layers that the planner saw, whatever they were made of."""
    kinds = {kind for _, kind in bag.counts}
    has_raw = any(TYPES[raw] in kinds for raw in (POINTS, SCAN, GRID_MAP, CAMERA_INFO))
    return sensor.as_grids() if TYPES[OCCUPANCY] in kinds and not has_raw else sensor


def _topics_in(bag: Bag, sources: list[str], sensor: Sensor, remap: Mapping[str, str]) -> dict[str, str]:
    """From the bag's topics to the planner's inputs."""
    if LOCALISER in sources and any(topic.endswith(sensor.localiser) for topic, _ in bag.counts):
        remap = {LOCALISER: sensor.localiser, **remap}
    topics = bag.find_topics(remap, sources, sensor.types)
    odom = next(topic for topic, name in topics.items() if name == ODOM)
    return topics | transforms.topics_of(bag.counts, odom)


def _detections_in(bag: Bag, mission: Mission, remap: Mapping[str, str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name, detection in mission.doing.detections.items():
        if topic := bag.find_topic(detection.topic.strip("~/"), detections.TYPES[detection.type], remap):
            found[topic].append(name)
        else:
            warnings.warn(f"the bag has no message on '{detection.topic}', so no '{name}' is found", stacklevel=3)
    return dict(found)


def _sent_once(sensor: Sensor, counts: Counter[str]) -> list[str]:
    """A layer that came once in a whole drive, and was never patched, is a static map."""
    once = [layer for layer in sensor.layers if counts[TOPIC_OF[layer]] == 1 < counts[ODOM] - 1]
    return [layer for layer in once if layer != "occupancy" or not counts[UPDATES]]
