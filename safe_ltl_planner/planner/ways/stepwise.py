"""The paper's moves, from centre to centre, for an executor that follows no paths."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...grid import BACKWARD, FORWARD, LEFT, MOVES, RIGHT, Pose
from ...navigation.assessment import Assessor
from ...navigation.paths import straight_stretch
from ...navigation.risks import Risks
from ...navigation.strips import SIDES
from ...navigation.zones import Zone
from ..beliefs import Beliefs
from ..monitor import PlaceMonitor
from ..network import Moves, Network
from ..plan import TaskPlan
from .leg import Homeward, Leg
from .table import make_table


class StepwiseWays:
    def __init__(self, beliefs: Beliefs) -> None:
        self._beliefs = beliefs
        self._lattice = beliefs.lattice
        self._strips = beliefs.strips
        self._tiles = beliefs.ground.tiles
        self._grid = self._tiles.grid
        self.assessor = Assessor(self._lattice, blind=True)
        self.committed = 0.0

    def homeward(self, pose: Pose, zones: list[Zone], was_home: bool) -> Homeward:
        cell = self._grid.cell_at(pose.x, pose.y)
        assert cell is not None, "a pose outside the area is trouble, and nothing is planned from it"
        self._pose = pose
        self._slot = int(self._tiles.slot.ravel()[cell])
        self._zones = zones
        self.table = table = make_table(self._beliefs, zones)
        is_home = bool(table.is_home[self._slot])
        if table.heading[self._slot] < 0 and not is_home:
            return Homeward(np.zeros((0, 2)))
        route = self._grid.centres[self._tiles.cells[table.route(self._slot)]]
        astray = Risks(arrival=self._lattice.body.uncertainty.astray)
        risks = Risks() if is_home else self.assessor.assess(route).risks + astray
        return Homeward(route, risks + Risks(arrival=1 - table.arrival), is_home)

    def network(self, monitor: PlaceMonitor, floor: float | None, barred: Floats) -> Network | None:
        strips = self._strips
        target = self._strips.target
        cells = self._tiles.cells
        usable = strips.passable.copy()
        if floor is not None:
            # The return constraint: nothing that cannot be driven back, and no seen move to under the floor.
            usable &= strips.passable[target, (np.arange(4) + 2) % 4]
            bound = self.table.bound
            usable &= ~strips.seen | (bound[:, None] == 0) | (bound[target] >= floor)
        slot, side = np.nonzero(usable)
        starts = self._grid.centres[cells[slot]]
        steps = SIDES[side] * self._grid.cell_size
        is_open = np.ones(len(slot), bool)
        for point in barred:
            along = np.clip(((point - starts) * steps).sum(axis=1) / self._grid.cell_size**2, 0, 1)
            is_open &= np.hypot(*(starts + along[:, None] * steps - point).T) > self._lattice.body.radius
        moves = Moves(slot, target[slot, side], strips.price[slot, side], strips.seen[slot, side]).select(is_open)
        return Network(cells, self._grid.centres[cells], np.ones(len(cells), bool), moves, self._slot)

    def drives_through(self, points: Floats) -> list[Floats]:
        return [points[index : index + 2] for index in range(len(points) - 1)]

    def leg(self, plan: TaskPlan, monitor: PlaceMonitor) -> Leg | None:
        route = plan.network.point[[plan.network.start, *(step.state for step in plan.steps)]]
        cell = int(plan.network.cell[plan.steps[0].state])
        return replace(self._leg(cell, monitor.fatal_zones(monitor.progress.state)), route=route)

    def leg_along(self, states: list[int], network: Network, end: Floats, monitor: PlaceMonitor) -> Leg | None:
        zones = monitor.fatal_zones(monitor.progress.state)
        return replace(self._leg(int(network.cell[states[1]]), zones), route=network.point[states])

    def leg_home(self) -> Leg | None:
        table = self.table
        table = table if table.heading[self._slot] >= 0 else make_table(self._beliefs, self._zones, hoping=True)
        if table.heading[self._slot] < 0:
            return None
        cells = self._tiles.cells[table.route(self._slot)]
        return replace(self._leg(int(cells[1]), self._zones), route=self._grid.centres[cells])

    def _leg(self, cell: int, zones: list[Zone]) -> Leg:
        """A drive to the next cell, or the turn that it needs first."""
        pose = self._pose
        costs = self._lattice.ground.mission.costs
        there = self._grid.centres[cell]
        centre = self._grid.centres[self._tiles.cells[self._slot]]
        turns = (int((SIDES @ (there - centre)).argmax()) - pose.heading) % 4
        # Backing pays only if it is no dearer than turning round would be for a single cell.
        backs = turns == 2 and costs.backward <= costs.forward
        move = BACKWARD if backs else (FORWARD, LEFT, LEFT, RIGHT)[turns]
        heading = (pose.heading + (move == LEFT) - (move == RIGHT)) % 4
        x, y = (centre if move in (LEFT, RIGHT) else there).tolist()
        stretch = straight_stretch(self._lattice, zones, np.array([pose.x, pose.y]), np.array([x, y]))
        return Leg(MOVES[move], Pose(x, y, heading * math.pi / 2), stretch, stretch.path)

    def leg_towards_home(self, route: Floats) -> Leg | None:
        """Without paths it cannot come nearer than a cell's centre, and stays where it is."""
        return None
