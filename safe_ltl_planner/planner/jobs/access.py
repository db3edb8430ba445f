"""Where the vehicle can get to, and at what cost: on the lattice, and by cells beyond the tiles in use."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...grid import Window
from ...navigation.atlas import Atlas
from ...navigation.lattice import Lattice
from .distances import SURROUND

# What a metre between a stand-in and its point costs. It is worth a detour round a tree, and none round a long wall.
_OFFSET_PRICE = 6.0
# Per metre. Dearer ground is a sliver against a hazard, and no place to make for.
_DEAREST = 10.0
# Of the places in reach, one is kept in each square of this side, m.
_THINNED = 0.4


class Access:
    """For a vehicle at one point that may drive `ways`, and enter no cell that `is_closed`. Costs are in metres.

    Beyond the tiles, it looks as far as the cells `towards` and some way round them.
    """

    def __init__(
        self, lattice: Lattice, atlas: Atlas, here: Floats, ways: Ints, is_closed: Bools, towards: Ints
    ) -> None:
        self.here = here
        self._lattice = lattice
        self._atlas = atlas
        self._grid = lattice.mission.grid
        self._is_closed = is_closed
        self._towards = towards
        is_open = ~np.repeat(is_closed[lattice.cells], lattice.size)
        is_open[lattice.near(here, lattice.escape)[0]] = True
        self._ways = ways * is_open
        self._field = (lattice.price, lattice.risk, self._ways)
        self._footholds = lattice.footholds(here, self._ways > 0)

    @property
    def can_move(self) -> bool:
        return bool(len(self._footholds[0]))

    def is_mapped(self, point: Floats) -> bool:
        return bool(self._lattice.nearest(point[None])[0] >= 0)

    def is_blocked(self, point: Floats) -> bool:
        node = self._lattice.nearest(point[None])[0]
        return bool(node >= 0 and not (self._ways[node] and self._lattice.price[node] < _DEAREST))

    def stand_in(self, point: Floats, within: float, budget: float) -> Floats | None:
        """The place `within` so far of a point that serves for it best. None if that costs more than the `budget`."""
        lattice = self._lattice
        nodes, distance = lattice.near(point, within)
        ends = np.full(len(lattice.price), np.inf)
        # To stay costs the whole budget, so the search ends there.
        ends[self._footholds[0]] = budget + _OFFSET_PRICE * within
        ends[nodes] = np.where(lattice.price[nodes] < _DEAREST, _OFFSET_PRICE * distance, ends[nodes])
        found = lattice.search(self._field, *self._footholds, ends)
        is_found = found.end in nodes and found.cost[found.end] <= budget
        return lattice.points[found.end] if is_found else None

    @cached_property
    def _node_costs(self) -> Floats:
        lattice = self._lattice
        return lattice.search(self._field, *self._footholds, np.full(len(lattice.price), np.inf)).cost

    @property
    def square_metres(self) -> float:
        """Of the lattice that is in reach."""
        return np.count_nonzero(np.isfinite(self._node_costs)) * self._lattice.spacing**2

    def gets_within(self, point: Floats, reach: float) -> bool:
        """On the lattice alone."""
        return bool(np.isfinite(self._node_costs[self._lattice.near(point, reach)[0]]).any())

    @cached_property
    def _cell_costs(self) -> tuple[Ints, Floats]:
        """Of the cells that the lattice does not lead to. Between tiles in use, only the lattice counts."""
        grid = self._grid
        lattice = self._lattice
        self._atlas.survey()
        first = self._node_costs.reshape(-1, lattice.size).min(axis=1)
        seeds = lattice.cells[np.isfinite(first)]
        within = Window.around(grid, np.append(lattice.cells, self._towards), SURROUND).cells
        graph = self._atlas.graph(within, np.zeros(grid.cells, bool))
        edges = (graph + graph.T).tocoo()
        is_seed = np.zeros(grid.cells, bool)
        is_seed[seeds] = True
        is_in_use = lattice.ground.tiles.slot.ravel() >= 0
        kept = ~(self._is_closed[edges.col] | is_seed[edges.col] | (is_seed[edges.row] & is_in_use[edges.col]))
        # One more state leads to each seed, at the cost of getting there.
        price = np.append(edges.data[kept], first[np.isfinite(first)] + lattice.spacing)
        ends = np.append(edges.row[kept], np.full(len(seeds), grid.cells)), np.append(edges.col[kept], seeds)
        cost = dijkstra(sparse.csr_matrix((price, ends), (grid.cells + 1,) * 2), indices=grid.cells)[:-1]
        cells = np.flatnonzero(np.isfinite(cost) & ~is_seed)
        return cells, cost[cells]

    @property
    def far_cells(self) -> Bools:
        """By cell: it is in reach, though the lattice does not lead to it."""
        is_reached = np.zeros(self._grid.cells, bool)
        is_reached[self._cell_costs[0]] = True
        return is_reached

    @cached_property
    def places(self) -> tuple[Floats, Floats, Bools]:
        """Points in reach, the cost of each, and whether it is on ground that has been seen."""
        lattice = self._lattice
        nodes = np.flatnonzero(np.isfinite(self._node_costs) & (lattice.price < _DEAREST))
        nodes = nodes[np.argsort(lattice.price[nodes], kind="stable")]
        squares = (lattice.points[nodes] + lattice.spacing / 2) // _THINNED
        nodes = nodes[np.unique(squares @ (1, 2**24), return_index=True)[1]]
        cells, cost = self._cell_costs
        points = np.vstack([lattice.points[nodes], self._grid.centres[cells]])
        return points, np.append(self._node_costs[nodes], cost), np.append(lattice.seen[nodes], cost < 0)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.places[0], balanced_tree=False)

    def nearest(self, points: Floats, within: float) -> tuple[Floats, Floats]:
        """By point, the nearest place in reach and its cost, which is infinite if none is `within` so far."""
        places, cost, _ = self.places
        distance, index = self.tree.query(points, distance_upper_bound=within)
        return np.vstack([places, self.here])[index], np.append(cost, np.inf)[index] + distance
