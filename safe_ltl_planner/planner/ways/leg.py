"""What the vehicle is to drive next, and the two ways of finding it."""

from dataclasses import dataclass
from typing import Protocol

from ...arrays import Floats
from ...grid import Pose
from ...navigation.assessment import Assessor
from ...navigation.paths import Stretch
from ...navigation.risks import NO_WAY, Risks
from ...navigation.zones import Zone
from ..monitor import PlaceMonitor
from ..network import Network
from ..plan import TaskPlan


@dataclass(frozen=True, eq=False)
class Leg:
    """An `action` that ends at `target`, along the checked `stretch`. `route` is all the way, for people to see."""

    action: str
    target: Pose
    stretch: Stretch
    route: Floats
    # The cell whose search is over if the vehicle can get no nearer.
    searched: int | None = None
    # The route to its goal, and on from there to home.
    round_trip: Floats | None = None


@dataclass(frozen=True, eq=False)
class Homeward:
    """The `risks` are those of the ground along `route`, and of the arrival.

    If home is taken and the vehicle stands as near as it can, it is `short_by` so many metres.
    """

    route: Floats
    risks: Risks = NO_WAY
    at_home: bool = False
    short_by: float | None = None

    @property
    def has_ended(self) -> bool:
        return self.at_home or self.short_by is not None


class Ways(Protocol):
    """Each decision calls `homeward` first."""

    assessor: Assessor
    # Metres ahead within which the vehicle can no longer choose another way.
    committed: float

    def homeward(self, pose: Pose, zones: list[Zone], was_home: bool) -> Homeward: ...

    def network(self, monitor: PlaceMonitor, floor: float | None, barred: Floats) -> Network | None:
        """The mapped part, without the `barred` points and ground whose v* is under `floor`. None if it cannot move."""

    def drives_through(self, points: Floats) -> list[Floats]:
        """From each to the next of some points of the network that are a move apart, the first from the vehicle."""

    def leg(self, plan: TaskPlan, monitor: PlaceMonitor) -> Leg | None: ...

    def leg_along(self, states: list[int], network: Network, end: Floats, monitor: PlaceMonitor) -> Leg | None:
        """Through states of the network, from the vehicle's own, to a point in the last one's cell."""

    def leg_home(self) -> Leg | None:
        """Over seen ground if there is such a way, and else the seen start of one that may be hoped for."""

    def leg_towards_home(self, route: Floats) -> Leg | None:
        """As far as it can get along a route that has been shut off. None if it is there."""
