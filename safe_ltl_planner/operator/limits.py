"""A limit on a rate."""


class Allowance:
    """It grows by `rate` each second, up to `burst`. Times are on any steady clock."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate = rate
        self._burst = burst
        self._left = burst
        self._time: float | None = None

    def left(self, now: float) -> float:
        if self._time is not None:
            self._left = min(self._left + self._rate * (now - self._time), self._burst)
        self._time = now
        return self._left

    def spend(self, amount: float) -> None:
        """It may go into debt."""
        self._left -= amount

    def admits(self, now: float) -> bool:
        """One more."""
        if self.left(now) < 1:
            return False
        self.spend(1)
        return True
