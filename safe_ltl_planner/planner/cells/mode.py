"""Which mode the vehicle is in, and why."""

from dataclasses import dataclass

from ..decision import BROKEN, CANNOT, DONE, EXPLORE, HOLD, PREFIX, RETURN, SUFFIX, Order, out_of_reach

ORDERED_HOME = "ordered home"
FIRE_IS_CLOSING = "fire is spreading across the way back"
ONLY_GAMBLES = "every way on is a gamble; first taking the safest way back"


@dataclass(frozen=True)
class Assessment:
    """All that the mode depends on."""

    # Of the task: whether any word satisfies it, and how far its own word has got.
    possible: bool
    broken: bool
    fulfilled: bool
    # Why the vehicle is going home: until `resume`, or for as long as the battery or the fire asks.
    recalled: str | None
    # Whether the plan has had nothing but a needless gamble to offer in this cell.
    only_gambles: bool
    return_bound: float
    floor: float
    # None without a certificate. `settled` is whether the vehicle is in the certificate's target.
    task_bound: float | None
    least_task_bound: float
    settled: bool


def mode_of(now: Assessment) -> Order:
    """The mode and its reason. The action is still to be chosen."""
    if now.fulfilled:
        return Order(HOLD, DONE, "the task is fulfilled")
    if now.recalled:
        return Order(HOLD, RETURN, now.recalled)
    if not now.possible:
        return Order(HOLD, RETURN, f"{CANNOT}: no sequence of cells satisfies it")
    if now.broken:
        return Order(HOLD, RETURN, BROKEN)
    if now.return_bound < now.floor:
        return Order(HOLD, RETURN, f"the return bound is under the floor of {now.floor:g}")
    if now.only_gambles:
        return Order(HOLD, RETURN, ONLY_GAMBLES)
    if now.task_bound is None or now.task_bound < now.least_task_bound:
        return Order(HOLD, EXPLORE, "the task is not certified yet; planning through unseen ground")
    if now.settled:
        return Order(HOLD, SUFFIX, "repeating the task on certified ground")
    return Order(HOLD, PREFIX, "on a certified way to the task")


def giving_up(risk: float, allowance: float, missing: list[str]) -> Order:
    """For a plan whose round has `risk`, when `allowance` is left and the propositions `missing` are out of reach."""
    if missing or risk > 0.999:
        return Order(HOLD, RETURN, f"{CANNOT}: {out_of_reach(missing)}")
    left = f"this round risks {risk:.2g}, and {max(allowance, 0):.2g} is left"
    return Order(HOLD, RETURN, f"{CANNOT} within its bound: {left}")
