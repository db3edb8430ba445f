"""Which samples may be of the ground, as a slope leads up to them from the wheels or from lower samples."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import compiled, inner
from .samples import ON_SURFACE, Samples, patch_at

# Across unseen ground the surface is believed to rise by no more than this step, m, and this slope.
_HIDDEN_STEP = 0.35
_HIDDEN_SLOPE = 0.3


@inner
def _lower_to_cone(framed: Floats, rise: float) -> None:
    """To the highest surface under it with no more than this `rise` from one patch to the next."""
    side = len(framed) - 2
    straight, slanting = np.float32(rise), np.float32(rise * math.sqrt(2))
    for way in (1, -1):
        for step in range(side):
            own = framed[1 + step if way == 1 else side - step]
            before = framed[step if way == 1 else side + 1 - step]
            for column in range(side):
                corner = min(before[column], before[column + 2]) + slanting
                own[column + 1] = min(own[column + 1], before[column + 1] + straight, corner)
            for column in range(1, side + 1) if way == 1 else range(side, 0, -1):
                own[column] = min(own[column], own[column - way] + straight)


@compiled
def reachable(kept: Samples, wheels: Floats, patch: float, steepest: float) -> Floats:
    """Each sample's firmness, or 0 if no slope up to the `steepest` leads to it: a crate's top, a roof, the canopy."""
    side = len(kept.height)
    # These have a frame of one patch, and are infinite where nothing is known.
    framed = np.empty((3, side + 2, side + 2), np.float32)
    framed[:] = np.inf
    known, seen, hidden = framed[0], framed[1], framed[2]
    for row in range(side):
        for column in range(side):
            if not math.isnan(kept.height[row, column]):
                known[row + 1, column + 1] = kept.height[row, column]
    # A sample counts as lower ground only with one beside it, since a reflection may lie at any depth.
    for row in range(side):
        for column in range(side):
            beside = np.float32(np.inf)
            for y in range(3):
                for x in range(3):
                    beside = min(beside, known[row + y, column + x]) if x != 1 or y != 1 else beside
            at = row + 1, column + 1
            seen[at] = hidden[at] = max(known[at], beside - np.float32(steepest * patch))
    under_body = patch_at(wheels[1], patch, side) + 1, patch_at(wheels[0], patch, side) + 1
    seen[under_body] = hidden[under_body] = min(seen[under_body], np.float32(wheels[2]))
    for cone in range(1, 3):
        _lower_to_cone(framed[cone], patch * (steepest if cone == 1 else max(_HIDDEN_SLOPE, steepest / 2)))
    weights = np.empty((side, side), np.float32)
    for row in range(side):
        for column in range(side):
            highest = min(seen[row + 1, column + 1] + ON_SURFACE, hidden[row + 1, column + 1] + _HIDDEN_STEP + steepest)
            weights[row, column] = kept.firmness[row, column] * (kept.height[row, column] <= highest)
    return weights
