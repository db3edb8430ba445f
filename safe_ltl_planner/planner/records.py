"""The keys that the planner for a body has in a saved state. A default is for a state of an earlier release."""

from dataclasses import dataclass, field

from ..grid import Pose
from ..map.capability import Capability
from ..map.ground_map import MapTransient
from ..map.known_fires import KnownFire
from ..map.trust import TrustRecord
from ..navigation.pose_history import PoseHistoryRecord
from ..navigation.uncertainty import UncertaintyRecord
from .endurance.body import EnduranceTransient
from .endurance.margin import EnduranceRecord
from .jobs.board import JobsRecord
from .jobs.job import Job
from .paging import PagingRecord
from .places import SpotRow
from .state import PlannerState


@dataclass(frozen=True)
class Transient:
    """What holds only if the next frame follows on the last."""

    ground: MapTransient
    endurance: EnduranceTransient


@dataclass(frozen=True, kw_only=True)
class BeliefRecord(EnduranceRecord):
    """`radius` is the body's half width, and `side` the pixels along a cell."""

    radius: float
    side: int
    trust: TrustRecord
    arrivals: list[tuple[float, float, int, bool]]
    passing: Transient | None = None
    spots: list[SpotRow] | None = None
    things: dict[str, list[Job]] = field(default_factory=dict)
    jobs: JobsRecord = field(default_factory=JobsRecord)
    paging: PagingRecord | None = None
    known_fires: list[KnownFire] | None = None
    capability: Capability | None = None
    trail: PoseHistoryRecord = field(default_factory=PoseHistoryRecord)
    uncertainty: UncertaintyRecord | None = None


@dataclass(frozen=True)
class PlannerRecord:
    pose: Pose
    trip: PlannerState
    clock_steps: float = 0.0
