"""From the mode and the leg that was found to the action."""

import math
from dataclasses import dataclass

from ...causes import Cause, Mode, Reason, because
from ...grid import LEFT, MOVES, RIGHT, Pose
from ..decision import HOLD, LOOK, Order
from .ways.leg import Leg

# Holds for which it waits for something that has stepped into its only way: about a minute.
WAIT = 90


@dataclass(frozen=True)
class Situation:
    """`may_clear`: something that has just come is near, and may be why the vehicle cannot go on."""

    pose: Pose
    smooth: bool
    at_home: bool
    may_clear: bool
    looks: int


def give_order(mode: Mode, reason: Reason, leg: Leg | None, where: Situation) -> tuple[Order, Leg | None]:
    """The order, and the leg that it starts, if it is a move."""
    if mode.is_homeward:
        if where.at_home:
            return Order.parked(mode, reason), None
        if where.may_clear:
            return Order(HOLD, Mode.HOLD, because(Cause.WAY_BLOCKED)), None
        if leg is None:
            return Order(HOLD, Mode.HOLD, reason.with_no_way_home()), None
    if leg is None:
        return Order(LOOK, mode, reason.adding("staying here")), None
    if can_be_driven(leg, where.smooth):
        return Order(leg.action, mode, reason), leg
    pose = where.pose
    x, y = leg.stretch.beyond.tolist()
    bearing = math.atan2(y - pose.y, x - pose.x)
    turn = math.remainder(bearing - pose.yaw, math.tau)
    if (
        where.smooth
        and where.looks
        and leg.stretch.headings is None
        and abs(turn) > math.pi / 4
        and not leg.stretch.whole
    ):
        still = Leg(MOVES[LEFT if turn > 0 else RIGHT], Pose(pose.x, pose.y, bearing), leg.stretch.halted(), leg.route)
        return Order(still.action, mode, reason.adding("turning to see the way on")), still
    return Order(LOOK, mode, reason.adding("the way on is not seen yet")), None


def can_be_driven(leg: Leg, smooth: bool) -> bool:
    return leg.stretch.is_worth_driving or (leg.stretch.whole and (leg.searched is None or not smooth))
