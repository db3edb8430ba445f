"""How far the pose's error may have put a hazard from where the map has it. docs/method.md has the model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, owens_t

from ..arrays import Floats
from ..config import Mission

# m/s and m/s², for a mission that gives none: the executor's defaults.
DEFAULT_SPEED = 0.6
_BRAKING = 0.5
# Seconds from a reading to the command that heeds it, besides `vehicle.delay`.
_ANSWER_TIME = 0.3
# The executor aims at a point this far ahead at most, m, so a wrong heading takes it off its path by this lever.
_AIM = 0.7
# A passage starts this far before the body, m, and ends as far behind it.
_APPROACH = 0.5
# Past this many deviations a chance is under one in a million.
DEVIATIONS = 5.0
# Between these, a straight line overstates a tail by 0.2% of it at most.
_SCORES = np.linspace(-DEVIATIONS - 1, DEVIATIONS + 1, 601)
# With more error than this in the heading, rad, few gaps in a wood are wide enough.
POOR_HEADING = math.radians(10)
# Past this error of the heading, rad, its effect is no longer that of a lever.
_ASTRAY = math.radians(45)
# The errors of position (m) and heading (rad), and the blind ring (m), count in whole steps of these sizes, since each
# change of one touches the whole map.
_STEPS = {"position": 0.025, "heading": math.radians(0.25), "blind_ring": 0.5}


@dataclass(frozen=True, eq=False)
class Misplacement:
    """Deviations in metres: of the error that stays the same through a passage, and of what drifts meanwhile."""

    fixed: float
    drift: Floats | float

    @property
    def deviation(self) -> float:
        return math.hypot(self.fixed, self.drift if isinstance(self.drift, float) else self.drift.max())

    def chance_beyond(self, gap: Floats) -> Floats:
        """That the error towards one side exceeds `gap` at some moment: the tail of a skew normal."""
        score = gap / np.hypot(self.fixed, self.drift)
        chance = np.zeros(score.shape)
        matters = (score < _SCORES[-1]).nonzero()
        if not len(matters[0]):
            return chance
        if isinstance(self.drift, float):
            chance[matters] = np.interp(score[matters], _SCORES, _tabled_tail(self.drift / self.fixed))
        else:
            chance[matters] = _tail(score[matters], self.drift[matters] / self.fixed)
        return chance


def _tail(score: Floats, skew: Floats | float) -> Floats:
    return np.asarray(ndtr(-score) + 2 * owens_t(score, skew))


@lru_cache(maxsize=64)
def _tabled_tail(skew: float) -> Floats:
    """Owen's T is slow, and every node near a hazard needs it."""
    return _tail(_SCORES, skew)


@dataclass(frozen=True)
class UncertaintyRecord:
    position: float
    heading: float
    blind_ring: float
    speed: float


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`position` (m) and `heading` (rad) are the pose's deviations. Ground within `blind_ring` (m) is out of sight."""

    mission: Mission
    pixel: float
    position: float = 0.0
    heading: float = 0.0
    blind_ring: float = 0.0
    speed: float = DEFAULT_SPEED

    @classmethod
    def of(cls, mission: Mission, pixel: float) -> "Uncertainty":
        return cls(mission, pixel, speed=mission.vehicle.speed or DEFAULT_SPEED)

    def allowing_for(self, **latest: float) -> "Uncertainty":
        """Itself if nothing has changed. A figure rises at once, and falls only once it is clearly lower."""
        changed = {
            name: math.ceil(value / _STEPS[name] - 1e-4) * _STEPS[name]
            for name, value in latest.items()
            if not getattr(self, name) - 2 * _STEPS[name] < value <= getattr(self, name) + 1e-6
        }
        return replace(self, **changed) if changed else self  # type: ignore[arg-type]

    def record(self) -> UncertaintyRecord:
        return UncertaintyRecord(self.position, self.heading, self.blind_ring, self.speed)

    @cached_property
    def _outer_radius(self) -> float:
        return self.mission.vehicle.outer_radius

    @property
    def passage(self) -> float:
        """The metres of a drive over which one hazard is beside the body."""
        return 2 * (self._outer_radius + _APPROACH)

    @property
    def astray(self) -> float:
        """The chance that the heading is so wrong that the executor does not converge on its path."""
        return float(2 * ndtr(-_ASTRAY / self.heading)) if self.heading else 0.0

    def drift(self, seconds: Floats | float) -> Floats | float:
        """The deviation of the change in the position's error over a time."""
        forgotten = -np.expm1(-seconds / self.mission.sensor.pose_memory)
        drift: Floats = self.position * np.sqrt(2 * forgotten)
        return drift

    def _fixed(self, position: float, seen_from: float) -> float:
        # A third of a pixel stands for the map's coarseness and for how closely the executor tracks.
        return math.hypot(position, (seen_from + _AIM) * self.heading, self.pixel / 3)

    def in_view(self) -> Misplacement:
        """Of a hazard that the sensor shows until the body is beside it."""
        sensor = self.mission.sensor
        if sensor.static:
            return self.on_stored_map()
        return self.seen_from(self._outer_radius + (0.0 if sensor.points else sensor.blind))

    def seen_from(self, distance: float) -> Misplacement:
        """Of what was last seen from so far, and driven up to."""
        vehicle = self.mission.vehicle
        stopping = _ANSWER_TIME + vehicle.delay + self.speed / (2 * (vehicle.braking or _BRAKING))
        return Misplacement(self._fixed(0.0, distance), self.drift(stopping + distance / self.speed))

    def remembered(self, seconds: Floats | None = None) -> Misplacement:
        """Of a low hazard, which is passed from memory `seconds` after the blind ring hid it; at top speed if None."""
        unseen_for = (self.blind_ring + self.passage / 2) / self.speed if seconds is None else seconds
        return Misplacement(self._fixed(0.0, self.blind_ring), self.drift(unseen_for))

    def on_stored_map(self) -> Misplacement:
        """Of what is known by its place in the map frame alone, as a keep-out zone is."""
        corners = self._outer_radius if self.mission.vehicle.footprint else 0.0
        return Misplacement(self._fixed(self.position, corners), self.drift(self.passage / self.speed))

    def unwatched(self) -> Misplacement:
        """For a driver that does not sense. It meets the whole error twice: in mapping, and in passing."""
        seen_from = max(self.blind_ring, self.mission.footprint / 2)
        return Misplacement(self._fixed(math.sqrt(2) * self.position, seen_from), self.drift(self.passage / self.speed))
