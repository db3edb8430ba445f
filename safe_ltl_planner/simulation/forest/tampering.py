"""Plays the script's faults of the sensors and of odometry. Each message keeps its own, fresh stamp."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from types import SimpleNamespace as Message

import numpy as np

from ...config.model import DEFAULT_LEGEND, FREE
from ...config.world.faults import FaultKind, ScriptedFault
from ...topics import HEIGHTMAP, OCCUPANCY, ODOM, POINTS, SCAN, THERMAL

# Seconds by which the times of two readings may differ through rounding.
_ROUNDING = 1e-6


class Tampering:
    def __init__(self, faults: Sequence[ScriptedFault]) -> None:
        self._faults = faults
        # By topic, the true messages that a fault may play again, with their times.
        self._past = defaultdict[str, deque[tuple[float, Message]]](deque)

    def of(self, topic: str, message: Message, time: float) -> Message | None:
        """What is published in a true message's place, `time` seconds after the mission began."""
        faults = [each for each in self._faults if each.of == topic and time < each.end]
        if faults:
            self._keep(topic, message, time, faults)
        if topic == ODOM and any(each.kind is FaultKind.NO_COVARIANCE and each.holds(time) for each in self._faults):
            message = _with(message, pose=_with(message.pose, covariance=np.zeros(36)))
        fault = next((each for each in faults if each.holds(time)), None)
        if fault is None:
            return message
        if fault.kind is FaultKind.SILENT:
            return None
        if fault.kind is FaultKind.BLANK:
            return _blank(topic, message)
        shown = _time_shown(fault, time) + _ROUNDING
        past = self._past[topic]
        return _with(next((each for then, each in reversed(past) if then <= shown), past[0][1]), header=message.header)

    def _keep(self, topic: str, message: Message, time: float, faults: list[ScriptedFault]) -> None:
        past = self._past[topic]
        lags = any(each.kind is FaultKind.LAG for each in faults)
        if lags or not past or any(time <= each.start for each in faults):
            past.append((time, message))
        oldest = min((time if each.kind is FaultKind.LAG else min(time, each.start)) - each.by for each in faults)
        while len(past) > 1 and past[1][0] < oldest:
            past.popleft()


def _time_shown(fault: ScriptedFault, time: float) -> float:
    if fault.kind is FaultKind.LOOP:
        return fault.start - fault.by + (time - fault.start) % fault.by
    return time - fault.by if fault.kind is FaultKind.LAG else fault.start


def _with(message: Message, **fields: object) -> Message:
    return Message(**vars(message) | fields)


def _blank(topic: str, message: Message) -> Message:
    """As behind a window that is black with soot: no echo, no obstacle, and one temperature."""
    if topic == SCAN:
        return _with(message, ranges=np.full_like(message.ranges, math.inf))
    if topic == OCCUPANCY:
        return _with(message, data=np.zeros_like(message.data))
    value = {POINTS: math.nan, HEIGHTMAP: math.nan, THERMAL: DEFAULT_LEGEND[FREE].temperature}[topic]
    return _with(message, data=np.full(len(message.data) // 4, value, "<f4").view(np.uint8))
