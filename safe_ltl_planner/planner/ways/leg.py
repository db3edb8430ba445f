"""What the vehicle is to drive next, and its way home."""

from dataclasses import dataclass

from ...arrays import Floats
from ...grid import Pose
from ...navigation.paths import Stretch
from ...navigation.risks import NO_WAY, Risks


@dataclass(frozen=True, eq=False)
class Leg:
    """A drive to `target`, along the checked `stretch`. `route` is all the way, for people to see."""

    target: Pose
    stretch: Stretch
    route: Floats
    # The cell whose search is over if the vehicle can get no nearer.
    searched: int | None = None
    # The route to its goal, and on from there to home.
    round_trip: Floats | None = None

    @property
    def can_be_driven(self) -> bool:
        return self.stretch.is_worth_driving or (self.stretch.whole and self.searched is None)


@dataclass(frozen=True, eq=False)
class Homeward:
    """The `risks` are those of the ground along `route`, and of the arrival.

    If home is taken and the vehicle stands as near as it can, it is `short_by` so many metres. `poses` are those of
    the route, with a yaw of NaN where that is too far ahead to have been searched.
    """

    route: Floats
    risks: Risks = NO_WAY
    at_home: bool = False
    short_by: float | None = None
    poses: Floats | None = None
    # The part of the risks that another way over the searched ground might avoid.
    avoidable: float = 0.0

    @property
    def has_ended(self) -> bool:
        return self.at_home or self.short_by is not None
