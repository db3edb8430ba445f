"""The vehicle's recent motion, by its pose, by its wheels and by its commands."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...grid import Pose

# Seconds that are kept: more than the longest lag that is looked for, and the time to drive a comparison's length.
HISTORY = 8.0
# After a longer gap between poses, s, nothing is known of the motion in it.
_LONGEST_GAP = 1.0
# Slower than this is the noise of a twist at rest, m/s or rad/s.
_AT_REST = 0.03
# A pose that moves this many times as fast as the vehicle can has jumped.
_JUMP = 1.5
# The pose's own wander is no motion up to so many deviations.
_DEVIATIONS = 3.0


class Moment(NamedTuple):
    """`time` never steps. `position` is x + iy, and `yaw` is not wrapped. The rest are sums, in m and rad."""

    time: float
    position: complex
    yaw: float
    travel: float = 0.0
    turn: float = 0.0
    commanded_travel: float = 0.0
    commanded_turn: float = 0.0


class Move(NamedTuple):
    """Where the base frame has gone, as seen from where it was."""

    shift: complex
    turn: float

    @classmethod
    def of_pose(cls, before: Moment, after: Moment) -> "Move":
        return cls((after.position - before.position) * cmath.exp(-1j * before.yaw), after.yaw - before.yaw)

    @classmethod
    def of_wheels(cls, before: Moment, after: Moment) -> "Move":
        return cls.on_arc(after.travel - before.travel, after.turn - before.turn)

    @classmethod
    def on_arc(cls, travel: float, turn: float) -> "Move":
        return cls(travel * cmath.exp(0.5j * turn), turn)


class MotionLog:
    """Odometry's twist speaks for the wheels. Until it has shown any motion, the pose less its jumps does.

    `command` is the speed and turning rate in force, or None while somebody else drives.
    """

    def __init__(self, top_speed: float, pose_memory: float) -> None:
        self._top_speed = top_speed
        self._pose_memory = pose_memory
        self._moments = deque[Moment]()
        self._stamp = 0.0
        self._has_twist = False
        self._pose_error = 0.0
        self.command: tuple[float, float] | None = None

    @property
    def now(self) -> Moment | None:
        return self._moments[-1] if self._moments else None

    def note(self, stamp: float, pose: Pose, twist: tuple[float, float], pose_error: float) -> Moment:
        position = complex(pose.x, pose.y)
        before = self.now or Moment(0.0, position, pose.yaw)
        seconds = stamp - self._stamp
        if self._moments and -_LONGEST_GAP < seconds <= 0:
            return before
        self._stamp = stamp
        self._pose_error = pose_error
        if not 0 < seconds <= _LONGEST_GAP:
            self._moments.clear()
            seconds = 0.0
        turned = math.remainder(pose.yaw - before.yaw, math.tau)
        speed, rate = (each if _AT_REST < abs(each) < math.inf else 0.0 for each in twist)
        self._has_twist |= bool(speed or rate)
        travel, turn = speed * seconds, rate * seconds
        if not self._has_twist:
            ahead = ((position - before.position) * cmath.exp(-1j * pose.yaw)).real
            if abs(position - before.position) <= _JUMP * self._top_speed * seconds:
                travel, turn = ahead, turned
        commanded_speed, commanded_rate = self.command or (0.0, 0.0)
        now = Moment(
            time=before.time + seconds,
            position=position,
            yaw=before.yaw + turned,
            travel=before.travel + travel,
            turn=before.turn + turn,
            commanded_travel=before.commanded_travel + commanded_speed * seconds,
            commanded_turn=before.commanded_turn + commanded_rate * seconds,
        )
        self._moments.append(now)
        while now.time - self._moments[0].time > HISTORY:
            self._moments.popleft()
        return now

    def at_stamp(self, stamp: float) -> Moment:
        return self.at(self._moments[-1].time + stamp - self._stamp)

    def at(self, time: float) -> Moment:
        """The first or the last, for a time outside the history."""
        moments = self._moments
        index = bisect_left(moments, (time,))
        if index in (0, len(moments)):
            return moments[min(index, len(moments) - 1)]
        before, after = moments[index - 1], moments[index]
        share = (time - before.time) / (after.time - before.time)
        return Moment._make([first + share * (last - first) for first, last in zip(before, after, strict=True)])

    def moves_earlier(self, start: float, end: float, lags: Floats) -> Iterator[Move]:
        """By the pose, from `start` to `end`, each lag earlier. Nothing is worked out until the first is taken."""
        times, positions, yaws, *_ = zip(*self._moments, strict=True)
        (before, after), (first, last) = (
            np.interp((start - lags, end - lags), times, each) for each in (positions, yaws)
        )
        yield from map(Move, ((after - before) * np.exp(-1j * first)).tolist(), (last - first).tolist())

    def since(self, time: float) -> Iterator[Moment]:
        """The latest first."""
        return takewhile(lambda moment: moment.time >= time, reversed(self._moments))

    def has_moved(self, before: Moment, after: Moment, metres: float, radians: float) -> bool:
        """By the pose and the wheels alike, since a pose may jump or wander and wheels may spin."""
        forgotten = -math.expm1(-abs(after.time - before.time) / self._pose_memory) if self._has_twist else 1.0
        wander = _DEVIATIONS * self._pose_error * math.sqrt(2 * forgotten)
        if min(abs(after.position - before.position) - wander, abs(after.travel - before.travel)) >= metres:
            return True
        turned = abs(math.remainder(after.yaw - before.yaw, math.tau))
        return min(turned, abs(after.turn - before.turn)) >= radians

    def was_told_to_stand(self, since: float) -> bool:
        then, now = self.at(since), self._moments[-1]
        is_same = (then.commanded_travel, then.commanded_turn) == (now.commanded_travel, now.commanded_turn)
        return self.command is not None and is_same
