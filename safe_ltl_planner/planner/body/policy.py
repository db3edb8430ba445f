"""The return policy of a vehicle with a radius: format 1, with a route and zones besides its table."""

import json
from dataclasses import astuple, dataclass

from ...arrays import Floats
from ...errors import MessageError
from ...navigation.zones import Zone
from ..return_policy import ReturnPolicy
from ..rows import read_rows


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
        table, stored = ReturnPolicy.from_json(text), json.loads(text)
        route, avoid = read_rows(stored, "route", 2), read_rows(stored, "avoid", 5)
        start_by = stored.get("start_by")
        if start_by is not None and not (isinstance(start_by, int | float) and abs(start_by) < 1e15):
            raise MessageError("'start_by' must be a time in seconds")
        return cls(
            table.grid, table.letters, table.bounds, route, tuple(Zone(*row) for row in avoid.tolist()), start_by
        )
