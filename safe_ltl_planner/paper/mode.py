"""The reasons that only a vehicle among cells has."""

from dataclasses import replace

from ..causes import Cause, Mode, because, out_of_reach
from ..messages.decision import HOLD, Order

FIRE_IS_CLOSING = because(Cause.FIRE, "fire is spreading across the way back")
IMPOSSIBLE = because(Cause.INFEASIBLE, ": no sequence of cells satisfies it")
POSE_TOO_FAR = because(Cause.BAD_POSE, "the pose is too far from the rest of the mission")


def giving_up(risk: float, allowance: float, missing: list[str]) -> Order:
    """For a plan whose round has `risk`, when `allowance` is left and the propositions `missing` are out of reach."""
    if missing or risk > 0.999:
        return Order(HOLD, Mode.RETURN, because(Cause.INFEASIBLE, f": {out_of_reach(missing)}"))
    left = f"this round risks {risk:.2g}, and {max(allowance, 0):.2g} is left"
    return Order(HOLD, Mode.RETURN, because(Cause.INFEASIBLE, f" within its bound: {left}"))


def worded(order: Order, action: str, words: str) -> Order:
    """Another action for the same cause."""
    return Order(action, order.mode, replace(order.reason, text=words))
