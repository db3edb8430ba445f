"""The return policy of a vehicle with a radius: format 1, with a route and zones besides its table."""

import json
from dataclasses import astuple, dataclass, field

import numpy as np

from ..arrays import Floats
from ..errors import MessageError
from ..json_fields import is_number, read_rows
from ..map.known_fires import KnownFire
from ..navigation.paths import lengths
from ..navigation.zones import Zone
from .return_policy import ReturnPolicy, read_policy_fields

# Metres. The executor lays points along all of a route, so one of any length would exhaust its memory.
_LONGEST_ROUTE = 100_000.0
_MOST_CIRCLES = 10_000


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
        stored = read_policy_fields(text)
        table = ReturnPolicy.from_fields(stored)
        route = read_rows(stored, "route", 2)
        if len(route) and lengths(route)[-1] > _LONGEST_ROUTE:
            raise MessageError(f"'route' is longer than the limit of {_LONGEST_ROUTE:g} m")
        avoid = read_rows(stored, "avoid", 5)
        if (avoid[:, 2:] < 0).any():
            raise MessageError("a size or a weight in 'avoid' is negative")
        start_by = stored.get("start_by")
        if start_by is not None and not is_number(start_by):
            raise MessageError("'start_by' must be a time in seconds")
        zones = tuple(Zone(*row) for row in avoid.tolist())
        fires = read_rows(stored, "fires", 4)
        free = read_rows(stored, "free", 3)
        if (fires[:, 2:] < 0).any() or max(len(fires), len(free)) > _MOST_CIRCLES:
            raise MessageError(f"'fires' and 'free' are at most {_MOST_CIRCLES:,} circles each, with no negative size")
        known = tuple(KnownFire(*row) for row in fires.tolist())
        return cls(table.grid, table.letters, table.bounds, route, zones, start_by, known, free)
