"""A scan's rays sorted by direction, so that those beside a return or through a pixel are found at once.

Positions are metres east, north and up from the sensor. Nothing here assumes rings or an order of the points.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner

# Directions round the sensor and from straight down to straight up: about 0.35° by 0.6° near the horizon.
COLUMNS = 1024
ROWS = 192
LAST_COLUMN = COLUMNS - 1
# The index has longer rows than that, or those of one column would crowd each other out of the processor's cache.
_STRIDE = COLUMNS + 16
# Columns in which to look for a neighbour, for a sensor whose rays lie up to 1.5° apart.
SEARCH = 5
# A ray has passed a place once it has gone on this far, m.
BEYOND = 0.15
# The bearings round the sensor for which the lowest passing ray is kept: a pixel wide where rays meet the ground.
SECTORS = 256


class Rays(NamedTuple):
    """By ray, where it ended, its `level` range and its `sector`.

    `by_direction` has the shortest ray each way, from which `same_way` leads through the others. Both end in -1.
    It is filled in only for the rows from `lowest` to `highest`, and one beyond each.
    """

    east: Floats
    north: Floats
    up: Floats
    level: Floats
    sector: Ints
    by_direction: Ints
    same_way: Ints
    lowest: int
    highest: int
    farthest: float


class OwnBody(NamedTuple):
    """The vehicle from above, within the circle that fills a mask about the base frame. `eye` is the sensor's place."""

    mask: Bools
    pixel: float
    attitude: Floats
    eye: Floats


