"""Collects messages that come at their own rates, and says when there is a frame to decide on."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..belief.frame import BatteryReading, Frame, Raster
from ..errors import MessageError
from ..mission.settings import Sensor
from . import messages
from .messages import HEIGHTMAP, OCCUPANCY, ODOM, SENSORS, THERMAL, Locator

# Seconds as a double near today's date are good to about this.
_STAMP_ROUNDING = 5e-7
_REWIND, _MESSAGES_AFTER_REWIND = 0.5, 5


@dataclass(frozen=True)
class _Reading:
    stamp: float
    value: Any
    pose_error: float = 0.0


class Intake:
    """Each message is used at most once. Bad ones raise `MessageError` and change nothing but `faults`."""

    def __init__(self, sensor: Sensor, locate: Locator, history: int = 8, covariance: bool = False) -> None:
        """With `covariance`, frames carry the pose's error."""
        self._covariance = covariance
        self._sensor, self._locate = sensor, locate
        self._readings = {topic: deque[_Reading](maxlen=history * (25 if topic == ODOM else 1)) for topic in SENSORS}
        self._unused: set[str] = set()
        self._since_rewind: dict[str, int] = {}
        self._awaited: int | None = None
        self._not_before: float | None = -math.inf
        self._streamed = dict.fromkeys(SENSORS, -math.inf)
        # The `action_done` of the action awaited, once it has come.
        self.report: dict[str, Any] | None = None
        self.battery: BatteryReading | None = None
        self.faults: Counter[str] = Counter()

    @property
    def awaits_action(self) -> bool:
        return self._not_before is None

    def offer(self, topic: str, message: Any) -> None:
        if topic == messages.BATTERY:
            # Drivers often leave a battery's stamp empty, so it is as old as the newest pose.
            poses = self._readings[ODOM]
            self.battery = messages.read_battery(message, poses[-1].stamp) if poses else None
            return
        try:
            reading = self._read(topic, message)
        except MessageError:
            self.faults[f"refused {topic}"] += 1
            raise
        readings = self._readings[topic]
        if readings and reading.stamp < readings[-1].stamp - _REWIND:
            self.faults["time ran backwards"] += 1
            self._since_rewind[topic] = 0
        elif topic in self._since_rewind:
            self._since_rewind[topic] += reading.stamp > readings[-1].stamp
        readings.append(reading)
        self._unused.add(topic)
        # One late message is only late. When every source goes on from an earlier time, the clock was set back.
        if self._not_before is not None and all(
            self._since_rewind.get(each, 0) >= _MESSAGES_AFTER_REWIND for each in SENSORS
        ):
            self._not_before, self._since_rewind, self._unused = -math.inf, {}, set()

    def _read(self, topic: str, message: Any) -> _Reading:
        stamp, placement, sensor = messages.seconds(message.header.stamp), self._locate(message.header), self._sensor
        if topic == ODOM:
            error = messages.read_pose_error(message.pose.covariance) if self._covariance else 0.0
            return _Reading(stamp, placement.of(messages.read_pose(message.pose.pose)), error)
        if topic == OCCUPANCY:
            return _Reading(stamp, messages.read_occupancy(message, placement))
        if topic == HEIGHTMAP:
            return _Reading(
                stamp, messages.read_image(message, sensor.height_scale, sensor.height_offset) + placement.z
            )
        return _Reading(stamp, messages.read_image(message, sensor.thermal_scale, sensor.thermal_offset))

    def action_done(self, text: str) -> None:
        try:
            report = messages.read_json(text, id=int, stamp=float)
        except MessageError:
            self.faults["refused action_done"] += 1
            raise
        if report["id"] != self._awaited or self._not_before is not None:
            known = self._awaited is not None and 0 <= report["id"] <= self._awaited
            self.faults["repeated action_done" if known else "action_done for no action"] += 1
        if report["id"] == self._awaited:
            self.report = report
            self._not_before = min(report["stamp"], math.inf if self._not_before is None else self._not_before)

    def missing(self) -> list[str]:
        """The topics that the next decision still waits for."""
        if self._not_before is None:
            return [messages.ACTION_DONE]
        limit = self._not_before - _STAMP_ROUNDING
        return [topic for topic in SENSORS if topic not in self._unused or self._readings[topic][-1].stamp < limit]

    def streamed(self) -> dict[str, float] | None:
        """The stamps of a frame, once for each occupancy grid.

        Layers that have come with one stamp are waited for until the next grid, so that they show one moment.
        """
        stamps, last = self.stamps(), self._streamed
        if len(stamps) < len(SENSORS) or stamps[OCCUPANCY] == last[OCCUPANCY]:
            return None
        grids, taken = self._readings[OCCUPANCY], stamps[OCCUPANCY]
        overtaken = len(grids) > 1 and grids[-2].stamp != last[OCCUPANCY]
        behind = any(last[topic] == last[OCCUPANCY] and stamps[topic] < taken for topic in (HEIGHTMAP, THERMAL))
        if behind and not overtaken:
            return None
        self._streamed = stamps | {ODOM: self._nearest(ODOM, taken).stamp}
        return self._streamed

    def is_after_action(self, stamps: Mapping[str, float]) -> bool:
        return self._not_before is not None and min(stamps.values()) >= self._not_before - _STAMP_ROUNDING

    def stamps(self) -> dict[str, float]:
        """Of the latest message on each topic that has one."""
        return {topic: readings[-1].stamp for topic, readings in self._readings.items() if readings}

    def latest(self, topic: str) -> Any:
        return self._readings[topic][-1].value

    def frame(self, stamps: Mapping[str, float]) -> Frame:
        """From the messages nearest to `stamps`. An image covers the ground of the occupancy grid nearest to it."""
        pose, occupancy, height, temperature = (self._nearest(topic, stamps[topic]) for topic in SENSORS)

        def placed(image: _Reading) -> Raster:
            ground: Raster = self._nearest(OCCUPANCY, image.stamp).value
            return replace(ground, values=image.value)

        return Frame(
            pose.value,
            occupancy.value,
            placed(height),
            placed(temperature),
            pose.pose_error,
            occupancy.stamp,
            self.battery,
        )

    def _nearest(self, topic: str, stamp: float) -> _Reading:
        return min(reversed(self._readings[topic]), key=lambda reading: abs(reading.stamp - stamp))

    def consume(self) -> None:
        self._since_rewind, self._unused = {}, set()

    def decided(self, action_id: int) -> None:
        self.consume()
        self._awaited, self._not_before, self.report = action_id, None, None
