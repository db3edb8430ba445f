"""Checks the pose against the wheels and the commands."""

from ...topics import ODOM
from .fault import Fault
from .motion import Moment

# The vehicle is stopped when its pose has not changed in the last digit over so many metres of its wheels, or of its
# commands, which a drive takes a while to obey. A radian counts as a metre.
_BY_WHEELS = 0.3
_BY_COMMANDS = 0.6
# Seconds between the poses of a slow localiser, which a faster node may repeat.
_SLOWEST = 0.25
# Stuck wheels look the same, and get a few tries. After so many metres with nothing to show that, it is frozen.
_FROZEN = 1.5
# Poses that are kept: a loop of five minutes at 20 Hz.
_REMEMBERED = 6000
# A loop starts with a step back that the wheels did not make, of this many metres or radians at least.
_STEP_BACK = 0.1


class PoseCheck:
    """While it `is_suspect`, the vehicle must stand until its wheels do. If they do, that counts in `stalls`."""

    def __init__(self) -> None:
        self.fault: Fault | None = None
        self.stalls = 0
        self._before: Moment | None = None
        self._seen: dict[tuple[complex, float], None] = {}
        self._is_looping = False
        self._changed_at = 0.0
        # Since the pose last changed: the metres of the push under way, by wheels and by commands, and of all pushes.
        self._by_wheels = self._by_commands = self._unaccounted = 0.0

    @property
    def is_suspect(self) -> bool:
        is_overdue = self._before is not None and self._before.time - self._changed_at > _SLOWEST
        return is_overdue and (self._by_wheels >= _BY_WHEELS or self._by_commands >= _BY_COMMANDS)

    @property
    def may_be_behind(self) -> bool:
        """Whether a reading would be misplaced by it."""
        return bool(self.fault) or self._by_wheels >= _BY_WHEELS / 2

    def note(self, now: Moment, pose: tuple[complex, float]) -> None:
        """`pose` is the position and the yaw just as they came."""
        before = self._before or now
        if before is now and self._before:
            return
        self._before = now
        by_wheels = abs(now.travel - before.travel) + abs(now.turn - before.turn)
        step = abs(now.position - before.position) + abs(now.yaw - before.yaw)
        if step:
            self._note_change(now, pose, is_jump=bool(by_wheels) and step > 2 * by_wheels + _STEP_BACK)
            return
        by_commands = abs(now.commanded_travel - before.commanded_travel)
        by_commands += abs(now.commanded_turn - before.commanded_turn)
        if by_wheels or by_commands:
            self._push(by_wheels, by_commands)
        else:
            self.stalls += self.is_suspect and not self.fault
            self._by_wheels = self._by_commands = 0.0

    def _note_change(self, now: Moment, pose: tuple[complex, float], is_jump: bool) -> None:
        self._is_looping = pose in self._seen and (self._is_looping or is_jump)
        self.fault = Fault(ODOM, "repeats earlier poses") if self._is_looping else None
        self._seen[pose] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        self._changed_at = now.time
        self._by_wheels = self._by_commands = self._unaccounted = 0.0

    def _push(self, by_wheels: float, by_commands: float) -> None:
        self._by_wheels += by_wheels
        self._by_commands += by_commands
        self._unaccounted += max(by_wheels, by_commands)
        if self._unaccounted > _FROZEN and self.is_suspect:
            self.fault = self.fault or Fault(
                ODOM, "is frozen, or the vehicle is stuck: the wheels do not move the pose"
            )

    def note_motion(self) -> None:
        """A sensor shows that the vehicle moves."""
        if self._before and self._before.time - self._changed_at > _SLOWEST:
            self.fault = Fault(ODOM, "is frozen: the pose stands while the sensors show motion")

    def note_standstill(self) -> None:
        """A sensor shows that the vehicle stands, so the pose is right to."""
        self._by_commands = self._unaccounted = 0.0
