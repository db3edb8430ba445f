"""What the rays beside, under and over a return did. That tells a solid from a blade, and the ground from a wall."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner
from .rays import BEYOND, COLUMNS, LAST_COLUMN, ROWS, SEARCH, Rays, column_of, row_of, towards

# Rays within this distance of a return's sides, m, may meet the same blade of grass, and say nothing of it.
_BLADE = 0.02
# Half the width of the thinnest stake that is told from plants, m. A ray that passes further off says the less.
_STAKE = 0.03
# Metres in which to look for a neighbour, for a dense sensor.
_BESIDE = 0.1
# So many are followed to each side, while they stop with it.
_RUN = 3
# Several times a lidar's noise, m: returns lie on one face if their ranges are this close, and on one floor if their
# heights are.
_SAME_RANGE = 0.06
_SAME_HEIGHT = 0.015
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
    middle = column_of(rays.east[own], rays.north[own])
    row = row_of(up, level)
    width = math.tau * level / COLUMNS
    first = max(1, int(_BLADE / width + 0.5))
    last = max(SEARCH, int(_BESIDE / width))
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
    for below in range(row, max(row_of(up - _BENEATH, level), rays.lowest) - 1, -1):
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
        for near in (row, max(row - 1, 0), min(row + 1, ROWS - 1)):
            # A dense sensor has several each way. The shortest would make plants seem to stop more than they do.
            longest = -1
            ray = rays.by_direction[np.uint32(near), column & LAST_COLUMN]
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
    column = column_of(rays.east[own], rays.north[own])
    first = max(row_of(up + _ABOVE[0], level), row_of(up, level) + 1)
    for above in range(first, min(row_of(up + _ABOVE[1], level), rays.highest) + 1):
        ray = towards(rays, column, above)
        if ray >= 0:
            return bool(abs(rays.level[ray] - level) < (rays.up[ray] - up) / 2)
    return False
