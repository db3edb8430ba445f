"""What driving has shown of the ground: the paper's Dirichlet over the outcomes of a move, for a metre's stretch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..belief.dirichlet import beta_shortfall, bonus
from ..config import Mission
from ..map.tiles import Tiles

# Metres of driving that have one outcome.
STRETCH = 1.0


class StretchOutcome(IntEnum):
    DRIVEN = 0
    SLOWED = 1
    BLOCKED = 2
    NEARLY_LOST = 3


# Kinds of ground differ by cover, and by slope at these shares of what the vehicle climbs.
_SLOPES = np.array([0.35, 0.6, 0.8])
_GRADES = len(_SLOPES) + 1
# By grade, the stretches that its prior counts for. Trouble on the level says much of the place and little of all
# level ground, and trouble on a steep slope says much of such slopes.
_KIND_PRIOR = np.array([200.0, 40.0, 12.0, 12.0])
# The prior shares of stretches that are slowed and blocked.
_SLOWED = 0.01
_BLOCKED = 0.002
# A place leans on its kind as on so many stretches of its own. It is under 1: a place mostly does what it did before.
_LEANING = 0.3
# By outcome, the metres at which a stretch counts half for a place, and not at all. Mud is wide, and a snag is small.
_HALF_AT = np.array([0.7, 0.7, 0.4, 0.4])
_NOTHING_AT = np.array([3.0, 3.0, 1.2, 1.2])
# The side of a place, m.
_PLACE = 0.5
# What a blocked stretch costs, as metres of driving; and a slowed one, until some have been timed.
_BLOCKED_DELAY = 4.0
_SLOWED_DELAY = 1.0
# Shares by kind move in steps of this ratio, since each change of one reprices the whole map.
_RATIO = 1.25


@dataclass(frozen=True, eq=False)
class Prospect:
    """By point, for a metre's drive. `delay` is the time lost, as metres at top speed, and `bonus` the paper's ξ.

    `nearly_lost` is the count of that outcome, out of a `total`.
    """

    delay: Floats
    bonus: Floats
    nearly_lost: Floats
    total: Floats
    stranding: float

    @property
    def loss(self) -> Floats:
        """The mean chance."""
        return self.stranding * self.nearly_lost / self.total

    def risk(self) -> Floats:
        """`loss` and the paper's -σ for it."""
        return self.loss + self.stranding * beta_shortfall(self.nearly_lost, self.total)


def kinds_of(steepness: Floats, is_covered: Bools) -> Ints:
    """`steepness` is the slope as a share of what the vehicle climbs."""
    return np.searchsorted(_SLOPES, steepness) + _GRADES * is_covered


class Experience:
    """Counts for each kind of ground, and for each place. A stretch bears on the places within `reach` metres."""

    reach = float(_NOTHING_AT.max()) + 2 * _PLACE

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self.places = Tiles(mission.grid, math.ceil(mission.grid.cell_size / _PLACE), np.zeros(len(StretchOutcome)))
        self._kinds = np.zeros((2 * _GRADES, len(StretchOutcome)))
        # The time lost on all slowed stretches, as metres at top speed, and their number.
        self._slowed = np.array([_SLOWED_DELAY, 1.0])
        self._shares, self._delays = self._summarise()

    def note(
        self, point: Floats, kind: int, outcome: StretchOutcome, delay: float = 0.0, has_place: bool = True
    ) -> bool:
        """True if that has changed the prospect everywhere, and not only in within `reach` of the point."""
        is_repeat = outcome >= StretchOutcome.BLOCKED and self.places.sample(point[None], outcome, 1)[0, 0] > _LEANING
        if not is_repeat:
            self._count_for_kind(kind, outcome)
        if outcome is StretchOutcome.SLOWED:
            self._slowed += (delay, 1.0)
        if has_place:
            self._count_for_places(point, outcome)
        shares = self._shares
        delays = self._delays
        self._shares, self._delays = self._summarise()
        return not (np.array_equal(shares, self._shares) and np.array_equal(delays, self._delays))

    def _count_for_kind(self, kind: int, outcome: StretchOutcome) -> None:
        grade = kind % _GRADES
        if outcome is StretchOutcome.NEARLY_LOST and grade:
            # A slope that stalled it speaks for steeper ones too, under any cover.
            self._kinds.reshape(2, _GRADES, -1)[:, grade:, outcome] += 1
        else:
            self._kinds[kind, outcome] += 1

    def _count_for_places(self, point: Floats, outcome: StretchOutcome) -> None:
        places = self.places
        window = self.places.around(point[0], point[1], self.reach)
        places.add(places.cells_in(window))
        distance = places.distances(window, *point)
        taper = np.maximum(1 - (distance / _NOTHING_AT[outcome]) ** 4, 0)
        weight = taper / (1 + (distance / _HALF_AT[outcome]) ** 2)
        places.write(window, outcome, places.read(window, outcome) + weight)

    def _summarise(self) -> tuple[Floats, Floats]:
        """By kind the mean share of each outcome, and by outcome its delay."""
        trouble = np.array([_SLOWED, _BLOCKED, max(self._mission.belief.mishap, 1e-9)])
        prior = np.tile(_KIND_PRIOR, 2)[:, None] * np.append(1 - trouble.sum(), trouble)
        counts = prior + self._kinds
        shares = _stepped(counts / counts.sum(axis=1, keepdims=True))
        shares[:, StretchOutcome.DRIVEN] = np.maximum(1 - shares[:, StretchOutcome.SLOWED :].sum(axis=1), 0)
        slowed = _stepped(self._slowed[:1] / self._slowed[1])[0]
        return shares, np.array([0.0, slowed, _BLOCKED_DELAY, _BLOCKED_DELAY])

    @property
    def has_had_trouble(self) -> bool:
        return bool(self._kinds[:, StretchOutcome.SLOWED :].any())

    def at(self, points: Floats, kinds: Ints) -> Prospect:
        own = self.places.sample(points, 0, len(StretchOutcome))
        counts = own + (_LEANING * self._shares.T).take(kinds, axis=1)
        total = counts.sum(axis=0)
        delay = self._delays @ counts / total
        wish = bonus(own.sum(axis=0), np.array(np.inf), self._mission.exploration) / self._mission.costs.forward
        nearly_lost = counts[StretchOutcome.NEARLY_LOST]
        # No ground is better than that which is driven at top speed.
        return Prospect(delay, np.minimum(wish, delay), nearly_lost, total, self._mission.belief.stranding)

    def stored(self) -> dict[str, Array]:
        by_place = {"experience.cells": self.places.cells, "experience.places": self.places.values}
        return by_place | {"experience.kinds": self._kinds, "experience.slowed": self._slowed}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Into one that has learnt nothing. A state that was saved without any leaves it so."""
        if "experience.kinds" not in arrays:
            return
        self.places.add(arrays["experience.cells"])
        self.places.values[:] = arrays["experience.places"]
        self._kinds = arrays["experience.kinds"].copy()
        self._slowed = arrays["experience.slowed"].copy()
        self._shares, self._delays = self._summarise()


def _stepped(values: Floats) -> Floats:
    """Rounded up to a power of `_RATIO`."""
    return np.asarray(_RATIO ** np.ceil(np.log(values) / math.log(_RATIO)))
