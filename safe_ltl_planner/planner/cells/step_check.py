"""The strict test of the next move."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief.belief import HOPELESS, Belief
from ...belief.grid_mdp import BEARINGS, DRIVE_SLOTS, by_drive, states_of
from ...belief.heights import BLOCKED, ONE_WAY
from ...belief.motion import SLOTS, means
from ...grid import LEFT
from ...mission import Mission
from ..letters import Letters
from .homing import Homing

# A fall in v* that is due to unseen ground is mostly undone by the next frame. It counts for this share at most.
_DOUBTFUL_FALL, _UNSEEN_SHARE = 0.08, 0.1
# A look costs less than a detour on a misreading, up to this much evidence.
_OPEN, _PATIENCE = 0.005, 16
_LONGEST_ODDS = 50.0
# Every way in which a cell's eight neighbours can be bad, and which of its four sides that spoils.
_LAYOUTS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(float)
_SIDES = BEARINGS[:, 0]
_SIDE_IS_CLEAR = 1 - _LAYOUTS[:, _SIDES].max(axis=2)


@dataclass(frozen=True)
class Risk:
    """`total` is the chance that a move ends badly.

    `ground` is the part that the ground does whatever the task, `doubt` the part that more frames could remove, and
    `recurring` the part that each repeat of the move runs again. The rest grows with repeats only up to `stake`.
    A `barred` move may end under the return floor or on `unseen` ground, and is never worth its risk.
    """

    total: float = 0.0
    ground: float = 0.0
    doubt: float = 0.0
    recurring: float = 0.0
    stake: float = 0.0
    barred: bool = False
    unseen: bool = False


@dataclass(frozen=True, eq=False)
class DriveRisks:
    """The same for every drive out of some cells, with shape (their states, 2 drives).

    `foreseen` is the part that the hopeful plan counts by itself. `entering` has
    a last axis for the three cells that a drive may enter.
    """

    total: Floats
    doubt: Floats
    recurring: Floats
    foreseen: Floats
    stake: Floats
    barred: Bools
    unseen: Bools
    entering: Floats


class StepCheck:
    """With `floor` None there is no return constraint: only being lost and breaking the task count."""

    def __init__(self, mission: Mission, belief: Belief, homing: Homing, floor: float | None) -> None:
        self._grid, self._belief, self._homing, self._floor = mission.grid, belief, homing, floor
        self._negligible = mission.planner.negligible_risk

    def risk(self, state: int, move: int, letters: Letters, fatal: Floats) -> Risk:
        """`fatal` is by letter: 1 if it would break the task."""
        cell, heading = divmod(state, 4)
        staying = float(fatal[letters.likeliest[cell]])
        if move >= LEFT:
            return Risk(staying, recurring=staying)
        ground, drive = self.drives(np.array([cell])), (heading, move)
        breaks, entering = letters.expected(fatal, self._grid.neighbours[cell, BEARINGS[drive]]), ground.entering[drive]
        return Risk(
            total=float(ground.total[drive] + entering @ breaks + (1 - entering.sum()) * staying),
            ground=float(ground.total[drive]),
            doubt=float(ground.doubt[drive] + entering @ np.minimum(breaks, 1 - breaks)),
            recurring=float(ground.recurring[drive] + entering @ (breaks > 0.5) + (1 - entering.sum()) * staying),
            stake=float(ground.stake[drive] + (entering > 0) @ (breaks * (breaks <= 0.5))),
            barred=bool(ground.barred[drive]),
            unseen=bool(ground.unseen[drive]),
        )

    def drives(self, cells: Ints) -> DriveRisks:
        """What the ground alone does, whatever the task."""
        belief, states = self._belief, states_of(cells)
        weights = belief.motion.weights(states)[:, DRIVE_SLOTS]
        arrives, blocked, lost = belief.drive_chances(cells)
        unread = by_drive(belief.labels.evidence[self._grid.neighbours[cells]] <= 1)
        unseen = np.asarray((unread & (weights * (1 - blocked) > 1e-9)).any(axis=2))
        parts = np.array([lost, np.minimum(lost, 1 - lost), lost * (lost > 0.5), lost * (lost > 1 - HOPELESS)])
        barred = unseen
        if self._floor is not None:
            under_floor = self._homing.after_drives(states) < self._floor
            parts += arrives * self._stranding(cells, states, self._floor)
            parts[1] += under_floor[..., None] * np.minimum(blocked, 1 - blocked)
            barred = unseen | under_floor
        total, doubt, recurring, foreseen = (weights * parts).sum(axis=3)
        stake = ((weights > 0) * (parts[0] - parts[2])).sum(axis=2)
        return DriveRisks(total, doubt, recurring, foreseen, stake, barred, unseen, weights * arrives)

    def _stranding(self, cells: Ints, states: Ints, floor: float) -> Floats:
        """The chance that to arrive in a cell costs the way home: its total, doubt, recurring and foreseen parts."""
        bound, known = self._homing.bound, self._homing.known_risk
        targets = self._belief.strict.successor.reshape(-1, SLOTS)[states][:, DRIVE_SLOTS]
        fall = np.maximum(bound[states, None, None] - bound[targets], 0)
        one_way = by_drive(self._belief.heights.edges[cells, :, ONE_WAY])
        # Where it cannot be undone, a fall under the floor is not a smaller chance of getting home but a trap.
        sinks = (bound[targets] < floor) & (bound[states, None, None] >= floor)
        trapped = np.where(sinks, one_way, np.minimum(one_way, fall))
        known_fall = np.clip(known(targets) - known(states)[:, None, None], 0, fall)
        cornered = np.minimum(fall, self._cornered(cells))
        doubtful = fall * np.where(bound[targets] < floor, 1, _UNSEEN_SHARE * np.minimum(fall / _DOUBTFUL_FALL, 1) ** 3)
        total = np.maximum.reduce([trapped, known_fall, cornered, doubtful])
        recurring = np.maximum(known_fall, trapped * (trapped > 0.5))
        return np.array([total, np.minimum(trapped, 1 - one_way), recurring, recurring * self.doomed(targets)])

    def doomed(self, states: Ints) -> Bools:
        """Where the return bound would be under the floor even if all unseen ground proved good."""
        return self._homing.known_risk(states) > 1 - (self._floor or 0.0)

    def _cornered(self, cells: Ints) -> Floats:
        """For each cell that a drive may enter: the chance that every way out is a gamble, times its risk."""
        belief, beside = self._belief, self._grid.neighbours[cells].ravel()
        edges, hazard = belief.heights.edges[beside], belief.labels.hazard[self._grid.neighbours[beside]]
        good = np.clip((1 - edges[..., ONE_WAY]) * (1 - hazard * (1 - edges[..., BLOCKED])), 1e-12, 1 - 1e-12)
        passable = np.clip(1 - edges[..., BLOCKED][:, _SIDES].prod(axis=2), 0, 1 - 1e-12)
        logs = np.log1p(-good) @ _LAYOUTS.T + np.log(good) @ (1 - _LAYOUTS.T) + np.log1p(-passable) @ _SIDE_IS_CLEAR.T
        return by_drive(np.exp(logs).sum(axis=1).reshape(-1, 8)) * float(means(belief.motion.shared)[1:3].max())

    def descent_odds(self, cells: Ints) -> Floats:
        """Shape (their states, 2 drives): the odds of a refusal for a slope with no known way back."""
        if self._floor is None:
            return np.zeros((4 * len(cells), 2))
        beside, unknown = self._grid.neighbours[cells], np.isnan(self._belief.heights.estimate)
        beyond, seen = self._homing.bound[4 * beside], self._belief.heights.precision > 0
        sinks = (beyond < self._floor) & seen[cells, None] & seen[beside]
        one_way = np.minimum(self._belief.heights.edges[cells, :, ONE_WAY], np.where(sinks, 1, 1 - beyond))
        one_way[unknown[cells, None] | unknown[beside] | (one_way < _OPEN)] = 0
        return by_drive(np.minimum(one_way / np.maximum(1 - one_way, 1e-9), _LONGEST_ODDS)).sum(axis=2)

    def worth_a_look(self, state: int, move: int, risk: Risk) -> bool:
        """One alarm is enough for a cell that the move may enter, and two for any other."""
        around, labels = self._grid.neighbours[state // 4], self._belief.labels
        ahead = around[BEARINGS[state % 4, move]] if move < LEFT else around[:0]
        alarmed = labels.suspect(ahead[ahead >= 0], 1) or labels.suspect(around[around >= 0], 2)
        return alarmed or risk.doubt > self._negligible

    def unresolved(self, cell: int, letters: Letters) -> bool:
        """Whether a neighbour is still an open question that more frames from here could settle."""
        beside = self._grid.neighbours[cell]
        hazard, edges = self._belief.labels.hazard[beside], self._belief.heights.edges[cell]
        chances = np.column_stack([hazard, letters.doubt[beside] * (1 - hazard), edges[:, BLOCKED], edges[:, ONE_WAY]])
        evidence = self._belief.labels.evidence[beside]
        is_open = np.minimum(chances, 1 - chances).max(axis=1) > _OPEN
        return bool((is_open & (beside >= 0) & (evidence > 1) & (evidence < _PATIENCE)).any())
