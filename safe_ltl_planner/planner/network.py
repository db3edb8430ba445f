"""The paper's MDP for a body: a state for each part of a cell that it can drive about in, and the moves between."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Bools, Floats, Ints
from ..grid import COMPASS
from ..navigation.lattice import Lattice
from ..navigation.traversability import unseen_price
from ..synthesis.mdp import Mdp
from ..task.alphabet import NO_ACTION
from ..task.letters import BLANK
from .beliefs import Beliefs
from .monitor import PlaceMonitor

# Cells. The MDP covers the mapped ground and what the mission points to, and this much around for detours.
_SURROUND = 3
# Per metre, of unseen ground that the survey shows steeper than the vehicle climbs.
_STEEP_PRICE = 2.0
# As a share of a cell's length: to stay for one more letter is nearly free.
_STAY_PRICE = 0.1
# Metres: no move is free.
_LEAST_SPUR = 0.2


@dataclass(frozen=True, eq=False)
class Moves:
    """By move. `price` is in metres, and `seen` says that all that it sweeps has been seen."""

    source: Ints
    target: Ints
    price: Floats
    seen: Bools

    def select(self, chosen: Ints | Bools) -> "Moves":
        return Moves(*(values[chosen] for values in vars(self).values()))

    def plus(self, other: "Moves") -> "Moves":
        return Moves(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def reversed(self) -> "Moves":
        return replace(self, source=self.target, target=self.source)


@dataclass(frozen=True, eq=False)
class Network:
    """By state: its `cell`, a `point` in it, and whether the place where that cell's label holds is `in_reach`."""

    cell: Ints
    point: Floats
    in_reach: Bools
    moves: Moves
    start: int
    # So many of the last states were added by `with_spurs`.
    spurs: int = 0
    # By state, the action that is done on entering it, if the task has any.
    action: Ints | None = None

    def actions(self) -> Ints:
        return np.full(len(self.cell), NO_ACTION) if self.action is None else self.action

    def letters(self, monitor: PlaceMonitor) -> Ints:
        """By state, the letter that is read there by what has been found."""
        return monitor.alphabet.with_action(monitor.found(self.cell) * self.in_reach, self.actions())

    def reached(self, usable: Bools | None = None) -> "Network":
        """The part that the start leads to by usable moves, with its states in the order of their cells."""
        moves = self.moves if usable is None else self.moves.select(usable)
        count = len(self.cell)
        graph = sparse.csr_matrix((np.ones(len(moves.source)), (moves.source, moves.target)), (count, count))
        kept = breadth_first_order(graph, self.start, return_predecessors=False)
        kept = kept[np.argsort(self.cell[kept], kind="stable")]
        number = np.full(count, -1)
        number[kept] = np.arange(len(kept))
        moves = moves.select(number[moves.source] >= 0)
        moves = replace(moves, source=number[moves.source], target=number[moves.target])
        return Network(
            self.cell[kept],
            self.point[kept],
            self.in_reach[kept],
            moves,
            int(number[self.start]),
            action=self.actions()[kept],
        )

    def with_spurs(self, states: Ints, cell: int, points: Floats) -> "Network":
        """With a further state of `cell` at each of `points`, joined to one of `states` alone."""
        count = len(states)
        price = np.hypot(*(points - self.point[states]).T) + _LEAST_SPUR
        out = Moves(states, len(self.cell) + np.arange(count), price, np.ones(count, bool))
        return Network(
            np.append(self.cell, np.full(count, cell)),
            np.vstack([self.point, points]),
            np.append(self.in_reach, np.ones(count, bool)),
            self.moves.plus(out).plus(out.reversed()),
            self.start,
            self.spurs + count,
        )

    def mdp(self, cell_size: float) -> tuple[Mdp, Moves]:
        """With a stay in each state, and its choices as moves. A body that follows its path has no drift."""
        states = np.arange(len(self.cell))
        stays = Moves(states, states, np.full(len(states), _STAY_PRICE * cell_size), states >= 0)
        moves = self.moves.plus(stays)
        moves, count = moves.select(np.argsort(moves.source, kind="stable")), len(moves.source)
        first_choice = np.searchsorted(moves.source, np.arange(len(states) + 1)).astype(np.int32)
        structure = (first_choice, np.arange(count + 1, dtype=np.int32), moves.target.astype(np.int32))
        numbers = (np.ones(count), np.zeros(count), moves.price, np.zeros(count))
        return Mdp(*structure, *numbers, np.zeros(count, np.int32), ("drive",)), moves


