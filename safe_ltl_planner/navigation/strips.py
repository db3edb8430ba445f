"""The moves of the return policy's table, from one cell's centre straight to the next, judged for the body."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..map.tiles import Carrier
from .lattice import SIDES, Lattice


class Strips:
    """Arrays have shape (tiles, 4 headings). They are for a driver that does not sense, so `risk` is a blind one.

    The rest holds only where a strip is `passable`: it is seen, and fits the body with every margin.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._cells = lattice.cells
        self.price = np.zeros((0, 4))
        self.risk = np.zeros((0, 4))
        self.delay = np.zeros((0, 4))
        self.passable = np.zeros((0, 4), bool)

    def refresh(self, changed: Ints) -> None:
        lattice = self._lattice
        tiles = lattice.ground.tiles
        if self._cells is not lattice.cells:
            carry = Carrier(self._cells, tiles)
            self.price = carry(self.price)
            self.risk = carry(self.risk)
            self.delay = carry(self.delay)
            self.passable = carry(self.passable) & (lattice.beside >= 0)
            self._cells = lattice.cells
        slots = np.union1d(changed, lattice.beside[changed])
        slots = slots[slots >= 0]
        vehicle = lattice.mission.vehicle
        # Such a driver turns on the spot at any centre, so it needs the whole circle. A car cannot drive so at all.
        if vehicle.turning_radius or not len(slots):
            return
        # Each tile's east and north strips are sampled, and serve for the way back too.
        tile, side = np.nonzero(lattice.beside[slots, :2] >= 0)
        start = slots[tile]
        end = lattice.beside[start, side]
        self.passable[start, side] = self.passable[end, side + 2] = False
        is_open = lattice.is_open_at_centre
        chosen = is_open[start] & is_open[end]
        self._judge(start[chosen], side[chosen], end[chosen])

    def _judge(self, start: Ints, side: Ints, end: Ints) -> None:
        lattice = self._lattice
        grid = lattice.mission.grid
        body = replace(lattice.body, radius=lattice.mission.vehicle.outer_radius)
        along = np.linspace(0, grid.cell_size, lattice.ground.nodes + 1)
        shape = len(start), len(along)
        direction = np.repeat(SIDES[side].T, len(along), axis=1)
        centres = np.repeat(grid.centres[lattice.cells[start]].T, len(along), axis=1)
        traversability = lattice.appraise((centres + direction * np.tile(along, len(start))).T, body, blind=True)
        # Each strip is a passage of its own, with hazards as near on both sides, and is as steep either way.
        too_steep = np.maximum(
            *(
                traversability.slope_risk(body, way) * body.bears(traversability.rise, way)
                for way in (direction, -direction)
            )
        )
        by_passage = (2 * traversability.contact + too_steep).reshape(shape).max(axis=1)
        by_metre = traversability.hidden + traversability.prospect.risk() + lattice.mission.belief.mishap
        price = traversability.price.reshape(shape).mean(axis=1) * grid.cell_size
        risk = by_passage + by_metre.reshape(shape).mean(axis=1) * grid.cell_size
        delay = traversability.prospect.delay.reshape(shape).mean(axis=1)
        for strips, way in (((start, side), direction), ((end, side + 2), -direction)):
            self.price[strips] = price
            self.risk[strips] = risk
            self.delay[strips] = delay
            self.passable[strips] = (
                (traversability.passable(body, way) & traversability.seen).reshape(shape).all(axis=1)
            )
