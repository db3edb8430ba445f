"""What one scan says of each pixel, given the ground's height there. Positions are from the sensor."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .rays import FACE, FLOOR, HANGS, POROUS, Rays, on_screened_faces, textures

# The height of a body is cut into this many slices, so that a float holds a bit for each.
SLICES = 20
# For each metre of range, how far a small error of attitude moves a return up or down, m.
_TILT = 0.004
# Metres by which the surface may be off where no ground was seen near, and the support from which it is sure.
_UNSUPPORTED = 0.3
_SUPPORTED = 0.5
# Of the low returns in a pixel, the texture of this many is judged.
_JUDGED = 6
# A lost beam that meets the ground more gently than this slope may have glanced off it.
_GLANCING = 0.12
# Rays that fall by this much per metre get through plants to the ground; gentler ones do not.
PIERCING = 0.17
# Rays that fall faster than this meet the ground so soon that they cannot be seen to go past a low return.
_PLUNGING = 0.4
# Plants screen a stone of up to so many times the least height that counts. A higher one shows a whole face.
_DEEP = 2
# A return is among plants if some were hit within so many pixels: from the middle of a ditch to its banks.
_AMONG = 4
# A low thing is taken to be this deep behind its face, m, until the ground there is seen again.
_DEPTH = 0.2

# Of a ray: east, north, up and its level range.
_End = tuple[float, float, float, float]


class Heights(NamedTuple):
    """Metres above the ground. Returns up to `bump`, and down to `hole`, are the ground itself.

    Up to `vegetation` they may be plants, up to `low` they are of low things, and up to `body` of tall ones.
    """

    hole: float
    bump: float
    vegetation: float
    low: float
    body: float


class View(NamedTuple):
    """The sensor's position from the window's corner, the side of a pixel and the range that is mapped, all in m."""

    east: float
    north: float
    pixel: float
    range: float


class Returns(NamedTuple):
    """By pixel. `ground` says that some was hit, and `hollow` that a ray went on under the surface.

    `plants` is the height of the lowest hit on any, or 0.
    `solid` is the height of the highest hit on a low thing that stops rays, and `behind` marks where that may go on.
    `tall` counts the hits on tall things, and `slices` has a bit for the height of each.
    """

    ground: Bools
    plants: Floats
    hollow: Bools
    behind: Bools
    solid: Floats
    tall: Ints
    slices: Ints


def read_returns(rays: Rays, surface: Floats, support: Floats, view: View, heights: Heights) -> Returns:
    """`surface` is the ground's height by pixel, and `support` the weight of the ground that was seen near it."""
    shape = surface.shape
    ground, hollow, behind = np.zeros((3, *shape), bool)
    plants, solid = np.zeros((2, *shape), np.float32)
    tall, slices = np.zeros((2, *shape), np.int32)
    returns = Returns(ground, plants, hollow, behind, solid, tall, slices)
    doubtful = _sort_returns(rays, surface, support, view, heights, returns)
    texture, levels = textures(rays, doubtful)
    is_stone = _may_be_stones(rays, doubtful, levels, surface, view, heights)
    is_stone[is_stone] = on_screened_faces(rays, doubtful[is_stone])
    _judge_doubtful(rays, doubtful, (texture, levels, is_stone), surface, view, heights, returns)
    return returns


@compiled
def _sort_returns(rays: Rays, surface: Floats, support: Floats, view: View, heights: Heights, out: Returns) -> Ints:
    """Notes the ground and the tall things. Returns the rays that ended a little above the ground, or under it."""
    pixels = _pixels_of(rays, view, len(surface))
    ground = out.ground.ravel()
    level = surface.ravel()
    tall = out.tall.ravel()
    slices = out.slices.ravel()
    supports = support.ravel()
    judged = np.zeros(surface.size, np.uint8)
    doubtful = np.empty(len(pixels), np.int32)
    count = 0
    for ray in range(len(pixels)):
        at = np.uint32(pixels[ray])
        height = rays.up[ray] - level[at]
        if (height >= heights.body) | (at == 0):
            continue
        slack = _TILT * rays.level[ray] + max(_UNSUPPORTED - supports[at] * (_UNSUPPORTED / _SUPPORTED), 0.0)
        if -heights.hole - slack <= height <= heights.bump + slack:
            # Within the slack, a return may be of the ground or of something on it.
            ground[at] |= (-heights.hole <= height) & (height <= heights.bump) & (supports[at] > 0.05)
        elif height > heights.low + slack:
            tall[at] += 1
            slices[at] |= 1 << int(height * (SLICES / heights.body))
        elif judged[at] < _JUDGED and supports[at] > _SUPPORTED:
            judged[at] += 1
            doubtful[count] = ray
            count += 1
    # What lies under something tall is part of that.
    kept = 0
    for ray in doubtful[:count]:
        if not tall[pixels[ray]]:
            doubtful[kept] = ray
            kept += 1
    return doubtful[:kept]


