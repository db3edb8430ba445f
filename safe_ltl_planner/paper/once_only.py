"""A tighter return bound, in which each doubt about the ground is charged once.

σ charges a doubt at every try, so a policy that circles beside an unseen cell pays for it many times over. But the
ground is drawn once. A run in the true world leaves the likeliest course only where it first tries something that
deviates, so it fails with chance at most: that of the likeliest world, plus Σ P(deviates) P(ever tried).

The expected tries N bound the last factor, since N ≥ P(ever tried) (1 + the least N just after a try).
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import LEFT, Grid
from ..jit import compiled
from .belief.grid_mdp import BEARINGS, by_slot
from .belief.heights import BLOCKED, CLIFF
from .belief.models import ARRIVES, LOST, Models
from .belief.motion import FIRST_SLOT

# The chain is solved densely, in about a millisecond at this many states. Beyond them the plain bound counts.
_MOST_STATES = 160
# There is too little to gain in a state whose bound is this share of a good one nearby.
_SURE = 0.995
_GOOD = 0.9
# Taken off for rounding in the solve, whose matrix has a condition of at most the moves on the way.
_ROUNDING = 1e-9


def tightened(models: Models, moves: Ints, bound: Floats, cells: Ints) -> Floats:
    """`bound`, which is true of the policy `moves`, raised in `cells` and on the policy's ways from there."""
    mdp = models.strict
    belief = models.belief
    grid = models.grid
    successor = by_slot(mdp.successor)
    probability = by_slot(mdp.probability)
    starts = grid.states_of(cells)
    best = float(bound[starts].max())
    slack = (bound > 0) & (bound < _SURE * (best if best > _GOOD else 1))
    states = _downstream(starts, moves, FIRST_SLOT, successor, probability, slack)
    if not len(states):
        return bound
    row_of = np.full(grid.states, -1)
    row_of[states] = np.arange(len(states))
    drift = belief.motion.weights(states), models.drift_doubt
    chain, ends, tries = _chain(
        states, row_of, moves, FIRST_SLOT, successor, models.likeliest, models.courses, *drift, bound
    )
    # The plain bound is above 0 in all these states, so the chain ends and this has an inverse.
    visits = np.linalg.inv(np.eye(len(states)) - chain)

    # Each try is one of the three cells that a drive may enter, and rests on up to three doubts.
    row, side = np.nonzero(tries)
    state = states[row]
    drive = moves[states[row]]
    cell = Grid.cell_of(states[row])
    bearings = BEARINGS[Grid.heading_of(state), drive]
    slot = FIRST_SLOT[drive] + side
    bearing = bearings[np.arange(len(row)), side]
    goes = models.likeliest[state, drive, side] == ARRIVES
    edges = belief.heights.edges[cell, bearing]
    entered = grid.neighbours[cell, bearing]
    stuck = belief.motion.stuck(cell)[np.arange(len(row)), bearings[:, 0] // 2]
    # A drive may be modelled as stopped by a slope or by a hidden obstacle; only the likelier must hold.
    by_obstacle = ~goes & (stuck > edges[:, BLOCKED])
    slope = np.where(goes, edges[:, BLOCKED] + edges[:, CLIFF], (1 - edges[:, BLOCKED]) * ~by_obstacle)
    doubts = np.array([models.hazard[entered] * goes, slope, np.where(goes, stuck, (1 - stuck) * by_obstacle)])
    subjects = np.array([entered, 8 * cell + bearing, 4 * cell + bearings[:, 0] // 2])
    names = (2 * subjects + goes) * 3 + np.arange(3)[:, None]
    kind, number = np.nonzero(doubts)
    _, first, doubt_of = np.unique(names[kind, number], return_index=True, return_inverse=True)

    rates = np.zeros((len(states), len(first)))
    np.add.at(rates, (row[number], doubt_of), tries[row, side][number])
    # The last row stands for the states outside the chain, whose own bounds pay for all that follows.
    expected = np.vstack([visits @ rates, np.zeros(len(first))])
    after = np.where(goes, row_of[successor[state, slot]], row)[number]
    again = np.full(len(first), np.inf)
    np.minimum.at(again, doubt_of, expected[after, doubt_of])
    charge = np.minimum(expected[:-1] / (1 + again), 1) @ doubts[kind, number][first]
    result = bound.copy()
    result[states] = np.maximum(bound[states], visits @ ends - charge - _ROUNDING)
    return result


@compiled
def _downstream(
    starts: Ints, moves: Ints, first_slot: Ints, successor: Ints, probability: Floats, open_: Bools
) -> Ints:
    """The nearest `open_` states on the policy's ways from `starts`. Each state taken is closed."""
    found = [state for state in starts if open_[state]]
    done = 0
    open_[starts] = False
    while done < len(found):
        state = found[done]
        done = done + 1
        for slot in range(first_slot[moves[state]], first_slot[moves[state] + 1]):
            if probability[state, slot] > 0 and open_[successor[state, slot]] and len(found) < _MOST_STATES:
                open_[successor[state, slot]] = False
                found.append(np.int64(successor[state, slot]))
    return np.array(found)


@compiled
def _chain(
    states: Ints,
    row_of: Ints,
    moves: Ints,
    first_slot: Ints,
    successor: Ints,
    likeliest: Ints,
    courses: Floats,
    weights: Floats,
    drift_doubt: Floats,
    bound: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The policy in the likeliest world, with the doubt about the drift moved to each move's worst outcome.

    By row: the chances of the next row, the worth of leaving the rows, and the chance of a try at each of the three
    cells that a drive may enter. A cell that is modelled as fatal has no tries, since it is paid for in full.
    """
    chain = np.zeros((len(states), len(states)))
    ends = np.zeros(len(states))
    tries = np.zeros((len(states), 3))
    for row, state in enumerate(states):
        move = moves[state]
        slots = slice(first_slot[move], first_slot[move + 1])
        sides = 3 if move < LEFT else 0
        loose = np.minimum(drift_doubt[slots], weights[row, slots])
        chance = weights[row, slots] - loose
        after = successor[state, slots].copy()
        worth = np.where(weights[row, slots] > 0, bound[after], np.inf)
        for side in range(sides):
            course = likeliest[state, move, side]
            if course == LOST:
                ends[row] -= loose[side]
                chance[side] = 0.0
                loose[side] = 0.0
                worth[side] = np.inf
            elif weights[row, slots][side] > 0:
                after[side] = after[side] if course == ARRIVES else state
                worth[side] = bound[after[side]] - (1 - courses[course, state, move, side])
        chance[np.argmin(worth)] += loose.sum()
        for side in range(sides):
            tries[row, side] = chance[side]
        for outcome, target in enumerate(after):
            if row_of[target] >= 0:
                chain[row, row_of[target]] += chance[outcome]
            else:
                ends[row] += chance[outcome] * bound[target]
    return chain, ends, tries
