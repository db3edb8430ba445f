"""A scan's rays sorted by direction, so that those beside a return or through a pixel are found at once.

Positions are metres east, north and up from the sensor. Nothing here assumes rings or an order of the points.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled

# Directions round the sensor and from straight down to straight up: about 0.35° by 0.6° near the horizon.
_COLUMNS = 1024
_ROWS = 192
_LAST_COLUMN = _COLUMNS - 1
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
    """By ray, where it ended and its `level` range.

    `by_direction` has the shortest ray each way, from which `same_way` leads through the others. Both end in -1.
    """

    east: Floats
    north: Floats
    up: Floats
    level: Floats
    by_direction: Ints
    same_way: Ints
    farthest: float


class OwnBody(NamedTuple):
    """The vehicle from above. `to_mask` gives column and row from a position and 1."""

    mask: Bools
    to_mask: Floats


@compiled
def _column(east: float, north: float) -> int:
    """Rises with the bearing, at a fraction of an arc tangent's cost."""
    share = north / (abs(east) + abs(north)) * np.float32(_COLUMNS // 4)
    turned = np.float32(_COLUMNS // 2) - share if east < 0 else np.float32(_COLUMNS) + share
    return int(np.int32(turned) & _LAST_COLUMN)


@compiled
def _row(up: float, level: float) -> int:
    return int(np.int64(np.int32(up / (level + abs(up)) * np.float32(_ROWS / 2 - 1e-3) + np.float32(_ROWS / 2))))


@compiled
def sort_rays(points: Floats, to_map: Floats, own_body: OwnBody) -> Rays:
    """`to_map` is a rotation. Returns on the vehicle itself are left out."""
    east = _turned(points, to_map[0])
    north = _turned(points, to_map[1])
    up = _turned(points, to_map[2])
    is_own = _on_own_body(own_body, east, north, up)
    level = np.empty(len(points), np.float32)
    direction = np.empty(len(points), np.int32)
    for ray in range(len(points)):
        level[ray] = np.sqrt(east[ray] * east[ray] + north[ray] * north[ray])
        direction[ray] = _column(east[ray], north[ray]) * _ROWS + _row(up[ray], level[ray])
    by_direction = np.full(_COLUMNS * _ROWS, -1, np.int32)
    same_way = np.empty(len(points), np.int32)
    count = np.uint32(0)
    farthest = np.float32(0)
    for ray in range(np.uint32(len(points))):
        # This leaves out NaN too, and the zeros that some drivers give for no return.
        if not (1e-3 < level[ray] < 1e4 and abs(up[ray]) < 1e4) or is_own[ray]:
            continue
        east[count] = east[ray]
        north[count] = north[ray]
        up[count] = up[ray]
        level[count] = level[ray]
        farthest = max(farthest, level[ray])
        way = np.uint32(direction[ray])
        shortest = by_direction[way]
        if shortest < 0 or level[count] < level[shortest]:
            same_way[count] = shortest
            by_direction[way] = count
        else:
            same_way[count] = same_way[shortest]
            same_way[shortest] = count
        count += np.uint32(1)
    index = by_direction.reshape(_COLUMNS, _ROWS)
    return Rays(east[:count], north[:count], up[:count], level[:count], index, same_way[:count], float(farthest))


@compiled
def _turned(points: Floats, axis: Floats) -> Floats:
    flat = points.ravel()
    along = np.empty(len(points), np.float32)
    x, y, z = axis[0], axis[1], axis[2]
    for ray in range(len(along)):
        along[ray] = x * flat[3 * ray] + y * flat[3 * ray + 1] + z * flat[3 * ray + 2]
    return along


@compiled
def _on_own_body(body: OwnBody, east: Floats, north: Floats, up: Floats) -> Bools:
    """The mask's corner is clear, so all that lies further off is looked up there."""
    across = body.to_mask[0]
    along = body.to_mask[1]
    last = np.float32(len(body.mask) - 1)
    pixels = np.empty(len(east), np.int32)
    for ray in range(len(east)):
        column = across[0] * east[ray] + across[1] * north[ray] + across[2] * up[ray] + across[3]
        row = along[0] * east[ray] + along[1] * north[ray] + along[2] * up[ray] + along[3]
        inside = (column > 0) & (column < last) & (row > 0) & (row < last)
        pixels[ray] = np.int32(row) * np.int32(len(body.mask)) + np.int32(column) if inside else 0
    mask = body.mask.ravel()
    is_own = np.empty(len(east), np.bool_)
    for ray in range(len(east)):
        is_own[ray] = mask[np.uint32(pixels[ray])]
    return is_own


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
    stopped = np.zeros(len(chosen), np.float32)
    passed = np.zeros(len(chosen), np.float32)
    height = np.empty(len(chosen), np.float32)
    farthest = max(rays.farthest, _SHORTEST_REACH)
    for number, own in enumerate(chosen):
        stopped[number], passed[number], height[number] = _company_of(rays, own, on_floor)
        stopped[number] *= rays.level[own] < farthest - _RUNS_ON
    return Company(stopped, passed, height)


@compiled
def _company_of(rays: Rays, own: int, on_floor: bool) -> tuple[float, float, float]:
    up = rays.up[own]
    level = rays.level[own]
    middle = _column(rays.east[own], rays.north[own])
    row = _row(up, level)
    width = math.tau * level / _COLUMNS
    first = max(1, int(_BLADE / width + 0.5))
    last = max(_SEARCH, int(_BESIDE / width))
    secant = math.hypot(level, up) / level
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
    for below in range(row, _row(up - _BENEATH, level) - 1, -1):
        other = rays.by_direction[middle, below]
        if other >= 0 and rays.level[other] > level + BEYOND:
            under = up - rays.up[other] * level / rays.level[other]
            if under > _SAME_HEIGHT:
                passed += _HANGS if on_floor else min(1.0, _STAKE / under)
                break
    # A return that was chosen for being low or high has the most noise.
    return stopped, passed, heights / stopped if stopped else up


@compiled
def _neighbour(rays: Rays, own: int, middle: int, row: int, first: int, last: int, least: float) -> tuple[int, int]:
    """The nearest ray to one side that is no higher, and whose level range is over `least`; and its column."""
    side = 1 if first > middle else -1
    for column in range(first, last + side, side):
        for near in (row, max(row - 1, 0), min(row + 1, _ROWS - 1)):
            # A dense sensor has several each way. The shortest would make plants seem to stop more than they do.
            longest = -1
            ray = rays.by_direction[column & _LAST_COLUMN, near]
            while ray >= 0:
                is_as_low = rays.up[ray] * rays.level[own] < (rays.up[own] + 2 * _SAME_HEIGHT) * rays.level[ray]
                if is_as_low and rays.level[ray] > least:
                    longest = ray
                    least = rays.level[ray]
                ray = rays.same_way[ray]
            if longest >= 0:
                return longest, column
    return -1, middle


@compiled
def on_walls(rays: Rays, chosen: Ints) -> Bools:
    """For each of the chosen rays, whether the next one above it ended right over it."""
    found = np.zeros(len(chosen), np.bool_)
    for number, own in enumerate(chosen):
        up = rays.up[own]
        level = rays.level[own]
        column = _column(rays.east[own], rays.north[own])
        for above in range(max(_row(up + _ABOVE[0], level), _row(up, level) + 1), _row(up + _ABOVE[1], level) + 1):
            ray = _towards(rays, column, above)
            if ray >= 0:
                found[number] = abs(rays.level[ray] - level) < (rays.up[ray] - up) / 2
                break
    return found


@compiled
def _towards(rays: Rays, column: int, row: int) -> int:
    """The shortest ray of that direction, or else of one beside it, or -1."""
    ray = rays.by_direction[column, row]
    for aside in (-1, 1):
        if ray < 0:
            ray = rays.by_direction[(column + aside) & _LAST_COLUMN, row]
    return int(ray)


@compiled
def crossed(rays: Rays, east: float, north: float, ground: float, thickness: float, slices: int) -> int:
    """Of the `slices` over the ground at a point, which have a bit each, those that a ray went through."""
    level = math.sqrt(east * east + north * north) + 1e-6
    middle = _column(east, north + 1e-9)
    found = 0
    lowest = math.frexp(slices & -slices)[1] - 1
    highest = math.frexp(slices)[1]
    for row in range(_row(ground + lowest * thickness, level), _row(ground + highest * thickness, level) + 1):
        ray = _towards(rays, middle, row)
        while ray >= 0 and rays.level[ray] < level + BEYOND:
            ray = rays.same_way[ray]
        if ray >= 0:
            height = rays.up[ray] * level / rays.level[ray] - ground
            if 0 <= height < highest * thickness:
                found |= 1 << int(height / thickness)
    return found & slices


@compiled
def sector_of(east: float, north: float) -> int:
    return _column(east, north) // (_COLUMNS // SECTORS)


@compiled
def lowest_passing(rays: Rays, ring: float, rings: int) -> Floats:
    """By ring of that width and by sector, the least rise per metre of the rays that got so far; infinite for none."""
    cells = np.empty(len(rays.up), np.int32)
    rises = np.empty(len(rays.up), np.float32)
    per_metre = np.float32(1 / ring)
    for ray in range(len(cells)):
        last = min(np.int32(rays.level[ray] * per_metre), np.int32(rings - 1))
        cells[ray] = last * np.int32(SECTORS) + np.int32(sector_of(rays.east[ray], rays.north[ray]))
        rises[ray] = rays.up[ray] / rays.level[ray]
    least = np.full(rings * SECTORS, np.inf, np.float32)
    for ray in range(len(cells)):
        at = np.uint32(cells[ray])
        least[at] = min(least[at], rises[ray])
    table = least.reshape(rings, SECTORS)
    for reached in range(rings - 2, -1, -1):
        for sector in range(SECTORS):
            table[reached, sector] = min(table[reached, sector], table[reached + 1, sector])
    return table


@compiled
def steepest(rays: Rays, directions: Floats) -> Ints:
    """For rows of x and y, the lowest ray that way, or -1."""
    index = rays.by_direction
    by_column = np.full(_COLUMNS, -1)
    for column in range(_COLUMNS):
        for ray in index[column, : _ROWS // 2 + _ROWS // 8]:
            if ray >= 0:
                by_column[column] = ray
                break
    lowest = np.full(len(directions), -1)
    for number in range(len(directions)):
        middle = _column(directions[number, 0], directions[number, 1] + 1e-9)
        least_rise = np.inf
        for column in range(middle - _SEARCH, middle + _SEARCH + 1):
            ray = by_column[column & _LAST_COLUMN]
            if ray >= 0 and rays.up[ray] / rays.level[ray] < least_rise:
                least_rise = rays.up[ray] / rays.level[ray]
                lowest[number] = ray
    return lowest
