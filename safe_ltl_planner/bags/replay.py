"""Runs the planner on recorded inputs."""

import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ..config import Mission
from ..config.rules import HAZARD, LAYERS
from ..config.settings import Sensor
from ..errors import BagError, InputError, MessageError
from ..frame import Frame
from ..grid import Pose
from ..json_fields import read_json
from ..map.resample import values_at
from ..map.scan import Observation
from ..messages.decision import ACTIONS, HOLD, LOOK, Decision
from ..sensors.decoding import TOPIC_OF
from ..sensors.intake import Intake
from ..sensors.sources.layers import feeds
from ..session.events import Kind, News
from ..session.planner import Planner
from ..session.session import Session
from ..simulation.moment import Moment, milliseconds
from ..topics import CAMERA_INFO, GRID_MAP, LOCALISER, NEXT_ACTION, OCCUPANCY, ODOM, POINTS, SCAN, TYPES, UPDATES
from . import transforms
from .bag import Bag
from .recorded import agree, batteries_of, frames_of, news_of
from .transforms import Transforms

# Frames of a hand-driven bag are used this often at most, in seconds: closer ones repeat each other's errors.
_FRAME_PERIOD = 0.5
_HISTORY = 64
_SURE_HAZARD = 0.9


def _topics_in(bag: Bag, mission: Mission, sensor: Sensor, remap: Mapping[str, str]) -> dict[str, str]:
    """From the bag's topics to the planner's inputs."""
    inputs = [ODOM, *feeds(sensor)]
    if sensor.localiser and mission.vehicle.has_body:
        inputs.append(LOCALISER)
        has_own_name = any(topic.endswith(sensor.localiser) for topic, _ in bag.counts)
        remap = {LOCALISER: sensor.localiser, **remap} if has_own_name else remap
    topics = bag.find_topics(remap, inputs)
    odom = next(topic for topic, name in topics.items() if name == ODOM)
    return topics | transforms.topics_of(bag.counts, odom)


