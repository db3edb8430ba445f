"""Where rays show that there is no ground: they go on under the surface, or they are lost on it."""

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner
from .counts import BELIEVED, DOUBTED, MEMORY, Counts
from .rays import SECTORS, Rays, sector_of
from .returns import Ground, Returns
from .samples import NOISE
from .view import View, centre_of, pixel_at

# A ray that ends this far down, m, or has run this far under the surface, is in a hole that could take a wheel.
_DEEP = 0.08
_LONG = 0.2
# Metres from a ray's end at which the ground is that of one bank alone.
_BANK = 0.8
# Ground that this many scans have hit is not doubted for a ray that seems to have gone through it.
_WELL_SEEN = 2
# A ray that falls more gently than this grazes the ground. If it is lost, it may have glanced off.
_GRAZING = 0.14
# Beams are lost for many reasons, so one says this little against ground that has returned any.
_LOST_ON_GROUND = 0.25


@compiled
def under_passed(rays: Rays, returns: Returns, counts: Counts, surface: Ground, step: float, view: View) -> Ints:
    """By pixel, how high rays under the surface may raise its count. One through seen ground is a reflection."""
    hollow = np.zeros(surface.height.shape, np.uint8)
    for ray in returns.sunken:
        # The bank that a ray must have come over is on its near side. At the foot of a kerb or a log there is none.
        bank = _along(surface.lid, rays, ray, -_BANK, view)
        if _is_a_step_down(rays, ray, surface, bank, step, view):
            continue
        steps = int(2 * rays.level[ray] / view.pixel)
        first = steps
        through = 0
        while first > 0 and through < 3:
            share = first / steps
            at = pixel_at(view, share * rays.east[ray], share * rays.north[ray])
            depth = min(surface.lid[at], max(surface.height[at], bank)) - share * rays.up[ray]
            if depth < 0:
                break
            # The pixel in which it ended has the far bank in it too.
            is_seen = counts.ground[at] >= _WELL_SEEN or returns.ground[at]
            through += is_seen and depth > _DEEP and first < steps - 3
            first -= 1
        if through >= 3 or (returns.heights[ray] > -_DEEP and (steps - first) * view.pixel / 2 < _LONG):
            continue
        # A small error of the surface puts a grazing ray under it for a long way. That only calls for a closer look.
        is_grazing = -rays.up[ray] < _GRAZING * rays.level[ray] and returns.heights[ray] > -2 * _DEEP
        last = -1, -1
        for number in range(first + 1, steps + 1):
            at = pixel_at(view, number / steps * rays.east[ray], number / steps * rays.north[ray])
            if at != last:
                # So does a lone ray, which may be the same reflection in every scan.
                hollow[at] = MEMORY if hollow[at] and not is_grazing else max(hollow[at], DOUBTED)
            last = at
    return hollow


@inner
def _along(heights: Floats, rays: Rays, ray: int, metres: float, view: View) -> float:
    """Their value at so many metres past a ray's end, or at the edge of the range."""
    share = min(max(rays.level[ray] + metres, 0.0), view.range) / rays.level[ray]
    return float(heights[pixel_at(view, share * rays.east[ray], share * rays.north[ray])])


@inner
def _is_a_step_down(rays: Rays, ray: int, surface: Ground, bank: float, step: float, view: View) -> bool:
    """The ground beyond a ray's end goes on from there, with no far bank, and is less than a `step` down."""
    near = _along(surface.height, rays, ray, _BANK, view)
    # Where the ground beyond falls away, it is followed back up to the ray.
    beyond = max(near, 2 * near - _along(surface.height, rays, ray, 2 * _BANK, view))
    top = max(_along(surface.lid, rays, ray, -_BANK / 2, view), bank)
    return bool(rays.up[ray] > max(beyond - 2 * NOISE, top - step + NOISE))


@compiled
def voids(beams: Floats, counts: Counts, surface: Ground, view: View) -> Bools:
    """The pixels where lost beams should have met the ground: water, or a drop with no bottom in range."""
    void = np.zeros(surface.height.shape, np.bool_)
    for number in range(len(beams)):
        level = math.hypot(beams[number, 0], beams[number, 1]) + 1e-9
        up = beams[number, 2] / level
        if up > -_GRAZING:
            continue
        for step in range(1, int(2 * view.range / view.pixel)):
            along = step * view.pixel / 2
            at = pixel_at(view, along * beams[number, 0] / level, along * beams[number, 1] / level)
            if max(counts.tall[at], counts.low[at]) >= BELIEVED:
                break
            if along * up <= surface.height[at]:
                void[at] = True
                break
    return void


def count_holes(counts: Counts, hollow: Ints, void: Bools, ground: Bools) -> None:
    """Each scan that shows a hole also takes from the ground's count, so that ground which has gone is given up."""
    _count_holes(counts, hollow, np.flatnonzero(((hollow > 0) | void) & ~ground))


@compiled
def _count_holes(counts: Counts, hollow: Ints, pixels: Ints) -> None:
    for pixel in pixels:
        at = divmod(pixel, len(hollow))
        if hollow[at]:
            weight = min(max(hollow[at] - counts.hole[at], 0.0), 1.0)
        else:
            weight = _LOST_ON_GROUND if counts.ground[at] or counts.plants[at] else 2.0
        counts.hole[at] = min(counts.hole[at] + weight, MEMORY)
        counts.ground[at] = min(counts.ground[at], MEMORY - counts.hole[at])


@compiled
def looked_under(passing: Floats, surface: Ground, height: float, view: View) -> Bools:
    """The pixels over which a ray went by less than `height` above the ground. `passing` is by ring and sector."""
    side = len(surface.height)
    looked = np.zeros((side, side), np.bool_)
    cells = np.empty(side, np.int32)
    fars = np.empty(side, np.float32)
    table = passing.ravel()
    last = np.int32(len(passing) - 1)
    west, _ = centre_of(view, 0, 0)
    for row in range(side):
        north = np.float32(centre_of(view, row, 0)[1] + 1e-6)
        for column in range(side):
            east = np.float32(west) + np.float32(column) * np.float32(view.pixel)
            fars[column] = np.sqrt(east * east + north * north)
            ring = min(np.int32(fars[column] * np.float32(1 / view.pixel)), last)
            cells[column] = ring * np.int32(SECTORS) + np.int32(sector_of(east, north))  # type: ignore[arg-type]
        ground = surface.height[row]
        for column in range(side):
            is_low = table[np.uint32(cells[column])] * fars[column] < ground[column] + np.float32(height)
            looked[row, column] = is_low & (fars[column] < np.float32(view.range))
    return looked
