"""A scan's rays sorted by direction, so that those beside a return or through a pixel are found at once.

Positions are metres east, north and up from the sensor. Nothing here assumes rings or an order of the points.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled

# Directions round the sensor and from straight down to straight up: about 0.35° by 0.6° near the horizon.
_COLUMNS, _ROWS = 1024, 192
# A return is compared with rays this far to its sides, m: past a blade of grass, and within a small rock.
_BESIDE = 0.022
# Columns in which to look for such a ray, for a sensor whose rays lie up to 1.5° apart.
_SEARCH = 5
# Returns lie on one face if their ranges are this close, and on one floor if their heights are, m.
_SAME_RANGE, _SAME_HEIGHT = 0.08, 0.015
# A ray has passed a place once it has gone on this far, m: several times a lidar's noise.
_BEYOND = 0.15
# Bits of a return's texture. Its neighbours end on the same FACE, or the same FLOOR. Those on both sides went on
# past it, as in grass, if it is POROUS.
FACE, FLOOR, POROUS = 1, 2, 4


class Rays(NamedTuple):
    """`ends` has rows of x, y, z and level range. `index[column, row]` is the shortest ray that way, or -1."""

    ends: Floats
    index: Ints


@compiled
def _column(east: float, north: float) -> int:
    """Rises with the bearing, at a fraction of an arc tangent's cost."""
    share = north / (abs(east) + abs(north))
    quarters = 2 - share if east < 0 else 4 + share
    return int(quarters * (_COLUMNS // 4)) % _COLUMNS


@compiled
def _row(up: float, level: float) -> int:
    return min(int((1 + up / (level + abs(up))) * (_ROWS // 2)), _ROWS - 1)


@compiled
def sort_rays(points: Floats, to_map: Floats, to_base: Floats, own_body: Bools, body_pixel: float) -> Rays:
    """`to_map` is a rotation, and `to_base` two rows that give x and y from a point and 1.

    Returns that lie on `own_body`, a mask centred on the base frame, are left out.
    """
    ends = np.empty((len(points), 4), np.float32)
    index = np.full((_COLUMNS, _ROWS), -1, np.int32)
    side = len(own_body)
    count = 0
    for number in range(len(points)):
        x, y, z = points[number, 0], points[number, 1], points[number, 2]
        east = to_map[0, 0] * x + to_map[0, 1] * y + to_map[0, 2] * z
        north = to_map[1, 0] * x + to_map[1, 1] * y + to_map[1, 2] * z
        up = to_map[2, 0] * x + to_map[2, 1] * y + to_map[2, 2] * z
        level = math.sqrt(east * east + north * north)
        # This leaves out NaN too, and the zeros that some drivers give for no return.
        if not (1e-3 < level < 1e4 and abs(up) < 1e4):
            continue
        ahead = (to_base[0, 0] * x + to_base[0, 1] * y + to_base[0, 2] * z + to_base[0, 3]) / body_pixel + side / 2
        left = (to_base[1, 0] * x + to_base[1, 1] * y + to_base[1, 2] * z + to_base[1, 3]) / body_pixel + side / 2
        if 0 <= ahead < side and 0 <= left < side and own_body[int(left), int(ahead)]:
            continue
        ends[count, 0], ends[count, 1], ends[count, 2], ends[count, 3] = east, north, up, level
        column, row = _column(east, north), _row(up, level)
        other = index[column, row]
        if other < 0 or level < ends[other, 3]:
            index[column, row] = count
        count += 1
    return Rays(ends[:count], index)


@compiled
def _next_ray(index: Ints, column: int, row: int, side: int) -> tuple[int, int]:
    """The first ray from `column` on towards one side, and its column. A ring that is tilted changes its row."""
    for step in range(_SEARCH):
        at = column + side * step
        for near in (row, max(row - 1, 0), min(row + 1, _ROWS - 1)):
            if index[at % _COLUMNS, near] >= 0:
                return index[at % _COLUMNS, near], at
    return -1, column


@compiled
def textures(rays: Rays, chosen: Ints) -> Ints:
    """For each of the chosen rays, what the two on either side of it did, as bits."""
    ends, index = rays
    found = np.zeros(len(chosen), np.uint8)
    for number, ray in enumerate(chosen):
        up, level = ends[ray, 2], ends[ray, 3]
        start, row = _column(ends[ray, 0], ends[ray, 1]), _row(up, level)
        stride = max(1, int(_BESIDE * _COLUMNS / (math.tau * level) + 0.5))
        on_face = on_floor = open_sides = 0
        for side in (-1, 1):
            column = start
            passed = False
            for _ in range(2):
                other, column = _next_ray(index, column + side * stride, row, side)
                if other < 0:
                    break
                further = ends[other, 3] - level
                on_face += abs(further) < _SAME_RANGE
                on_floor += abs(further) < _SAME_RANGE or abs(ends[other, 2] - up) < _SAME_HEIGHT < -up / level / 4
                passed |= further > _BEYOND and ends[other, 2] * level / ends[other, 3] < up + _SAME_HEIGHT
            open_sides += passed
        if on_face >= 3:
            found[number] |= FACE
        if on_floor >= 3:
            found[number] |= FLOOR
        elif open_sides == 2:
            found[number] |= POROUS
    return found


@compiled
def crossings(rays: Rays, places: Floats, thickness: float, slices: int) -> tuple[Ints, Floats]:
    """For rows of x, y and the ground's z: a bit for each slice above that a ray went through, and the lowest such ray."""
    ends, index = rays
    crossed = np.zeros(len(places), np.int64)
    lowest = np.full(len(places), np.inf, np.float32)
    for number in range(len(places)):
        east, north, ground = places[number, 0], places[number, 1], places[number, 2]
        level = math.sqrt(east * east + north * north)
        if level < 1e-3:
            continue
        middle = _column(east, north)
        for row in range(_row(ground, level), _row(ground + slices * thickness, level) + 1):
            ray = index[middle, row]
            for aside in (-1, 1):
                if ray < 0:
                    ray = index[(middle + aside) % _COLUMNS, row]
            if ray < 0 or ends[ray, 3] < level + _BEYOND:
                continue
            height = ends[ray, 2] * level / ends[ray, 3] - ground
            if 0 <= height < slices * thickness:
                crossed[number] |= 1 << int(height / thickness)
                lowest[number] = min(lowest[number], height)
    return crossed, lowest


@compiled
def steepest(rays: Rays, directions: Floats) -> Floats:
    """For rows of x and y, the rise per metre of the lowest ray that way; infinite if there is none."""
    ends, index = rays
    by_column = np.full(_COLUMNS, np.inf)
    for column in range(_COLUMNS):
        for ray in index[column, : _ROWS // 2 + _ROWS // 8]:
            if ray >= 0:
                by_column[column] = ends[ray, 2] / ends[ray, 3]
                break
    rises = np.full(len(directions), np.inf)
    for number in range(len(directions)):
        middle = _column(directions[number, 0], directions[number, 1] + 1e-9)
        for column in range(middle - _SEARCH, middle + _SEARCH + 1):
            rises[number] = min(rises[number], by_column[column % _COLUMNS])
    return rises
