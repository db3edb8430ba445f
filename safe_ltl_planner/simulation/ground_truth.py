"""The true ground of a simulation, with its fire."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..config.model import FIRE, NO_DATA, World
from ..config.rules import HAZARD
from ..errors import MissionError
from ..grid import MAX_MODELLED_CELLS
from ..paper.belief.grid_mdp import by_drive, empty_mdp, spread
from ..paper.belief.motion import SLOTS, means
from ..synthesis.mdp import Mdp


def world_of(mission: Mission) -> World:
    if mission.world is None:
        raise MissionError(f"{mission.source}: has no 'world' section, and this needs the true ground")
    return mission.world


class GroundTruth:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.grid = mission.grid
        self.world = replace(world_of(mission), features=world_of(mission).features.copy())
        self._relabel()

    def _relabel(self) -> None:
        mission = self.mission
        self.layers = self.world.layers()
        self.holds = {name: mission.region_mask(name) for name in mission.propositions}
        for name, rule in mission.rules.items():
            self.holds[name] |= rule.holds(self.layers)
        self.fatal = self.holds[HAZARD] | (self.world.features == NO_DATA)

    def label(self, cell: int) -> frozenset[str]:
        return frozenset(name for name, holds in self.holds.items() if holds[cell])

    def letters(self) -> tuple[list[frozenset[str]], Ints]:
        """The labels that occur, and by cell the number of its own."""
        _, first, letter = np.unique(
            np.column_stack(list(self.holds.values())), axis=0, return_index=True, return_inverse=True
        )
        return [self.label(int(cell)) for cell in first], letter.ravel()

    def drift(self) -> Floats:
        """By outcome slot, how the true vehicle's moves end on open ground."""
        vehicle = self.mission.vehicle
        counts = np.concatenate([vehicle.forward, vehicle.backward, vehicle.turn, vehicle.turn]).astype(float)
        meant = np.isin(np.arange(SLOTS), (0, 4, 9, 12))
        chance = means(counts) * ~meant * self.world.drift
        for slots, intended in ((slice(0, 4), 0), (slice(4, 8), 4), (slice(8, 11), 9), (slice(11, 14), 12)):
            chance[intended] = max(0.0, 1 - chance[slots].sum())
        return means(chance)

    def mdp(self) -> Mdp:
        """The known map."""
        if self.grid.cells > MAX_MODELLED_CELLS:
            raise MissionError(
                f"{self.mission.source}: a model of the whole world is limited to {MAX_MODELLED_CELLS:,} cells"
            )
        return world_mdp(self.mission, self.world.heights, self.fatal, np.tile(self.drift(), (4 * self.grid.cells, 1)))

    def spread_fire(self, rng: np.random.Generator, spared: int | None) -> list[int]:
        """Each cell that shares a side with fire may catch, except `spared`. Returns those that did."""
        if not self.world.fire_spread:
            return []
        features = self.world.features
        beside = np.unique(self.grid.neighbours[features == FIRE, ::2])
        beside = beside[(beside >= 0) & ~np.isin(features[beside], (FIRE, NO_DATA, "w"))]
        caught: list[int] = beside[(rng.random(len(beside)) < self.world.fire_spread) & (beside != spared)].tolist()
        self.ignite(caught)
        return caught

    def ignite(self, cells: list[int]) -> None:
        if cells:
            self.world.features[cells] = FIRE
            self._relabel()


def world_mdp(mission: Mission, heights: Floats, fatal: Bools, weights: Floats, stuck: Bools | None = None) -> Mdp:
    """One static world. `weights` has shape (states, SLOTS), and `stuck` (states, 2 drives, 1)."""
    beside = mission.grid.neighbours
    rise = heights[beside] - heights[:, None]
    blocked = (by_drive(1.0 * ((beside < 0) | (rise > mission.max_rise))) > 0) | (False if stuck is None else stuck)
    arrives = by_drive(1.0 * ((rise >= -mission.max_drop) & ~fatal[beside])) * ~blocked
    mdp = empty_mdp(mission)
    mdp.probability[:] = spread(weights, arrives, blocked * 1.0).ravel()
    return mdp
