"""A scan's rays sorted by direction, so that those beside a return or through a pixel are found at once.

Positions are metres east, north and up from the sensor. Nothing here assumes rings or an order of the points.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner

# Directions round the sensor and from straight down to straight up: about 0.35° by 0.6° near the horizon.
_COLUMNS = 1024
_ROWS = 192
_LAST_COLUMN = _COLUMNS - 1
# The index has longer rows than that, or those of one column would crowd each other out of the processor's cache.
_STRIDE = _COLUMNS + 16
# Rays within this distance of a return's sides, m, may meet the same blade of grass, and say nothing of it.
_BLADE = 0.02
# Half the width of the thinnest stake that is told from plants, m. A ray that passes further off says the less.
_STAKE = 0.03
# Columns in which to look for a neighbour, for a sensor whose rays lie up to 1.5° apart; and metres, for a dense one.
_SEARCH = 5
_BESIDE = 0.1
# So many are followed to each side, while they stop with it.
_RUN = 3
# Several times a lidar's noise, m: returns lie on one face if their ranges are this close, and on one floor if their
# heights are.
_SAME_RANGE = 0.06
_SAME_HEIGHT = 0.015
# A ray has passed a place once it has gone on this far, m.
BEYOND = 0.15
# A return is on a wall if the next one that is higher by the first of these, and less than the second, is over it, m.
_ABOVE = (0.08, 0.4)
# Rays down to this far under a return would meet it too, if it stood on the ground, m.
_BENEATH = 0.1
# A ray that passes a blade may go on for this far, m. So near the end of a sensor's range it is lost, and those that
# stop prove nothing. No sensor's range is shorter than the second.
_RUNS_ON = 1.0
_SHORTEST_REACH = 5.0
# No ray gets beneath the ground, so one that does counts as both neighbours would.
_HANGS = 2.0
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
def _column(east: float, north: float) -> int:
    """Rises with the bearing, at a fraction of an arc tangent's cost."""
    share = north / (abs(east) + abs(north)) * np.float32(_COLUMNS // 4)
    turned = np.float32(_COLUMNS // 2) - share if east < 0 else np.float32(_COLUMNS) + share
    return int(np.int32(turned) & _LAST_COLUMN)


@inner
def _row(up: float, level: float) -> int:
    return int(np.int64(np.int32(up / (level + abs(up)) * np.float32(_ROWS / 2 - 1e-3) + np.float32(_ROWS / 2))))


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
        way = np.int32(_row(up[ray], far) * _STRIDE + _column(east[ray], north[ray]))
        direction[ray] = way if is_return else np.int32(-1)
    least, most = np.uint32(_ROWS * _STRIDE - 1), np.int32(0)
    for ray in range(len(points)):
        least = min(least, np.uint32(direction[ray]))
        most = max(most, direction[ray])
    lowest, highest = int(least) // _STRIDE, int(most) // _STRIDE
    by_direction = np.empty(_ROWS * _STRIDE, np.int32)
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
        sector[count] = at % np.uint32(_STRIDE) // np.uint32(_COLUMNS // SECTORS)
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
    return Rays(*ends, by_direction.reshape(_ROWS, _STRIDE), same_way[:count], lowest, highest, float(farthest))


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


class Company(NamedTuple):
    """By return: how many of the rays next to it `stopped` with it, how many `passed`, and the `height` of the former.

    They are of one scan, so no drift of the pose blurs them. Rays that ended sooner say nothing, and are not counted.
    """

    stopped: Floats
    passed: Floats
    height: Floats


@compiled
def company(rays: Rays, chosen: Ints, on_floor: bool) -> Company:
    """`on_floor`, a ray that ends at the same height has stopped with it, as grazing rays do on rough ground."""
    stopped = np.empty(len(chosen), np.float32)
    passed = np.empty(len(chosen), np.float32)
    height = np.empty(len(chosen), np.float32)
    _find_company(rays, chosen, on_floor, Company(stopped, passed, height))
    return Company(stopped, passed, height)


@inner
def _find_company(rays: Rays, chosen: Ints, on_floor: bool, found: Company) -> None:
    farthest = max(rays.farthest, _SHORTEST_REACH)
    for number, own in enumerate(chosen):
        stopped, found.passed[number], found.height[number] = _company_of(rays, np.uint32(own), on_floor)
        found.stopped[number] = stopped * (rays.level[own] < farthest - _RUNS_ON)


@inner
def _company_of(rays: Rays, own: Any, on_floor: bool) -> tuple[float, float, float]:
    up = rays.up[own]
    level = rays.level[own]
    middle = _column(rays.east[own], rays.north[own])
    row = _row(up, level)
    width = math.tau * level / _COLUMNS
    first = max(1, int(_BLADE / width + 0.5))
    last = max(_SEARCH, int(_BESIDE / width))
    secant = math.sqrt(level * level + up * up) / level
    # The lowest of many returns has gone furthest by its noise.
    sooner = (BEYOND if on_floor else _SAME_RANGE) / secant
    stopped, passed, heights = 0.0, 0.0, 0.0
    for side in (-1, 1):
        column = middle
        for _ in range(1 if on_floor else _RUN):
            other, column = _neighbour(
                rays, own, middle, row, column + side * first, middle + side * last, level - sooner
            )
            if other < 0:
                break
            further = (rays.level[other] - level) * secant
            is_level = on_floor and abs(rays.up[other] - up) < _SAME_HEIGHT < -up / level / 4
            if further > _SAME_RANGE and not is_level:
                nearness = 1.0 if on_floor else min(1.0, _STAKE / (abs(column - middle) * width))
                passed += min(1.0, further / BEYOND) * nearness
                break
            stopped += 1
            heights += rays.up[other]
            if abs(column - middle) + first > last:
                break
    if stopped < 2:
        left, _ = _neighbour(rays, own, middle, row, middle - first, middle - last, -np.inf)
        right, _ = _neighbour(rays, own, middle, row, middle + first, middle + last, -np.inf)
        # On a face that is seen at a glancing angle, the ranges rise evenly from one side to the other.
        to_left, to_right = rays.level[left] - level, rays.level[right] - level
        if min(left, right) >= 0 and abs(to_left + to_right) * secant < _SAME_RANGE and abs(to_left) < 2 * BEYOND:
            stopped, passed, heights = 2.0, 0.0, rays.up[left] + rays.up[right]
    for below in range(row, max(_row(up - _BENEATH, level), rays.lowest) - 1, -1):
        other = rays.by_direction[below, middle]
        if other >= 0 and rays.level[other] > level + BEYOND:
            under = up - rays.up[other] * level / rays.level[other]
            if under > _SAME_HEIGHT:
                passed += _HANGS if on_floor else min(1.0, _STAKE / under)
                break
    # A return that was chosen for being low or high has the most noise.
    return stopped, passed, heights / stopped if stopped else up


@inner
def _neighbour(rays: Rays, own: int, middle: int, row: int, first: int, last: int, least: float) -> tuple[int, int]:
    """The nearest ray to one side that is no higher, and whose level range is over `least`; and its column."""
    side = 1 if first > middle else -1
    for column in range(first, last + side, side):
        for near in (row, max(row - 1, 0), min(row + 1, _ROWS - 1)):
            # A dense sensor has several each way. The shortest would make plants seem to stop more than they do.
            longest = -1
            ray = rays.by_direction[np.uint32(near), column & _LAST_COLUMN]
            while ray >= 0:
                is_as_low = rays.up[ray] * rays.level[own] < (rays.up[own] + 2 * _SAME_HEIGHT) * rays.level[ray]
                if is_as_low and rays.level[ray] > least:
                    longest = ray
                    least = rays.level[ray]
                ray = rays.same_way[ray]
            if longest >= 0:
                return longest, column
    return -1, middle


@inner
def is_on_wall(rays: Rays, own: int) -> bool:
    """Whether the next ray above it ended right over it."""
    up = rays.up[own]
    level = rays.level[own]
    column = _column(rays.east[own], rays.north[own])
    first = max(_row(up + _ABOVE[0], level), _row(up, level) + 1)
    for above in range(first, min(_row(up + _ABOVE[1], level), rays.highest) + 1):
        ray = _towards(rays, column, above)
        if ray >= 0:
            return bool(abs(rays.level[ray] - level) < (rays.up[ray] - up) / 2)
    return False


@inner
def _towards(rays: Rays, column: int, row: int) -> int:
    """The shortest ray of that direction, or else of one beside it, or -1."""
    ray = rays.by_direction[row, column]
    for aside in (-1, 1):
        if ray < 0:
            ray = rays.by_direction[row, (column + aside) & _LAST_COLUMN]
    return int(ray)


@inner
def crossed(rays: Rays, east: float, north: float, ground: float, thickness: float, slices: int) -> int:
    """Of the `slices` over the ground at a point, which have a bit each, those that a ray went through."""
    level = math.sqrt(east * east + north * north) + 1e-6
    middle = _column(east, north + 1e-9)
    found = 0
    lowest = math.frexp(slices & -slices)[1] - 1
    highest = math.frexp(slices)[1]
    first = max(_row(ground + lowest * thickness, level), rays.lowest)
    for row in range(first, min(_row(ground + highest * thickness, level), rays.highest) + 1):
        ray = _towards(rays, middle, row)
        while ray >= 0 and rays.level[ray] < level + BEYOND:
            ray = rays.same_way[ray]
        if ray >= 0:
            height = rays.up[ray] * level / rays.level[ray] - ground
            if 0 <= height < highest * thickness:
                found |= 1 << int(height / thickness)
    return found & slices


@inner
def sector_of(east: float, north: float) -> int:
    return _column(east, north) // (_COLUMNS // SECTORS)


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
    middle = _column(east, north + 1e-9)
    lowest = -1
    least_rise = np.inf
    for row in range(rays.lowest, min(rays.highest + 1, _ROWS // 2 + _ROWS // 8)):
        for column in range(middle - _SEARCH, middle + _SEARCH + 1):
            ray = rays.by_direction[row, column & _LAST_COLUMN]
            if ray >= 0 and rays.up[ray] / rays.level[ray] < least_rise:
                least_rise = rays.up[ray] / rays.level[ray]
                lowest = ray
        if lowest >= 0:
            break
    return lowest
