"""Things that move, known by where they newly stand, and how fast the vehicle may go near them."""

import math
from collections import deque

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..map.ground_map import GroundMap
from ..map.tiles import PixelWindow
from .braking import safe_speed

# Something moves if it stands this far from all that stood or was unseen so many seconds ago, m. The edge of a fixed
# thing, under a wandering pose or from a new angle, lies nearer.
_MOVED = 0.2
_LOOK_BACK = 0.6
# Seconds for which it then counts as moving, and metres from the body within which movers are looked for.
_MEMORY = 0.8
_WATCHED = 4.0
# A mover shows as so many pixels at least, within this far of each other, m.
_LEAST_PIXELS = 4
_SIZE = 0.6
# m/s: a brisk walk, and the speed at which the vehicle may always go on, for its reflex to stop it.
_WALKING = 1.4
CREEPING = 0.25
# Only so many of the nearest new pixels are looked at.
_MOST_POINTS = 150


class Movers:
    def __init__(self, ground: GroundMap) -> None:
        self._ground = ground
        vehicle = ground.settings.vehicle
        self._bounds = vehicle.outline.bounds
        self._reach = vehicle.outer_radius + _WATCHED
        self._earlier = deque[tuple[float, PixelWindow, Floats]]()
        self._sightings = deque[tuple[float, list[complex]]]()
        self._points = np.zeros(0, complex)

    def note(self, appeared: Floats, pose: Pose, now: float) -> None:
        """`appeared` has the points where a frame shows something on clear ground."""
        tiles = self._ground.tiles
        window = tiles.around(pose.x, pose.y, self._reach)
        mapped = self._ground.within(window)
        self._earlier.append((now, window, np.minimum(mapped.obstacle_clearance, mapped.distance_to_unknown)))
        while not 0 <= now - self._earlier[0][0] <= _LOOK_BACK:
            self._earlier.popleft()
        _, window, room = self._earlier[0]
        east, north = tiles.grid.origin
        moved = []
        for x, y in appeared.tolist():
            row, column = int((y - north) // tiles.pixel) - window.row, int((x - east) // tiles.pixel) - window.column
            if 0 <= row < window.rows and 0 <= column < window.columns and room[row, column] > _MOVED:
                moved.append(complex(x, y))
        self._sightings.append((now, moved))
        while not 0 <= now - self._sightings[0][0] <= _MEMORY:
            self._sightings.popleft()
        here = complex(pose.x, pose.y)
        nearest = sorted((point for _, each in self._sightings for point in each), key=lambda point: abs(point - here))
        points = np.array(nearest[:_MOST_POINTS], complex)
        if len(points):
            points = points[(np.abs(points[:, None] - points) < _SIZE).sum(axis=1) >= _LEAST_PIXELS]
        self._points = points

    def speed_limit(self, pose: Pose, gear: float, braking: float, delay: float) -> float:
        """From which it stands before any of them could have walked into its way. Those behind it do not count."""
        if not len(self._points):
            return math.inf
        local = (self._points - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
        back, right, front, left = self._bounds
        ahead = local[local.real > back] if gear >= 0 else local[local.real < front]
        if not len(ahead):
            return math.inf
        along = np.maximum(np.maximum(ahead.real - front, back - ahead.real), 0)
        across = np.maximum(np.maximum(ahead.imag - left, right - ahead.imag), 0)
        gap = float(np.hypot(along, across).min())
        return max(safe_speed(gap - _WALKING * delay, braking, delay + _WALKING / braking), CREEPING)
