"""What a session shows of itself. Nothing in it can be changed, and the session does not change it afterwards."""

from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import cast

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..messages.decision import Decision
from ..messages.task_results import Results
from ..planner.belief_map import BeliefMap, FineMap


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`pose` and `decision` are the latest, or None. `fault` says which input cannot be believed, and why."""

    task: str
    is_paused: bool
    fault: str | None
    pose: Pose | None
    decision: Decision | None
    planned_path: tuple[Pose, ...]
    belief: BeliefMap
    results: Results


def read_only(belief: BeliefMap) -> BeliefMap:
    chance = MappingProxyType({name: _frozen(table) for name, table in belief.chance.items()})
    return BeliefMap(
        chance=cast("dict[str, Floats]", chance),
        height=_frozen(belief.height),
        uncertainty=_frozen(belief.uncertainty),
        ground=_frozen_map(belief.ground),
        may_burn=_frozen_map(belief.may_burn),
        slowness=_frozen_map(belief.slowness),
    )


def _frozen_map(fine: FineMap | None) -> FineMap | None:
    return fine and replace(fine, values=_frozen(fine.values))


def _frozen(table: Floats) -> Floats:
    copy = np.array(table)
    copy.flags.writeable = False
    return copy
