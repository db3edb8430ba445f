"""The speed from which the vehicle can stop, and how hard it really brakes."""

import math

# It brakes with all that it has while it is this much faster than its command, m/s.
_OVERSPEED = 0.25
# A shorter time, s, or a smaller loss of speed, m/s, is a late command or noise.
_SHORTEST = 0.4
_LEAST_LOSS = 0.1
# Less than this share of the deceleration counted on is no error of measuring.
_CLEARLY_LESS = 0.8


class BrakingGauge:
    """`deceleration` is the one to count on, m/s². It only ever falls."""

    def __init__(self, deceleration: float) -> None:
        self.deceleration = deceleration
        # The time and the speed at which the overspeed began.
        self._began: tuple[float, float] | None = None

    def note(self, expected: float, measured: float, now: float) -> None:
        """`expected` is the speed that the commands would give a vehicle that brakes as counted on."""
        speed = abs(measured)
        if speed - abs(expected) > _OVERSPEED:
            self._began = self._began or (now, speed)
            return
        then, before = self._began or (now, speed)
        self._began = None
        if now - then >= _SHORTEST and before - speed >= _LEAST_LOSS:
            found = (before - speed) / (now - then)
            if found < _CLEARLY_LESS * self.deceleration:
                self.deceleration = found

    def skip(self) -> None:
        """For a tick in which the speed is not the executor's doing, or cannot be believed."""
        self._began = None


def safe_speed(distance: float, braking: float, delay: float) -> float:
    """From which it can stop within `distance`, if it starts to brake after `delay`."""
    return math.sqrt(2 * braking * max(distance, 0) + (braking * delay) ** 2) - braking * delay
