"""From the mode and the leg that was found to the action."""

from dataclasses import dataclass

from ..causes import Cause, Mode, Reason, because
from ..grid import FORWARD, MOVES
from ..messages.decision import HOLD, LOOK, Order
from .ways.leg import Homeward, Leg

# Holds for which it waits for something that has stepped into its only way: about a minute.
WAIT = 90
_SHUT_OFF = "home is taken or shut off"


@dataclass(frozen=True)
class WayHome:
    """`may_clear`: something that has just come is near, and may be why the vehicle cannot go on.

    It `has_lost_way` if it had a way home, and has none now.
    """

    homeward: Homeward
    may_clear: bool
    has_lost_way: bool


def give_order(mode: Mode, reason: Reason, leg: Leg | None, where: WayHome) -> tuple[Order, Leg | None]:
    """The order, and the leg that it starts, if it is a move."""
    if mode.is_homeward:
        shut_off = _SHUT_OFF if where.has_lost_way else None
        if where.homeward.at_home:
            return Order.parked(mode, reason), None
        if where.homeward.short_by is not None:
            return Order(HOLD, Mode.HOLD, reason.beside_home(where.homeward.short_by), is_shut_out=True), None
        if where.may_clear or leg is None:
            reason = because(Cause.WAY_BLOCKED) if where.may_clear else reason.with_no_way_home()
            return Order(HOLD, Mode.HOLD, reason.adding(shut_off), is_shut_out=where.has_lost_way), None
        reason = reason.adding(shut_off)
    if leg is None:
        return Order(LOOK, mode, reason.adding("staying here")), None
    if leg.can_be_driven:
        return Order(MOVES[FORWARD], mode, reason), leg
    return Order(LOOK, mode, reason.adding("the way on is not seen yet")), None