class Replay:
    """The vehicle goes where the bag says, whatever this planner decides. Exhaust `steps`, then read `summary`."""

    def __init__(
        self, bag: Bag, mission: Mission, remap: Mapping[str, str], map_frame: str = "map", unsafe: bool = False
    ) -> None:
        self._bag = bag
        self._mission = mission
        self._transforms = Transforms(map_frame)
        # `simulate --record` writes the layers that the planner saw, whatever they were made of.
        kinds = {kind for _, kind in bag.counts}
        sensor = mission.sensor
        if TYPES[OCCUPANCY] in kinds and not kinds & {TYPES[raw] for raw in (POINTS, SCAN, GRID_MAP, CAMERA_INFO)}:
            sensor = sensor.as_grids()
        self._topics = _topics_in(bag, mission, sensor, remap)
        counts = Counter[str]()
        for (topic, _), count in bag.counts.items():
            counts[self._topics.get(topic, "")] += count
        self.total = counts.total() - counts[""]
        self.planner = Planner(mission, unsafe=unsafe)
        self.observers: list[Callable[[Moment], None]] = []
        # A layer that came once in a whole drive is a static map.
        once = [layer for layer in mission.sensor.layers if counts[TOPIC_OF[layer]] == 1 < counts[ODOM] - 1]
        once = [layer for layer in once if layer != "occupancy" or not counts[UPDATES]]
        sensor = replace(sensor, static=(*sensor.static, *([] if counts[NEXT_ACTION] else once)))
        self._by_hand = NEXT_ACTION not in self._topics.values()
        # A recorded planner says itself which frames it believed.
        self._intake = Intake(
            sensor, mission.vehicle, self._transforms.locate, _HISTORY, mission.grid.origin, is_wary=self._by_hand
        )
        if self._intake.blind_to:
            warnings.warn(self._intake.blind_to, stacklevel=2)
        self._session = Session(self.planner, self._intake)
        self._has_body = mission.vehicle.has_body
        self._has_been_inside = False
        if self._by_hand:
            self.planner.hear()
        self._waiting: deque[dict[str, Any]] = deque()
        self._recorded: dict[str, Any] = {"action": HOLD}
        self._last: Moment | None = None
        self._began: float | None = None
        self._framed = 0.0
        # Poses and their stamps since the last grids.
        self._unseen: list[tuple[Pose, float]] = []
        self._refused: Counter[str] = Counter()
        self._times: list[float] = []
        self._differences: list[dict[str, Any]] = []
        self._under_floor: list[dict[str, Any]] = []
        self._stops: list[dict[str, Any]] = []
        self._violation: dict[str, Any] | None = None
        self._decisions = 0
        self._least_bound = 1.0

    def steps(self) -> Iterator[None]:
        """Yields once for each message."""
        for record in self._bag.records(self._topics):
            topic = self._topics[record.topic]
            try:
                self._take(topic, self._bag.decode(record))
            except MessageError as error:
                self._refused[f"{record.topic}: {error}" if len(self._refused) < 20 else "other causes"] += 1
            yield
        while self._waiting and self._intake.has_all:
            self._follow(self._waiting.popleft())
        if self._last is None:
            causes = "".join(f"\n  {cause} ({count} messages)" for cause, count in self._refused.most_common(5))
            raise BagError(f"{self._bag.path}: has no usable pose with all its grids{causes}")
        if self._moved() and not self._has_body:
            self._decide(self._blank_frame(), self._intake.stamps()[ODOM], counts=False)
        if not self._has_been_inside:
            warnings.warn(
                "every pose is outside the mission's area, so nothing was judged; check its origin", stacklevel=2
            )
        if self._intake.warning and self._by_hand:
            warnings.warn(self._intake.warning, stacklevel=2)
        for cause, count in self._refused.most_common(5):
            warnings.warn(f"{count} messages were refused: {cause}", stacklevel=2)

    def _take(self, topic: str, message: Any) -> None:
        if topic in transforms.TOPICS:
            self._transforms.add(message, static=topic.endswith("static"))
            return
        if topic != NEXT_ACTION:
            self._intake.offer(topic, message)
        elif (recorded := read_json(message.data, id=int, action=str))["action"] not in ACTIONS:
            raise MessageError("unknown action")
        elif recorded != (self._waiting[-1] if self._waiting else self._recorded):
            self._waiting.append(recorded)
        if self._by_hand and self._intake.has_all:
            if self._has_body:
                self._sample_body()
            else:
                self._sample()
        # A recorder may write an action before the frame that it was decided on.
        while (
            self._waiting and self._intake.has_all and (self._is_due(self._waiting[0]) or len(self._waiting) > _HISTORY)
        ):
            self._follow(self._waiting.popleft())

    def _stamps_of(self, recorded: dict[str, Any]) -> dict[str, float]:
        """Of the messages that an action was decided on; the latest, if it does not say."""
        told = recorded["stamps"] if isinstance(recorded.get("stamps"), dict) else {}
        return {
            topic: told[topic] if isinstance(told.get(topic), float) else stamp
            for topic, stamp in self._intake.stamps().items()
        }

    def _is_due(self, recorded: dict[str, Any]) -> bool:
        latest = self._intake.stamps()
        return all(latest[topic] >= stamp for topic, stamp in self._stamps_of(recorded).items())

    def _follow(self, recorded: dict[str, Any]) -> None:
        before = self._recorded
        planner = self.planner
        if "stamps" in recorded and recorded["id"] > before.get("id", -1) + 1:
            warnings.warn("the bag lacks some decisions, so the beliefs may differ from the vehicle's", stacklevel=2)
        task = str(recorded.get("task", planner.task))
        if "task" not in before and self._last is None and task != planner.task:
            warnings.warn(
                f"the bag was recorded under the task {task}; it is replayed under {planner.task}", stacklevel=2
            )
        elif task != before.get("task", task) and before["task"] == planner.task:
            try:
                planner.set_task(task)
            except InputError as error:
                warnings.warn(f"the bag changes to a task that this mission refuses: {error}", stacklevel=2)
        stamps = self._stamps_of(recorded)
        frames = frames_of(recorded, self._intake.topics) if self._has_body and "frames" in recorded else [stamps]
        news = news_of(recorded, before)
        for number, (each, battery) in enumerate(zip_longest(frames, batteries_of(recorded)[: len(frames)])):
            self._tell([item for after, item in news if after == number])
            self._observe(replace(self._intake.frame(each), battery=battery), each[ODOM])
        self._tell([item for after, item in news if after >= len(frames)])
        if self._session.frame is None:
            return
        after = recorded["after"] if isinstance(recorded.get("after"), dict) else None
        decision = self._conclude(stamps[ODOM], recorded["action"], report=after)
        if not agree(decision, recorded):
            choices = {
                "id": recorded["id"],
                "recorded": recorded["action"],
                "replayed": decision.action,
                "reason": decision.reason,
            }
            self._differences.append(self._place() | choices)
        self._recorded = recorded

    def _tell(self, news: list[News]) -> None:
        for each in news:
            try:
                self._session.tell(each)
            except InputError as error:
                self._refused[f"{each.kind}: {error}"] += 1

    def _moved(self) -> bool:
        grid = self._mission.grid
        return self._last is not None and grid.state_at(self._intake.latest(ODOM)) != grid.state_at(
            self._last.frame.pose
        )

    def _sample(self) -> None:
        """A frame when there are new grids, and one without them whenever the pose alone enters another cell."""
        stamps = self._intake.stamps()
        grid = self._mission.grid
        pose: Pose = self._intake.latest(ODOM)
        if not self._unseen or self._unseen[-1][1] != stamps[ODOM]:
            self._unseen.append((pose, stamps[ODOM]))
        if not self._intake.missing() and (
            self._last is None or self._moved() or abs(stamps[ODOM] - self._framed) >= _FRAME_PERIOD
        ):
            frame = self._intake.frame(stamps)
            self._judge_in_hindsight(frame)
            self._decide(frame, stamps[ODOM])
            self._intake.consume()
            self._framed = stamps[ODOM]
        elif self._last and grid.cell_at(pose.x, pose.y) != grid.cell_at(
            self._last.frame.pose.x, self._last.frame.pose.y
        ):
            self._decide(self._blank_frame(), stamps[ODOM], counts=False)

    def _judge_in_hindsight(self, frame: Observation) -> None:
        """Slow grids may first show a hazard when the vehicle has already driven into it."""
        unseen = self._unseen
        self._unseen = []
        grid = self._mission.grid
        cells = {grid.cell_at(pose.x, pose.y) for pose, _ in unseen}
        if not isinstance(frame, Frame) or len(cells) < 2:
            return
        points = np.array([(pose.x, pose.y) for pose, _ in unseen])
        layers = {name: values_at(getattr(frame, name), points) for name in LAYERS}
        for (pose, stamp), is_hazard in zip(unseen, self._mission.rules[HAZARD].holds(layers), strict=True):
            if is_hazard:
                self._violate("it entered a hazard", pose, stamp)

    def _sample_body(self) -> None:
        if self._session.follow_health() and self._last:
            self._conclude(self._intake.stamps()[ODOM])
        if stamps := self._intake.streamed():
            due = self._last is None or abs(stamps[ODOM] - self._framed) >= _FRAME_PERIOD
            (self._decide if due else self._observe)(self._intake.frame(stamps), stamps[ODOM])
            self._framed = stamps[ODOM] if due else self._framed

    def _blank_frame(self) -> Frame:
        assert self._last
        assert isinstance(self._last.frame, Frame), "only a vehicle that fills its cell is shown blank frames"
        blank = replace(self._last.frame.occupancy, values=np.full((1, 1), np.nan))
        return Frame(self._intake.latest(ODOM), blank, blank, blank)

    def _enters_hazard(self, pose: Pose) -> bool:
        """By what was known before the vehicle got there."""
        if ground := self.planner.ground:
            return ground.is_touched(pose)
        grid = self._mission.grid
        before = self._last.frame.pose if self._last else None
        cell = grid.cell_at(pose.x, pose.y)
        entered = before is not None and cell is not None and cell != grid.cell_at(before.x, before.y)
        return entered and bool(self.planner.belief_map().chance[HAZARD].ravel()[cell] > _SURE_HAZARD)

    def _observe(self, frame: Observation, stamp: float) -> None:
        if self._began is None:
            self._began = stamp
        self._has_been_inside |= self._mission.grid.state_at(frame.pose) is not None
        if self._enters_hazard(frame.pose):
            self._violate("it entered a hazard", frame.pose, stamp)
        self._session.show(frame, after=self._recorded["action"])

    def _violate(self, cause: str, pose: Pose, stamp: float) -> None:
        place = {"time": round(stamp - (self._began or 0.0), 3), "x": round(pose.x, 3), "y": round(pose.y, 3)}
        self._violation = self._violation or place | {"cause": cause}

    def _decide(self, frame: Observation, stamp: float, counts: bool = True) -> None:
        self._observe(frame, stamp)
        self._conclude(stamp, counts=counts)

    def _conclude(self, stamp: float, recorded: str | None = None, counts: bool = True, report: Any = None) -> Decision:
        began = time.perf_counter()
        decided = self._session.decide(report)
        decision = decided.decision
        decision.return_policy.to_json()
        seconds = time.perf_counter() - began
        frame = self._session.frame
        assert frame, "nothing is decided before the first frame"
        frames = decided.frames if self._has_body else ()
        since = stamp - (self._began or 0.0)
        self._last = Moment(frame, decision, self.planner, seconds, since, recorded, frames, heard=decided.heard)
        self._stops += [
            self._place() | {"source": news.values[0], "symptom": news.values[1]}
            for news in decided.heard
            if news.kind is Kind.FAULT and news.values[0]
        ]
        if decision.violated:
            self._violate("it broke the task", frame.pose, stamp)
        if counts:
            self._count(self._last)
        return decision

    def _count(self, moment: Moment) -> None:
        bound = moment.decision.return_bound
        self._decisions = self._decisions + 1
        self._least_bound = min(self._least_bound, bound)
        if moment.decision.action not in (LOOK, HOLD):
            self._times.append(moment.seconds)
        if bound < self._mission.bounds.home:
            self._under_floor.append(self._place() | {"return_bound": bound})
        for observer in self.observers:
            observer(moment)

    def _place(self) -> dict[str, Any]:
        assert self._last
        return {
            "time": round(self._last.time, 3),
            "x": round(self._last.frame.pose.x, 3),
            "y": round(self._last.frame.pose.y, 3),
        }

    def summary(self) -> dict[str, Any]:
        assert self._last
        return {
            "decisions": self._decisions,
            "agreement": None if self._by_hand else 1 - len(self._differences) / self._decisions,
            "violated": self._violation is not None,
            "violation": self._violation,
            "rounds": self._last.decision.rounds,
            "least_return_bound": self._least_bound,
            "under_floor": self._under_floor,
            "stops": self._stops,
            "differences": self._differences,
            "refused_messages": sum(self._refused.values()),
            "decision_ms": milliseconds(self._times),
        }
