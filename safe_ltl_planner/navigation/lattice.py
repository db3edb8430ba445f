"""The body's footing at evenly spaced nodes, kept up to date with the ground map."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..grid import COMPASS
from ..map.ground_map import GroundMap
from ..map.scan import Observation
from ..map.tiles import Carrier
from .experience import Experience, StretchOutcome
from .footprint import outline_of, rim_of
from .pose_history import PoseHistory
from .search import LENGTHS, STEPS, Field, Links, nodes_near, spread, trace_back
from .traversability import Body, Traversability, appraise
from .uncertainty import DEVIATIONS, Uncertainty

SIDES = np.array(COMPASS[::2])
_DIRECTIONS = STEPS.T / LENGTHS
# A pose so poor that a hazard matters from further than this many tiles drives nowhere.
_FARTHEST_TILES = 8
# Nodes that are priced together. Each takes about a kilobyte meanwhile, and a wide search pages in thousands of tiles.
_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class CostField:
    """By node, the cost (m) and risk of the best way from the sources, and the node before it on that way."""

    cost: Floats
    risk: Floats
    before: Ints
    end: int

    def back_from(self, node: int) -> Ints:
        return trace_back(self.before, int(node))


class Lattice:
    """Node `slot * size + row * side + column` of a tile. Arrays are by node; `ways` has a bit for each direction."""

    def __init__(self, ground: GroundMap, mission: Mission) -> None:
        self.mission = mission
        self.ground = ground
        self.body = Body.of(mission, ground.tiles.pixel)
        self.experience = Experience(mission)
        self.pose_history = PoseHistory()
        # Points on the body's outline, as complex numbers about the base frame.
        outline, self.rounding = outline_of(ground.settings.vehicle)
        self.rim = rim_of(outline, 2 * ground.tiles.pixel) @ (1, 1j)
        side = ground.nodes
        self._grid = ground.settings.grid
        self.size = side * side
        self.spacing = self._grid.cell_size / side
        local = np.column_stack(np.divmod(np.arange(self.size), side)[::-1])
        self.offsets = local * self.spacing - self._grid.cell_size / 2
        self.off_centre = np.hypot(*self.offsets.T)
        beyond, arrives = np.divmod(local[:, None] + STEPS, side)
        self.links: Links = (np.zeros((0, 9), np.int32), (beyond + 1) @ (1, 3), arrives @ (1, side))
        self.points = np.zeros((0, 2))
        self.price = np.zeros(0)
        self.risk = np.zeros(0)
        self.seen = np.zeros(0, bool)
        self.ways = np.zeros(0, np.int64)
        self._squeezed = np.zeros(0, np.int64)
        self.bonus = np.zeros(0)
        # By slot: its cell and the map's edition as last followed, and whether its nodes are still to be priced.
        self.cells: Ints = np.zeros(0, np.int64)
        self._edition = np.zeros(0, np.int64)
        self._is_stale = np.zeros(0, bool)

    def allow_for(self, frame: Observation) -> None:
        """For its pose's errors, and for the blind ring as last seen."""
        terrain = self.ground.terrain
        ring = min(terrain.blind_ring, self.ground.settings.sensor.range) if terrain else 0.0
        ring = ring or self.body.uncertainty.blind_ring
        self.pose_history.note(frame.time, frame.pose)
        self.assume(
            self.body.uncertainty.allowing_for(position=frame.pose_error, heading=frame.heading_error, blind_ring=ring)
        )

    def assume(self, uncertainty: Uncertainty) -> None:
        if uncertainty is not self.body.uncertainty:
            self.body = replace(self.body, uncertainty=uncertainty)
            self._edition[:] = -1

    def learn(
        self, point: Floats, kind: int, outcome: StretchOutcome, delay: float = 0.0, has_place: bool = True
    ) -> None:
        if self.experience.note(point, kind, outcome, delay, has_place):
            self._edition[:] = -1
        self.ground.touch(self.ground.tiles.around(point[0], point[1], self.experience.reach))

    def appraise(self, points: Floats, body: Body | None = None, blind: bool = False) -> Traversability:
        return appraise(self.ground, self.mission, body or self.body, self.experience, points, blind)

    def follow_map(self) -> Ints:
        """Returns the slots that changed. Their nodes are priced by the next `refresh`."""
        self.ground.measure()
        if not np.array_equal(self.cells, self.ground.tiles.cells):
            self._rearrange()
        slots = self._with_far_reach(np.flatnonzero(self._edition != self.ground.edition))
        self._edition[:] = self.ground.edition
        self._is_stale[slots] = True
        return slots

    def refresh(self) -> None:
        self.follow_map()
        nodes = self.nodes_of(np.flatnonzero(self._is_stale))
        self._is_stale[:] = False
        for first in range(0, len(nodes), _AT_ONCE):
            self._price(nodes[first : first + _AT_ONCE])

    def _price(self, nodes: Ints) -> None:
        traversability = self.appraise(self.points[nodes])
        roomy, squeezed = traversability.ways(self.body, _DIRECTIONS)
        self.ways[nodes] = np.where(traversability.traversed, squeezed, roomy)
        self._squeezed[nodes] = squeezed
        if self.ground.is_paged_out.any():
            # A node is judged by all the ground within its berth, and a tile that is not in use says nothing of that.
            beside = self.points[nodes] + np.array(COMPASS)[:, None] * self.berth
            cells = self._grid.cells_at(beside[..., 0], beside[..., 1])
            edge = nodes[(self.ground.is_paged_out[cells] & (cells >= 0)).any(axis=0)]
            self.ways[edge] = self._squeezed[edge] = 0
        self.price[nodes] = traversability.price
        self.risk[nodes] = traversability.risk
        self.seen[nodes] = traversability.seen
        self.bonus[nodes] = traversability.prospect.bonus

    @property
    def berth(self) -> float:
        """Metres from a node within which a hazard bears on it. Under a poor pose, `far_reach` adds to that."""
        deviation = self.body.uncertainty.unwatched().deviation
        return min(self.mission.vehicle.outer_radius + max(DEVIATIONS * deviation, self.body.margin), self.ground.reach)

    @property
    def far_reach(self) -> int:
        """Under a poor pose, a hazard bears on so many tiles beyond those whose own distances it changes."""
        needed = self.body.radius + DEVIATIONS * self.body.uncertainty.unwatched().deviation
        return min(max(math.ceil((needed - self.ground.reach) / self._grid.cell_size), 0), _FARTHEST_TILES)

    def _with_far_reach(self, slots: Ints) -> Ints:
        for _ in range(self.far_reach):
            around = np.unique(self.links[0][slots])
            slots = around[around >= 0]
        return slots

    def _rearrange(self) -> None:
        tiles = self.ground.tiles
        grid = self._grid
        rows, columns = np.divmod(tiles.cells, grid.columns)
        centres = (np.column_stack([columns, rows]) + 0.5) * grid.cell_size + grid.origin
        self.points = (centres[:, None] + self.offsets).reshape(-1, 2)
        row = rows[:, None] + np.arange(9) // 3 - 1
        column = columns[:, None] + np.arange(9) % 3 - 1
        inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
        around = np.where(inside, tiles.slot[row % grid.rows, column % grid.columns], -1)
        carry = Carrier(self.cells, tiles)
        has_lost_a_neighbour = (carry((self.links[0] >= 0).ravel(), 9).reshape(-1, 9) & (around < 0)).any(axis=1)
        self.links = (around.astype(np.int32), *self.links[1:])
        self.price = carry(self.price, self.size)
        self.risk = carry(self.risk, self.size)
        self.bonus = carry(self.bonus, self.size)
        self.seen = carry(self.seen, self.size)
        self.ways = carry(self.ways, self.size)
        self._squeezed = carry(self._squeezed, self.size)
        self._edition = carry(self._edition)
        self._is_stale = carry(self._is_stale) | has_lost_a_neighbour
        self.cells = tiles.cells

    @property
    def beside(self) -> Ints:
        """By slot, those to the east, north, west and south, or -1."""
        return self.links[0][:, (SIDES + 1) @ (1, 3)]

    @property
    def is_open_at_centre(self) -> Bools:
        """By slot, whether its middle node is seen and has room for the body."""
        side = self.ground.nodes
        centres = slice(side // 2 * (side + 1), None, self.size)
        return self.seen[centres] & (self._squeezed[centres] > 0)

    def nodes_of(self, slots: Ints) -> Ints:
        return (slots[:, None] * self.size + np.arange(self.size)).ravel()

    def near(self, point: Floats, reach: float) -> tuple[Ints, Floats]:
        """The nodes within `reach`, and their distances."""
        grid = self._grid
        circle = float(point[0]), float(point[1]), float(reach)
        west, east, south, north = (
            math.floor((circle[axis] - grid.origin[axis] + side * (reach + self.spacing / 2)) / grid.cell_size)
            for axis in (0, 1)
            for side in (-1, 1)
        )
        return nodes_near(self.points, self.ground.tiles.slot, self.size, (west, east, south, north), circle)

    def nearest(self, points: Floats) -> Ints:
        """The node nearest to each point, or -1 off the map."""
        shifted = points + self.spacing / 2
        cells = self._grid.cells_at(*shifted.T)
        slots = np.where(cells < 0, -1, self.ground.tiles.slot.ravel()[cells])
        side = self.ground.nodes
        column, row = (((shifted - self._grid.origin) // self.spacing).astype(int) % side).T
        return np.where(slots < 0, -1, slots * self.size + row * side + column)

    @property
    def escape(self) -> float:
        """How far from the vehicle it may drive with less than its margin, to get out of a tight place, m."""
        return 2 * self.body.margin + 2 * self.spacing

    @property
    def committed(self) -> float:
        """Metres ahead within which the vehicle can no longer choose another way."""
        return self.ground.settings.vehicle.outer_radius + self.escape

    def ways_from(self, point: Floats) -> Ints:
        """`ways` for a vehicle that stands at `point`."""
        ways = self.ways.copy()
        nodes, _ = self.near(point, self.escape)
        ways[nodes] = self._squeezed[nodes]
        return ways

    def footholds(self, point: Floats, usable: Bools) -> tuple[Ints, Floats]:
        """The usable nodes next to a point, and the cost of getting to each."""
        nodes, distance = self.near(point, 1.5 * self.spacing)
        return nodes[usable[nodes]], (distance * self.price[nodes])[usable[nodes]]

    def search(
        self, field: Field, sources: Ints, first: Floats, ends: Floats | None = None, directions: int = len(STEPS)
    ) -> CostField:
        """Towards `ends`, which is by node what it costs to stop there. With none, from every node to the sources.

        No price may be under 1.
        """
        stops = np.zeros(0) if ends is None else ends
        return CostField(*spread(self.links, field, sources, first, (stops, self.points), directions, self.spacing))
