"""Things that move, known by where they newly stand, and how fast the vehicle may go near them."""

import math
from collections import deque

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..mission.settings import Vehicle
from .reflex import safe_speed

# Seconds for which a new obstacle counts as moving.
_MEMORY = 0.8
# It is a mover if in that time it has newly covered this much ground, m², within this far of a point, m.
# The edge of a fixed thing, under a wandering pose, covers less.
_COVERED, _SIZE = 0.045, 0.6
# m/s: a brisk walk, and the speed at which the vehicle may always go on, for its reflex to stop it.
_WALKING, _CREEPING = 1.4, 0.25
# Only so many of the nearest new pixels are looked at.
_MOST_POINTS = 150


class Movers:
    def __init__(self, vehicle: Vehicle, pixel: float) -> None:
        self._bounds = vehicle.outline.bounds
        self._least_pixels = _COVERED / pixel**2 * min(pixel / 0.1, 1)
        self._sightings = deque[tuple[float, Floats]]()
        self._points = np.zeros((0, 2))

    def note(self, appeared: Floats, pose: Pose, now: float) -> None:
        """`appeared` has the points where a frame shows something on clear ground."""
        self._sightings.append((now, appeared))
        while not 0 <= now - self._sightings[0][0] <= _MEMORY:
            self._sightings.popleft()
        points = np.vstack([each for _, each in self._sightings])
        points = points[np.argsort(np.hypot(*(points - (pose.x, pose.y)).T))[:_MOST_POINTS]]
        company = (np.hypot(*(points[:, None] - points).T) < _SIZE).sum(axis=1)
        self._points = points[company >= self._least_pixels]

    def speed_limit(self, pose: Pose, gear: float, braking: float, delay: float) -> float:
        """From which it stands before any of them could have walked into its way. Those behind it do not count."""
        local = (self._points @ (1, 1j) - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
        back, right, front, left = self._bounds
        ahead = local[local.real > back] if gear >= 0 else local[local.real < front]
        if not len(ahead):
            return math.inf
        along = np.maximum(np.maximum(ahead.real - front, back - ahead.real), 0)
        across = np.maximum(np.maximum(ahead.imag - left, right - ahead.imag), 0)
        gap = float(np.hypot(along, across).min())
        return max(safe_speed(gap - _WALKING * delay, braking, delay + _WALKING / braking), _CREEPING)
