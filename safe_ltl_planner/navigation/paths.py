"""Paths as rows of points, and the stretch of a route that may be driven now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Bools, Floats
from .home import PARKING
from .lattice import Lattice
from .traversability import RISK_PRICE
from .zones import Zone, trespass

# Metres of a route that are straightened, and of those the most that is handed on. A vehicle replans before their end.
_STRAIGHTENED = 7.0
_LONGEST = 4.0
# A straight line may cost this much more than the lattice's way, and still be taken for its smoothness.
_SMOOTHNESS = 1.02
# A turn on the spot by less than this shows nothing new, rad.
_LEAST_TURN = 0.2


def lengths(path: Floats) -> Floats:
    """By point, the distance along the path."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))


def points_at(path: Floats, along: Floats) -> Floats:
    marks = lengths(path)
    return np.column_stack([np.interp(along, marks, path[:, axis]) for axis in (0, 1)])


def cut(path: Floats, length: float) -> Floats:
    return np.vstack([path[lengths(path) < length], points_at(path, np.array([length]))])


@dataclass(frozen=True, eq=False)
class Stretch:
    """A checked path from the vehicle on. If it is not `whole`, the route goes on through the point `beyond`.

    It `descends` if it cannot be driven back. A body whose heading matters has `headings`, one for each point; it
    turns on the spot where a point is repeated.
    """

    path: Floats
    whole: bool
    beyond: Floats
    descends: bool
    headings: Floats | None = None

    @property
    def length(self) -> float:
        return float(lengths(self.path)[-1])

    @property
    def is_worth_driving(self) -> bool:
        return self.length >= PARKING or (self.headings is not None and float(np.ptp(self.headings)) > _LEAST_TURN)

    def halted(self) -> "Stretch":
        return replace(self, path=self.path[:0], headings=None)


@dataclass(frozen=True, eq=False)
class _Lines:
    """With shape (lines, samples along each)."""

    passable: Bools
    seen: Bools
    price: Floats
    one_way: Bools


def _judge(lattice: Lattice, zones: Sequence[Zone], here: Floats, points: Floats, heading: Floats) -> _Lines:
    flat = points.reshape(-1, 2)
    direction = np.broadcast_to(heading, points.shape).reshape(-1, 2).T
    traversability = lattice.appraise(flat)
    chance = trespass(zones, lattice, flat)
    roomy, squeezed = traversability.passable(lattice.body, direction)
    passable = roomy | (squeezed & (traversability.trodden | (np.hypot(*(flat - here).T) <= lattice.escape)))
    one_way = np.hypot(*traversability.rise) > lattice.body.climb
    values: tuple[Array, ...] = (
        passable,
        traversability.seen,
        traversability.price - traversability.prospect.bonus + RISK_PRICE * chance,
        one_way,
    )
    return _Lines(*(each.reshape(points.shape[:2]) for each in values))


def _unit(steps: Floats) -> Floats:
    return steps / np.maximum(np.hypot(steps[..., :1], steps[..., 1:]), 1e-9)


def straighten(lattice: Lattice, zones: Sequence[Zone], route: Floats) -> Floats:
    """Replaces the first metres of a route by the longest straight lines that are passable and no dearer."""
    pixel = lattice.ground.tiles.pixel
    count = int(np.searchsorted(lengths(route), _STRAIGHTENED)) + 1
    head = route[:count]
    steps = np.diff(route[:count], axis=0)
    thirds = head[:-1, None] + steps[:, None] * (np.arange(3)[:, None] + 0.5) / 3
    rates = _judge(lattice, zones, route[0], thirds, _unit(steps)[:, None]).price.mean(axis=1)
    cost = np.append(0, np.cumsum(rates * np.hypot(*steps.T)))
    kept = [0]
    while (first := kept[-1]) < len(head) - 1 and lengths(head[kept])[-1] < _LONGEST:
        lines = head[first + 1 :] - head[first]
        spans = np.hypot(*lines.T)
        samples = int(spans.max() / (2 * pixel)) + 2
        points = head[first] + lines[:, None] * (np.arange(samples)[:, None] + 0.5) / samples
        found = _judge(lattice, zones, route[0], points, _unit(lines)[:, None])
        cheap = found.price.mean(axis=1) * spans <= _SMOOTHNESS * (cost[first + 1 :] - cost[first])
        kept.append(first + 1 + int(np.flatnonzero(found.passable.all(axis=1) & cheap).max(initial=0)))
    return np.vstack([head[kept], route[kept[-1] + 1 :]])


def seen_stretch(lattice: Lattice, zones: Sequence[Zone], route: Floats) -> Stretch:
    """The start of a route on the lattice, straightened, as far as all that the body sweeps has been seen."""
    return _stretch(lattice, zones, straighten(lattice, zones, route), _LONGEST, known_passable=True)


def straight_stretch(lattice: Lattice, zones: Sequence[Zone], here: Floats, there: Floats) -> Stretch:
    """The whole line if it is passable and seen, and else none of it."""
    stretch = _stretch(lattice, zones, np.array([here, there]), np.inf, known_passable=False)
    return stretch if stretch.whole else replace(stretch, path=here[None])


def _stretch(lattice: Lattice, zones: Sequence[Zone], path: Floats, longest: float, known_passable: bool) -> Stretch:
    total = float(lengths(path)[-1])
    along = np.linspace(0, min(total, longest), int(min(total, longest) / lattice.ground.tiles.pixel) + 2)
    points = points_at(path, along)
    found = _judge(lattice, zones, path[0], points[None, 1:], _unit(np.diff(points, axis=0))[None])
    good = int(np.flatnonzero(~(found.seen & (found.passable | known_passable))[0]).min(initial=len(along) - 1))
    return Stretch(
        cut(path, along[good]),
        whole=bool(along[good] >= total),
        beyond=points_at(path, along[good : good + 1] + lattice.body.radius)[0],
        descends=bool(found.one_way[0, :good].any()),
    )
