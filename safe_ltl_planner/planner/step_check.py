"""The strict test of the next move."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..belief.belief import Belief
from ..belief.grid_mdp import BEARINGS, DRIVE_SLOTS
from ..belief.heights import ONE_WAY
from ..grid import LEFT, Grid
from .homing import Homing
from .letters import Letters

# A fall in v* this large counts in full. Smaller ones are mostly unseen ground, which the next frame shows.
_DOUBTFUL_FALL = 0.08


@dataclass(frozen=True)
class Risk:
    """`total` is the chance that a move ends badly; `doubt` is the part of it that more frames could remove."""

    total: float = 0.0
    doubt: float = 0.0
    under_floor: bool = False


class StepCheck:
    """With `floor` None there is no return constraint: only being lost and breaking the task count."""

    def __init__(self, grid: Grid, belief: Belief, homing: Homing, floor: float | None) -> None:
        self._grid, self._belief, self._homing, self._floor = grid, belief, homing, floor

    def risk(self, state: int, move: int, letters: Letters, fatal: Floats) -> Risk:
        """`fatal` is by letter: 1 if it would break the task."""
        belief, (cell, heading) = self._belief, divmod(state, 4)
        staying = float(fatal[letters.likeliest[cell]])
        if move >= LEFT:
            return Risk(staying)
        bearings = BEARINGS[heading, move]
        targets = self._grid.neighbours[cell, bearings]
        weights = belief.motion.weights(np.array([state]))[0, DRIVE_SLOTS[move]]
        arrives, blocked, lost = (chance[heading, move] for chance in belief.drive_chances(np.array([cell])))
        breaks = letters.expected(fatal, targets)
        total, doubt = lost + arrives * breaks, np.minimum(lost, 1 - lost) + arrives * np.minimum(breaks, 1 - breaks)
        under_floor = False
        if self._floor is not None:
            there = self._homing.bound[4 * targets + heading]
            fall = np.maximum(self._homing.bound[state] - there, 0)
            one_way = belief.heights.edges[cell, bearings, ONE_WAY]
            trapped = np.minimum(one_way, fall)
            cornered = np.where(there < self._floor, fall, fall * np.minimum(fall / _DOUBTFUL_FALL, 1) ** 3)
            total, doubt = total + arrives * np.maximum(trapped, cornered), doubt + arrives * np.minimum(trapped, 1 - one_way)
            under_floor = self._homing.after(4 * state + move) < self._floor
            if under_floor:
                doubt += np.minimum(blocked, 1 - blocked)
        unmoved = 1 - float(weights @ (1 - blocked))
        return Risk(float(weights @ total) + unmoved * staying, float(weights @ doubt), under_floor)

    def unseen(self, state: int, move: int) -> bool:
        """Whether a drive may enter a cell of which there is no reading at all."""
        cell, heading = divmod(state, 4)
        blocked = self._belief.drive_chances(np.array([cell]))[1][heading, move]
        possible = self._belief.motion.weights(np.array([state]))[0, DRIVE_SLOTS[move]] * (1 - blocked) > 1e-6
        return bool((possible & (self._belief.labels.evidence[self._grid.neighbours[cell, BEARINGS[heading, move]]] <= 1)).any())
