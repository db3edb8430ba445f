"""The fixed sparse structure of a vehicle on a grid."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Array, Floats, Ints
from ...config import Mission
from ...grid import BACKWARD, FORWARD, LEFT, MOVES, RIGHT, Grid, drive_bearings, turn_headings
from ...synthesis.mdp import Mdp
from .motion import FIRST_SLOT, SLOTS

# Shape (headings, drives, 3): the bearings of ahead, ahead-left and ahead-right, and the slots that they fill.
BEARINGS = np.array([[drive_bearings(heading, move) for move in (FORWARD, BACKWARD)] for heading in range(4)])
DRIVE_SLOTS = FIRST_SLOT[:2, None] + np.arange(3)
UNMOVED_SLOTS = FIRST_SLOT[:2] + 3


def empty_mdp(mission: Mission) -> Mdp:
    """Choice `4 * state + move`, outcome `SLOTS * state + slot`, and every probability 0."""
    states = mission.grid.states
    return Mdp(
        np.arange(0, 4 * states + 1, 4, dtype=np.int32),
        np.append(SLOTS * np.arange(states)[:, None] + FIRST_SLOT[:-1], SLOTS * states).astype(np.int32),
        _successors(mission.grid),
        np.zeros(SLOTS * states),
        np.zeros(SLOTS * states),
        np.tile([mission.costs.of(move) for move in MOVES], states),
        np.zeros(4 * states),
        np.tile(np.arange(4, dtype=np.int32), states),
        MOVES,
    )


@lru_cache(maxsize=1)
def _successors(grid: Grid) -> Ints:
    cell, heading = np.divmod(np.arange(4 * grid.cells), 4)
    successor = np.repeat(4 * cell + heading, SLOTS).reshape(-1, SLOTS)
    target = grid.neighbours[cell[:, None, None], BEARINGS[heading]]
    successor[:, DRIVE_SLOTS] = 4 * np.where(target < 0, cell[:, None, None], target) + heading[:, None, None]
    turns = np.array([[*turn_headings(facing, LEFT), *turn_headings(facing, RIGHT)] for facing in range(4)])
    successor[:, FIRST_SLOT[LEFT] :] = 4 * cell[:, None] + turns[heading]
    return successor.ravel().astype(np.int32)


def drive_anchors(mdp: Mdp, has_drifted: bool) -> Ints:
    """For `ReachSolver.anchor`: until the vehicle is seen to drift, no drift counts as progress."""
    return np.where((mdp.action < LEFT) & (not has_drifted), mdp.first_outcome[:-1], -1)


def without_drift(mdp: Mdp) -> Mdp:
    """The same, or a part or product of it, in which a drive that would end diagonally ends unmoved."""
    successor = mdp.successor.copy()
    ahead = mdp.first_outcome[:-1][mdp.action < LEFT]
    successor[ahead + 1] = successor[ahead + 2] = successor[ahead + 3]
    return replace(mdp, successor=successor)


def by_move(values: Array) -> Array:
    """Values by choice, as a view of shape (states, 4 moves)."""
    return values.reshape(-1, len(MOVES))


def by_slot(values: Array) -> Array:
    """Values by outcome, as a view of shape (states, SLOTS)."""
    return values.reshape(-1, SLOTS)


def by_drive(edges: Array) -> Array:
    """From shape (cells, 8 bearings) to (their states, 2 drives, 3 outcomes)."""
    return edges[:, BEARINGS].reshape(-1, 2, 3)


def spread(weights: Floats, arrives: Floats, blocked: Floats) -> Floats:
    """Shape (states, SLOTS): `weights` on open ground, after each drive arrives, is blocked or is lost."""
    drives = weights[:, DRIVE_SLOTS]
    result = weights.copy()
    result[:, DRIVE_SLOTS] = drives * arrives
    result[:, UNMOVED_SLOTS] += (drives * blocked).sum(axis=2)
    return result
