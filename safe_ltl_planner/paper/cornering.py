"""The chance that a drive ends where every way back is a gamble.

The return bound cannot tell: it is for a vehicle that senses no more, so it falls at all unseen ground alike. This
draws the nearby ground many times from the belief, and asks in each world whether a riskless way leads back.
A world is one bit of a word, so all are searched at once. No published bound rests on it.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..arrays import Array, Bools, Floats, Ints
from ..grid import Grid, Window
from ..jit import compiled
from .belief.models import Models

# One world in 256 stands for a risk of 3e-5 at the default drift, which is under `negligible_risk`.
_WORLDS = 256
# Cells each way. A way back that needs more room than this counts as none.
_REACH = 5
_SIDE = 2 * _REACH + 1
# The prior of an unseen height is wide, for the bounds' sake, and knows nothing of its neighbours. Drawn at full
# width, cell by cell, every hillside would be full of cliffs.
_UNSEEN_SPREAD = 0.5
# A cell that may hold a step gets most of its spread from that.
_STEPPED_SPREAD = 0.25
# In place of a neighbour: the area's edge, which stops the vehicle. Outside the patch, -1, it counts as lost.
_WALL = -2


@cache
def _draws() -> Floats:
    """Shape (5, _SIDE², _WORLDS): for the hazard, whether the survey is right, the height, and two for a step.

    They tile the map and never change, so that the answer changes only when the belief does.
    """
    even = np.broadcast_to((np.arange(_WORLDS) + 0.5) / _WORLDS, (5, _SIDE**2, _WORLDS))
    draws = np.random.default_rng(0).permuted(even, axis=2).astype(np.float32)
    draws[2] = ndtri(draws[2])
    return draws


@cache
def _neighbours(columns: int, rows: int) -> Ints:
    return Grid(columns, rows, 1.0).neighbours


def cornered(models: Models, cell: int, sure: Bools, max_rise: float, max_drop: float) -> Floats:
    """By bearing from `cell`: the chance that no riskless way leads from there to `cell` or to a `sure` cell."""
    grid = models.grid
    heights = models.belief.heights
    patch = Window.around(grid, np.array([cell]), _REACH)
    cells = patch.cells
    here = int(patch.cells.searchsorted(cell))
    beside = np.where(grid.neighbours[cells] < 0, _WALL, _neighbours(len(patch.columns), len(patch.rows)))
    tile = cells // grid.columns % _SIDE * _SIDE + cells % grid.columns % _SIDE
    belief = heights.weight[cells, 0], heights.mean[cells], heights.variance[cells]
    height = _draw_heights(beside, tile, _draws(), belief, heights.precision[cells] > 0, heights.unseen_in_block(cells))
    hazard = models.hazard[cells] + (1 - models.hazard[cells]) * models.belief.labels.hazard_beyond_survey(cells)
    bad = _draws()[0, tile] < hazard[:, None].astype(np.float32)
    target = sure[cells] | (cells == cell)
    # A slope that cannot be climbed again is refused unless the way on from there is sure.
    steps = _steps(beside, height, bad, max_rise, np.where(target, max_drop, min(max_rise, max_drop)))
    moves, lost = np.packbits(steps, axis=-1).view(np.uint64)
    safe = _riskless(beside, moves, lost, target)
    arrivals = moves[here] & ~lost[here]
    trapped, arrived = (
        np.unpackbits(worlds.view(np.uint8), axis=1).sum(axis=1)
        for worlds in (arrivals & ~safe[beside[here]], arrivals)
    )
    return np.asarray(trapped / np.maximum(arrived, 1))


@compiled
def _draw_heights(
    beside: Ints, tile: Ints, draws: Floats, belief: tuple[Floats, Floats, Floats], seen: Bools, sharing: Ints
) -> Floats:
    """Shape (cells, worlds).

    A block that is on average a little lower than the seen ground beside it may be a gentle slope, or hold the corner
    of a hollow. So any number of its `sharing` unseen cells take all of the difference, and the others stay level.
    """
    survey_right, mean, variance = belief
    height = np.empty((len(tile), _WORLDS), np.float32)
    for cell, row in enumerate(tile):
        spread = 1.0 if seen[cell] else _UNSEEN_SPREAD
        difference = 0.0
        count = sharing[cell]
        # Diagonals first, so that a seen cell at its side has the last word.
        for bearing in (1, 3, 5, 7, 0, 2, 4, 6):
            other = beside[cell, bearing]
            if count > 1 and other >= 0 and seen[other]:
                spread = _STEPPED_SPREAD
                difference = mean[cell, 0] - mean[other, 0]
        deviation = spread * np.sqrt(variance[cell, 0]), spread * np.sqrt(variance[cell, 1])
        for world in range(_WORLDS):
            part = int(draws[1, row, world] > survey_right[cell])
            height[cell, world] = mean[cell, part] + deviation[part] * draws[2, row, world]
        for world in range(_WORLDS if difference else 0):
            taking = np.ceil(draws[3, row, world] * count)
            height[cell, world] += difference * (count / taking * (draws[4, row, world] * count < taking) - 1)
    return height


@compiled
def _steps(beside: Ints, height: Floats, bad: Bools, max_rise: float, max_drop: Floats) -> Bools:
    """Shape (2, cells, 8 bearings, worlds): whether a step leaves its cell, and whether it loses the vehicle."""
    steps = np.zeros((2, len(beside), 8, _WORLDS), np.bool_)
    for cell, bearing in np.ndindex(beside.shape):
        other = beside[cell, bearing]
        moves = steps[0, cell, bearing]
        lost = steps[1, cell, bearing]
        if other < 0:
            lost[:] = other != _WALL
            continue
        start = height[cell]
        end = height[other]
        fatal = bad[other]
        up = np.float32(max_rise)
        down = np.float32(-max_drop[other])
        for world in range(_WORLDS):
            rise = end[world] - start[world]
            moves[world] = rise <= up
            lost[world] = (rise <= up) & ((rise < down) | fatal[world])
    return steps


@compiled
def _riskless(beside: Ints, moves: Array, lost: Array, target: Bools) -> Array:
    """By cell, the worlds in which `target` is reached with chance 1. Turns are harmless, so headings do not matter."""
    cells = len(beside)
    words = moves.shape[2]
    none = np.uint64(0)
    safe = np.full((cells, words), ~none)
    while True:
        # Of the cells still held safe, keep those that get to the target by drives that can only end in such cells.
        reached = np.zeros_like(safe)
        growing = True
        backwards = False
        reached[target] = ~none
        while growing:
            growing = False
            backwards = not backwards
            for index in range(cells):
                cell = cells - 1 - index if backwards else index
                for word in range(words):
                    missing = safe[cell, word] & ~reached[cell, word]
                    for ahead in range(0, 8 if missing else 0, 2):
                        risky = onward = none
                        for bearing in ((ahead + 7) % 8, ahead, ahead + 1):
                            other = beside[cell, bearing]
                            goes = moves[cell, bearing, word]
                            risky |= lost[cell, bearing, word] | (goes & ~safe[other, word])
                            onward |= goes & reached[other, word]
                        if missing & onward & ~risky:
                            reached[cell, word] |= missing & onward & ~risky
                            growing = True
        if np.array_equal(reached, safe):
            return safe
        safe = reached
