"""From what the executor reports to the outcomes of stretches."""

import math

import numpy as np

from ...arrays import Floats
from ...navigation.experience import STRETCH, Outcome, kinds_of
from ...navigation.lattice import Lattice

# A stretch was slowed if the vehicle made less than this share of the commanded distance, and nearly lost under this.
_SLOWED, _NEARLY_LOST = 0.7, 0.12
_OUTCOME_OF = {"blocked": Outcome.BLOCKED, "stalled": Outcome.NEARLY_LOST, "too steep": Outcome.NEARLY_LOST}
# Ground that falls by more than this per metre was driven down.
_DOWNHILL = 0.05


def stretches_between(start: Floats, end: Floats) -> Floats:
    """For an executor that reports none: rows of x, y, bearing and share, all made in full."""
    count = round(math.dist(start, end) / STRETCH)
    middles = start + (np.arange(count)[:, None] + 0.5) / max(count, 1) * (end - start)
    bearing = math.atan2(end[1] - start[1], end[0] - start[0])
    return np.column_stack([middles, np.full(count, bearing), np.ones(count)])


def learn_from_stretches(lattice: Lattice, stretches: Floats) -> None:
    if not len(stretches):
        return
    footing = lattice.appraise(stretches[:, :2])
    for (x, y, bearing, share), kind, (east, north) in zip(stretches, footing.kinds, footing.rise.T, strict=True):
        point = np.array([x, y])
        if share < _NEARLY_LOST:
            lattice.learn(point, int(kind), Outcome.NEARLY_LOST)
        elif share < _SLOWED:
            lattice.learn(point, int(kind), Outcome.SLOWED, delay=1 / share - 1)
        # That a slope can be driven down says nothing of the way up.
        elif east * math.cos(bearing) + north * math.sin(bearing) > -_DOWNHILL:
            lattice.learn(point, int(kind), Outcome.DRIVEN)


def learn_from_failure(lattice: Lattice, result: str, here: Floats, ahead: Floats, may_clear: bool) -> None:
    """The drive failed between `here` and `ahead`. What `may_clear` is no fault of the place."""
    if (outcome := _OUTCOME_OF.get(result)) is None:
        return
    footing = lattice.appraise(np.array([here, ahead]))
    steeper = int(np.hypot(*footing.rise).argmax())
    kind = footing.kinds[steeper] if footing.seen[steeper] else kinds_of(np.zeros(1), np.zeros(1, bool))[0]
    lattice.learn((here + ahead) / 2, int(kind), outcome, has_place=outcome is Outcome.NEARLY_LOST or not may_clear)
