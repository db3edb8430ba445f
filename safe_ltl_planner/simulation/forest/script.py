"""The other nodes of a simulated mission: those that raise events, detect things and carry out actions."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Floats
from ...config import Mission
from ...config.actions import left_of
from ..ground_truth import GroundTruth

# Seconds that a service takes, unless the mission says; and between two reports of a detector.
_SERVICE_SECONDS = 2.0
_DETECTOR_PERIOD = 1.0
# A search is over once this share of its open cells is covered, since some of the rest may be out of reach.
_COVERED = 0.9


@dataclass
class _Thing:
    name: str
    point: tuple[float, float]
    is_found: bool = False


class Scripted:
    """Times are seconds since the start, and points are true ones. `done` grows by each action that succeeds."""

    def __init__(self, mission: Mission) -> None:
        truth = GroundTruth(mission)
        self._mission = mission
        self._declared = mission.doing
        self._script = truth.world.script
        self._things = [_Thing(name, point) for name, points in self._script.things.items() for point in points]
        self._open = {
            name: np.flatnonzero(shapely.intersects_xy(area, *mission.grid.centres.T) & ~truth.fatal)
            for name, area in self._declared.areas.items()
        }
        # By layer, the features that this round has still to do. And the rounds that have just ended with a visit.
        self._left = {name: list(layer.features) for name, layer in self._declared.layers.items()}
        self._ended: list[str] = []
        self._covered = {name: np.zeros(mission.grid.cells, bool) for name in self._declared.searches}
        self._calls = dict.fromkeys(self._declared.actions, 0)
        self._point = np.array([mission.start.x, mission.start.y])
        self._now = 0.0
        self._reported_at = -math.inf
        # What the vehicle stands for, and since when.
        self._standing: tuple[str, float] | None = None
        self.done: list[tuple[str, list[str]]] = []

    @property
    def events(self) -> dict[str, bool]:
        holding = {pulse.event for pulse in self._script.pulses if pulse.start <= self._now < pulse.end}
        return {name: name in holding for name in self._declared.events}

    @property
    def has_more(self) -> bool:
        return any(self._now < pulse.start for pulse in self._script.pulses)

    def label(self) -> list[str]:
        """The events, what is left to do, and the things that the vehicle is at."""
        found = [thing for thing in self._things if thing.is_found]
        searches = [
            name for name, cells in self._open.items() if self._covered[name][cells].sum() < _COVERED * len(cells)
        ]
        return [
            *(name for name, holds in self.events.items() if holds),
            *(left_of(name) for name in (*searches, *(thing.name for thing in found))),
            *(thing.name for thing in found if self._is_at(thing)),
            *self._ended,
        ]

    def _is_at(self, thing: _Thing) -> bool:
        return math.dist(thing.point, self._point) < self._mission.reach

    def _serve_layers(self, action: str) -> list[str]:
        """Returns those whose round this ends. An action serves one feature, and to be there serves all in reach."""
        mission = self._mission
        here = shapely.Point(self._point)
        ended = []
        for name, layer in self._declared.layers.items():
            left = self._left[name]
            away = [here.distance(feature.geometry) for feature in left if layer.action == action]
            near = [number for number in np.argsort(away) if away[number] < mission.reach]
            for number in sorted(near[:1] if action else near, reverse=True):
                del left[number]
            if not left:
                ended.append(name)
                left += layer.features
        return ended

    def follow(self, point: Floats, now: float) -> list[tuple[str, tuple[float, float]]]:
        """Returns what the detectors report now."""
        grid = self._mission.grid
        self._point = point
        self._now = now
        for name, search in self._declared.searches.items():
            self._covered[name][grid.cells_near(point, search.sight)] = True
        self._ended = self._serve_layers("")
        if self._standing and now - self._standing[1] >= self._declared.actions[self._standing[0]].seconds:
            self._succeed(self._standing[0])
            self._standing = (self._standing[0], math.inf)
        if now - self._reported_at < _DETECTOR_PERIOD:
            return []
        self._reported_at = now
        in_sight = [thing for thing in self._things if math.dist(thing.point, point) <= self._script.sight]
        for thing in in_sight:
            thing.is_found = True
        return [(thing.name, thing.point) for thing in in_sight]

    def note_doing(self, action: str | None, lead: float) -> None:
        """What the latest decision is doing. It was made on a frame that is `lead` seconds old."""
        if action is None or self._declared.actions[action].service:
            self._standing = None
        elif self._standing is None or self._standing[0] != action:
            self._standing = (action, self._now - lead)

    def seconds(self, action: str) -> float:
        return self._declared.actions[action].seconds or _SERVICE_SECONDS

    def answer(self, action: str) -> bool:
        """Whether a call succeeds."""
        self._calls[action] += 1
        if self._calls[action] in self._script.failures.get(action, ()):
            return False
        self._succeed(action)
        return True

    def _succeed(self, action: str) -> None:
        self.done.append((action, [*self.label(), *self._serve_layers(action)]))
        used = (each for each in self._things if self._declared.detections[each.name].used_by == action)
        if thing := next((each for each in used if self._is_at(each)), None):
            self._things.remove(thing)
