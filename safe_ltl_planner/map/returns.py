"""Sorts a scan's returns by their height over the ground. Positions are from the sensor."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner
from .counts import SUREST
from .rays import Rays
from .samples import TILT
from .view import View

# The height of a body is cut into this many slices, so that a float holds a bit for each.
SLICES = 20
# What is this little above the body is in its way, m.
OVERHEAD = 0.1
# The bit for a return up to so many metres over the body. It is in nobody's way, but shows that a thing is broad.
OVER_BODY = 1 << SLICES
_FOLLOWED = 0.5
# Of the returns in one pixel and band, so many are compared with their neighbours. More would add time and little else.
_JUDGED = 6
# A surface that may be off by more than this, m, is a guess, and returns near it are not taken for ground.
_GUESSED = 0.28


class Heights(NamedTuple):
    """Metres above the ground. Returns up to `bump` are the ground itself.

    Up to `vegetation` they may be plants, up to `knee` they are of low things, and up to `body` of tall ones.
    """

    bump: float
    vegetation: float
    knee: float
    body: float


class Ground(NamedTuple):
    """By pixel, m: the surface's height from the sensor, and the `foot`, `brim` and `lid` of its plane."""

    height: Floats
    foot: Floats
    brim: Floats
    lid: Floats


class Returns(NamedTuple):
    """By pixel, whether the `ground` was hit, and row after row a bit for each of the `slices` that was.

    `raised` and `sunken` list the rays that are still to be judged. `pixels` and `heights` are by ray.
    """

    ground: Bools
    slices: Ints
    raised: Ints
    sunken: Ints
    pixels: Ints
    heights: Floats


@compiled
def sort_returns(rays: Rays, surface: Ground, tall: Floats, view: View, heights: Heights) -> Returns:
    """`tall` has the odds of tall things so far. The returns of one that is sure need no judging."""
    pixels = np.empty(len(rays.up), np.int32)
    _find_pixels(rays, view, len(surface.height), pixels)
    level = surface.height.ravel()
    brims = surface.brim.ravel()
    feet = surface.foot.ravel()
    odds = tall.ravel()
    ground = np.zeros(len(level), np.bool_)
    slices = np.zeros(len(level), np.int32)
    judged = np.zeros((3, len(level)), np.uint8)
    over = np.empty(len(pixels), np.float32)
    raised = np.empty(len(pixels), np.int32)
    sunken = np.empty(len(pixels), np.int32)
    raised_count = sunken_count = 0
    bump = np.float32(heights.bump)
    for ray in range(len(pixels)):
        at = np.uint32(pixels[ray])
        height = over[ray] = rays.up[ray] - level[at]
        if (height >= np.float32(heights.body)) | (at == 0):
            slices[at] |= OVER_BODY * ((height < np.float32(heights.body + _FOLLOWED)) & (at != 0))
            continue
        slack = np.float32(TILT / 2) * rays.level[ray]
        if rays.up[ray] < brims[at] - 2 * slack and judged[0, at] < _JUDGED:
            judged[0, at] += 1
            sunken[sunken_count] = ray
            sunken_count += 1
        slack += feet[at] - level[at]
        if height <= bump + slack:
            # Within the slack, a return may be of the ground or of something on it.
            ground[at] |= (abs(height) <= bump) & (slack < np.float32(_GUESSED))
        else:
            is_tall = height > heights.knee + max(slack, 0)
            if is_tall:
                slices[at] |= 1 << int(height * (SLICES / heights.body))
            if judged[1 + is_tall, at] < _JUDGED and odds[at] < SUREST:
                judged[1 + is_tall, at] += 1
                raised[raised_count] = ray
                raised_count += 1
    shape = surface.height.shape
    return Returns(ground.reshape(shape), slices, raised[:raised_count], sunken[:sunken_count], pixels, over)


@inner
def _find_pixels(rays: Rays, view: View, side: int, pixels: Ints) -> None:
    """Where each ray ended, counted row by row. Those out of range are put in the corner, which is out of range too."""
    east = np.float32(view.east)
    north = np.float32(view.north)
    per_metre = np.float32(1 / view.pixel)
    for ray in range(len(pixels)):
        row = np.int32((rays.north[ray] + north) * per_metre)
        column = np.int32((rays.east[ray] + east) * per_metre)
        pixels[ray] = row * np.int32(side) + column if rays.level[ray] <= np.float32(view.range) else 0
