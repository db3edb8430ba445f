"""The executor's own way along a route, by what it has seen itself."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..navigation.lattice import Lattice
from ..navigation.paths import Stretch, lengths, points_at, seen_stretch
from ..navigation.search import NEAR
from ..navigation.zones import Zone, zone_prices

# It rejoins the route this far on, m: past whatever it can see standing there.
_REJOIN = 5.0
# Per metre. The route was over seen ground, so to leave that must save much.
_UNSEEN_PRICE = 2.0


class Detour:
    """Keeps to a route where it can, and goes round where it cannot."""

    def __init__(self, route: Floats, zones: Sequence[Zone], lattice: Lattice) -> None:
        self._lattice, self._zones = lattice, zones
        self._marks = np.append(np.arange(0, lengths(route)[-1], lattice.spacing), lengths(route)[-1])
        self._points, self._passed = points_at(route, self._marks), 0.0
        self.end = self._points[-1]

    def stretch(self, here: Floats) -> tuple[Stretch, bool] | None:
        """What to drive next, and whether that is the last of it. None if no way is left."""
        lattice, marks = self._lattice, self._marks
        lattice.refresh()
        near = np.flatnonzero((marks >= self._passed) & (marks <= self._passed + 2 * _REJOIN))
        self._passed = float(marks[near[np.hypot(*(self._points[near] - here).T).argmin()]])
        first, ends = min(self._passed + _REJOIN, marks[-1]), np.full(len(lattice.price), np.inf)
        nodes = lattice.nearest(self._points[marks >= first])
        ends[nodes[nodes >= 0]] = 0
        if not (nodes >= 0).any():
            # The map ends before that, so its last node on the route will do.
            nodes = lattice.nearest(self._points[marks >= self._passed])
            ends[nodes[nodes >= 0][-1:]] = 0
        ways = lattice.ways_from(here)
        price = lattice.price + zone_prices(self._zones, lattice) + _UNSEEN_PRICE * ~lattice.seen
        found = lattice.search((price, lattice.risk, ways), *lattice.footholds(here, ways > 0), ends, NEAR)
        if found.end < 0:
            return None
        route = np.vstack([here, lattice.points[found.back_from(found.end)[::-1]]])
        last = bool(np.hypot(*(route[-1] - self.end)) <= lattice.spacing)
        route[-1] = self.end if last else route[-1]
        stretch = seen_stretch(lattice, self._zones, route)
        return stretch, last and stretch.whole
