"""The moves of the return policy's table, from one cell's centre straight to the next, judged for the body."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, Ints
from ..map.tiles import Carrier
from .lattice import SIDES, Lattice


class Strips:
    """Arrays have shape (tiles, 4 headings). They are for a driver that does not sense, so `risk` is a blind one."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._cells = lattice.cells
        self.price = np.zeros((0, 4))
        self.risk = np.zeros((0, 4))
        self.delay = np.zeros((0, 4))
        self.passable = np.zeros((0, 4), bool)
        self.seen = np.zeros((0, 4), bool)

    def refresh(self, changed: Ints) -> None:
        lattice = self._lattice
        tiles = self._lattice.ground.tiles
        if self._cells is not lattice.cells:
            carry = Carrier(self._cells, tiles)
            self.price = carry(self.price)
            self.risk = carry(self.risk)
            self.delay = carry(self.delay)
            self.seen = carry(self.seen)
            self.passable = carry(self.passable) & (lattice.beside >= 0)
            self._cells = lattice.cells
        slots = np.union1d(changed, lattice.beside[changed])
        slots = slots[slots >= 0]
        vehicle = lattice.mission.vehicle
        # Such a driver turns on the spot at any centre, so it needs the whole circle. A car cannot drive so at all.
        if vehicle.turning_radius or not len(slots):
            return
        body = replace(lattice.body, radius=vehicle.outer_radius)
        # Each tile's east and north strips are sampled, and serve for the way back too.
        along = np.linspace(0, tiles.grid.cell_size, lattice.ground.nodes + 1)
        points = tiles.grid.centres[tiles.cells[slots], None, None] + SIDES[:2, None] * along[:, None]
        shape = points.shape[:3]
        direction = np.broadcast_to(SIDES[:2, None], points.shape).reshape(-1, 2).T
        traversability = lattice.appraise(points.reshape(-1, 2), body, blind=True)
        there, back = (
            traversability.passable(body, way)[0].reshape(shape).all(axis=2) for way in (direction, -direction)
        )
        price = traversability.price.reshape(shape).mean(axis=2) * along[-1]
        # Each strip is a passage of its own, with hazards as near on both sides, and is as steep either way.
        too_steep = np.maximum(
            *(
                traversability.slope_risk(body, way) * body.bears(traversability.rise, way)
                for way in (direction, -direction)
            )
        )
        by_metre = traversability.hidden + traversability.prospect.risk() + lattice.mission.belief.mishap
        risk = (2 * traversability.contact + too_steep).reshape(shape).max(axis=2) + by_metre.reshape(shape).mean(
            axis=2
        ) * along[-1]
        delay = traversability.prospect.delay.reshape(shape).mean(axis=2)
        seen = np.asarray(traversability.seen.reshape(shape).all(axis=2))
        beside = lattice.beside[slots, :2]
        tile, side = np.nonzero(beside >= 0)
        both_ways: tuple[tuple[Array, Any, Any], ...] = (
            (self.price, price, price),
            (self.risk, risk, risk),
            (self.delay, delay, delay),
            (self.seen, seen, seen),
            (self.passable, there, back),
        )
        for stored, out, home in both_ways:
            stored[slots[tile], side] = out[tile, side]
            stored[beside[tile, side], side + 2] = home[tile, side]
