"""The whole belief, and the two MDPs that it keeps up to date."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array, Floats, Ints
from ..grid import LEFT, MOVES
from ..mission import Mission
from . import dirichlet
from .frame import Frame
from .grid_mdp import BEARINGS, DRIVE_SLOTS, by_drive, empty_mdp, spread, states_of
from .heights import BLOCKED, CLIFF, HeightBelief
from .labels import LabelBelief
from .motion import FIRST_SLOT, SLOTS, MotionBelief, totals
from .readings import Reader, Readings

# A plan hopes for anything likelier than this.
HOPELESS = 1e-4
_CLIMB_HOPE = 2e-3
_DETOUR = 1.25


class Belief:
    """`strict` is for bounds: each outcome takes its likeliest course, and σ charges the chance of any other.

    `hopeful` is for plans: the vehicle will see ground before it enters, so doubt is a price there and not a loss.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._grid = mission, mission.grid
        self._reader = Reader(mission)
        self.labels, self.heights, self.motion = LabelBelief(mission), HeightBelief(mission), MotionBelief(mission)
        self.strict, self.hopeful = empty_mdp(mission), empty_mdp(mission)
        self.move_costs = np.array([mission.costs.of(move) for move in MOVES])
        self.unit_cost = float(self.move_costs.mean())
        self.bonus = np.zeros(self.strict.choices)
        self._pending: list[Ints] = [np.arange(self._grid.cells)]

    def see(self, frame: Frame) -> Readings:
        readings = self._reader.read(frame)
        self.heights.update(readings)
        self._pending.append(self.labels.update(readings))
        return readings

    def arrive(self, cell: int) -> None:
        self._pending += [self.labels.let_fire_spread(), np.array([cell])]
        self.labels.stand_on(cell)

    def learn_move(self, before: int, move: int, after: int) -> None:
        self.motion.update(before, move, after, self.heights.edges[before // 4, :, BLOCKED])
        self._pending.append(np.arange(self._grid.cells) if self.motion.share() else np.array([before // 4]))

    def refresh(self) -> Ints:
        """Brings both MDPs up to date. Returns the cells whose labels or choices may have changed."""
        if not self._pending:
            return np.zeros(0, int)
        cells, self._pending = self.heights.refresh(np.unique(np.concatenate(self._pending))), []
        states = states_of(cells)
        weights, (arrives, blocked, lost) = self.motion.weights(states), self.drive_chances(cells)
        self._write_strict(cells, states, weights, arrives, blocked)
        self._write_hopeful(cells, states, weights, blocked, lost)
        return cells

    def drive_chances(self, cells: Ints) -> tuple[Floats, Floats, Floats]:
        """Shape (states, 2 drives, 3 outcomes): the chances to arrive, to be blocked and to be lost."""
        edges, hazard = self.heights.edges[cells], self.labels.hazard[self._grid.neighbours[cells]]
        passable = np.maximum(1 - edges[..., BLOCKED] - edges[..., CLIFF], 0)
        stuck = self.motion.stuck(cells)[:, BEARINGS[..., 0] // 2].reshape(-1, 2, 1)
        arrives = by_drive(passable * (1 - hazard)) * (1 - stuck)
        lost = by_drive(edges[..., CLIFF] + passable * hazard) * (1 - stuck)
        return arrives, np.maximum(1 - arrives - lost, 0), lost

    def _write_strict(self, cells: Ints, states: Ints, weights: Floats, arrives: Floats, blocked: Floats) -> None:
        goes = (arrives >= np.maximum(blocked, 0.1)) & by_drive(self.labels.hazard[self._grid.neighbours[cells]] <= 0.5)
        stays = ~goes & (blocked >= 0.1)
        shared = self.motion.shared
        wobble = np.concatenate([dirichlet.shortfall(counts) for counts in np.split(shared, FIRST_SLOT[1:-1])])
        wobble = np.minimum(wobble, weights)
        doubt = np.where(goes, 1 - arrives, np.where(stays, 1 - blocked, 0.0))
        charge = (weights + wobble)[:, DRIVE_SLOTS] * doubt + wobble[:, DRIVE_SLOTS] * ~(goes | stays)
        self.strict.probability.reshape(-1, SLOTS)[states] = spread(weights, goes * 1.0, stays * 1.0)
        self.strict.wobble.reshape(-1, SLOTS)[states] = spread(wobble, goes * 1.0, stays * 1.0)
        self.strict.correction.reshape(-1, 4)[states, :LEFT] = -charge.sum(axis=2)

    def _write_hopeful(self, cells: Ints, states: Ints, weights: Floats, blocked: Floats, lost: Floats) -> None:
        # Between cells of unknown height a wall and a cliff seem the only cases, but level ground is to be hoped for.
        unknown = np.isnan(self.heights.estimate)
        beside = self._grid.neighbours[cells]
        guess = by_drive((unknown[cells, None] | unknown[beside]) & (beside >= 0))
        blocked = np.where(guess, 0.0, np.where(blocked > 1 - _CLIMB_HOPE, 1.0, blocked))
        lost = np.where(guess, np.maximum(by_drive(self.labels.hazard[beside]), 0.2), lost)
        fatal = lost > 1 - HOPELESS
        odds = np.where(fatal | (weights[:, DRIVE_SLOTS] == 0), 0.0, lost / np.maximum(1 - lost, HOPELESS))
        self.hopeful.probability.reshape(-1, SLOTS)[states] = spread(weights, (1 - blocked) * ~fatal, blocked * ~fatal)

        label_counts = np.repeat(self.labels.evidence[cells], 16).reshape(-1, 4)
        label_counts[:, :LEFT] += by_drive(self.labels.evidence[beside] * (beside >= 0)).sum(axis=2)
        motion_counts = self.motion.prior_totals + totals(self.motion.local[states])
        # Half the cost always remains: with c - ξ at or below 0 the cheapest plan would never end.
        bonus = np.minimum(dirichlet.bonus(motion_counts, label_counts, self._mission.exploration), self.move_costs / 2)
        cost = self.move_costs - bonus
        cost[:, :LEFT] += _DETOUR * self.unit_cost * odds.sum(axis=2)
        self.bonus.reshape(-1, 4)[states], self.hopeful.cost.reshape(-1, 4)[states] = bonus, cost

    def stored(self) -> dict[str, Array]:
        """The arrays from which all the rest follows."""
        parts = {"labels": self.labels, "heights": self.heights, "motion": self.motion}
        return {f"{name}.{field}": getattr(part, field) for name, part in parts.items() for field in part.STORED}  # type: ignore[attr-defined]

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for name, array in self.stored().items():
            array[...] = arrays[name]
        self._pending = [np.arange(self._grid.cells)]
