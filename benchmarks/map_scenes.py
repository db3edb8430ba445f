"""The scenes on which the ground map is scored: a lawn of 16 m by 10 m, with something on it at about (9, 5)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from safe_ltl_planner.arrays import Floats

Rows = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Air:
    """Within `depth` metres of the sensor, `density` of the rays end on each metre, from one second until another."""

    density: float
    depth: float
    start: float = 0.0
    end: float = math.inf


@dataclass(frozen=True)
class Scene:
    """Rows are as in a `Forest`. `pits` has x, y and diameter, and `ground` gives heights for x and y.

    `reflections` is the share of rays that seem to end under the ground. In second `cut_at` the clouds lack their
    lowest third. The sensor is pitched by `mount_error` radians more than the mission says.
    """

    solids: Rows = ()
    stems: Rows = ()
    grass: Rows = ()
    pits: Rows = ()
    ponds: Rows = ()
    ditch: tuple[float, float, float] | None = None
    ground: Callable[[Floats, Floats], Floats] | None = None
    air: Air | None = None
    # Somebody walks across the way, and is gone before the last scan.
    walker: bool = False
    reflections: float = 0.0
    cut_at: float = math.inf
    mount_error: float = 0.0
    pose_error: float = 0.03
    noise: float = 1.0


def _across(x: float, radius: float, height: float) -> Rows:
    """From south to north, in pieces of a metre."""
    return [(x, south, height, x, north, height, radius) for south, north in pairwise(range(2, 9))]


def _stone(radius: float) -> Rows:
    return [(9.0, 5.0, 0.0, 9.01, 5.0, 0.0, radius)]


def _ridge(degrees: float, bearing: float = 0.0) -> Callable[[Floats, Floats], Floats]:
    east, north = math.cos(bearing), math.sin(bearing)
    return lambda x, y: math.tan(math.radians(degrees)) * np.maximum(2.5 - np.abs((x - 8) * east + (y - 5) * north), 0)


def _kerb(height: float, east: float = 9.0) -> Callable[[Floats, Floats], Floats]:
    return lambda x, _: height * (x > east)


_MEADOW = [(9.0, 5.0, 3.5)]
_POSTS = [(9.0, 2.0, 0.1), (9.0, 8.0, 0.1)]
_WOOD = [(x, y, 0.3) for x in (5.0, 7.5, 10.0) for y in (3.2, 6.8)]

SCENES = {
    "lawn": Scene(),
    "lawn, wandering pose": Scene(pose_error=0.15),
    "meadow": Scene(grass=_MEADOW),
    "stems": Scene(stems=_WOOD),
    "log": Scene(solids=_across(9.0, 0.13, 0.13)),
    "lifted log": Scene(solids=_across(9.0, 0.06, 0.3)),
    "log along the way": Scene(solids=[(8.7, 5.0, 0.17, 11.5, 5.1, 0.17, 0.18)]),
    "low bough": Scene(solids=_across(9.0, 0.05, 0.75)),
    "high bough": Scene(solids=_across(9.0, 0.05, 1.6)),
    "stone": Scene(solids=_stone(0.2)),
    "stone in grass": Scene(solids=_stone(0.25), grass=_MEADOW),
    "small stone in grass": Scene(solids=_stone(0.18), grass=_MEADOW),
    "person in grass": Scene(solids=[(9.0, 4.3, 0.05, 9.0, 5.7, 0.05, 0.22)], grass=_MEADOW),
    "stake": Scene(solids=[(9.0, 5.1, 0.0, 9.0, 5.1, 0.32, 0.03)]),
    "wire": Scene(solids=_across(9.0, 0.003, 0.5), stems=_POSTS),
    "tripwire": Scene(solids=_across(9.0, 0.003, 0.3), stems=_POSTS),
    "ditch": Scene(ditch=(9.2, 5.0, math.pi / 2)),
    "oblique ditch in grass": Scene(ditch=(9.8, 5.0, 1.0), grass=_MEADOW),
    "small pit": Scene(pits=[(9.0, 5.3, 0.35)]),
    "wide pit": Scene(pits=[(9.2, 5.3, 0.8)]),
    "pond": Scene(ponds=[(9.8, 5.0)]),
    "kerb up": Scene(ground=_kerb(0.22)),
    "kerb down": Scene(ground=_kerb(-0.22)),
    "kerb up, further": Scene(ground=_kerb(0.22, 9.2)),
    "kerb down, further": Scene(ground=_kerb(-0.22, 9.2)),
    "kerb down, just too high": Scene(ground=_kerb(-0.18)),
    "low kerb": Scene(ground=_kerb(0.07)),
    "low kerb down": Scene(ground=_kerb(-0.1)),
    "slope": Scene(ground=lambda x, _: 0.18 * np.maximum(x - 6, 0)),
    "crest": Scene(ground=_ridge(12)),
    "oblique crest": Scene(ground=_ridge(12, math.radians(30))),
    "rim of a bank": Scene(ground=lambda x, _: 0.5 * np.clip(x - 8.6, 0, 1.6), pose_error=0.15),
    "walker": Scene(walker=True),
    "dust": Scene(stems=_WOOD, noise=3.0),
    "smoke": Scene(stems=_WOOD, air=Air(0.05, 5.0, start=1.0, end=3.0)),
    "rain": Scene(stems=_WOOD, air=Air(0.003, 4.0)),
    "snow": Scene(stems=_WOOD, air=Air(0.01, 8.0)),
    "reflections": Scene(stems=_WOOD, reflections=2e-4),
    "cut clouds": Scene(stems=_WOOD, cut_at=4.0),
    "pitched mount": Scene(stems=_WOOD, mount_error=math.radians(2)),
}
