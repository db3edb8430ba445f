"""Which mode follows from what a decision has found, and why."""

from dataclasses import dataclass, replace

from ...mission.settings import Bounds
from ..decision import BROKEN, CANNOT, DONE, EXPLORE, PREFIX, RETURN, SUFFIX, out_of_reach
from .leg import Homeward


@dataclass(frozen=True)
class Assessment:
    """`called_home`, `recall` and `complaint` are reasons, if any. `missing` names labels out of reach."""

    homeward: Homeward
    return_bound: float
    task_bound: float
    pose_error: float
    complaint: str | None
    called_home: str | None
    recall: str | None
    broken: bool
    fulfilled: bool
    has_plan: bool
    on_round: bool
    missing: tuple[str, ...]


def choose_mode(found: Assessment, bounds: Bounds, floor: float) -> tuple[str, str]:
    if found.fulfilled:
        return DONE, "the task is fulfilled"
    if cause := _reason_to_return(found, floor):
        return RETURN, cause
    doubt = _doubt(found, (1 + bounds.home) / 2)
    if found.task_bound < bounds.task or not found.task_bound:
        return EXPLORE, "the task is not certified yet; " + (doubt or "planning through unseen ground")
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
        return BROKEN
    if found.recall:
        return found.recall
    if found.return_bound < floor:
        route = "the way home is risky" if len(found.homeward.route) else "no way home over seen ground is known"
        return f"the return bound is under the floor of {floor:g}: {_doubt(found, (1 + floor) / 2) or route}"
    if not found.has_plan:
        return f"{CANNOT}: {out_of_reach(found.missing)}"
    return None


def _doubt(found: Assessment, least_arrival: float) -> str | None:
    """What has lowered the bounds, if it is the sensor or the pose."""
    if found.complaint or found.homeward.arrival >= least_arrival:
        return found.complaint
    return f"the pose is too poor: its error of {found.pose_error:.2g} m may miss home"
