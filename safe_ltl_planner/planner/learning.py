"""From what the executor reports to the outcomes of stretches."""

import math

import numpy as np

from ..arrays import Floats
from ..messages.results import DriveResult
from ..navigation.experience import STRETCH, StretchOutcome, kinds_of
from ..navigation.lattice import Lattice
from .backend import DriveReport
from .beliefs import Beliefs
from .state import PlannerState

# A stretch was slowed if the vehicle made less than this share of the commanded distance, and nearly lost under this.
_SLOWED = 0.7
_NEARLY_LOST = 0.12
FAILURES = {
    DriveResult.BLOCKED: StretchOutcome.BLOCKED,
    DriveResult.STALLED: StretchOutcome.NEARLY_LOST,
    DriveResult.TOO_STEEP: StretchOutcome.NEARLY_LOST,
}
# Ground that falls by more than this per metre was driven down.
_DOWNHILL = 0.05
# Failed drives in a row after which seen ground is taken for impassable.
_FAILURES_TO_REFUSE = 2


def learn_from_drive(beliefs: Beliefs, state: PlannerState, report: DriveReport, here: Floats) -> None:
    """Drives that keep failing show something hidden."""
    lattice = beliefs.lattice
    is_drive = len(state.leg) == 3
    if report.stretches is not None:
        learn_from_stretches(lattice, report.stretches)
    elif is_drive:
        learn_from_stretches(lattice, stretches_between(np.array(state.leg[0]), here))
    if not is_drive:
        return
    if report.result not in FAILURES:
        state.failures = 0
        return
    state.failures += 1
    heading = state.leg[1] - here
    if not heading.any():
        return
    reach = lattice.mission.vehicle.outer_radius + lattice.body.margin + lattice.spacing
    ahead = here + heading / np.hypot(*heading) * reach
    learn_from_failure(lattice, report.result, here, ahead, beliefs.arrivals.any_near(*ahead))
    if state.failures >= _FAILURES_TO_REFUSE:
        beliefs.refuse(ahead)
        state.failures = 0


def stretches_between(start: Floats, end: Floats) -> Floats:
    """For an executor that reports none: rows of x, y, bearing and share, all made in full."""
    count = round(math.dist(start, end) / STRETCH)
    middles = start + (np.arange(count)[:, None] + 0.5) / max(count, 1) * (end - start)
    bearing = math.atan2(end[1] - start[1], end[0] - start[0])
    return np.column_stack([middles, np.full(count, bearing), np.ones(count)])


def learn_from_stretches(lattice: Lattice, stretches: Floats) -> None:
    if not len(stretches):
        return
    traversability = lattice.appraise(stretches[:, :2])
    for (x, y, bearing, share), kind, (east, north) in zip(
        stretches, traversability.kinds, traversability.rise.T, strict=True
    ):
        point = np.array([x, y])
        if share < _NEARLY_LOST:
            lattice.learn(point, int(kind), StretchOutcome.NEARLY_LOST)
        elif share < _SLOWED:
            lattice.learn(point, int(kind), StretchOutcome.SLOWED, delay=1 / share - 1)
        # That a slope can be driven down says nothing of the way up.
        elif east * math.cos(bearing) + north * math.sin(bearing) > -_DOWNHILL:
            lattice.learn(point, int(kind), StretchOutcome.DRIVEN)


def learn_from_failure(lattice: Lattice, result: DriveResult, here: Floats, ahead: Floats, may_clear: bool) -> None:
    """The drive failed between `here` and `ahead`. What `may_clear` is no fault of the place."""
    outcome = FAILURES[result]
    traversability = lattice.appraise(np.array([here, ahead]))
    steeper = int(np.hypot(*traversability.rise).argmax())
    kind = (
        traversability.kinds[steeper] if traversability.seen[steeper] else kinds_of(np.zeros(1), np.zeros(1, bool))[0]
    )
    lattice.learn(
        (here + ahead) / 2, int(kind), outcome, has_place=outcome is StretchOutcome.NEARLY_LOST or not may_clear
    )
