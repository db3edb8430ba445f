"""What stands round a sensor, as one range for each degree of bearing, and which motion two such views show."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints
from ...jit import compiled, inner
from .motion import Move

SECTORS = 360
# Metres. Further off, a sector is wider than a stem.
FARTHEST = 15.0
# Things that span more than this, m, are more than one walker, who may come, go and keep pace at will.
ONE_WALKER = 1.5
# Things that are wider than this in all, m, are more than a few walkers, who may happen to go the same way.
_FEW_WALKERS = 2.0
# Metres: the noise of a range; that with the width of a sector; and that after a move which is known only roughly.
_UNSTIRRED = 0.04
_SAME_RANGE = 0.08
_FOUND = 0.15
# Two motions are told apart only by landmarks that they put this far from each other, m.
_DISTINCT = 0.25
# Wheels that slip still make more than this share of their way.
_LEAST_GRIP = 0.2
# A verdict needs so many landmarks, this share of those that could tell, and so many times those that say otherwise.
_FEWEST = 3
_MAJORITY = 0.7
_ODDS = 4
# In a corridor most landmarks fit any motion along it. A rival must explain this share more, and twice it in all.
_TELLING = 0.25
# A cloud is sorted into rows by the tangent of its elevation, a degree apart, from 58° down to 22° up.
_ROW = math.radians(1)
_LOWEST = -1.6
_ROWS = 115
# Metres: a face, a bump or a dip is at least this high, and is judged by returns at least this far apart.
_RELIEF = 0.06
_SPACING = 0.1
# A face of this height, m, is no tuft of grass.
_TALL = 0.5
# The odd polynomial that is nearest to the arc tangent between -1 and 1.
_ARC = (0.999214, -0.321175, 0.146264, -0.038987)

Points = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True, eq=False)
class Landmarks:
    """`ranges` is by sector about the `eye`, on the base frame's axes, and NaN where nothing stands."""

    ranges: Floats
    eye: complex

    @classmethod
    def of_echoes(cls, echoes: Floats, eye: complex) -> "Landmarks":
        """From rows of x and y about the eye: the nearest in each sector."""
        points = echoes[:, 0] + 1j * echoes[:, 1]
        ranges = np.full(SECTORS, np.inf)
        np.minimum.at(ranges, sectors_of(points), np.abs(points))
        return cls(np.where(ranges < FARTHEST, ranges, np.nan), eye)

    @classmethod
    def of_cloud(cls, points: Floats, turn: Floats, eye: complex, nearest: float) -> "Landmarks":
        """`turn` takes the points to the base frame's axes. Even ground gives none, as it looks alike from anywhere."""
        ranges, heights = _reliefs(_range_image(points, turn, nearest, FARTHEST))
        is_tall = heights >= _TALL
        return cls(np.where(is_tall, ranges, np.nan) if is_tall.sum() >= 2 * _FEWEST else ranges, eye)

    @cached_property
    def sectors(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.ranges))

    @cached_property
    def points(self) -> Points:
        """About the eye."""
        return np.asarray(self.ranges[self.sectors] * np.exp(1j * (self.sectors + 0.5) * math.tau / SECTORS))

    def after(self, moves: Sequence[Move]) -> Points:
        """By move, where the landmarks are then about the eye."""
        shifts, turns = np.array(moves).T[..., None]
        return np.asarray((self.points + self.eye - shifts) * np.exp(-1j * turns) - self.eye)

    def shows(self, points: Points) -> Bools:
        """Whether a landmark is at each point, give or take two sectors."""
        near = (sectors_of(points)[..., None] + np.arange(-2, 3)) % SECTORS
        return np.asarray((np.abs(self.ranges[near] - np.abs(points)[..., None]) < _FOUND).any(axis=-1))


def sectors_of(points: Points) -> Ints:
    return np.asarray(np.floor(np.angle(points) * SECTORS / math.tau).astype(int) % SECTORS)


def span_of(points: Points) -> float:
    return math.hypot(np.ptp(points.real), np.ptp(points.imag)) if len(points) else 0.0


def _width_of(landmarks: Points) -> float:
    return float(np.abs(landmarks).sum()) * math.tau / SECTORS


def stood_still(before: Landmarks, after: Landmarks, move: Move, is_strict: bool = False) -> bool:
    """Whether the landmarks are where they were, though `move` would have shifted them.

    A few things may be people who keep pace. They count only if it `is_strict`, and then must not have stirred.
    """
    (moved,) = before.after([move])
    can_tell = np.abs(moved - before.points) >= _DISTINCT
    change = np.abs(after.ranges - before.ranges)[before.sectors]
    stayed = change < (_UNSTIRRED if is_strict else max(_SAME_RANGE, _LEAST_GRIP * abs(move.shift)))
    against = _count(can_tell & ~stayed & after.shows(moved))
    if not _outvote(_count(can_tell & stayed), against, 0):
        return False
    can_tell[can_tell] = ~_slide_along(before.points[can_tell], moved[can_tell], before.points)
    votes = can_tell & stayed
    is_enough = is_strict or _width_of(before.points[votes]) > _FEW_WALKERS
    return is_enough and _outvote(_count(votes), against, _count(can_tell))


