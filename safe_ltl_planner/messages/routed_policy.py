"""The return policy of a vehicle with a body: format 1, with a route and zones besides its table."""

import json
from dataclasses import astuple, dataclass, field
from typing import Annotated

import numpy as np
from pydantic import model_validator

from ..arrays import Floats
from ..map.known_fires import KnownFire
from ..navigation.paths import lengths
from ..navigation.zones import Zone
from .model import NO_ROWS, Circles, Number, Points, rows_of
from .return_policy import PolicyMessage, ReturnPolicy, read_policy

# Metres. The executor lays points along all of a route, so one of any length would exhaust its memory.
_LONGEST_ROUTE = 100_000.0
_MOST_CIRCLES = 10_000


class _RoutedMessage(PolicyMessage):
    route: Points = NO_ROWS
    avoid: Annotated[Floats, rows_of(5)] = NO_ROWS
    start_by: Number | None = None
    fires: Annotated[Floats, rows_of(4)] = NO_ROWS
    free: Circles = NO_ROWS

    @model_validator(mode="after")
    def _check_sizes(self) -> "_RoutedMessage":
        if len(self.route) and lengths(self.route)[-1] > _LONGEST_ROUTE:
            raise ValueError(f"'route' is longer than the limit of {_LONGEST_ROUTE:g} m")
        if (self.avoid[:, 2:] < 0).any():
            raise ValueError("a size or a weight in 'avoid' is negative")
        if (self.fires[:, 2:] < 0).any() or max(len(self.fires), len(self.free)) > _MOST_CIRCLES:
            raise ValueError(f"'fires' and 'free' are at most {_MOST_CIRCLES:,} circles each, with no negative size")
        return self


@dataclass(frozen=True, eq=False)
class RoutedPolicy(ReturnPolicy):
    """`route` has rows of x and y, from the vehicle home. A driver that must leave it keeps out of `avoid`."""

    route: Floats
    avoid: tuple[Zone, ...]
    # The last moment at which the route may be started, in seconds on the frames' clock.
    start_by: float | None = None
    fires: tuple[KnownFire, ...] = ()
    # Rows of x, y and radius of ground near the vehicle that is seen free, for an executor that has no map yet.
    free: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    def to_json(self) -> str:
        more = {
            "route": self.route.round(3).tolist(),
            "avoid": [astuple(zone) for zone in self.avoid],
            "start_by": self.start_by,
            "fires": [(*fire[:3], round(fire.age, 1)) for fire in self.fires],
            "free": self.free.round(2).tolist(),
        }
        return f"{super().to_json()[:-1]}, {json.dumps(more)[1:]}"

    @classmethod
    def from_json(cls, text: str) -> "RoutedPolicy":
        message = read_policy(_RoutedMessage, text)
        table = message.tables()
        zones = tuple(Zone(*row) for row in message.avoid.tolist())
        fires = tuple(KnownFire(*row) for row in message.fires.tolist())
        return cls(table.grid, table.letters, table.bounds, message.route, zones, message.start_by, fires, message.free)
