"""Which mode follows from what a decision has found."""

from dataclasses import dataclass

from ..causes import Cause, Mode, Reason, because


@dataclass(frozen=True)
class Assessment:
    """All that the mode depends on.

    `recall`, `broken` and `dead_end` are reasons to go home, if there are any. `uncertified` says why the task is not
    certified, and is None if it is. The vehicle is `on_round` once it repeats the certified round.
    """

    fulfilled: bool
    recall: Reason | None
    broken: Reason | None
    return_bound: float
    floor: float
    dead_end: Reason | None
    uncertified: str | None
    on_round: bool
    # What has lowered the return bound, and any doubt about the sensor or the pose.
    why_low: str | None = None
    doubt: str | None = None
    # The jobs that are out of reach, in words.
    shortfall: str | None = None

    @property
    def must_return(self) -> Reason | None:
        """Whatever the plan."""
        if self.recall or self.broken or self.return_bound >= self.floor:
            return self.recall or self.broken
        return because(Cause.UNDER_FLOOR, f" of {self.floor:g}" + (f": {self.why_low}" if self.why_low else ""))


def choose_mode(found: Assessment) -> tuple[Mode, Reason]:
    mode, reason = _mode_of(found)
    return mode, reason.adding(found.shortfall)


def _mode_of(found: Assessment) -> tuple[Mode, Reason]:
    if found.fulfilled:
        return Mode.DONE, because(Cause.PARTLY_FULFILLED if found.shortfall else Cause.FULFILLED)
    if reason := found.must_return or found.dead_end:
        return Mode.RETURN, reason
    if found.uncertified:
        return Mode.EXPLORE, because(Cause.EXPLORING).adding(found.uncertified)
    if found.on_round:
        return Mode.SUFFIX, because(Cause.REPEATING).adding(found.doubt)
    return Mode.PREFIX, because(Cause.ON_THE_WAY).adding(found.doubt)
