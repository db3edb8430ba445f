"""The true vehicle, one cell at a time."""

import numpy as np

from ..grid import LEFT, MOVES, Pose, drive_bearings, turn_headings
from ..paper.belief.motion import FIRST_SLOT
from .ground_truth import GroundTruth


class SimulatedVehicle:
    def __init__(self, truth: GroundTruth, rng: np.random.Generator) -> None:
        self._truth = truth
        self._rng = rng
        self._drift = truth.drift()
        self.state = truth.mission.start_state
        self.lost = False

    @property
    def cell(self) -> int:
        return self.state // 4

    @property
    def pose(self) -> Pose:
        return self._truth.grid.pose_of(self.state)

    @property
    def at_home(self) -> bool:
        return not self.lost and self.cell in self._truth.mission.home

    def act(self, action: str) -> None:
        if action not in MOVES or self.lost:
            return
        truth = self._truth
        move = MOVES.index(action)
        cell, heading = divmod(self.state, 4)
        chances = self._drift[FIRST_SLOT[move] : FIRST_SLOT[move + 1]]
        outcome = int(self._rng.choice(len(chances), p=chances))
        if move >= LEFT:
            self.state = 4 * cell + turn_headings(heading, move)[outcome]
            return
        target = int(truth.grid.neighbours[cell, drive_bearings(heading, move)[outcome]]) if outcome < 3 else -1
        rise = truth.world.heights[target] - truth.world.heights[cell]
        if target >= 0 and not rise > truth.mission.max_rise:
            self.state = 4 * target + heading
            self.lost = bool(rise < -truth.mission.max_drop or truth.fatal[target])
