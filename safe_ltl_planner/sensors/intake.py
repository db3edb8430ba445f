"""Collects messages that come at their own rates, and says when there is a frame to decide on."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..config import Mission
from ..config.sensor import Sensor
from ..config.settings import Vehicle
from ..errors import MessageError, suggestion
from ..frame import BatteryReading, Frame, Raster
from ..grid import Pose
from ..map.placement import Locator, NoTransformYet, Placement
from ..map.scan import Observation, RawFrame, Scan
from ..messages.action_done import ActionDone, Feedback
from ..messages.inputs import DecisionInputs
from ..navigation.uncertainty import DEFAULT_SPEED
from ..topics import ACTION_DONE, BATTERY, GRID_MAP, HEIGHTMAP, LOCALISER, OCCUPANCY, ODOM, SENSORS, THERMAL, UPDATES
from . import decoding
from .batteries import Batteries
from .clock import step_between
from .decoding import TOPIC_OF
from .health.fault import Fault
from .health.monitor import HealthMonitor
from .pose_buffer import PoseBuffer
from .pose_error import PoseError, PoseErrors
from .sources.grid_map import header_of
from .sources.layers import Layers
from .sources.ranging import Rangers
from .steadying import Steadying

# Seconds as a double near today's date are good to about this.
_STAMP_ROUNDING = 5e-7
_REWIND = 0.5
_MESSAGES_AFTER_REWIND = 5
# What a vehicle that lacks a layer cannot see.
_UNSEEN_WITHOUT = {HEIGHTMAP: "slopes, steps and ditches", THERMAL: "fire, people and water"}
# Seconds between frames when every layer is static, and only the pose changes.
_STATIC_PERIOD = 0.2
# Seconds in which a turning vehicle moves the far edge of a scan by a third of a pixel.
_SAME_MOMENT = 0.01
_POSES_PER_FRAME = 25
# So many messages in a row that are so many seconds from the pose are on another clock.
_SKEWED_MESSAGES = 5
_SKEW = 3.0
_OWN_CLOCK = (
    "is it on another clock? Synchronise the sensor, or have its driver stamp by ROS's time: Ouster's with "
    "timestamp_mode TIME_FROM_ROS_TIME, and Hesai's with use_timestamp_type 1"
)
# Seconds by which readings of one moment are set apart, since a stamp is what names one to a replay.
_APART = 2e-6
_EXACT = PoseError()

# By topic, the times of the messages that make a frame.
Stamps = Mapping[str, float]


@dataclass(frozen=True)
class _Reading:
    stamp: float
    value: Any
    error: PoseError = _EXACT


class Intake:
    """Each message is used at most once. Bad ones raise `MessageError` and change nothing but `faults`."""

    reads_covariance = True
    _masks_occluded = True

    def __init__(
        self,
        sensor: Sensor,
        vehicle: Vehicle,
        locate: Locator,
        history: int = 8,
        origin: tuple[float, float] = (0, 0),
        checks_health: bool = True,
    ) -> None:
        """`sources` are the topics that it needs. `topics` name the pose and the layers that they give.

        If it `checks_health`, it drops the readings that `health` does not believe.
        """
        self.sensor = sensor
        self._poses = PoseBuffer(vehicle, locate, history * _POSES_PER_FRAME)
        self.place = self._poses.locate
        self.steadying = Steadying(
            vehicle.speed or DEFAULT_SPEED, vehicle.step, sensor.pose_memory, history * _POSES_PER_FRAME
        )
        self.health = HealthMonitor(sensor, vehicle)
        health = self.health if checks_health else None
        self._layers = Layers(sensor, vehicle, self._poses, origin, health, self._masks_occluded)
        self.rangers: Rangers = self._layers.rangers
        # Such a camera's image is laid onto the terrain by its own pose, so no scan waits for one.
        self._has_own_camera = self._layers.has_rays and self.sensor.camera
        # Where the base frame was by the latest odometry.
        self.base = Placement()
        self.pose_errors = PoseErrors(sensor)
        self._batteries = Batteries()
        self.sources = [ODOM, *self._layers.feeds, *([LOCALISER] if sensor.localiser else [])]
        # By layer, how many of its messages in a row were stamped far from the pose's time.
        self._skewed = Counter[str]()
        self.topics = [topic for topic in SENSORS if topic == ODOM or topic in map(TOPIC_OF.get, sensor.layers)]
        self.live = [topic for topic in self.topics if topic not in map(TOPIC_OF.get, sensor.static)]
        self._readings = {
            topic: deque[_Reading](maxlen=history * (_POSES_PER_FRAME if topic == ODOM else 1)) for topic in self.topics
        }
        self._history = history
        self._held = deque[tuple[str, Any, float]]()
        # By lidar or laser: the stamp of its last message, and that of its reading if no frame has been made of it yet.
        self._heard: dict[str, float] = {}
        self._unstreamed: dict[str, float] = {}
        self._unused: set[str] = set()
        self._since_rewind: dict[str, int] = {}
        self._awaited: int | None = None
        self._not_before: float | None = -math.inf
        self._streamed = dict.fromkeys(SENSORS, -math.inf)
        # The `action_done` of the action awaited, once it has come.
        self.report: ActionDone | None = None
        self.faults: Counter[str] = Counter()

    @classmethod
    def of(cls, mission: Mission, locate: Locator) -> "Intake":
        return cls(mission.sensor, mission.vehicle, locate, origin=mission.grid.origin)

    @property
    def awaits_action(self) -> bool:
        return self._not_before is None

    @property
    def live_sources(self) -> list[str]:
        """The topics besides the pose that must keep coming."""
        return [topic for topic, layers in self._layers.feeds.items() if set(layers) & set(self.live)]

    @property
    def mapped_sources(self) -> list[str]:
        """Those of them that another node makes of its own sensors."""
        return [topic for topic in self.live_sources if topic in (OCCUPANCY, GRID_MAP)]

    @property
    def blind_to(self) -> str | None:
        """The hazards that the vehicle has no layer for."""
        lacking = [f"{hazards} (no {topic})" for topic, hazards in _UNSEEN_WITHOUT.items() if topic not in self.topics]
        if not lacking:
            return None
        return f"the vehicle cannot see {' or '.join(lacking)}, and the bounds cover only those that it is told of"

    def fault(self, reported: Fault | None) -> Fault | None:
        """The executor's comes first: it knows its commands, and so which of two witnesses is the one that lies."""
        return reported or self.health.fault

    @property
    def battery(self) -> BatteryReading | None:
        return self._batteries.reading

    @property
    def warning(self) -> str | None:
        return ". ".join(self.warnings) or None

    @property
    def warnings(self) -> list[str]:
        """All that is amiss with inputs that are used nonetheless."""
        skewed = [
            f"the stamps of {topic} are more than {_SKEW:g} s from the pose's; is it on another clock?"
            for topic, count in self._skewed.items()
            if count >= _SKEWED_MESSAGES
        ]
        of_rangers = [warning for ranger in self.rangers for warning in ranger.warnings]
        warnings = [*skewed[:1], self._poses.warning, *of_rangers, self._layers.warning, self.unstated_error]
        return list(filter(None, warnings))

    @property
    def unstated_error(self) -> str | None:
        if not self.pose_errors.latest.drift:
            return None
        return (
            f"the pose's covariance is 0, so its error is taken to grow by {self.sensor.drift:.0%} of the way driven; "
            "see sensor.localiser and sensor.pose_error"
        )

    def offer(self, topic: str, message: Any, now: float = 0.0) -> list[str]:
        """Returns those of `topics` that it renews. With no stamp it is from `now`, or as old as the newest pose."""
        if topic == BATTERY:
            # Drivers often leave a battery's stamp empty, so it is as old as the newest pose.
            if poses := self._readings[ODOM]:
                self._batteries.note(message, poses[-1].stamp)
            return []
        if topic not in self.sources and not (topic == UPDATES and OCCUPANCY in self.sources):
            return self._offer_other(topic, message)
        if topic == LOCALISER:
            self.pose_errors.note_localiser(message)
            return []
        if self._layers.turns_with_body(topic):
            if len(self._held) >= self._history * max(len(self.rangers), 1):
                self.faults[f"no transform in time for {self._held.popleft()[0]}"] += 1
            self._held.append((topic, message, now))
            renewed = []
        else:
            renewed = self._take(topic, message, now)
        while self._held and self._is_placed(self._held[0][1]):
            renewed += self._take(*self._held.popleft())
        return renewed

    def _offer_other(self, topic: str, message: Any) -> list[str]:
        watched = self.health.watch.topics
        if topic not in watched:
            raise MessageError(f"the mission reads no topic '{topic}'; {suggestion(topic, [*self.sources, *watched])}")
        self.offer_watched(topic, message)
        return []

    def offer_watched(self, topic: str, message: Any) -> None:
        """A message of a topic that `health` watches. Only a cloud or a laser scan is looked into."""
        self.health.watch.hear(topic)
        if self._readings[ODOM] and (hasattr(message, "ranges") or hasattr(message, "point_step")):
            stamp = decoding.seconds(message.header.stamp) or self._readings[ODOM][-1].stamp
            self.rangers.check_watched(topic, message, stamp, self._poses.base_at(stamp))

    def _is_placed(self, message: Any) -> bool:
        """Whether the transform of its own time has come, or none will."""
        try:
            return self.place(message.header).lag <= _SAME_MOMENT
        except MessageError:
            return True

    def _take(self, topic: str, message: Any, now: float) -> list[str]:
        try:
            read = self._read(topic, message, now)
        except MessageError as error:
            if self.has_all or not isinstance(error, NoTransformYet):
                self.faults[f"refused {topic}"] += 1
            raise
        for name, reading in read.items():
            self._keep(name, reading)
        return list(read)

    def _queue(self, ranger: str, stamp: float) -> float:
        """Returns the stamp of a ranger's reading, which no other's has."""
        for layer in self._layers.feeds[next(iter(self.sensor.rangers))]:
            if self._readings[layer].maxlen != (room := self._history * len(self.rangers)):
                self._readings[layer] = deque(self._readings[layer], room)
        is_new = self._heard.get(ranger) != stamp
        self._heard[ranger] = stamp
        while len(self.rangers) > 1 and any(reading.stamp == stamp for reading in self._readings[OCCUPANCY]):
            stamp += _APART
        if is_new:
            self._unstreamed[ranger] = stamp
        return stamp

    def _keep(self, topic: str, reading: _Reading) -> None:
        readings = self._readings[topic]
        if readings and reading.stamp < readings[-1].stamp - _REWIND:
            self.faults["time ran backwards"] += 1
            self._since_rewind[topic] = 0
        elif topic in self._since_rewind and reading.stamp > readings[-1].stamp:
            self._since_rewind[topic] += 1
        readings.append(reading)
        if topic in self.live and (poses := self._readings[ODOM]):
            self._skewed[topic] = self._skewed[topic] + 1 if abs(reading.stamp - poses[-1].stamp) > _SKEW else 0
        self._unused.add(topic)
        # One late message is only late. When every source goes on from an earlier time, the clock was set back.
        if self._not_before is not None and all(
            self._since_rewind.get(each, 0) >= _MESSAGES_AFTER_REWIND for each in self.live
        ):
            self._not_before = -math.inf
            self._since_rewind = {}
            self._unused = set()

    def _read(self, topic: str, message: Any, now: float) -> dict[str, _Reading]:
        header = header_of(message)
        stamp = decoding.seconds(header.stamp) or now or self.stamps().get(ODOM, 0.0)
        if topic == ODOM:
            return {ODOM: self._read_odometry(message, stamp)}
        # Only what is mapped here needs the pose, and to find it takes a while.
        base = (
            self._poses.base_at(stamp)
            if self._readings[ODOM] and (self._layers.needs_pose or topic == UPDATES)
            else None
        )
        is_ranger = topic in self.sensor.rangers
        if is_ranger and base and abs(base.lag) > _SKEW:
            raise MessageError(f"its stamps are more than {_SKEW:g} s from the pose's; {_OWN_CLOCK}")
        layers = self._layers.read(topic, message, stamp, base)
        if is_ranger and layers:
            stamp = self._queue(self.rangers.of(topic, message).name, stamp)
        # A stored map was not placed by the pose.
        return {
            name: _Reading(stamp, self.steadying.steadied(layer, stamp) if name in self.live else layer)
            for name, layer in layers.items()
        }

    def _read_odometry(self, message: Any, stamp: float) -> _Reading:
        if not self.reads_covariance:
            self.base = self._poses.note(message, stamp)
            return _Reading(stamp, self.base.pose)
        stated = self.pose_errors.stated(message)
        self.base = self._poses.note(message, stamp)
        self.rangers.pose_error = stated.position
        twist = (float(message.twist.twist.linear.x), float(message.twist.twist.angular.z))
        if self.health.pose.may_be_behind or self.health.fault:
            self.pose_errors.expect_jump()
        driven, jump = self.health.note_pose(stamp, self.base.pose, twist, stated.position)
        error = self.pose_errors.follow(stated, self.base.pose, driven, jump)
        self.steadying.note(stamp, self.base, twist[0], error.position)
        return _Reading(stamp, self.steadying.steadied(self.base.pose, stamp), error)

    def action_done(self, text: str) -> None:
        try:
            report = ActionDone.from_json(text)
        except MessageError:
            self.faults["refused action_done"] += 1
            raise
        if report.id != self._awaited or self._not_before is not None:
            known = self._awaited is not None and 0 <= report.id <= self._awaited
            self.faults["repeated action_done" if known else "action_done for no action"] += 1
        if report.id == self._awaited:
            self.report = report
            self._not_before = min(report.stamp, math.inf if self._not_before is None else self._not_before)

    def missing(self) -> list[str]:
        """The topics that the next decision still waits for."""
        if self._not_before is None:
            return [ACTION_DONE]
        if self._heard and self._unheard:
            return self._unheard
        limit = self._not_before - _STAMP_ROUNDING
        return [
            topic
            for topic, readings in self._readings.items()
            if not readings
            or (topic in self.live and (topic not in self._unused or self._usable(topic)[-1].stamp < limit))
        ]

    def _usable(self, topic: str) -> Sequence[_Reading]:
        """An image has no place of its own, and takes that of a grid.

        Where the two come with the same stamps, one whose grid was lost would be laid on the ground of another moment.
        """
        readings = self._readings[topic]
        if not isinstance(readings[-1].value, np.ndarray) or OCCUPANCY not in self.live:
            return readings
        moments = {reading.stamp for reading in self._readings[OCCUPANCY]}
        paired = [reading for reading in readings if reading.stamp in moments]
        return paired if paired and 2 * len(paired) >= len(readings) - 1 else readings

    @property
    def has_all(self) -> bool:
        return all(self._readings.values()) and not self._unheard

    @property
    def _unheard(self) -> list[str]:
        return [topic for topic in self.sensor.rangers if topic not in self._heard]

    def streamed(self) -> dict[str, float] | None:
        """The stamps of a frame, once for each message of the first layer that is not static.

        Layers that have come with one stamp are waited for until its next message, so that they show one moment.
        With several sensors there may be several frames, so call it until it gives None.
        """
        stamps = self.stamps()
        last = self._streamed
        lead, *others = self.live[1:] or [ODOM]
        if len(self.rangers) > 1:
            return self._next_of_several(stamps)
        if not self.has_all or 0 <= stamps[lead] - last[lead] <= _STATIC_PERIOD * (lead == ODOM):
            return None
        readings = self._readings[lead]
        taken = stamps[lead]
        overtaken = len(readings) > 1 and readings[-2].stamp != last[lead]
        is_awaited = any(last[topic] == last[lead] and stamps[topic] < taken for topic in others)
        if is_awaited and not overtaken and not self._has_own_camera:
            return None
        self._streamed = stamps | {ODOM: self._nearest(ODOM, taken).stamp}
        return self._streamed

    def _next_of_several(self, stamps: dict[str, float]) -> dict[str, float] | None:
        if not (self.has_all and self._unstreamed):
            return None
        taken = self._unstreamed.pop(min(self._unstreamed, key=self._unstreamed.__getitem__))
        ranged = dict.fromkeys(self._layers.feeds[next(iter(self.sensor.rangers))], taken)
        # One sensor is later than another, and the vehicle does not go back for that.
        before = self._streamed[ODOM]
        moment = before if 0 < before - taken < _SKEW and before <= stamps[ODOM] else taken
        self._streamed = stamps | ranged | {ODOM: self._nearest(ODOM, moment).stamp}
        return self._streamed

    def next_frame(self) -> Stamps | None:
        """Of a frame that the planner is to be shown now."""
        return self.streamed()

    def next_frames(self) -> list[Stamps]:
        """Several sensors may all have waited for the same pose."""
        return list(iter(self.next_frame, None))

    def clock_step(self, seconds: float, most: float | None) -> float:
        """By how much the clock has stepped between two frames that are stamped so many `seconds` apart."""
        return step_between(seconds, most)

    def record_frames(self, frames: Sequence[Stamps], feedback: Feedback | None) -> DecisionInputs:
        """What a replay needs of the frames since the last decision, and of the action that ended meanwhile."""
        return DecisionInputs(frames=[list(stamps.values()) for stamps in frames], after=feedback)

    def recorded_frames(self, inputs: DecisionInputs, last: Stamps) -> list[Stamps]:
        """The frames that `record_frames` was given. Earlier releases recorded only the `last`."""
        if inputs.frames is None:
            return [last]
        if any(len(row) != len(self.topics) for row in inputs.frames):
            raise MessageError(f"'frames' must be rows of {len(self.topics)} stamps: {', '.join(self.topics)}")
        return [dict(zip(self.topics, row, strict=True)) for row in inputs.frames]

    def ages(self, stamps: Stamps) -> tuple[float, float]:
        """The time of a frame's leading layer, and that of its oldest. Static ones do not age."""
        times = [stamps[topic] for topic in self.live[1:] or [ODOM]]
        return times[0], min(times)

    def is_after_action(self, stamps: Stamps) -> bool:
        """A camera is often slower than the lidar, so any image that came since the last decision will do."""
        if self._not_before is None:
            return False
        excused = self._unused & {THERMAL} if self._has_own_camera else set()
        oldest = min(stamps[topic] for topic in self.live if topic not in excused)
        return oldest >= self._not_before - _STAMP_ROUNDING

    def stamps(self) -> dict[str, float]:
        """Of the latest message on each topic that has one."""
        return {topic: readings[-1].stamp for topic, readings in self._readings.items() if readings}

    def latest(self, topic: str) -> Any:
        return self._readings[topic][-1].value

    def frame(self, stamps: Stamps) -> Observation:
        """From the messages nearest to `stamps`. An image covers the ground of the occupancy grid nearest to it."""
        pose, occupancy = (self._nearest(topic, stamps[topic]) for topic in (ODOM, OCCUPANCY))
        error = pose.error
        time = stamps[ODOM] if len(self.rangers) > 1 else self.ages(stamps)[0]
        context = (error.position, time, self.battery, error.heading, error.drift)
        if isinstance(occupancy.value, Scan):
            temperature = self._nearest(THERMAL, stamps[THERMAL]).value if THERMAL in self.topics else None
            if isinstance(temperature, np.ndarray):
                temperature = self._around(pose.value, temperature)
            return RawFrame(pose.value, occupancy.value, temperature, *context)

        def placed(topic: str) -> Raster:
            if topic not in self.topics:
                return replace(occupancy.value, values=np.full(occupancy.value.values.shape, np.nan))
            image = self._nearest(topic, stamps[topic])
            if isinstance(image.value, Raster):
                return image.value
            return replace(self._nearest(OCCUPANCY, image.stamp).value, values=image.value)

        return Frame(pose.value, occupancy.value, placed(HEIGHTMAP), placed(THERMAL), *context)

    def _around(self, pose: Pose, values: Floats) -> Raster:
        """A view from above that goes with a cloud covers the square of `sensor.footprint`, on whole pixels."""
        pixel = self.sensor.resolution
        side = round(self.sensor.footprint / pixel)
        corner = Pose(*((round(axis / pixel) - side // 2) * pixel for axis in (pose.x, pose.y)))
        return Raster(values, corner, side * pixel, side * pixel)

    def _nearest(self, topic: str, stamp: float) -> _Reading:
        """Readings are in order but for `_REWIND`, so the search ends soon after it has passed the stamp."""
        nearest = None
        for reading in reversed(self._usable(topic)):
            if nearest is None or abs(reading.stamp - stamp) < abs(nearest.stamp - stamp):
                nearest = reading
            elif nearest.stamp == stamp or reading.stamp < stamp - _REWIND:
                break
        assert nearest, "a topic is asked for only once it has a reading"
        return nearest

    def consume(self) -> None:
        self._since_rewind = {}
        self._unused = set()

    def decided(self, action_id: int) -> None:
        self.consume()
        self._awaited = action_id
        self._not_before = None
        self.report = None
