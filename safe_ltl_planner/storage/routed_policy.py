"""The return policy of a vehicle with a radius: format 1, with a route and zones besides its table."""

import json
from dataclasses import astuple, dataclass

from ..arrays import Floats
from ..errors import MessageError
from ..json_fields import is_number, read_rows
from ..navigation.paths import lengths
from ..navigation.zones import Zone
from .return_policy import ReturnPolicy, read_policy_fields

# Metres. The executor lays points along all of a route, so one of any length would exhaust its memory.
_LONGEST_ROUTE = 100_000.0


@dataclass(frozen=True, eq=False)
class RoutedPolicy(ReturnPolicy):
    """`route` has rows of x and y, from the vehicle home. A driver that must leave it keeps out of `avoid`."""

    route: Floats
    avoid: tuple[Zone, ...]
    # The last moment at which the route may be started, in seconds on the frames' clock.
    start_by: float | None = None

    def to_json(self) -> str:
        more = {
            "route": self.route.round(3).tolist(),
            "avoid": [astuple(zone) for zone in self.avoid],
            "start_by": self.start_by,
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
        return cls(table.grid, table.letters, table.bounds, route, zones, start_by)
