"""Step 6 of a decision: the strict test of the next move."""

import numpy as np

from ..arrays import Floats, Ints
from ..config import Mission
from ..grid import FORWARD, LEFT
from ..task.letters import Letters
from .belief.grid_mdp import BEARINGS, DRIVE_SLOTS, by_move, by_slot
from .belief.heights import BLOCKED, ONE_WAY
from .belief.models import HOPELESS, Models
from .belief.motion import totals
from .cornering import cornered
from .risk import DriveRisks, Risk
from .way_home import WayHome

# A chance this far from both 0 and 1 is an open question.
OPEN = 0.005
# A look costs less than a detour on a misreading, up to this much evidence. It does not limit the looks before a
# move, which go on until its risk is settled.
_PATIENCE = 16
# A survey's block that is half hollow and half rim reads as a ramp. So where a slope cannot be climbed again, the plan
# pays this many times over for what the way home loses beyond it.
_DISTRUST_OF_RAMPS = 10


class StepCheck:
    """For one decision. With `floor` None there is no return constraint: only loss and breaking the task count."""

    def __init__(self, mission: Mission, models: Models, letters: Letters, way: WayHome, floor: float | None) -> None:
        self._mission = mission
        self._grid = models.grid
        self._models = models
        self._belief = models.belief
        self._letters = letters
        self._way = way
        self._floor = floor
        self.negligible = mission.planner.negligible_risk
        self._drives: dict[int, DriveRisks] = {}

    def against(self, way: WayHome) -> "StepCheck":
        return StepCheck(self._mission, self._models, self._letters, way, self._floor)

    def risk(self, state: int, move: int, fatal: Floats) -> Risk:
        """`fatal` is by letter: 1 if it would break the task."""
        cell = self._grid.cell_of(state)
        drive = (self._grid.heading_of(state), move)
        staying = float(fatal[self._letters.likeliest[cell]])
        if move >= LEFT:
            return Risk(staying, known=staying)
        ground = self.drives(cell)
        breaks = self._letters.expected(fatal, self._grid.neighbours[cell, BEARINGS[drive]])
        entering = ground.entering[drive]
        staying *= 1 - entering.sum()
        return Risk(
            total=float(ground.total[drive] + entering @ breaks + staying),
            ground=float(ground.total[drive]),
            removable=float(ground.removable[drive] + entering @ np.minimum(breaks, 1 - breaks)),
            known=float(ground.known[drive] + entering @ (breaks > 0.5) + staying),
            limit=float(ground.limit[drive] + (entering > 0) @ (breaks * (breaks <= 0.5))),
            barred=bool(ground.barred[drive]),
            unseen=bool(ground.unseen[drive]),
        )

    def passes(self, risk: Risk) -> bool:
        """Whether a move may be made without a price."""
        return risk.total <= self.negligible and not risk.barred

    def is_needless_gamble(self, state: int, risk: Risk) -> bool:
        """Whether a move runs a known risk from a place that has no sure way home, but may well have a riskless one."""
        way = self._way
        hope = self._floor is not None and way.known_risk[state] <= OPEN and way.bound[state] < 1 - risk.known / 2
        return bool(hope and risk.known > OPEN)

    def drives(self, cell: int) -> DriveRisks:
        """What the ground alone does, whatever the task."""
        if cell not in self._drives:
            self._drives[cell] = self._assess_drives(cell)
        return self._drives[cell]

    def _assess_drives(self, cell: int) -> DriveRisks:
        mdp = self._models.strict
        bound = self._way.bound
        states = self._grid.states_of(np.array([cell]))
        weights = self._belief.motion.weights(states)[:, DRIVE_SLOTS]
        arrives, stays, lost = self._models.courses[:, states]
        unread = self._belief.labels.evidence[self._grid.neighbours[cell, BEARINGS]] <= 1
        barred = unseen = (unread & (weights * (1 - stays) > 1e-9)).any(axis=2)
        # Total, removable, known and foreseen, each by heading, drive and cell entered.
        parts = np.array([lost, np.minimum(lost, 1 - lost), lost * (lost > 0.5), lost * (lost > 1 - HOPELESS)])
        # By bearing, as in `DriveRisks`. The forward drives of the four headings cover every one.
        by_bearing = np.zeros((2, 8))
        feared = np.zeros(lost.shape)
        if self._floor is not None:
            successors = by_slot(mdp.successor)[states]
            # The paper's return constraint: E v*(s') + σ is at least the floor.
            after = totals(by_slot(mdp.probability)[states] * bound[successors]) + by_move(mdp.correction)[states]
            under_floor = after[:, :LEFT] < self._floor
            targets = successors[:, DRIVE_SLOTS]
            fall = np.maximum(bound[states, None, None] - bound[targets], 0)
            known_fall = np.clip(self._way.known_risk[targets] - self._way.known_risk[states, None, None], 0, fall)
            cornering = np.array([np.maximum(known_fall, self._cornering(cell, fall)), known_fall])
            by_bearing[:, BEARINGS[:, FORWARD]] = cornering[:, :, FORWARD]
            parts += arrives * self._stranding(cell, targets, fall, cornering, self._floor)
            one_way = self._belief.heights.edges[cell, BEARINGS, ONE_WAY]
            feared = np.maximum(arrives * np.minimum(one_way, _DISTRUST_OF_RAMPS * fall) - parts[0], 0)
            parts[1] += under_floor[..., None] * np.minimum(stays, 1 - stays)
            barred = unseen | under_floor
        total, removable, known, foreseen = (weights * parts).sum(axis=3)
        limit = ((weights > 0) * (parts[0] - parts[2])).sum(axis=2)
        entering = weights * arrives
        feared = (weights * feared).sum(axis=2)
        return DriveRisks(total, removable, known, limit, barred, unseen, foreseen, feared, entering, *by_bearing)

    def _stranding(self, cell: int, targets: Ints, fall: Floats, cornering: Floats, floor: float) -> Floats:
        """The chance that to arrive in each target costs the way home, in the same four parts."""
        bound = self._way.bound
        any_corner, known_corner = cornering
        one_way = self._belief.heights.edges[cell, BEARINGS, ONE_WAY]
        # Where it cannot be undone, a fall under the floor is not a smaller chance of getting home but a trap.
        sinks = (bound[targets] < floor) & (self._grid.by_cell(bound)[cell, :, None, None] >= floor)
        trapped = np.where(sinks, one_way, np.minimum(one_way, fall))
        known = np.maximum(known_corner, trapped * (trapped > 0.5))
        foreseen = known * (self._way.known_risk[targets] > 1 - floor)
        return np.array([np.maximum(trapped, any_corner), np.minimum(trapped, 1 - one_way), known, foreseen])

    def _cornering(self, cell: int, fall: Floats) -> Floats:
        """The chance that every way back from a target is a gamble, times the chance to lose that gamble."""
        if fall.max() <= self.negligible:
            return fall
        # Only a vehicle that has just drifted is in such a corner, and that drift counts too.
        ahead, left, right = self._belief.motion.shared[:3]
        drift = (max(left, right) + 1) / (ahead + left + right + 1)
        bound = self._grid.by_cell(self._way.bound)[:, 0]
        sure = bound >= max(bound[cell], 1 - OPEN)
        chance = cornered(self._models, cell, sure, self._mission.max_rise, self._mission.max_drop)
        return np.minimum(drift * chance[BEARINGS], fall)

    def worth_a_look(self, state: int, move: int, risk: Risk) -> bool:
        """One alarm is enough for a cell that the move may enter, and two for any other.

        It also takes two where only a drift leads and the frame before was clear: a new hazard is far less likely.
        """
        around = self._grid.neighbours[self._grid.cell_of(state)]
        labels = self._belief.labels
        ahead = around[BEARINGS[self._grid.heading_of(state), move]] if move < LEFT else around[:0]
        ahead = np.append(ahead[:1], ahead[1:][~labels.clear_a_frame_ago(ahead[1:])])
        alarmed = labels.suspect(ahead[ahead >= 0], 1) or labels.suspect(around[around >= 0], 2)
        return alarmed or risk.removable > self.negligible

    def unresolved(self, cell: int) -> bool:
        """Whether a neighbour is still an open question that more frames from here could settle."""
        beside = self._grid.neighbours[cell]
        hazard = self._belief.labels.hazard[beside]
        edges = self._belief.heights.edges[cell]
        letter = self._letters.doubt[beside] * (1 - hazard)
        chances = np.column_stack([hazard, letter, edges[:, BLOCKED], edges[:, ONE_WAY]])
        evidence = self._belief.labels.evidence[beside]
        is_open = np.minimum(chances, 1 - chances).max(axis=1) > OPEN
        return bool((is_open & (beside >= 0) & (evidence > 1) & (evidence < _PATIENCE)).any())
