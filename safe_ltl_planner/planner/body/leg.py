"""What the vehicle is to drive next, and the two ways of finding it."""

from dataclasses import dataclass
from typing import Protocol

from ...arrays import Floats
from ...grid import Pose
from ...navigation.paths import Stretch
from ...navigation.zones import Zone
from .network import Network
from .plan import Plan
from .word import Word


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
    """`chance` is v* where the vehicle stands, along `route`; `arrival` is the part of it that is the pose's."""

    chance: float
    arrival: float
    route: Floats
    at_home: bool


class Ways(Protocol):
    """Each decision calls `homeward` first."""

    def homeward(self, pose: Pose, zones: list[Zone], was_home: bool) -> Homeward: ...

    def network(self, word: Word, floor: float | None) -> Network | None:
        """The mapped part, without ground whose v* is under `floor`. None if the vehicle cannot move on it."""

    def leg(self, plan: Plan, word: Word) -> Leg | None: ...

    def leg_home(self) -> Leg | None:
        """Over seen ground if there is such a way, and else the seen start of one that may be hoped for."""
