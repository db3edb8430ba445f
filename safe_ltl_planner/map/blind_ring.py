"""The ground round the vehicle that lies under its sensor's lowest beam."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import compiled, inner
from .counts import MEMORY, Counts
from .layers import AVOIDED, DROP, shows_no_ground
from .rays import Rays, steepest
from .scan import Scan
from .view import View, centre_of

_BEARINGS = 72
_AROUND = np.array([(math.cos(angle), math.sin(angle)) for angle in np.arange(_BEARINGS) * math.tau / _BEARINGS])
# Ground that the lowest beam passes at this share of the sensor's height is inside the ring.
_INSIDE = 0.25
# To reverse, the sensor must see this far to both sides of straight behind.
_BEHIND = math.radians(30)
# A beam that ends this far under the ground that it skimmed, m, went over a brink, and not over a log or a dip.
_BRINK = 0.4


class BlindRing(NamedTuple):
    """By bearing from the sensor: where the lowest beam should meet the ground (0: never), and how high it `ends`.

    It `dips` by so many metres in each, under the horizon. `widths` are the radii from the base frame.
    """

    radii: Floats
    widths: Floats
    dips: Floats
    ends: Floats
    sees_behind: bool


def ring_of(rays: Rays, scan: Scan) -> BlindRing:
    east, north, up = (own - base for own, base in zip(scan.sensor.shift, scan.base.shift, strict=True))
    return _ring_of(rays, (east, north, up), scan.gradient, scan.base.matrix)


@compiled
def _ring_of(rays: Rays, eye: tuple[float, float, float], gradient: Floats, attitude: Floats) -> BlindRing:
    radii = np.zeros(_BEARINGS)
    widths = np.zeros(_BEARINGS)
    dips = np.zeros(_BEARINGS)
    ends = np.zeros(_BEARINGS)
    sees_behind = True
    for bearing in range(_BEARINGS):
        east, north = _AROUND[bearing]
        ray = steepest(rays, east, north)
        ends[bearing] = rays.up[ray] if ray >= 0 else np.inf
        dips[bearing] = -ends[bearing] / rays.level[ray]
        fall = east * gradient[0] + north * gradient[1] + dips[bearing]
        if fall > 1e-3:
            radii[bearing] = eye[2] / fall
            widths[bearing] = math.hypot(radii[bearing] * east + eye[0], radii[bearing] * north + eye[1])
        if ray < 0 and east * attitude[0, 0] + north * attitude[1, 0] < -math.cos(_BEHIND):
            sees_behind = False
    return BlindRing(radii, widths, dips, ends, sees_behind)


def usual(radii: Floats) -> float:
    """That of most directions in which the ground shows, or 0."""
    return median([radius for radius in radii.tolist() if radius > 0] or [0.0])


@inner
def bearing_of(east: float, north: float) -> int:
    return round(math.atan2(north, east) / math.tau * _BEARINGS) % _BEARINGS


def avoid_unseen(ring: BlindRing, state: Floats, counts: Counts, surface: Floats, view: View, nearest: float) -> None:
    """Unseen ground inside the ring will not show by driving at it, so it is avoided until it is seen from afar.

    What a brink hides is a hole too, which has a rim. None is marked within `nearest`, too near to stop for.
    """
    # Where something near hides the lowest beams, those above them would make the ring seem wider.
    if widest := min((1 - _INSIDE) * usual(ring.radii), view.range):
        _avoid(ring, state, counts, surface, view, nearest, widest)


@compiled
def _avoid(
    ring: BlindRing, state: Floats, counts: Counts, surface: Floats, view: View, nearest: float, widest: float
) -> None:
    for row in range(int((view.north - widest) / view.pixel), int((view.north + widest) / view.pixel) + 1):
        for column in range(int((view.east - widest) / view.pixel), int((view.east + widest) / view.pixel) + 1):
            at = row, column
            if not shows_no_ground(state[at]) or counts.ground[at] or counts.looked[at] * counts.plants[at]:
                continue
            east, north = centre_of(view, row, column)
            far = math.sqrt(east * east + north * north)
            if far >= widest:
                continue
            bearing = bearing_of(east, north)
            if far >= (1 - _INSIDE) * ring.radii[bearing]:
                continue
            state[at] = DROP if state[at] == DROP else AVOIDED
            if far > nearest and surface[at] - ring.ends[bearing] > _BRINK:
                counts.hole[at] = min(counts.hole[at] + 1, MEMORY)