@compiled
def _pixels_of(rays: Rays, view: View, side: int) -> Ints:
    """Where each ray ended, counted row by row. Those out of range are put in the corner, which is out of range too."""
    east = np.float32(view.east)
    north = np.float32(view.north)
    per_metre = np.float32(1 / view.pixel)
    pixels = np.empty(len(rays.up), np.int32)
    for ray in range(len(pixels)):
        row = np.int32((rays.north[ray] + north) * per_metre)
        column = np.int32((rays.east[ray] + east) * per_metre)
        pixels[ray] = row * np.int32(side) + column if rays.level[ray] <= np.float32(view.range) else 0
    return pixels


@compiled
def _may_be_stones(rays: Rays, doubtful: Ints, levels: Floats, surface: Floats, view: View, heights: Heights) -> Bools:
    """The returns so deep in any plants that too few rays get there to show a face side by side."""
    found = np.zeros(len(doubtful), np.bool_)
    for number, ray in enumerate(doubtful):
        at = int((rays.north[ray] + view.north) / view.pixel), int((rays.east[ray] + view.east) / view.pixel)
        is_low = heights.bump < levels[number] - surface[at] < min(_DEEP * heights.bump, heights.vegetation)
        found[number] = is_low and -rays.up[ray] < _PLUNGING * rays.level[ray]
    return found


@compiled
def _judge_doubtful(
    rays: Rays,
    doubtful: Ints,
    judged: tuple[Ints, Floats, Bools],
    surface: Floats,
    view: View,
    heights: Heights,
    out: Returns,
) -> None:
    texture, levels, is_stone = judged
    # By pixel, how many more returns were of something firm than of something soft, and how many there were.
    firm = np.zeros(surface.shape, np.int8)
    counts = np.zeros(surface.shape, np.int8)
    is_deep = np.zeros(surface.shape, np.bool_)
    for is_counted in (False, True):
        for number, ray in enumerate(doubtful):
            end = rays.east[ray], rays.north[ray], rays.up[ray], rays.level[ray]
            at = int((end[1] + view.north) / view.pixel), int((end[0] + view.east) / view.pixel)
            height = levels[number] - surface[at]
            is_face = texture[number] & (FACE | HANGS) == FACE
            is_soft = not is_face and texture[number] & (POROUS | HANGS) != 0
            if -heights.hole <= height <= heights.bump:
                continue
            if height < 0:
                is_deep[at] = True
                # A lone one is a reflection. Among plants few rays get through, so its fellows are further off.
                if is_counted and (texture[number] & FLOOR or _is_through_plants(end, firm, is_deep, at)):
                    _mark_hollow(end, surface, view, out.hollow)
            elif not is_counted:
                firm[at] += int(is_face) - int(is_soft)
                counts[at] += 1
            # Among the many returns of a dense sensor, one or two look firm by chance.
            elif is_stone[number] or (is_face and 3 * firm[at] > counts[at]):
                out.solid[at] = max(out.solid[at], height)
                _mark_behind(end, view, out.behind)
            elif height > heights.vegetation + _TILT * end[3] + heights.bump / 2:
                out.solid[at] = max(out.solid[at], height)
            elif is_soft and not 0 < out.plants[at] < height:
                out.plants[at] = height


@compiled
def _is_through_plants(end: _End, firm: Ints, is_deep: Bools, at: tuple[int, int]) -> bool:
    """Whether a steep ray ended near soft returns and other deep ones. Gentler rays may see only the plants' tops."""
    rows = slice(max(at[0] - _AMONG, 0), at[0] + _AMONG + 1)
    columns = slice(max(at[1] - _AMONG, 0), at[1] + _AMONG + 1)
    is_steep = -end[2] > PIERCING * end[3]
    return bool(is_steep and firm[rows, columns].min() < 0 and is_deep[rows, columns].sum() > 1)


@compiled
def _mark_behind(end: _End, view: View, behind: Bools) -> None:
    for step in range(1, round(_DEPTH / view.pixel) + 1):
        share = 1 + step * view.pixel / end[3]
        behind[int((share * end[1] + view.north) / view.pixel), int((share * end[0] + view.east) / view.pixel)] = True


@compiled
def _mark_hollow(end: _End, surface: Floats, view: View, hollow: Bools) -> None:
    """Back along a ray that ended in a hole, to the edge where it went under the surface."""
    steps = int(2 * end[3] / view.pixel)
    for step in range(steps, 0, -1):
        share = step / steps
        at = int((share * end[1] + view.north) / view.pixel), int((share * end[0] + view.east) / view.pixel)
        if share * end[2] > surface[at]:
            break
        hollow[at] = True


@compiled
def voids(beams: Floats, surface: Floats, standing: Bools, view: View) -> Bools:
    """The pixels where lost beams should have met the ground: water, or a drop with no bottom in range."""
    void = np.zeros(surface.shape, np.bool_)
    for number in range(len(beams)):
        level = math.hypot(beams[number, 0], beams[number, 1]) + 1e-9
        east = beams[number, 0] / level
        north = beams[number, 1] / level
        up = beams[number, 2] / level
        if up > -_GLANCING:
            continue
        for step in range(1, int(2 * view.range / view.pixel)):
            along = step * view.pixel / 2
            at = int((along * north + view.north) / view.pixel), int((along * east + view.east) / view.pixel)
            if standing[at]:
                break
            if along * up <= surface[at]:
                void[at] = True
                break
    return void
