"""What lies, hangs and grows between the stems of a simulated forest."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...grid import Grid
from .forest import Forest

# Metres: the ranges of a log's length and radius, a rock's radius, and a bough's length and height on its stem.
_LOG_LENGTH = (1.5, 5.0)
_LOG_RADIUS = (0.11, 0.25)
_ROCK_RADIUS = (0.05, 0.45)
_BOUGH_LENGTH = (0.6, 1.8)
_BOUGH_HEIGHT = (0.6, 2.6)
_BOUGH_RADIUS = 0.07
# The range of the radius of a patch of grass or mud, m.
_PATCH_RADIUS = (1.0, 3.5)


@dataclass(frozen=True, eq=False)
class Clutter:
    """`solids` are capsules: rows of x, y and z of both ends, and the radius. `grass` and `mud` are discs."""

    solids: Floats
    grass: Floats
    mud: Floats


def scatter(forest: Forest, grid: Grid, clearings: Floats) -> Clutter:
    """No solid reaches into one of `clearings`, which are rows of x, y and radius."""
    settings = forest.settings
    area = grid.width * grid.height
    rng = np.random.default_rng([settings.seed, 1])

    def anywhere(count: int) -> Floats:
        return np.asarray(grid.origin + rng.random((count, 2)) * (grid.width, grid.height))

    logs = _lying(forest, anywhere(rng.poisson(settings.logs * area)), _LOG_LENGTH, _LOG_RADIUS, 0.9, rng)
    rocks = _lying(forest, anywhere(rng.poisson(settings.rocks * area)), (0.01, 0.2), _ROCK_RADIUS, 0.1, rng)
    boughs = _boughs(forest, forest.stems[rng.random(len(forest.stems)) < settings.boughs], rng)
    solids = np.vstack([logs, rocks, boughs])
    along = np.linspace(solids[:, :2], solids[:, 3:5], 20)
    gaps = np.linalg.norm(along[:, :, None] - clearings[:, :2], axis=-1) - clearings[:, 2] - solids[:, 6:]

    def patches(share: float) -> Floats:
        """Rows of x, y and radius. They overlap, so it takes more of them than their areas add up to."""
        count = rng.poisson(-math.log(1 - share) * area / (math.pi * np.mean(np.square(_PATCH_RADIUS))))
        return np.column_stack([anywhere(count), rng.uniform(*_PATCH_RADIUS, count)])

    return Clutter(solids[(gaps > 0).all(axis=(0, 2))], patches(settings.grass), patches(settings.mud))


def _spans(count: int, lengths: tuple[float, float], rng: np.random.Generator) -> Floats:
    bearings = rng.uniform(0, math.tau, count)
    return np.asarray(rng.uniform(*lengths, (count, 1)) * np.column_stack([np.cos(bearings), np.sin(bearings)]))


def _lying(
    forest: Forest,
    starts: Floats,
    lengths: tuple[float, float],
    radii: tuple[float, float],
    lift: float,
    rng: np.random.Generator,
) -> Floats:
    """Each has its axis above the ground by the share `lift` of its radius."""
    ends = starts + _spans(len(starts), lengths, rng)
    radius = rng.uniform(*radii, len(starts))
    first, last = (forest.ground(*points.T) + lift * radius for points in (starts, ends))
    return np.column_stack([starts, first, ends, last, radius])


def _boughs(forest: Forest, stems: Floats, rng: np.random.Generator) -> Floats:
    starts = stems[:, :2]
    count = len(stems)
    height = forest.ground(*starts.T) + rng.uniform(*_BOUGH_HEIGHT, count)
    ends = starts + _spans(count, _BOUGH_LENGTH, rng)
    return np.column_stack(
        [starts, height, ends, height + rng.uniform(-0.2, 0.3, count), np.full(count, _BOUGH_RADIUS)]
    )
