"""The Dirichlet belief about how moves end."""

import numpy as np

from ...arrays import Floats, Ints
from ...config import Mission
from ...grid import LEFT, Grid, drive_bearings, turn_headings

# A state's outcomes: forward and backward (ahead, left, right, unmoved), then each turn (none, quarter, half).
FIRST_SLOT = np.array([0, 4, 8, 11, 14])
SLOTS = 14
MOVE_OF_SLOT = np.repeat(np.arange(4), np.diff(FIRST_SLOT))
# The shared counts weigh as much as this many moves at one place.
SHARED_WEIGHT = 100.0
# Moves that the shared counts remember, so that they can follow a vehicle that wears or ground that gets wet.
_MEMORY = 2000.0
# The prior odds of an obstacle that no sensor shows. It is believed after about six drives in a row that fail.
_HIDDEN_OBSTACLE = 1e-6
# The least change of an outcome's chance for which every state is rewritten.
_NOTABLE = 0.02
# The prior odds that the vehicle never drifts. They pass 1 after six straight drives.
_STEADY_ODDS = 0.3
_DIAGONAL = np.isin(np.arange(SLOTS), (1, 2, 5, 6))


class MotionBelief:
    """Counts shared by all cells, counts by state, and the odds that something unseen blocks a cell's side.

    `shared` is what the model uses. It catches up with `counted` whenever they differ notably,
    because each change of it touches every state. A Dirichlet is slow to believe in a vehicle that
    never drifts, so that is a hypothesis of its own, with odds `steady_odds[0]`.
    """

    STORED = ("counted", "shared", "local", "stall_odds", "steady_odds")

    def __init__(self, mission: Mission) -> None:
        self._grid = mission.grid
        vehicle = mission.vehicle
        self.counted = np.concatenate([vehicle.forward, vehicle.backward, vehicle.turn, vehicle.turn]).astype(float)
        self.shared = self.counted.copy()
        self.prior_totals = totals(self.counted)
        self.local = np.zeros((self._grid.states, SLOTS), np.float32)
        self.stall_odds = np.zeros((self._grid.cells, 4))
        self.steady_odds = np.array([_STEADY_ODDS])

    @property
    def has_drifted(self) -> bool:
        return not self.steady_odds[0]

    def weights(self, states: Ints, shared_mean: Floats | None = None) -> Floats:
        """Shape (states, SLOTS): how moves end on open ground."""
        counts = SHARED_WEIGHT * (means(self.shared) if shared_mean is None else shared_mean) + self.local[states]
        return means(counts)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One vehicle from the belief, as `shared_mean`."""
        steady = rng.random() < self.steady_odds[0] / (1 + self.steady_odds[0])
        return means(rng.gamma(self.counted) * ~(_DIAGONAL & steady))

    def stuck(self, cells: Ints) -> Floats:
        """Shape (cells, 4 directions of travel)."""
        return self.stall_odds[cells] / (1 + self.stall_odds[cells])

    def update(self, before: int, move: int, after: int, blocked: Floats) -> None:
        """Learns from one move. `blocked` is by bearing from its cell."""
        cell = Grid.cell_of(before)
        heading = Grid.heading_of(before)
        slots = slice(FIRST_SLOT[move], FIRST_SLOT[move + 1])
        if move >= LEFT:
            gained = np.array([float(Grid.state(cell, facing) == after) for facing in turn_headings(heading, move)])
        else:
            gained = self._drive(cell, heading, move, after, blocked)
        self.local[before, slots] += gained
        self.counted[slots] += gained
        for counts, memory in (
            (self.local[before, slots], SHARED_WEIGHT),
            (self.counted[slots], _MEMORY + self.prior_totals[move]),
        ):
            counts[:] *= min(1.0, memory / max(float(counts.sum()), 1.0))

    def _drive(self, cell: int, heading: int, move: int, after: int, blocked: Floats) -> Floats:
        bearings = list(drive_bearings(heading, move))
        side = cell, bearings[0] // 2
        if Grid.cell_of(after) != cell:
            ended = np.append(Grid.state(self._grid.neighbours[cell, bearings], heading) == after, 0.0)
            arrivals = self.counted[FIRST_SLOT[move] :][:3] * np.maximum(1 - blocked[bearings], [1, 0, 0])
            self.stall_odds[side] = 0
            self.steady_odds[0] = min(self.steady_odds[0] * ended[0] * arrivals.sum() / max(arrivals[0], 1e-9), 1e6)
            return ended
        # To end unmoved may be a drift that met a slope or the area's edge, so the count is shared out.
        causes = means(self.shared)[FIRST_SLOT[move] : FIRST_SLOT[move + 1]] * np.append(blocked[bearings], 1.0)
        stuck = float(self.stall_odds[side] / (1 + self.stall_odds[side]))
        self.stall_odds[side] = min(max(self.stall_odds[side], _HIDDEN_OBSTACLE) / max(causes.sum(), 0.02), 1e9)
        return (1 - stuck) * (causes / causes.sum() if causes.sum() > 1e-6 else np.eye(4)[-1])

    def share(self) -> bool:
        """Whether the shared counts changed."""
        counts = self.counted * np.where(_DIAGONAL, min(1, (1 + _STEADY_ODDS) / (1 + self.steady_odds[0])), 1)
        new = means(counts)
        old = means(self.shared)
        notable = np.maximum(_NOTABLE, 0.5 / np.sqrt(totals(counts)))[MOVE_OF_SLOT]
        moved = (np.abs(new - old) > notable) | (new > 3 * old) | (old > 3 * new)
        if moved.any() or (totals(counts) > 2 * totals(self.shared)).any():
            self.shared = counts
            return True
        return False


def totals(counts: Floats) -> Floats:
    """By move, along the last axis."""
    return np.add.reduceat(counts, FIRST_SLOT[:-1], axis=-1)


def means(counts: Floats) -> Floats:
    return counts / totals(counts)[..., MOVE_OF_SLOT]
