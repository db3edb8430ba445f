"""The way home over the ground map, and the paper's return value v* for every node."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chndtr

from ..arrays import Floats, Ints
from ..mission import Mission
from .lattice import Lattice, Search
from .search import NEAR

# The vehicle stops this near the end of its path, m.
PARKING = 0.15
# Per metre, of stopping short of home's middle, and of unseen ground on a way home that is only hoped for.
_OFF_CENTRE_PRICE, _UNSEEN_PRICE = 20.0, 3.0


def home_points(mission: Mission) -> Floats:
    """The middle of each home: the start for the start's cell, and else the cell's centre."""
    grid, start = mission.grid, (mission.start.x, mission.start.y)
    return np.array([start if cell == grid.cell_at(*start) else grid.centre(cell) for cell in mission.home])


def chance_within(reach: float, offset: float, pose_error: float) -> float:
    """That a vehicle which believes itself `offset` from a point is truly within `reach` of it."""
    if pose_error < reach / 100:
        return float(offset <= reach)
    return float(chndtr((reach / pose_error) ** 2, 2, (offset / pose_error) ** 2))


@dataclass(frozen=True, eq=False)
class WayHome:
    """`route` starts at the vehicle, and `chance` is a lower bound on its leading home. It is empty if there is none.

    `arrival` is the part of that chance which is the pose's: that the vehicle is at home when it believes so.
    """

    route: Floats
    chance: float
    arrival: float
    field: Search

    def bounds(self) -> Floats:
        """v* by node, and NaN where no way is known."""
        return np.where(np.isfinite(self.field.cost), self.arrival * np.maximum(1 - self.field.risk, 0), np.nan)


def find_way_home(lattice: Lattice, here: Floats, homes: Floats, surcharge: Floats, hoping: bool = False) -> WayHome:
    """To the best of `homes`, with a `surcharge` by node. Over seen ground, unless `hoping`; then the chance is 0."""
    mission, ways = lattice.ground.mission, lattice.ways_from(here)
    reach = mission.reach
    price = lattice.price + surcharge + _UNSEEN_PRICE * ~lattice.seen
    ways *= hoping | lattice.seen
    nodes, offsets = _parking(lattice, homes, reach, hoping)
    usable = ways[nodes] > 0
    field = lattice.search(
        (price, lattice.risk, ways), nodes[usable], _OFF_CENTRE_PRICE * offsets[usable], directions=NEAR
    )
    holds, first = lattice.footholds(here, np.isfinite(field.cost))
    if not len(holds):
        return WayHome(np.zeros((0, 2)), 0.0, chance_within(reach, PARKING, lattice.body.pose_error), field)
    node = int(holds[(field.cost[holds] + 1.01 * first).argmin()])
    route = np.vstack([here, lattice.points[field.back_from(node)]])
    arrival = chance_within(reach, float(np.hypot(*(homes - route[-1]).T).min()) + PARKING, lattice.body.pose_error)
    risk = field.risk[node] + lattice.risk[node] * np.hypot(*(route[1] - here))
    return WayHome(route, 0.0 if hoping else arrival * max(1 - float(risk), 0.0), arrival, field)


def _parking(lattice: Lattice, homes: Floats, reach: float, hoping: bool) -> tuple[Ints, Floats]:
    """The nodes where a way home may end, and their distances from it."""
    found = [lattice.near(home, reach - PARKING) for home in homes]
    if hoping and not any(len(nodes) for nodes, _ in found):
        # Home is off the map so far, so the way makes for the unseen ground that is nearest to it.
        nodes = np.flatnonzero(~lattice.seen)
        return nodes, np.hypot(*(lattice.points[nodes, None] - homes).T).min(axis=0)
    nodes, offsets = (np.concatenate(each) for each in zip(*found, strict=True))
    order = np.argsort(offsets, kind="stable")
    nodes, first = np.unique(nodes[order], return_index=True)
    return nodes, offsets[order][first]
