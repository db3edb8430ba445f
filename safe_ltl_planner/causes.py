"""Why the vehicle does what it does. Programs read the mode and the cause, and people the words made from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum


class TextEnum(str, Enum):
    """Its members print, compare and travel in JSON as their values."""

    def __str__(self) -> str:
        return str(self.value)


class Mode(TextEnum):
    EXPLORE = "explore"
    PREFIX = "prefix"
    SUFFIX = "suffix"
    RETURN = "return"
    DONE = "done"
    HOLD = "hold"

    @property
    def is_homeward(self) -> bool:
        return self in (Mode.RETURN, Mode.DONE)


class Cause(TextEnum):
    EXPLORING = "exploring"
    ON_THE_WAY = "on_the_way"
    REPEATING = "repeating"
    ACTING = "acting"
    AWAITING_EVENT = "awaiting_event"
    SENT = "sent"
    FULFILLED = "fulfilled"
    PARTLY_FULFILLED = "partly_fulfilled"
    ORDERED_HOME = "ordered_home"
    PAUSED = "paused"
    INFEASIBLE = "infeasible"
    ACTION_FAILED = "action_failed"
    BROKEN = "broken"
    NO_PROGRESS = "no_progress"
    UNDER_FLOOR = "under_floor"
    ONLY_GAMBLES = "only_gambles"
    FIRE = "fire"
    LOW_CHARGE = "low_charge"
    CHARGING = "charging"
    BATTERY_FAULT = "battery_fault"
    NOT_SAVED = "not_saved"
    WAY_BLOCKED = "way_blocked"
    NO_WAY_HOME = "no_way_home"
    HOME_TAKEN = "home_taken"
    BAD_POSE = "bad_pose"
    BLIND = "blind"
    NO_PATHS = "no_paths"

    @property
    def gives_up(self) -> bool:
        """Whether the task is given up for its own sake."""
        return self in (Cause.INFEASIBLE, Cause.ACTION_FAILED, Cause.BROKEN, Cause.NO_PROGRESS)


# How a reason starts. The other causes have many forms, and come with all their words.
_OPENINGS = {
    Cause.EXPLORING: "the task is not certified yet",
    Cause.ON_THE_WAY: "on a certified way to the task",
    Cause.REPEATING: "repeating the task on certified ground",
    Cause.AWAITING_EVENT: "waiting for",
    Cause.SENT: "going where it was sent",
    Cause.FULFILLED: "the task is fulfilled",
    Cause.PARTLY_FULFILLED: "the task is partly fulfilled",
    Cause.ORDERED_HOME: "ordered home",
    Cause.PAUSED: "paused",
    Cause.INFEASIBLE: "the task cannot be done",
    Cause.ACTION_FAILED: "the task cannot be done",
    Cause.BROKEN: "the task was broken",
    Cause.NO_PROGRESS: "no progress on the task",
    Cause.UNDER_FLOOR: "the return bound is under the floor",
    Cause.ONLY_GAMBLES: "every way on is a gamble; first taking the safest way back",
    Cause.CHARGING: "charging",
    Cause.NOT_SAVED: "the state cannot be saved, so the task must wait",
    Cause.WAY_BLOCKED: "waiting for something that has stepped into the way",
    Cause.NO_WAY_HOME: "no way home over seen ground is known",
    Cause.HOME_TAKEN: "home is taken",
    Cause.NO_PATHS: "the executor does not say that it follows paths",
}


@dataclass(frozen=True)
class Reason:
    """`failure` has the words of the part that gives the task up, if any does."""

    cause: Cause
    text: str
    failure: str | None = None

    def adding(self, *remarks: "Reason | str | None") -> "Reason":
        """The cause stays."""
        reason = self
        for remark in remarks:
            if isinstance(remark, Reason):
                reason = Reason(self.cause, f"{reason.text}; {remark.text}", reason.failure or remark.failure)
            elif remark:
                reason = replace(reason, text=f"{reason.text}; {remark}")
        return reason

    def at_home(self) -> "Reason":
        return replace(self, text=f"at home: {self.text}")

    def beside_home(self, metres: float) -> "Reason":
        waiting = because(Cause.HOME_TAKEN, f", so it waits {metres:.1f} m from there: {self.text}")
        return replace(waiting, failure=self.failure)

    def with_no_way_home(self) -> "Reason":
        return replace(because(Cause.NO_WAY_HOME, f": {self.text}"), failure=self.failure)


def because(cause: Cause, rest: str = "") -> Reason:
    """`rest` follows the cause's own words."""
    text = _OPENINGS.get(cause, "") + rest
    return Reason(cause, text, text if cause.gives_up else None)


def together(*reasons: Reason | None) -> Reason | None:
    """The first that there is, with the others added."""
    given = [reason for reason in reasons if reason]
    return given[0].adding(*given[1:]) if given else None


def out_of_reach(missing: Sequence[str], otherwise: str = "no safe route meets all of it") -> str:
    """Why a task has no plan, given the labels that none can get to."""
    names = ", ".join(f"'{name}'" for name in missing)
    return f"no {names} is within safe reach" if names else otherwise


NO_FRAME_YET = because(Cause.BLIND, "no frame has come yet")
BLIND_FRAME = because(Cause.BLIND, "a sensor layer shows nothing of the area")
POSE_OUTSIDE = because(Cause.BAD_POSE, "the pose is outside the mission's area")
POSE_JUMPED = because(Cause.BAD_POSE, "the pose jumped")