def _count(marked: Bools) -> int:
    return int(np.count_nonzero(marked))


def _outvote(votes: int, against: int, voters: int) -> bool:
    return votes >= max(_FEWEST, _ODDS * against, _MAJORITY * voters)


def _slide_along(points: Points, moved: Points, others: Points) -> Bools:
    """By point, whether it may be of a wall or a kerb that runs the way it has moved, and so looks the same."""
    step = np.abs(moved - points)[:, None]
    offsets = (others - points[:, None]) * np.conj(moved - points)[:, None] / step
    # Beams that graze a wall land ever further apart.
    reach = 2 + 2 * step + 0.05 * np.abs(points)[:, None] ** 2
    along = np.abs(offsets.real)
    return np.asarray(((np.abs(offsets.imag) < _FOUND) & (along > _DISTINCT) & (along < reach)).any(axis=1))


def follow_rival(before: Landmarks, after: Landmarks, claims: Sequence[Move], rivals: Iterable[Move]) -> bool:
    """Whether the landmarks have moved as one of the `rivals` says, and as none of the `claims` does."""
    claimed = before.after(claims)
    is_explained = after.shows(claimed).any(axis=0)
    if len(before.points) < _FEWEST or is_explained.mean() > 1 - _TELLING:
        return False
    moved = before.after(list(rivals))
    can_tell = np.asarray((np.abs(moved[:, None] - claimed) >= _DISTINCT).all(axis=1))
    is_found = after.shows(moved)
    best = int(is_found.sum(axis=1).argmax())
    votes = can_tell[best] & is_found[best] & ~is_explained
    against = _count(is_explained & ~is_found[best])
    is_telling = is_found[best].mean() > 2 * _TELLING and votes.mean() > _TELLING
    return bool(is_telling) and _outvote(_count(votes), against, 0) and _width_of(before.points[votes]) > _FEW_WALKERS


@inner
def _sector_of(x: float, y: float) -> int:
    """To a hundredth of a sector, at a third of an arc tangent's cost."""
    # The tangent of the angle from the quadrant's diagonal.
    aside = (abs(y) - abs(x)) / (abs(y) + abs(x))
    square = aside * aside
    angle = math.pi / 4 + aside * (_ARC[0] + square * (_ARC[1] + square * (_ARC[2] + square * _ARC[3])))
    angle = math.pi - angle if x < 0 else angle
    return min(int((math.tau - angle if y < 0 else angle) * (SECTORS / math.tau)), SECTORS - 1)


@compiled
def _range_image(points: Floats, turn: Floats, nearest: float, farthest: float) -> Floats:
    """By sector and row, the level range and the height of the nearest return."""
    image = np.empty((SECTORS, _ROWS, 2), np.float32)
    image[:] = np.inf
    for at in range(len(points)):
        x = turn[0, 0] * points[at, 0] + turn[0, 1] * points[at, 1] + turn[0, 2] * points[at, 2]
        y = turn[1, 0] * points[at, 0] + turn[1, 1] * points[at, 1] + turn[1, 2] * points[at, 2]
        z = turn[2, 0] * points[at, 0] + turn[2, 1] * points[at, 1] + turn[2, 2] * points[at, 2]
        level = math.sqrt(x * x + y * y)
        if not (nearest < level < farthest and _LOWEST <= z / level < _LOWEST + (_ROWS - 1) * _ROW):
            continue
        row = int((z / level - _LOWEST) / _ROW + 0.5)
        sector = _sector_of(x, y)
        if level < image[sector, row, 0]:
            image[sector, row, 0] = level
            image[sector, row, 1] = z
    return image


@compiled
def _reliefs(image: Floats) -> tuple[Floats, Floats]:
    """By sector, the range and the height of the highest steep face, or of the sharpest bump or dip."""
    ranges = np.full(SECTORS, np.nan)
    heights = np.full(SECTORS, _RELIEF)
    for sector in range(SECTORS):
        level = z = z_before = np.nan
        face = 0.0
        for row in range(_ROWS):
            next_level, next_z = image[sector, row, 0], image[sector, row, 1]
            if next_level == np.inf or (next_level - level) ** 2 + (next_z - z) ** 2 < _SPACING**2:
                continue
            face = face + next_z - z if next_z - z > 2 * abs(next_level - level) else 0.0
            height = face
            if (z - z_before) * (z - next_z) > 0:
                height = max(face, min(abs(z - z_before), abs(z - next_z), _TALL / 2))
            if height > heights[sector]:
                ranges[sector], heights[sector] = level, height
            z_before, level, z = z, next_level, next_z
    return ranges, heights
