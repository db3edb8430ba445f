"""The crossings between cells over all the ground ever mapped, and coarse routes along them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, Bools, Floats, Ints
from .lattice import Lattice
from .search import divide, join, two_way
from .traversability import unseen_price

# What a metre costs more in a cell that holds a place, and on unseen ground on the way home.
_PLACE_PRICE = 5.0
_UNSEEN_HOMEWARD = 50.0
_EAST, _NORTH = range(2)


@dataclass(frozen=True, eq=False)
class Routes:
    """From one cell to every other: by cell the cost, and the cell before it."""

    cost: Floats
    before: Ints

    def to(self, cell: int) -> list[int]:
        cells = [cell]
        while (cell := int(self.before[cell])) >= 0:
            cells.append(cell)
        return cells[::-1]


class Atlas:
    """By cell and for its east and north side: the price of crossing, and whether that way has been seen.

    The price is NaN where nothing has been mapped, and infinite where the body cannot cross both ways.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._grid = lattice.mission.grid
        self._price = np.full((self._grid.cells, 2), np.nan, np.float32)
        self._seen = np.zeros((self._grid.cells, 2), bool)

    def survey(self) -> None:
        """Takes in the tiles in use. Those beside one that is not look unseen there, so their crossings are kept."""
        ground = self._lattice.ground
        cells = ground.tiles.cells
        price, seen = self._between_pieces()
        beside = self._grid.neighbours[cells]
        is_whole = np.asarray(~(ground.is_paged_out[beside] & (beside >= 0)).any(axis=1))
        target = self._lattice.beside[:, :2]
        slot, side = np.nonzero((target >= 0) & is_whole[:, None] & is_whole[target])
        self._price[cells[slot], side] = price[slot, side]
        self._seen[cells[slot], side] = seen[slot, side]

    def _between_pieces(self) -> tuple[Floats, Bools]:
        """Only the largest piece of each tile counts, so that a chain of crossings is a way that can be driven."""
        lattice = self._lattice
        cells = lattice.cells
        field = (lattice.price, lattice.risk, two_way(lattice.ways))
        piece, anchors, sums = divide(lattice.links, field, lattice.seen, lattice.off_centre)
        joins = join(lattice.links, field, lattice.seen, piece, sums)
        slots = anchors // lattice.size
        largest = np.full(len(cells), -1)
        by_size = np.argsort(np.bincount(piece[piece >= 0], minlength=len(anchors)), kind="stable")
        largest[slots[by_size]] = by_size
        ends = joins[:, :2].astype(int)
        is_main = (largest[slots[ends]] == ends).all(axis=1)
        lower, upper = np.sort(cells[slots[ends]], axis=1).T
        price = np.full((len(cells), 2), np.inf)
        seen = np.zeros((len(cells), 2), bool)
        for side in (_EAST, _NORTH):
            chosen = is_main & (self._grid.neighbours[lower, 2 * side] == upper)
            slot = lattice.ground.tiles.slot.ravel()[lower[chosen]]
            price[slot, side] = joins[chosen, 2] * lattice.spacing
            seen[slot, side] = joins[chosen, 3] == 0
        return price, seen

    def prices(self, cells: Ints, bearings: Ints, homeward: bool = False) -> Floats:
        """Of a move from each cell at its bearing in `COMPASS`, to a cell of the area. A diagonal cuts a corner."""
        beside = self._grid.neighbours
        first = (bearings - bearings % 2) % 8
        second = (bearings + bearings % 2) % 8
        straight = self._across(cells, first, homeward)
        one_way = straight + self._across(beside[cells, first], second, homeward)
        other_way = self._across(cells, second, homeward) + self._across(beside[cells, second], first, homeward)
        return np.where(bearings % 2, np.minimum(one_way, other_way) / math.sqrt(2), straight)

    def _across(self, cells: Ints, bearings: Ints, homeward: bool) -> Floats:
        ground = self._lattice.ground
        others = self._grid.neighbours[cells, bearings]
        at = np.where(bearings < 4, cells, others), bearings // 2 % 2
        price = np.nan_to_num(
            self._price[at], nan=self._grid.cell_size * (1 + unseen_price(self._lattice.mission)), posinf=np.inf
        )
        if homeward:
            price = np.where(self._seen[at], price, _UNSEEN_HOMEWARD * price)
        return np.where(ground.fences.keep_out[cells] & ground.fences.keep_out[others], np.inf, price)

    def graph(self, within: Ints, is_place: Bools, homeward: bool = False) -> sparse.csr_matrix:
        """Of the crossings from some cells to the north and east, which serve both ways."""
        grid = self._grid
        keep_out = self._lattice.ground.fences.keep_out
        index, bearings = np.nonzero(grid.neighbours[within, :4] >= 0)
        source = within[index]
        target = grid.neighbours[source, bearings]
        price = self.prices(source, bearings, homeward)
        price += _PLACE_PRICE * grid.cell_size * (is_place[source] | is_place[target])
        is_open = np.isfinite(price) & ~keep_out[source] & ~keep_out[target]
        return sparse.csr_matrix((price[is_open], (source[is_open], target[is_open])), (grid.cells, grid.cells))

    def stored(self) -> dict[str, Array]:
        return {"atlas.price": self._price, "atlas.seen": self._seen}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._price[:] = arrays.get("atlas.price", np.nan)
        self._seen[:] = arrays.get("atlas.seen", False)


def routes_from(graph: sparse.csr_matrix, cell: int) -> Routes:
    return Routes(*dijkstra(graph, directed=False, indices=cell, return_predecessors=True))
