"""The return policy of a vehicle with a body: format 1, with a route and zones besides its table."""

import json
from collections.abc import Collection
from dataclasses import astuple, dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt, model_validator

from ..arrays import Bools, Floats, Ints
from ..grid import MAX_CELLS
from ..map.known_fires import KnownFire
from ..navigation.paths import lengths
from ..navigation.zones import Zone
from .model import NO_ROWS, Circles, Model, Number, Points, rows_of
from .return_policy import PolicyMessage, ReturnPolicy, read_policy

# Metres. The executor lays points along all of a route, so one of any length would exhaust its memory.
_LONGEST_ROUTE = 100_000.0
_MOST_CIRCLES = 10_000
_Size = Annotated[Number, Field(ge=0)]
_Count = Annotated[StrictInt, Field(ge=0, le=MAX_CELLS)]


class Ordered(Model):
    """Where an operator's orders have left the mission file behind, as far as an executor must know.

    `homes` and `put_out` are circles: each home, and the fires that count no longer. `opened` has rows of a cell and
    a count, for the cells of the file's keep-out zones that are open now.
    """

    homes: list[tuple[Number, Number, _Size]] = Field(default_factory=list, max_length=2**20)
    speed: Annotated[Number, Field(gt=0)] | None = None
    opened: list[tuple[_Count, _Count]] = Field(default_factory=list)
    put_out: list[tuple[Number, Number, _Size]] = Field(default_factory=list)

    @staticmethod
    def runs_of(cells: Collection[int]) -> list[tuple[int, int]]:
        ordered = np.array(sorted(cells), int)
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
        return [(int(run[0]), len(run)) for run in runs if len(run)]

    def opens(self, cells: Ints) -> Bools:
        is_opened = np.zeros(len(cells), bool)
        for first, count in self.opened:
            is_opened |= (first <= cells) & (cells < first + count)
        return is_opened


class _RoutedMessage(PolicyMessage):
    route: Points = NO_ROWS
    avoid: Annotated[Floats, rows_of(5)] = NO_ROWS
    start_by: Number | None = None
    fires: Annotated[Floats, rows_of(4)] = NO_ROWS
    free: Circles = NO_ROWS
    ordered: Ordered | None = None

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
    ordered: Ordered | None = None

    def to_json(self) -> str:
        more = {
            "route": self.route.round(3).tolist(),
            "avoid": [astuple(zone) for zone in self.avoid],
            "start_by": self.start_by,
            "fires": [(*fire[:3], round(fire.age, 1)) for fire in self.fires],
            "free": self.free.round(2).tolist(),
        } | ({"ordered": self.ordered.model_dump(exclude_defaults=True)} if self.ordered else {})
        return f"{super().to_json()[:-1]}, {json.dumps(more)[1:]}"

    @classmethod
    def from_json(cls, text: str) -> "RoutedPolicy":
        message = read_policy(_RoutedMessage, text)
        table = message.tables()
        zones = tuple(Zone(*row) for row in message.avoid.tolist())
        fires = tuple(KnownFire(*row) for row in message.fires.tolist())
        more = (message.route, zones, message.start_by, fires, message.free, message.ordered)
        return cls(table.grid, table.letters, table.bounds, *more)
