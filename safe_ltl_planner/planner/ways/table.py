"""The return policy as a table of the paper's moves, for a driver that goes from centre to centre without sensing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, Floats, Ints
from ...grid import Grid, Window
from ...jit import compiled
from ...map.tiles import Tiles
from ...messages.return_policy import HOME, NO_WAY
from ...navigation.home import PARKING
from ...navigation.lattice import SIDES, Lattice
from ...navigation.strips import Strips
from ...navigation.traversability import RISK_PRICE
from ...navigation.zones import Zone, trespass
from ..beliefs import Beliefs

# By how many quarter turns to the left the way home lies.
_LETTERS = np.frombuffer(b"FLLR", np.uint8)
# Up to this many cells the table covers the whole area, for readers that index it without its origin.
_UNCROPPED_CELLS = 70 * 70
# On a larger area it has at most this many: about 130 kB.
_MOST_CELLS = 4000


@dataclass(frozen=True, eq=False)
class ReturnTable:
    """By slot: the `heading` in which to leave (-1: at home, or no way), and the bound v*.

    `steps` ranks the slots, so that each comes after the one that it leads to.
    """

    heading: Ints
    bound: Floats
    steps: Floats


def _strip_prices(strips: Strips, lattice: Lattice, zones: Sequence[Zone]) -> Floats:
    tiles = lattice.ground.tiles
    ends = tiles.grid.centres[tiles.cells, None] + SIDES * tiles.grid.cell_size
    return strips.price + RISK_PRICE * trespass(zones, lattice, ends.reshape(-1, 2)).reshape(-1, 4)


def make_table(beliefs: Beliefs, zones: Sequence[Zone]) -> ReturnTable:
    strips = beliefs.strips
    lattice = beliefs.lattice
    endurance = beliefs.endurance
    tiles = beliefs.ground.tiles
    size = tiles.grid.cell_size
    count = len(strips.price)
    homes = endurance.homes()[0].surest(lattice.body.pose_error)
    # Such a driver stops at the centre of a cell, and is at home anywhere in it.
    arrival = replace(homes, radii=np.maximum(homes.radii, size / 2)).arrival(None, PARKING, lattice.body.pose_error)
    is_home = np.isin(tiles.cells, tiles.grid.cells_at(*homes.middles.T))
    heading = np.full(count, -1)
    bound = 1.0 * is_home
    if not is_home.any():
        return ReturnTable(heading, bound, bound)
    slot, side = np.nonzero(strips.passable)
    price = _strip_prices(strips, lattice, zones)[slot, side]
    backwards = sparse.csr_matrix((price, (lattice.beside[slot, side], slot)), (count, count))
    cost, ahead, _ = dijkstra(backwards, indices=np.flatnonzero(is_home), return_predecessors=True, min_only=True)
    taken = lattice.beside[slot, side] == ahead[slot]
    heading[slot[taken]] = side[taken]
    centres = tiles.grid.centres[tiles.cells]
    metres = np.zeros(count)
    climb = np.zeros(count)
    rise = np.maximum((beliefs.ground.at(centres).gradient.T * SIDES[heading]).sum(axis=1), 0) * size
    # A strip is as near to the fire as half a cell from its ends, and takes twice as long as a path would.
    time_left = endurance.time_left(centres, size / 2)
    crossing = 2 * float(np.ptp(endurance.seconds(np.array([0, size]))))
    order = np.argsort(cost)[is_home.sum() : np.isfinite(cost).sum()]
    own = np.arange(count), heading
    slowness = 1 + strips.delay[own]
    steps = np.column_stack([strips.risk[own], size * slowness, rise, crossing * slowness])
    _add_up(order, ahead, steps, bound, metres, climb, time_left)
    lasts = np.where(is_home, 1.0, endurance.chances(metres, climb, time_left))
    bound = np.maximum(bound - (1 - lasts) - (1 - arrival), 0)
    return ReturnTable(heading, bound, cost)


@compiled
def _add_up(
    order: Ints, ahead: Ints, steps: Floats, bound: Floats, metres: Floats, climb: Floats, left: Floats
) -> None:
    """From home outwards. `steps` has by slot the risk, metres, climb and seconds of its move."""
    for each in order:
        after = ahead[each]
        bound[each] = max(bound[after] - steps[each, 0], 0.0)
        metres[each] = metres[after] + steps[each, 1]
        climb[each] = climb[after] + steps[each, 2]
        left[each] = min(left[each], left[after] - steps[each, 3])


def as_published(table: ReturnTable, lattice: Lattice) -> tuple[Grid, Array, Floats]:
    """The grid that it covers, and by that grid's states the letters and bounds."""
    tiles = lattice.ground.tiles
    grid = tiles.grid
    slots: Ints = np.flatnonzero(table.bound)
    part = grid
    if grid.cells > _UNCROPPED_CELLS:
        slots = _surest_within(slots[np.argsort(table.steps[slots], kind="stable")], tiles)
        part = Window.around(grid, np.append(tiles.cells[slots], lattice.mission.home[0]), 1).grid
    letters = np.full((part.cells, 4), ord(NO_WAY), np.uint8)
    bounds = np.zeros((part.cells, 4))
    number = part.cells_at(*grid.centres[tiles.cells].T)
    moves = _LETTERS[(table.heading[slots, None] - np.arange(4)) % 4]
    letters[number[slots]] = np.where(table.heading[slots, None] < 0, ord(HOME), moves)
    bounds[number[slots]] = table.bound[slots, None]
    return part, letters.ravel(), bounds.ravel()


def _surest_within(slots: Ints, tiles: Tiles) -> Ints:
    """As many of the first slots as a rectangle of `_MOST_CELLS` holds."""
    sides = [
        np.maximum.accumulate(axis) - np.minimum.accumulate(axis) + 3
        for axis in np.divmod(tiles.cells[slots], tiles.grid.columns)
    ]
    return slots[sides[0] * sides[1] <= _MOST_CELLS]
