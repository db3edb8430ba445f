"""Step 2 of a decision: the strict and the hopeful MDP that the beliefs give."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief import dirichlet
from ...config import Mission
from ...grid import MOVES
from ...jit import compiled
from .belief import Belief
from .grid_mdp import BEARINGS, by_move, by_slot, empty_mdp
from .heights import BLOCKED, CLIFF
from .motion import FIRST_SLOT, SLOTS, totals

ARRIVES, STAYS, LOST = range(3)
# A plan hopes for anything likelier than this.
HOPELESS = 1e-4
# A slope is hoped to be climbable down to this chance, which is three deviations of a height reading.
_CLIMB_HOPE = 2e-3
# What it costs to find a cell bad and go round it, in mean move costs.
_DETOUR = 1.25
# The chance of a cliff at which a step between cells of unknown height is priced.
_UNKNOWN_STEP = 0.2
# An outcome less likely than this is not worth modelling as a step's course: it counts as lost.
_LEAST_COURSE = 0.1


class Models:
    """`strict` is for bounds: each outcome takes its likeliest course, and σ charges the chance of any other.

    `hopeful` is for plans: the vehicle will see ground before it enters, so doubt is a price there and not a loss.
    Only `update` changes them. To enter a cell of `rim` is to be lost, since the ground beyond it is not modelled.
    """

    def __init__(self, mission: Mission, belief: Belief, rim: Bools | None = None) -> None:
        self.grid = mission.grid
        self.belief = belief
        self._exploration = mission.exploration
        self._rim = np.zeros(self.grid.cells, bool) if rim is None else rim
        self.strict = empty_mdp(mission)
        self.hopeful = empty_mdp(mission)
        self.move_costs = np.array([mission.costs.of(move) for move in MOVES])
        self.unit_cost = float(self.move_costs.mean())
        # The paper's ξ, by choice.
        self.bonus = np.zeros(self.strict.choices)
        # By cell, the chance that to enter it is to be lost.
        self.hazard = np.zeros(self.grid.cells)
        # Shape (3, states, 2 drives, 3 cells that a drive may enter): the chances of ARRIVES, STAYS and LOST.
        self.courses = np.zeros((3, self.grid.states, 2, 3))
        # The course that the strict model takes for each, and by slot the paper's -E min(0, p - E p) for the drift.
        self.likeliest = np.zeros((self.grid.states, 2, 3), np.int8)
        self.drift_doubt = np.zeros(SLOTS)
        self._revised = np.zeros(self.grid.cells, int)
        self.revision = 0

    def changed_since(self, revision: int) -> Ints:
        """The cells that were rewritten after `revision`. It lets each solver keep a warm start of its own."""
        return np.flatnonzero(self._revised > revision)

    def may_end_in(self, before: int, move: int, after: int) -> bool:
        """Whether the state `after` is among a move's outcomes, however unlikely."""
        return after in by_slot(self.strict.successor)[before, FIRST_SLOT[move] : FIRST_SLOT[move + 1]]

    def update(self) -> Ints:
        """Rewrites the cells whose beliefs have changed, and returns them."""
        belief = self.belief
        cells = self.belief.refresh()
        if not len(cells):
            return cells
        self.revision += 1
        self._revised[cells] = self.revision
        self.hazard[cells] = np.maximum(belief.labels.hazard, self._rim)[cells]
        states = self.grid.states_of(cells)
        edges = belief.heights.edges
        weights = belief.motion.weights(states)
        entered = self.grid.neighbours[cells][:, BEARINGS].reshape(-1, 2, 3)
        slopes = edges[..., BLOCKED], edges[..., CLIFF]
        _write_courses(states, BEARINGS, entered, *slopes, self.hazard, belief.motion.stuck(cells), self.courses)
        self._write_strict(states, entered, weights)
        self._write_hopeful(states, entered, weights)
        return cells

    def _write_strict(self, states: Ints, entered: Ints, weights: Floats) -> None:
        mdp = self.strict
        # A change of the shared counts rewrites every state.
        if len(states) == self.grid.states:
            counts = np.split(self.belief.motion.shared, FIRST_SLOT[1:-1])
            self.drift_doubt = np.concatenate([dirichlet.shortfall(each) for each in counts])
        tables = self.likeliest, by_slot(mdp.probability), by_slot(mdp.shortfall), by_move(mdp.correction)
        _write_strict(states, entered, weights, self.drift_doubt, self.courses, self.hazard, *tables)

    def _write_hopeful(self, states: Ints, entered: Ints, weights: Floats) -> None:
        belief = self.belief
        mdp = self.hopeful
        label_counts = np.repeat(belief.labels.evidence[self.grid.cell_of(states), None], len(MOVES), axis=1)
        label_counts[:, :2] += (belief.labels.evidence[entered] * (entered >= 0)).sum(axis=2)
        motion_counts = belief.motion.prior_totals + totals(belief.motion.local[states])
        # Half the cost always remains: with c - ξ at or below 0 the cheapest plan would never end.
        bonus = np.minimum(dirichlet.bonus(motion_counts, label_counts, self._exploration), self.move_costs / 2)
        by_move(self.bonus)[states], by_move(mdp.cost)[states] = bonus, self.move_costs - bonus
        ground = (self.courses, self.hazard, belief.heights.unknown)
        tables = (by_slot(mdp.probability), by_move(mdp.cost))
        _write_hopeful(states, entered, weights, *ground, _DETOUR * self.unit_cost, *tables)


