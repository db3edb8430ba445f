"""The way home over the ground map, and the paper's return value v* for every node."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chndtr

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from .lattice import CostField, Lattice
from .search import NEAR

# The vehicle stops this near the end of its path, m.
PARKING = 0.15
# The share of `vehicle.reach` by which a body may stop short, if it cannot get to the very end.
BESIDE_HOME = 0.65
# Per metre, of stopping short of home's middle, and of unseen ground on a way home that is only hoped for.
_OFF_CENTRE_PRICE = 20.0
_UNSEEN_PRICE = 3.0
# The parts of a wide home that are this little worse to arrive at than its best part are as good.
_AS_GOOD = 1e-3


def home_points(mission: Mission) -> Floats:
    """The middle of each home: the start for the start's cell, and else the cell's centre."""
    grid = mission.grid
    start = (mission.start.x, mission.start.y)
    return np.array([start if cell == grid.cell_at(*start) else grid.centre(cell) for cell in mission.home])


def chance_within(reach: Floats | float, offset: Floats | float, pose_error: float) -> Floats:
    """That a vehicle which believes itself `offset` from a point is truly within `reach` of it."""
    # The exact tail is slow far out, and a deviation that is rounded up only understates the chance inside.
    deviation = np.maximum(pose_error, np.maximum(reach, offset) / 100)
    return np.asarray(chndtr((reach / deviation) ** 2, 2, (offset / deviation) ** 2))


@dataclass(frozen=True, eq=False)
class Homes:
    """All within its `radius` of a `middle` is home. Home cells that adjoin make the radius more than the reach."""

    middles: Floats
    radii: Floats

    @classmethod
    def of(cls, mission: Mission) -> "Homes":
        cells = np.array(mission.home)
        middles = home_points(mission)
        off_centre = np.hypot(*(middles - mission.grid.centres[cells]).T)
        depths = mission.grid.depths(cells)
        is_wide = depths > mission.grid.cell_size / 2
        return cls(middles, np.maximum(is_wide * (depths - off_centre), mission.reach))

    def select(self, chosen: Bools) -> "Homes":
        return Homes(self.middles[chosen], self.radii[chosen])

    def surest(self, pose_error: float) -> "Homes":
        chances = chance_within(self.radii, PARKING, pose_error)
        return self.select(chances >= chances.max() - _AS_GOOD)

    def holds(self, x: float, y: float) -> bool:
        return bool((np.hypot(*(self.middles - (x, y)).T) < self.radii).any())

    def is_taken(self, end: Floats) -> bool:
        """Whether a way that can end no nearer than that stops short of every home."""
        return bool((np.hypot(*(self.middles - end).T) > BESIDE_HOME * self.radii).all())

    def distance(self, point: Floats) -> float:
        return float(np.hypot(*(self.middles - point).T).min())

    def arrival(self, point: Floats | None, parking: float, pose_error: float) -> float:
        """That a vehicle is at home when it believes itself within `parking` of a point, or of the best middle."""
        offsets = 0.0 if point is None else np.hypot(*(self.middles - point).T)
        return float(chance_within(self.radii, offsets + parking, pose_error).max())


@dataclass(frozen=True, eq=False)
class HomeRoute:
    """`route` starts at the vehicle. It is empty if there is none."""

    route: Floats
    field: CostField

    def bounds(self, arrival: float) -> Floats:
        """An estimate of v* by node, and NaN where no way is known."""
        return np.where(np.isfinite(self.field.cost), np.maximum(arrival - self.field.risk, 0), np.nan)


def find_way_home(lattice: Lattice, here: Floats, homes: Floats, surcharge: Floats, hoping: bool = False) -> HomeRoute:
    """To the best of `homes`, with a `surcharge` by node. Over seen ground, unless `hoping`."""
    ways = lattice.ways_from(here)
    price = lattice.price + surcharge + _UNSEEN_PRICE * ~lattice.seen
    ways *= hoping | lattice.seen
    nodes, offsets = _parking(lattice, homes, lattice.mission.reach, hoping)
    usable = ways[nodes] > 0
    field = lattice.search(
        (price, lattice.risk, ways), nodes[usable], _OFF_CENTRE_PRICE * offsets[usable], directions=NEAR
    )
    holds, first = lattice.footholds(here, np.isfinite(field.cost))
    if not len(holds):
        return HomeRoute(np.zeros((0, 2)), field)
    node = int(holds[(field.cost[holds] + 1.01 * first).argmin()])
    return HomeRoute(np.vstack([here, lattice.points[field.back_from(node)]]), field)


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
