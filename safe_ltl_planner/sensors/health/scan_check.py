"""Checks the readings of one lidar, laser or camera against the motion."""

from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from ...topics import ODOM
from .fault import Backoff, Fault
from .landmarks import Landmarks, follow_rival, stood_still
from .motion import HISTORY, Moment, MotionLog, Move
from .pose_check import PoseCheck
from .views import View

# Readings whose digests are kept: a loop of five minutes at 10 Hz.
_REMEMBERED = 3000
# A repeat is out of place once the vehicle has moved so far, m and rad.
_MISPLACED = (0.05, 0.02)
# It is a fault after so many seconds, since some drivers send each reading twice or three times.
_REPEATS_FOR = 0.25
# Views are compared once the vehicle has moved so far, m and rad. That is more than it moves in the 0.1 s by which a
# driver's stamp may miss the middle of its sweep.
_BASELINE = (0.4, 0.3)
_STAMP_ERROR = 0.25
# Seconds between two looks for a lag. It shows only over a baseline, so readings that are closer would say the same.
_LOOK_EVERY = 0.15
# Nobody keeps pace with the vehicle to a few centimetres for so far.
_LONG_BASELINE = (0.8, 0.5)
# The lags that are looked for, s, and the shares of its commands that the vehicle may have carried out.
_LAGS = np.arange(0.4, 3.05, 0.1)
_GRIPS = list(product(np.linspace(0.4, 1.2, 5).tolist(), np.linspace(0.3, 1.2, 13).tolist()))
# A pose stands if it shows less than this share of the motion.
_STANDING = 0.25
# Seconds from a command to stand until the vehicle does, at most.
_STOPPING = 0.5


class ScanCheck:
    """`fault` is None while the source can be believed. It tells the `PoseCheck` whether the scene moves."""

    def __init__(self, source: str, log: MotionLog, pose: PoseCheck) -> None:
        self._source = source
        self._log = log
        self._pose = pose
        self._first_seen: dict[int, Moment] = {}
        self._last: tuple[Moment, View] | None = None
        self._views = deque[tuple[Moment, View]]()
        self._broken: Fault | None = None
        self._lag = Backoff()

    @property
    def fault(self) -> Fault | None:
        return self._broken or self._lag.fault

    def admits(self, view: View, now: Moment) -> bool:
        """Whether the reading may be mapped."""
        is_new = view.digest not in self._first_seen
        first = self._first_seen.setdefault(view.digest, now)
        if len(self._first_seen) > _REMEMBERED:
            del self._first_seen[next(iter(self._first_seen))]
        if not is_new and (self._broken or self._log.has_moved(first, now, *_MISPLACED)) and view.is_noisy:
            if now.time - first.time > _REPEATS_FOR:
                self._broken = self._broken or Fault(self._source, "repeats an earlier reading while the vehicle moves")
            return False
        if self._last and view.is_blank(self._last[1], Move.of_pose(self._last[0], now)):
            self._broken = Fault(self._source, "has gone blank: what it just showed has vanished at once")
            return False
        self._broken = None
        self._last = now, view
        self._lag.pass_time(now)
        if self._views and 0 <= now.time - self._views[-1][0].time < _LOOK_EVERY:
            return self._lag.fault is None
        if fault := self._lag_of_view(view, now) or self._lag_of_pose(view, now, is_new):
            self._lag.raise_fault(fault, now)
        self._views.append((now, view))
        while now.time - self._views[0][0].time > HISTORY:
            self._views.popleft()
        return self._lag.fault is None

    def _last_view(self, is_far_enough: Callable[[Moment], bool]) -> tuple[Moment, View] | None:
        return next((each for each in reversed(self._views) if is_far_enough(each[0])), None)

    def _lag_of_view(self, view: View, now: Moment) -> Fault | None:
        """The pose has moved. Has the scene?"""
        for baseline in (_BASELINE, _LONG_BASELINE):
            last = self._last_view(partial(self._is_far_from, now, baseline))
            if last is None:
                return None
            then, earlier = last
            if self._is_late(earlier, view, then, now, is_strict=baseline is _LONG_BASELINE):
                break
        else:
            return None
        if self._log.was_told_to_stand(then.time - _STOPPING):
            return Fault(ODOM, f"lags: it moves, though the commands and '{self._source}' say that the vehicle stands")
        return Fault(self._source, "lags or is frozen: it does not show the motion that odometry does")

    def _is_far_from(self, now: Moment, baseline: tuple[float, float], then: Moment) -> bool:
        return now.time - then.time > _STAMP_ERROR and self._log.has_moved(then, now, *baseline)

    def _is_late(self, earlier: View, view: View, then: Moment, now: Moment, is_strict: bool) -> bool:
        move = Move.of_pose(then, now)
        if not (earlier.landmarks and view.landmarks):
            return view.ignores_turn(earlier, move)
        if stood_still(earlier.landmarks, view.landmarks, move, is_strict):
            return True
        return is_strict and self._shows_earlier_motion(earlier.landmarks, view.landmarks, then, now)

    def _shows_earlier_motion(self, before: Landmarks, after: Landmarks, then: Moment, now: Moment) -> bool:
        claims = [Move.of_pose(then, now), Move.of_wheels(then, now)]
        return follow_rival(before, after, claims, self._log.moves_earlier(then.time, now.time, _LAGS))

    def _lag_of_pose(self, view: View, now: Moment, is_new: bool) -> Fault | None:
        """The vehicle was told to move, and its pose stands. Does the scene?"""

        def commanded_since(then: Moment) -> tuple[float, float]:
            return now.commanded_travel - then.commanded_travel, now.commanded_turn - then.commanded_turn

        def is_far_enough(then: Moment) -> bool:
            travel, turn = commanded_since(then)
            return abs(travel) >= _BASELINE[0] or abs(turn) >= _BASELINE[1]

        last = self._last_view(is_far_enough)
        if last is None:
            return None
        then, earlier = last
        travel, turn = commanded_since(then)
        if not (earlier.landmarks and view.landmarks and self._pose_stands(then, travel, turn)):
            return None
        rivals = (Move.on_arc(grip * travel, turning * turn) for grip, turning in _GRIPS)
        if follow_rival(earlier.landmarks, view.landmarks, [Move.of_pose(then, now)], rivals):
            self._pose.note_motion()
            return Fault(ODOM, f"lags or is frozen: the commands and '{self._source}' show a motion that it does not")
        if is_new and stood_still(earlier.landmarks, view.landmarks, Move.on_arc(travel, turn), is_strict=True):
            self._pose.note_standstill()
        return None

    def _pose_stands(self, then: Moment, travel: float, turn: float) -> bool:
        """All the while, since a loop closure may happen to take it back to where it was."""
        moments = list(self._log.since(then.time))
        if abs(travel) >= _BASELINE[0]:
            return all(abs(each.position - then.position) < _STANDING * abs(travel) for each in moments)
        return all(abs(each.yaw - then.yaw) < _STANDING * abs(turn) for each in moments)
