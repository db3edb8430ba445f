"""Which mode follows from what a decision has found, and why."""

import math
from dataclasses import dataclass, replace

from ...mission.deadlines import Deadline
from ...mission.settings import Bounds
from ...navigation.risks import Risks
from ...navigation.uncertainty import POOR_HEADING, Uncertainty
from ..decision import BROKEN, CANNOT, DONE, EXPLORE, PREFIX, RETURN, SUFFIX, out_of_reach
from .leg import Homeward

_SPENT = "it has taken nearly all the risk that bounds.task allows"


@dataclass(frozen=True)
class Assessment:
    """`called_home`, `recall` and `complaint` are reasons, if any. `missing` names labels out of reach.

    `arrival` is the chance of being at home when the pose says so. With `has_refused`, some way was too risky.
    """

    homeward: Homeward
    return_risks: Risks
    task_risks: Risks
    risk_taken: float
    uncertainty: Uncertainty
    arrival: float
    complaint: str | None
    called_home: str | None
    recall: str | None
    broken: bool
    fulfilled: bool
    has_plan: bool
    has_refused: bool
    on_round: bool
    missing: tuple[str, ...]
    missed: Deadline | None
    is_too_late: bool = False


def choose_mode(found: Assessment, bounds: Bounds, floor: float) -> tuple[str, str]:
    if found.fulfilled:
        return DONE, "the task is fulfilled"
    if cause := _reason_to_return(found, floor):
        return RETURN, cause
    doubt = _doubt(found, (1 + bounds.home) / 2)
    if found.task_risks.no_way:
        return EXPLORE, "the task is not certified yet; " + (doubt or "planning through unseen ground")
    if found.task_risks.bound < bounds.task + found.risk_taken:
        return EXPLORE, "the task is not certified yet; " + (doubt or found.task_risks.advice or _SPENT)
    if found.on_round:
        return SUFFIX, "repeating the task on certified ground" + f"; {doubt}" * bool(doubt)
    return PREFIX, "on a certified way to the task" + f"; {doubt}" * bool(doubt)


def is_for_want_of_a_plan(found: Assessment, floor: float) -> bool:
    """Whether nothing else calls the vehicle home."""
    return not found.fulfilled and _reason_to_return(replace(found, has_plan=True), floor) is None


def _reason_to_return(found: Assessment, floor: float) -> str | None:
    if found.called_home:
        return "; ".join(filter(None, [found.called_home, found.recall, _doubt(found, floor)]))
    if found.broken:
        return f"{BROKEN}: it was not at {found.missed}" if found.missed else BROKEN
    if found.recall:
        return found.recall
    if found.return_risks.bound < floor:
        cause = _doubt(found, (1 + floor) / 2) or found.return_risks.advice or "the way home is risky"
        if not len(found.homeward.route):
            cause = _doubt(found, (1 + floor) / 2) or "no way home over seen ground is known"
        return f"the return bound is under the floor of {floor:g}: {cause}"
    if found.is_too_late:
        return f"{CANNOT} in time: no order of its places meets the deadlines"
    if found.has_plan:
        return None
    if found.has_refused:
        return f"{CANNOT} within its bound: the ways that are left risk more than bounds.task allows"
    return "; ".join(filter(None, [f"{CANNOT}: {out_of_reach(found.missing)}", _doubt(found, (1 + floor) / 2)]))


def _doubt(found: Assessment, least_arrival: float) -> str | None:
    """What has lowered the bounds, if it is the sensor or the pose."""
    if found.complaint:
        return found.complaint
    if found.uncertainty.heading > POOR_HEADING:
        return f"the pose is too poor: its heading errs by {math.degrees(found.uncertainty.heading):.0f}°"
    if found.arrival < least_arrival:
        return f"the pose is too poor: its error of {found.uncertainty.position:.2g} m may miss home"
    return None