# In the loops below a drive's slots are 4 * drive + 0, 1 and 2 for the cells that it may enter, and + 3 for unmoved.


@compiled
def _write_courses(
    states: Ints,
    bearings: Ints,
    entered: Ints,
    blocked: Floats,
    cliff: Floats,
    hazard: Floats,
    stuck: Floats,
    courses: Floats,
) -> None:
    for row, state in enumerate(states):
        cell, heading = divmod(state, 4)
        for drive in range(2):
            free = 1 - stuck[row // 4, bearings[heading, drive, 0] // 2]
            for side in range(3):
                bearing = bearings[heading, drive, side]
                bad = hazard[entered[row, drive, side]]
                passable = max(1 - blocked[cell, bearing] - cliff[cell, bearing], 0.0)
                arrives = free * passable * (1 - bad)
                lost = free * (cliff[cell, bearing] + passable * bad)
                courses[ARRIVES, state, drive, side] = arrives
                courses[LOST, state, drive, side] = lost
                courses[STAYS, state, drive, side] = max(1 - arrives - lost, 0.0)


@compiled
def _write_strict(
    states: Ints,
    entered: Ints,
    weights: Floats,
    drift_doubt: Floats,
    courses: Floats,
    hazard: Floats,
    likeliest: Ints,
    probability: Floats,
    doubtful: Floats,
    correction: Floats,
) -> None:
    for row, state in enumerate(states):
        for slot in range(len(drift_doubt)):
            probability[state, slot] = weights[row, slot]
            doubtful[state, slot] = min(drift_doubt[slot], weights[row, slot])
        for drive in range(2):
            charge = 0.0
            for side in range(3):
                slot = 4 * drive + side
                unmoved = 4 * drive + 3
                arrives = courses[ARRIVES, state, drive, side]
                stays = courses[STAYS, state, drive, side]
                weight = probability[state, slot]
                loose = doubtful[state, slot]
                if arrives >= max(stays, _LEAST_COURSE) and hazard[entered[row, drive, side]] <= 0.5:
                    likeliest[state, drive, side] = ARRIVES
                    charge += (weight + loose) * (1 - arrives)
                    continue
                probability[state, slot] = doubtful[state, slot] = 0.0
                likeliest[state, drive, side] = STAYS if stays >= _LEAST_COURSE else LOST
                if stays >= _LEAST_COURSE:
                    probability[state, unmoved] += weight
                    doubtful[state, unmoved] += loose
                    charge += (weight + loose) * (1 - stays)
                else:
                    charge += loose
            correction[state, drive] = -charge


@compiled
def _write_hopeful(
    states: Ints,
    entered: Ints,
    weights: Floats,
    courses: Floats,
    hazard: Floats,
    unknown: Bools,
    detour: float,
    probability: Floats,
    cost: Floats,
) -> None:
    for row, state in enumerate(states):
        for slot in range(weights.shape[1]):
            probability[state, slot] = weights[row, slot]
        for drive in range(2):
            for side in range(3):
                cell = entered[row, drive, side]
                weight = weights[row, 4 * drive + side]
                stays = courses[STAYS, state, drive, side]
                lost = courses[LOST, state, drive, side]
                # Between cells of unknown height a wall and a cliff seem the only cases, but level ground is hoped for.
                if cell >= 0 and (unknown[state // 4] or unknown[cell]):
                    stays = 0.0
                    lost = max(hazard[cell], _UNKNOWN_STEP)
                stays = 1.0 if stays > 1 - _CLIMB_HOPE else stays
                possible = lost <= 1 - HOPELESS
                probability[state, 4 * drive + side] = weight * (1 - stays) * possible
                probability[state, 4 * drive + 3] += weight * stays * possible
                if possible and weight > 0:
                    cost[state, drive] += detour * lost / (1 - lost)
