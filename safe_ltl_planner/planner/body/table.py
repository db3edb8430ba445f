"""The return policy as a table of the paper's moves, for a driver that goes from centre to centre without sensing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, Floats, Ints
from ...grid import Grid
from ...ground.footing import RISK_PRICE
from ...ground.home import PARKING, chance_within
from ...ground.lattice import Lattice
from ...ground.strips import SIDES, Strips
from ...ground.zones import Zone, trespass
from ..return_policy import HOME, NO_WAY

# By how many quarter turns to the left the way home lies.
_LETTERS = np.frombuffer(b"FLLR", np.uint8)
# On a way home that is only hoped for, unseen ground costs this many times as much.
_UNSEEN_PRICE = 4.0


@dataclass(frozen=True, eq=False)
class Table:
    """By slot: the `heading` in which to leave (-1: at home, or no way), the slot `ahead`, and the bound v*."""

    heading: Ints
    ahead: Ints
    bound: Floats
    arrival: float

    def route(self, slot: int) -> list[int]:
        slots = [slot]
        while self.heading[slots[-1]] >= 0:
            slots.append(int(self.ahead[slots[-1]]))
        return slots


def strip_prices(strips: Strips, lattice: Lattice, zones: Sequence[Zone]) -> Floats:
    tiles = lattice.ground.tiles
    ends = tiles.grid.centres[tiles.cells, None] + SIDES * tiles.grid.cell_size
    return strips.price + RISK_PRICE * trespass(zones, lattice, ends.reshape(-1, 2)).reshape(-1, 4)


def make_table(strips: Strips, lattice: Lattice, zones: Sequence[Zone], hoping: bool = False) -> Table:
    mission, count = lattice.ground.mission, len(strips.price)
    arrival = chance_within(mission.grid.cell_size / 2, PARKING, lattice.body.pose_error)
    homes = lattice.ground.tiles.slot.ravel()[list(mission.home)]
    heading, bound = np.full(count, -1), np.zeros(count)
    if not len(homes := homes[homes >= 0]):
        return Table(heading, heading, bound, arrival)
    slot, side = np.nonzero(strips.passable & (strips.seen | hoping))
    price = (strip_prices(strips, lattice, zones) * np.where(strips.seen, 1, _UNSEEN_PRICE))[slot, side]
    backwards = sparse.csr_matrix((price, (strips.target[slot, side], slot)), (count, count))
    cost, ahead, _ = dijkstra(backwards, indices=homes, return_predecessors=True, min_only=True)
    taken = strips.target[slot, side] == ahead[slot]
    heading[slot[taken]], bound[homes] = side[taken], 1.0
    for each in np.argsort(cost)[len(homes) : np.isfinite(cost).sum()].tolist():
        bound[each] = max(bound[ahead[each]] - strips.risk[each, heading[each]], 0.0)
    return Table(heading, ahead, arrival * bound * (not hoping), arrival)


def as_published(table: Table, lattice: Lattice) -> tuple[Grid, Array, Floats]:
    """A grid over the mapped cells, and by its states the letters and bounds."""
    mission, tiles = lattice.ground.mission, lattice.ground.tiles
    grid, cells = mission.grid, tiles.cells if len(tiles.cells) else np.array(mission.home)
    rows, columns = np.divmod(cells, grid.columns)
    corner = (grid.origin[0] + int(columns.min()) * grid.cell_size, grid.origin[1] + int(rows.min()) * grid.cell_size)
    part = Grid(int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1, grid.cell_size, corner)
    letters, bounds = np.full((part.cells, 4), ord(NO_WAY), np.uint8), np.zeros((part.cells, 4))
    number, (slots,) = (rows - rows.min()) * part.columns + columns - columns.min(), np.nonzero(table.bound)
    moves = _LETTERS[(table.heading[slots, None] - np.arange(4)) % 4]
    letters[number[slots]] = np.where(table.heading[slots, None] < 0, ord(HOME), moves)
    bounds[number[slots]] = table.bound[slots, None]
    return part, letters.ravel(), bounds.ravel()
