"""What an order would cost, found by planning with it before it applies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..causes import Cause
from ..config.edits import Kind
from ..errors import MessageError
from ..messages.orders import OperatorOrder
from ..messages.task_results import JobCause, JobState
from ..planner.backend import Proposal, Standing
from ..planner.draft import DraftProposal
from .planner import Planner

# Two assessments of the same moment differ by less.
_NOISE = 0.001


@dataclass(frozen=True)
class Harm:
    """In words: to the way home, and to the task. Without a usable frame nothing `is_known` of the ground."""

    to_home: str | None
    to_task: str | None
    is_known: bool

    @property
    def words(self) -> str | None:
        return "; ".join(filter(None, (self.to_home, self.to_task))) or None


def harm_of(order: OperatorOrder, planner: Planner, successor: Planner) -> Harm:
    """What is as bad without the order is none. Raises `MessageError` for one that could not be carried out at all."""
    jobs = planner.backend.results().finds if planner.mission.doing.detections else ()
    after = _outlook(successor)
    before = cache(lambda: _outlook(planner.successor()))
    if order.home is not None and (after is None or "no_way" in after.decision.return_risks):
        raise MessageError("no way there over seen ground is known, so it cannot be home")
    if order.go_to and isinstance(after, DraftProposal) and after.draft.has_dropped_goal:
        raise MessageError("no safe way leads there")
    troubles = [_to_task(order, after, before) or _shut_in(successor, planner)]
    unloads = set(planner.mission.doing.unloads.values())
    is_delivered = order.task is None and unloads.intersection(successor.backend.automaton.propositions)
    if (carried := [job.id for job in jobs if job.cause is JobCause.ON_BOARD]) and not is_delivered:
        troubles.append(f"{', '.join(carried)} is on board, and would not be delivered")
    if was_open := {job.id for job in jobs if job.state is JobState.OPEN}.difference(order.skip):
        lost = [job.id for job in successor.backend.results().finds if job.state is JobState.OUT_OF_REACH]
        troubles += [f"{name} would be out of reach" for name in lost if name in was_open]
    return Harm(_to_home(planner, successor, after, before), "; ".join(filter(None, troubles)) or None, bool(after))


def _outlook(planner: Planner) -> Proposal | None:
    """As if nothing held the vehicle back."""
    proposal = planner.backend.propose(Standing())
    return None if proposal.reason.cause in (Cause.BLIND, Cause.BAD_POSE) else proposal


def _covers_home(planner: Planner) -> bool:
    edited = planner.edited
    return edited.cells_of(edited.ordered(Kind.KEEP_OUT)).union(planner.mission.zones or ()) >= {*planner.mission.home}


def _to_home(
    planner: Planner, successor: Planner, after: Proposal | None, before: Callable[[], Proposal | None]
) -> str | None:
    if _covers_home(successor) and not _covers_home(planner):
        return "it cuts off home, which would lie in a keep-out zone"
    floor = successor.mission.bounds.home
    if after is None or (bound := after.decision.return_bound) >= floor:
        return None
    if (otherwise := before()) and bound >= otherwise.decision.return_bound - _NOISE:
        return None
    if bound == 0 and set(after.decision.return_risks) <= {"no_way"}:
        return "it cuts off home: no way there over seen ground would be left"
    return f"the chance of getting home would fall to {int(100 * bound)}%, under the floor of {100 * floor:g}%"


def _to_task(order: OperatorOrder, after: Proposal | None, before: Callable[[], Proposal | None]) -> str | None:
    if after is None or after.reason.failure is None:
        return None
    is_old = order.task is None and (otherwise := before()) and otherwise.reason.failure
    return None if is_old else after.reason.failure


def _shut_in(successor: Planner, planner: Planner) -> str | None:
    """No plan shows this of the place where the vehicle stands, since it may cross the zone to get out."""
    if not (successor.ground and planner.ground):
        return None
    fences, before = successor.ground.fences, planner.ground.fences
    for name in successor.backend.automaton.propositions:
        cells = list(successor.mission.regions.get(name, ()))
        if np.isin(cells, fences.lifted).any() and fences.keep_out[cells].all() and not before.keep_out[cells].all():
            return f"'{name}' would lie in a keep-out zone"
    return None