def with_unmapped(mapped: Network, beliefs: Beliefs, monitor: PlaceMonitor, also: Ints) -> Network:
    """Adds a state for each unmapped cell that may matter, and leaves out diagonal moves that would blur the word.

    `also` are cells that matter besides the task's.
    """
    lattice = beliefs.lattice
    tiles = lattice.ground.tiles
    grid = tiles.grid
    letters = monitor.letters
    if (corridor := beliefs.paging.corridor) is None:
        cells = beliefs.paging.with_zones(np.concatenate([tiles.cells, also, *hinted_cells(monitor)]))
        cells = tiles.cells_in(tiles.window_of(cells).grown(_SURROUND * tiles.side))
    else:
        cells = np.flatnonzero(corridor)
    cells = cells[(tiles.slot.ravel()[cells] < 0) & ~lattice.ground.fences.keep_out[cells]]
    cell = np.append(mapped.cell, cells)
    count = len(mapped.cell)
    # The tiles at the map's edge are unseen, so they are all one piece.
    known, first = np.unique(cell, return_index=True)
    beside = grid.neighbours[cells]
    found = np.minimum(np.searchsorted(known, beside), len(known) - 1)
    source, bearing = np.nonzero(known[found] == beside)
    target = first[found[source, bearing]]
    source = source + count
    length = np.hypot(*np.array(COMPASS).T)[bearing] * grid.cell_size
    is_steep = _surveyed_steep(lattice, cell[source], cell[target])
    price = length * (1 + unseen_price(lattice.mission) + _STEEP_PRICE * is_steep)
    if corridor is not None:
        was_mapped = lattice.ground.is_paged_out[cell[source]]
        price[was_mapped] = beliefs.atlas.prices(cell[source][was_mapped], bearing[was_mapped])
    out = Moves(source, target, price, np.zeros(len(price), bool)).select(np.isfinite(price))
    moves = mapped.moves.plus(out).plus(out.select(out.target < count).reversed())

    (row, column), (next_row, next_column) = (
        np.divmod(cell[end], grid.columns) for end in (moves.source, moves.target)
    )
    corners = np.array(
        [cell[moves.source], cell[moves.target], row * grid.columns + next_column, next_row * grid.columns + column]
    )
    alike = (letters.likeliest[corners] == letters.likeliest[corners[0]]).all(axis=0) & (not monitor.counts_cells)
    whole = Network(
        cell,
        np.vstack([mapped.point, grid.centres[cells]]),
        np.append(mapped.in_reach, np.ones(len(cells), bool)),
        moves,
        mapped.start,
    )
    is_spur = np.maximum(moves.source, moves.target) >= count - mapped.spurs
    is_spur &= np.maximum(moves.source, moves.target) < count
    return whole.reached((row == next_row) | (column == next_column) | alike | is_spur)


def hinted_cells(monitor: PlaceMonitor) -> list[Ints]:
    """For each letter of a place, the cells where it has been found or is hinted at."""
    letters = monitor.letters
    cells, option = np.nonzero(monitor.hinted(letters.chance) & (letters.options != BLANK))
    letter = letters.options[cells, option]
    return [cells[letter == each] for each in np.unique(letter)]


def _surveyed_steep(lattice: Lattice, cells: Ints, others: Ints) -> Bools:
    mission = lattice.mission
    blocks = mission.survey.blocks
    centres = mission.grid.centres
    heights = [mission.survey.heights[blocks.cells_at(*centres[each].T)] for each in (cells, others)]
    return np.asarray(
        np.abs(heights[0] - heights[1]) > lattice.body.climb * max(blocks.cell_size, mission.grid.cell_size)
    )
