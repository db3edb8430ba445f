"""How hard the vehicle really brakes: tested when it sets off, and watched at every stop after that."""

import math
from collections import deque

from ..grid import Pose

# Plans count on this share of the braking, so that some is left for what they did not foresee.
# Brakes that fall short by less are as stated.
PLANNED_SHARE = 0.85
# Until the test, plans count on this share of what was stated.
_UNTESTED_SHARE = 0.25

# The test waits for so many metres, since a sensor's lag shows in an unbroken start of 0.8 m.
_SET_OFF = 1.0
# It begins when the vehicle has been faster than this, m/s, for so many seconds, and is not slowing.
_ROLLING = 0.15
_RUN_UP = 0.3
_STEADY = 0.95
# The fall is timed between these shares of the peak speed, so that neither a delay nor a filter on odometry counts.
_FALL = (0.85, 0.4)
# The speed that is asked for goes down to this share, since a car steers only while it is given a speed.
_FLOOR = 0.1
# A test is broken off after so many seconds. The vehicle is then hardly slowing at all, or odometry does not show it.
_LONGEST = 8.0
# A slow test may understate the brakes, as may mud. One that finds them weak is repeated at this multiple of its speed.
_FASTER = 1.5
# Odometry with no twist gives its speed by its poses over so many seconds.
_POSE_SPAN = 0.2

# It brakes with all that it has while it is this much faster than its command, m/s.
_OVERSPEED = 0.25
# A shorter time, s, or a smaller loss of speed, m/s, is a late command or noise.
_SHORTEST = 0.4
_LEAST_LOSS = 0.1


class Speedometer:
    """The speed ahead: odometry's twist, or what its poses show for as long as it has given none."""

    def __init__(self) -> None:
        self._has_twist = False
        self._poses = deque[tuple[float, Pose]]()

    def read(self, pose: Pose, twist: float, stamp: float) -> float:
        self._has_twist |= bool(twist)
        if self._has_twist:
            return twist
        poses = self._poses
        if poses and stamp < poses[-1][0]:
            poses.clear()
        if not poses or stamp > poses[-1][0]:
            poses.append((stamp, pose))
        while len(poses) > 1 and stamp - poses[1][0] >= _POSE_SPAN - 1e-6:
            poses.popleft()
        then, before = poses[0]
        ahead = (pose.x - before.x) * math.cos(pose.yaw) + (pose.y - before.y) * math.sin(pose.yaw)
        return ahead / max(stamp - then, _POSE_SPAN)


class _BrakeTest:
    """Asks for the stated deceleration from a `speed`, and times the fall that follows. Times are odometry's stamps."""

    def __init__(self, speed: float, stated: float, now: float) -> None:
        self._speed = self.limit = speed
        self._stated = stated
        self._began = now
        self.peak = 0.0
        # The time and the speed of the last reading before the fall.
        self._high = (now, 0.0)

    def note(self, speed: float, stamp: float, now: float) -> float | None:
        """The deceleration, once it is known; 0 if the vehicle was not seen to slow."""
        self.limit = max(self._speed - self._stated * (now - self._began), _FLOOR * self._speed)
        self.peak = max(self.peak, speed)
        if speed >= _FALL[0] * self.peak:
            self._high = (stamp, speed)
        if speed > _FALL[1] * self.peak and now - self._began < _LONGEST:
            return None
        then, before = self._high
        return (before - speed) / (stamp - then) if stamp > then else 0.0


class Brakes:
    """`expected` is the deceleration that was measured, or until then the `stated` one, m/s²."""

    def __init__(self, stated: float) -> None:
        self.stated = self.expected = stated
        self._is_tested = False
        self._test: _BrakeTest | None = None
        self._test_above = _ROLLING
        self._driven = 0.0
        # The times and speeds of the latest ticks, while it is fast enough for a test.
        self._run_up = deque[tuple[float, float]]()
        # The time and the speed at which the vehicle became faster than its commands.
        self._overspeed: tuple[float, float] | None = None

    @property
    def counted_on(self) -> float:
        return self.expected if self._is_tested else _UNTESTED_SHARE * self.expected

    @property
    def is_testing(self) -> bool:
        return self._test is not None

    @property
    def speed_limit(self) -> float:
        return self._test.limit if self._test else math.inf

    def test(self, commanded: float, measured: float, stamp: float, now: float) -> None:
        """Call it at every tick of driving. The speed was `measured` at the `stamp`."""
        speed = abs(measured)
        if self._test is None:
            if not self._is_due(speed, now):
                return
            self._test = _BrakeTest(max(abs(commanded), speed), self.stated, now)
        if (found := self._test.note(speed, stamp, now)) is None:
            return
        is_as_stated = found >= PLANNED_SHARE * self.stated
        self._test_above = math.inf if is_as_stated else _FASTER * self._test.peak
        self._test = None
        self._run_up.clear()
        if found:
            self._is_tested = True
            self.expected = self.stated if is_as_stated else found

    def _is_due(self, speed: float, now: float) -> bool:
        run_up = self._run_up
        if speed <= self._test_above or (run_up and not 0 <= now - run_up[-1][0] <= _RUN_UP):
            run_up.clear()
            return False
        self._driven += speed * (now - run_up[-1][0]) if run_up else 0.0
        run_up.append((now, speed))
        if now - run_up[0][0] < _RUN_UP:
            return False
        _, before = run_up.popleft()
        return self._driven >= _SET_OFF and speed >= _STEADY * before

    def watch(self, modelled: float, measured: float, now: float) -> None:
        """For brakes that fade. `modelled` is the speed that the commands would give with the brakes as expected."""
        speed = abs(measured)
        if speed - abs(modelled) > _OVERSPEED and not self._test:
            self._overspeed = self._overspeed or (now, speed)
            return
        then, before = self._overspeed or (now, speed)
        self._overspeed = None
        if now - then >= _SHORTEST and before - speed >= _LEAST_LOSS:
            found = (before - speed) / (now - then)
            if found < PLANNED_SHARE * self.expected:
                self.expected = found

    def skip(self) -> None:
        """For a tick in which the speed is not the executor's doing, or cannot be believed."""
        self._test = self._overspeed = None
        self._run_up.clear()


def safe_speed(distance: float, braking: float, delay: float) -> float:
    """From which it can stop within `distance`, if it starts to brake after `delay`."""
    return math.sqrt(2 * braking * max(distance, 0) + (braking * delay) ** 2) - braking * delay
