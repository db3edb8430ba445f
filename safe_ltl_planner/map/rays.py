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
# A return is compared with rays this far to its sides, m: past a blade of grass, and within a small rock.
_BESIDE = 0.022
# Columns in which to look for such a ray, for a sensor whose rays lie up to 1.5° apart.
_SEARCH = 5
# Returns lie on one face if their ranges are this close, and on one floor if their heights are, m.
_SAME_RANGE = 0.08
_SAME_HEIGHT = 0.015
# A ray has passed a place once it has gone on this far, m: several times a lidar's noise.
_BEYOND = 0.15
# A return is on a wall if the next one that is higher by the first of these, and less than the second, is over it, m.
_ABOVE = (0.08, 0.4)
# A return hangs if a ray passes between these distances under it, m.
_BENEATH = (0.02, 0.1)
# A stone is told from the plants before it by the rays over this width, m. So many seldom end together in grass.
_STONE = 0.2
_RAYS_OF_A_FACE = 4
# Those rays count only within this height of each other, m: one above another, they may all be on a single stalk.
_SAME_ROW = 0.04
# Ground is told from plants by the rays of so many columns, about 15°. Of so many, one gets further in any grass.
_BANK = _COLUMNS // 24
# Bits of a return's texture. Its neighbours end on the same FACE, or the same FLOOR, or rise over it as a WALL.
# It is POROUS if those on both sides went on past it, as in grass, and it HANGS if one went by just beneath, as a leaf.
FACE = 1
FLOOR = 2
WALL = 4
POROUS = 8
HANGS = 16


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
    for ray in range(np.uint32(len(points))):
        # This leaves out NaN too, and the zeros that some drivers give for no return.
        if not (1e-3 < level[ray] < 1e4 and abs(up[ray]) < 1e4) or is_own[ray]:
            continue
        east[count] = east[ray]
        north[count] = north[ray]
        up[count] = up[ray]
        level[count] = level[ray]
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
    return Rays(east[:count], north[:count], up[:count], level[:count], index, same_way[:count])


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


@compiled
def _next_ray(index: Ints, column: int, row: int, side: int) -> tuple[int, int]:
    """The first ray from `column` on towards one side, and its column. A ring that is tilted changes its row."""
    for step in range(_SEARCH):
        at = column + side * step
        for near in (row, max(row - 1, 0), min(row + 1, _ROWS - 1)):
            if index[at & _LAST_COLUMN, near] >= 0:
                return index[at & _LAST_COLUMN, near], at
    return -1, column


