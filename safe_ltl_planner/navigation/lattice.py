"""The body's footing at evenly spaced nodes, kept up to date with the ground map."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..mapping.ground_map import GroundMap
from .footing import Body, appraise
from .search import LENGTHS, STEPS, Field, Links, spread

_BITS = 1 << np.arange(len(STEPS))
_DIRECTIONS = (STEPS.T / LENGTHS)[..., None]
# The pose's error counts in whole steps of this size, m, since each change of it touches every node.
_ERROR_STEP = 0.025


@dataclass(frozen=True, eq=False)
class Search:
    """By node, the cost (m) and risk of the best way from the sources, and the node before it on that way."""

    cost: Floats
    risk: Floats
    before: Ints
    end: int

    def back_from(self, node: int) -> Ints:
        nodes = [node]
        while (node := int(self.before[node])) >= 0:
            nodes.append(node)
        return np.array(nodes)


class Lattice:
    """Node `slot * size + row * side + column` of a tile. Arrays are by node; `ways` has a bit for each direction."""

    def __init__(self, ground: GroundMap) -> None:
        self.ground, self.body = ground, Body.of(ground.mission)
        side, self._grid = ground.nodes, ground.mission.grid
        self.size, self.spacing = side * side, self._grid.cell_size / side
        local = np.column_stack(np.divmod(np.arange(self.size), side)[::-1])
        self.offsets = local * self.spacing - self._grid.cell_size / 2
        beyond, arrives = np.divmod(local[:, None] + STEPS, side)
        self.links: Links = (np.zeros((0, 9), np.int32), (beyond + 1) @ (1, 3), arrives @ (1, side))
        self.points, self.price, self.risk = np.zeros((0, 2)), np.zeros(0), np.zeros(0)
        self.seen, self.ways, self._squeezed = np.zeros(0, bool), np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._edition = np.zeros(0, np.int64)

    def allow_for(self, pose_error: float) -> None:
        """Margins widen at once, and narrow only once the pose is clearly better."""
        if not self.body.pose_error - 2 * _ERROR_STEP < pose_error <= self.body.pose_error + 1e-6:
            self.body = replace(self.body, pose_error=math.ceil(pose_error / _ERROR_STEP - 1e-4) * _ERROR_STEP)
            self._edition[:] = -1

    def refresh(self) -> Ints:
        """Returns the slots that changed."""
        self.ground.measure()
        if len(self._edition) < len(self.ground.edition):
            self._grow()
        slots = np.flatnonzero(self._edition != self.ground.edition)
        self._edition[:], nodes = self.ground.edition, self.nodes_of(slots)
        footing = appraise(self.ground, self.body, self.points[nodes])
        roomy, squeezed = (_BITS @ ways for ways in footing.passable(self.body, _DIRECTIONS))
        self.ways[nodes], self._squeezed[nodes] = np.where(footing.trodden, squeezed, roomy), squeezed
        self.price[nodes], self.risk[nodes], self.seen[nodes] = footing.price, footing.risk, footing.seen
        return slots

    def _grow(self) -> None:
        tiles, grid = self.ground.tiles, self._grid
        rows, columns = np.divmod(tiles.cells, grid.columns)
        centres = (np.column_stack([columns, rows]) + 0.5) * grid.cell_size + grid.origin
        self.points = (centres[:, None] + self.offsets).reshape(-1, 2)
        row, column = rows[:, None] + np.arange(9) // 3 - 1, columns[:, None] + np.arange(9) % 3 - 1
        inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
        around = np.where(inside, tiles.slot[row % grid.rows, column % grid.columns], -1)
        self.links = (around.astype(np.int32), *self.links[1:])
        more = (0, len(self.points) - len(self.price))
        self.price, self.risk, self.seen = (np.pad(each, more) for each in (self.price, self.risk, self.seen))
        self.ways, self._squeezed = np.pad(self.ways, more), np.pad(self._squeezed, more)
        self._edition = np.pad(self._edition, (0, len(tiles.cells) - len(self._edition)), constant_values=-1)

    def nodes_of(self, slots: Ints) -> Ints:
        return (slots[:, None] * self.size + np.arange(self.size)).ravel()

    def near(self, point: Floats, reach: float) -> tuple[Ints, Floats]:
        """The nodes within `reach`, and their distances."""
        tiles = self.ground.tiles
        slots = tiles.slot.ravel()[tiles.cells_in(tiles.around(point[0], point[1], reach + tiles.pixel))]
        nodes = self.nodes_of(slots[slots >= 0])
        distance = np.hypot(*(self.points[nodes] - point).T)
        return nodes[distance <= reach], distance[distance <= reach]

    def nearest(self, points: Floats) -> Ints:
        """The node nearest to each point, or -1 off the map."""
        shifted = points + self.spacing / 2
        cells = self._grid.cells_at(*shifted.T)
        slots, side = np.where(cells < 0, -1, self.ground.tiles.slot.ravel()[cells]), self.ground.nodes
        column, row = (((shifted - self._grid.origin) // self.spacing).astype(int) % side).T
        return np.where(slots < 0, -1, slots * self.size + row * side + column)

    @property
    def escape(self) -> float:
        """How far from the vehicle it may drive with less than its margin, to get out of a tight place, m."""
        return 2 * self.body.margin + 2 * self.spacing

    def ways_from(self, point: Floats) -> Ints:
        """`ways` for a vehicle that stands at `point`."""
        ways, (nodes, _) = self.ways.copy(), self.near(point, self.escape)
        ways[nodes] = self._squeezed[nodes]
        return ways

    def footholds(self, point: Floats, usable: Bools) -> tuple[Ints, Floats]:
        """The usable nodes next to a point, and the cost of getting to each."""
        nodes, distance = self.near(point, 1.5 * self.spacing)
        return nodes[usable[nodes]], (distance * self.price[nodes])[usable[nodes]]

    def search(
        self, field: Field, sources: Ints, first: Floats, ends: Floats | None = None, directions: int = len(STEPS)
    ) -> Search:
        """Towards `ends`, which is by node what it costs to stop there. With none, from every node to the sources."""
        stops = np.zeros(0) if ends is None else ends / self.spacing
        cost, risk, before, end = spread(
            self.links, field, sources, first / self.spacing, stops, directions, ends is None
        )
        return Search(cost * self.spacing, risk * self.spacing, before, end)