@inner
def column_of(east: float, north: float) -> int:
    """Rises with the bearing, at a fraction of an arc tangent's cost."""
    share = north / (abs(east) + abs(north)) * np.float32(COLUMNS // 4)
    turned = np.float32(COLUMNS // 2) - share if east < 0 else np.float32(COLUMNS) + share
    return int(np.int32(turned) & LAST_COLUMN)


@inner
def row_of(up: float, level: float) -> int:
    return int(np.int64(np.int32(up / (level + abs(up)) * np.float32(ROWS / 2 - 1e-3) + np.float32(ROWS / 2))))


@compiled
def sort_rays(points: Floats, to_map: Floats, body: OwnBody) -> Rays:
    """`to_map` is a rotation. Returns on the vehicle itself are left out."""
    east = np.empty(len(points), np.float32)
    north = np.empty(len(points), np.float32)
    up = np.empty(len(points), np.float32)
    level = np.empty(len(points), np.float32)
    _turn(points, to_map[0], east)
    _turn(points, to_map[1], north)
    _turn(points, to_map[2], up)
    same_way = direction = np.empty(len(points), np.int32)
    for ray in range(len(points)):
        far = level[ray] = np.sqrt(east[ray] * east[ray] + north[ray] * north[ray])
        # This leaves out NaN too, and the zeros that some drivers give for no return.
        is_return = (far > np.float32(1e-3)) & (far < np.float32(1e4)) & (abs(up[ray]) < np.float32(1e4))
        way = np.int32(row_of(up[ray], far) * _STRIDE + column_of(east[ray], north[ray]))
        direction[ray] = way if is_return else np.int32(-1)
    least, most = np.uint32(ROWS * _STRIDE - 1), np.int32(0)
    for ray in range(len(points)):
        least = min(least, np.uint32(direction[ray]))
        most = max(most, direction[ray])
    lowest, highest = int(least) // _STRIDE, int(most) // _STRIDE
    by_direction = np.empty(ROWS * _STRIDE, np.int32)
    by_direction[max(lowest - 1, 0) * _STRIDE : (highest + 2) * _STRIDE] = -1
    sector = np.empty(len(points), np.uint8)
    # The column over and under the mask leans with the body.
    upright = max(body.attitude[2, 2], 0.1)
    near = np.float32((len(body.mask) * body.pixel / 2 + math.hypot(body.eye[0], body.eye[1])) / upright)
    lean = np.float32(math.sqrt(max(1 - upright**2, 0.0)) / upright)
    count = np.uint32(0)
    farthest = np.float32(0)
    for ray in range(np.uint32(len(points))):
        is_near = level[ray] < near + lean * abs(up[ray])
        if direction[ray] < 0 or (is_near and _is_own(body, east[ray], north[ray], up[ray])):
            continue
        at = np.uint32(direction[ray])
        east[count] = east[ray]
        north[count] = north[ray]
        up[count] = up[ray]
        level[count] = level[ray]
        sector[count] = at % np.uint32(_STRIDE) // np.uint32(COLUMNS // SECTORS)
        farthest = max(farthest, level[ray])
        shortest = by_direction[at]
        if shortest < 0 or level[count] < level[np.uint32(shortest)]:
            same_way[count] = shortest
            by_direction[at] = count
        else:
            same_way[count] = same_way[np.uint32(shortest)]
            same_way[np.uint32(shortest)] = count
        count += np.uint32(1)
    ends = east[:count], north[:count], up[:count], level[:count], sector[:count]
    return Rays(*ends, by_direction.reshape(ROWS, _STRIDE), same_way[:count], lowest, highest, float(farthest))


@inner
def _turn(points: Floats, axis: Floats, along: Floats) -> None:
    flat = points.reshape(points.size)
    x, y, z = np.float32(axis[0]), np.float32(axis[1]), np.float32(axis[2])
    for ray in range(len(along)):
        along[ray] = x * flat[3 * ray] + y * flat[3 * ray + 1] + z * flat[3 * ray + 2]


@inner
def _is_own(body: OwnBody, east: float, north: float, up: float) -> bool:
    half = len(body.mask) / 2
    turn = body.attitude
    ahead = turn[0, 0] * east + turn[1, 0] * north + turn[2, 0] * up + body.eye[0]
    left = turn[0, 1] * east + turn[1, 1] * north + turn[2, 1] * up + body.eye[1]
    if max(abs(ahead), abs(left)) >= (half - 1) * body.pixel:
        return False
    return bool(body.mask[int(left / body.pixel + half), int(ahead / body.pixel + half)])


@inner
def towards(rays: Rays, column: int, row: int) -> int:
    """The shortest ray of that direction, or else of one beside it, or -1."""
    ray = rays.by_direction[row, column]
    for aside in (-1, 1):
        if ray < 0:
            ray = rays.by_direction[row, (column + aside) & LAST_COLUMN]
    return int(ray)


@inner
def crossed(rays: Rays, east: float, north: float, ground: float, thickness: float, slices: int) -> int:
    """Of the `slices` over the ground at a point, which have a bit each, those that a ray went through."""
    level = math.sqrt(east * east + north * north) + 1e-6
    middle = column_of(east, north + 1e-9)
    found = 0
    lowest = math.frexp(slices & -slices)[1] - 1
    highest = math.frexp(slices)[1]
    first = max(row_of(ground + lowest * thickness, level), rays.lowest)
    for row in range(first, min(row_of(ground + highest * thickness, level), rays.highest) + 1):
        ray = towards(rays, middle, row)
        while ray >= 0 and rays.level[ray] < level + BEYOND:
            ray = rays.same_way[ray]
        if ray >= 0:
            height = rays.up[ray] * level / rays.level[ray] - ground
            if 0 <= height < highest * thickness:
                found |= 1 << int(height / thickness)
    return found & slices


@inner
def sector_of(east: float, north: float) -> int:
    return column_of(east, north) // (COLUMNS // SECTORS)


@compiled
def lowest_passing(rays: Rays, ring: float, rings: int) -> Floats:
    """By ring of that width and by sector, the least rise per metre of the rays that got so far; infinite for none."""
    least = np.empty(rings * SECTORS, np.float32)
    least[:] = np.inf
    per_metre = np.float32(1 / ring)
    for ray in range(len(rays.up)):
        at = min(np.uint32(rays.level[ray] * per_metre), np.uint32(rings - 1)) * np.uint32(SECTORS) + rays.sector[ray]
        least[at] = min(least[at], rays.up[ray] / rays.level[ray])
    table = least.reshape(rings, SECTORS)
    for reached in range(rings - 2, -1, -1):
        for sector in range(SECTORS):
            table[reached, sector] = min(table[reached, sector], table[reached + 1, sector])
    return table


@inner
def steepest(rays: Rays, east: float, north: float) -> int:
    """The lowest ray that way, or -1."""
    middle = column_of(east, north + 1e-9)
    lowest = -1
    least_rise = np.inf
    for row in range(rays.lowest, min(rays.highest + 1, ROWS // 2 + ROWS // 8)):
        for column in range(middle - SEARCH, middle + SEARCH + 1):
            ray = rays.by_direction[row, column & LAST_COLUMN]
            if ray >= 0 and rays.up[ray] / rays.level[ray] < least_rise:
                least_rise = rays.up[ray] / rays.level[ray]
                lowest = ray
        if lowest >= 0:
            break
    return lowest