@compiled
def textures(rays: Rays, chosen: Ints) -> tuple[Ints, Floats]:
    """For each of the chosen rays, what the two on either side of it did, as bits; and the height where it ended.

    On a floor that height is its neighbours'. A ray that was chosen for being low or high has the most noise.
    """
    index = rays.by_direction
    found = np.zeros(len(chosen), np.uint8)
    heights = np.empty(len(chosen), np.float32)
    offsets = np.empty((2, 2))
    for number, ray in enumerate(chosen):
        up = rays.up[ray]
        level = rays.level[ray]
        start = _column(rays.east[ray], rays.north[ray])
        row = _row(up, level)
        stride = max(1, int(_BESIDE * _COLUMNS / (math.tau * level) + 0.5))
        secant = math.hypot(level, up) / level
        floor = 0.0
        offsets[:] = np.inf
        on_face = on_floor = open_sides = 0
        for side in (-1, 1):
            column = start
            passed = False
            for step in range(2):
                other, column = _next_ray(index, column + side * stride, row, side)
                if other < 0:
                    break
                further = (rays.level[other] - level) * secant
                offsets[step, (side + 1) // 2] = further
                if abs(further) < _SAME_RANGE:
                    on_face += 1
                if abs(further) < _SAME_RANGE or abs(rays.up[other] - up) < _SAME_HEIGHT < -up / level / 4:
                    on_floor += 1
                    floor += rays.up[other]
                passed |= further > _BEYOND and rays.up[other] * level / rays.level[other] < up + _SAME_HEIGHT
            open_sides += passed
        # On a face that is seen at a glancing angle, the ranges rise evenly from one side to the other.
        is_even = max(abs(offsets[0, 0] + offsets[0, 1]), abs(offsets[1, 0] + offsets[1, 1])) < _SAME_RANGE
        if on_face >= 3 or (is_even and abs(offsets[1, 0] - 2 * offsets[0, 0]) < _SAME_RANGE):
            found[number] |= FACE
        heights[number] = floor / on_floor if on_floor >= 3 else up
        if on_floor >= 3:
            found[number] |= FLOOR
        elif open_sides == 2:
            found[number] |= POROUS
        if _hangs(rays, start, up, level):
            found[number] |= HANGS
    return found, heights


@compiled
def _hangs(rays: Rays, column: int, up: float, level: float) -> bool:
    for below in range(_row(up - _BENEATH[1], level), _row(up - _BENEATH[0], level) + 1):
        ray = rays.by_direction[column, below]
        if ray >= 0 and rays.level[ray] > level + _BEYOND and rays.up[ray] * level / rays.level[ray] < up - _BENEATH[0]:
            return True
    return False


@compiled
def _rows_as_low(up: float, level: float) -> range:
    """Those of the rays that pass a return at its height, or just beneath it."""
    return range(_row(up - _BENEATH[1], level), _row(up + _SAME_HEIGHT, level) + 1)


@compiled
def on_screened_faces(rays: Rays, chosen: Ints) -> Bools:
    """For each of the chosen rays, whether plants stopped some of those beside it, and none of the rest went past."""
    found = np.zeros(len(chosen), np.bool_)
    for number, own in enumerate(chosen):
        found[number] = _is_on_screened_face(rays, own)
    return found


@compiled
def _is_on_screened_face(rays: Rays, own: int) -> bool:
    up = rays.up[own]
    level = rays.level[own]
    middle = _column(rays.east[own], rays.north[own])
    half = math.ceil(_STONE / 2 * _COLUMNS / (math.tau * level))
    rows = _rows_as_low(up, level)
    screened = on_face = 0
    for column in range(middle - half, middle + half + 1):
        for row in rows:
            ray = rays.by_direction[column & _LAST_COLUMN, row]
            while ray >= 0:
                further = rays.level[ray] - level
                if rays.up[ray] * level / rays.level[ray] < up + _SAME_HEIGHT:
                    if further > _SAME_RANGE:
                        return False
                    screened += further < -_BEYOND
                    on_face += further > -_SAME_RANGE and abs(rays.up[ray] - up) < _SAME_ROW
                ray = rays.same_way[ray]
    return screened > 0 and on_face >= _RAYS_OF_A_FACE


@compiled
def on_banks(rays: Rays, chosen: Ints) -> Bools:
    """For each of the chosen rays, whether all that are as low were stopped too, far to one side of it."""
    found = np.zeros(len(chosen), np.bool_)
    for number, own in enumerate(chosen):
        found[number] = _stops_all(rays, own, -1) or _stops_all(rays, own, 1)
    return found


@compiled
def _stops_all(rays: Rays, own: int, side: int) -> bool:
    up = rays.up[own]
    level = rays.level[own]
    middle = _column(rays.east[own], rays.north[own])
    rows = _rows_as_low(up, level)
    furthest = 0
    for step in range(_BANK):
        for row in rows:
            ray = rays.by_direction[(middle + side * step) & _LAST_COLUMN, row]
            while ray >= 0:
                if rays.up[ray] * level / rays.level[ray] < up + _SAME_HEIGHT:
                    if rays.level[ray] > level + _BEYOND:
                        return False
                    furthest = step
                ray = rays.same_way[ray]
    # At the edge of the view there are too few rays to tell.
    return furthest > _BANK // 2


@compiled
def on_walls(rays: Rays, chosen: Ints) -> Bools:
    """For each of the chosen rays, whether the next one above it ended right over it."""
    found = np.zeros(len(chosen), np.bool_)
    for number, own in enumerate(chosen):
        up = rays.up[own]
        level = rays.level[own]
        column = _column(rays.east[own], rays.north[own])
        for above in range(max(_row(up + _ABOVE[0], level), _row(up, level) + 1), _row(up + _ABOVE[1], level) + 1):
            ray = rays.by_direction[column, above]
            for aside in (1, -1):
                if ray < 0:
                    ray = rays.by_direction[(column + aside) & _LAST_COLUMN, above]
            if ray >= 0:
                found[number] = abs(rays.level[ray] - level) < (rays.up[ray] - up) / 2
                break
    return found


@compiled
def crossings(rays: Rays, places: Floats, thickness: float, slices: int) -> Ints:
    """For rows of x, y and the ground's z: a bit for each slice above it that a ray went through."""
    index = rays.by_direction
    crossed = np.zeros(len(places), np.int64)
    for number in range(len(places)):
        east = places[number, 0]
        north = places[number, 1]
        ground = places[number, 2]
        level = math.sqrt(east * east + north * north)
        if level < 1e-3:
            continue
        middle = _column(east, north)
        for row in range(_row(ground, level), _row(ground + slices * thickness, level) + 1):
            ray = index[middle, row]
            for aside in (-1, 1):
                if ray < 0:
                    ray = index[(middle + aside) & _LAST_COLUMN, row]
            while ray >= 0 and rays.level[ray] < level + _BEYOND:
                ray = rays.same_way[ray]
            if ray < 0:
                continue
            height = rays.up[ray] * level / rays.level[ray] - ground
            if 0 <= height < slices * thickness:
                crossed[number] |= 1 << int(height / thickness)
    return crossed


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
