"""The ground map: every frame fused, in tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..arrays import Array, Bools, Floats, Ints
from ..belief.frame import Frame
from ..grid import Pose
from ..mission import Mission
from ..mission.rules import HAZARD
from . import layers
from .distances import distance_to
from .fusion import fuse
from .layers import CLEAR, DOUBT, DROP, FENCE, OBSTACLE, REFUSED, RISE_VARIANCE, ROOM, STATE, TRODDEN, UNSEEN
from .reading import Reading, read_pixels
from .resample import window_of
from .tiles import Tiles, Window

# Nodes of the lattice are at most this far apart, m, and at most half a radius.
_NODE_SPACING = 0.2
# Distances are measured this far past the body, m. Nothing further off bears on a move.
_BEYOND_BODY = 1.0
# A view is new once the vehicle has moved this far, m.
_NEW_VIEW = 0.5
# The deviation of a slope that the body stands on but no sensor has shown.
_STOOD_RISE = 0.02


@dataclass(frozen=True, eq=False)
class Sighting:
    """What a frame says of the sensor and of change. `arrival` is where something has come onto open ground.

    `hot` and `cold` are rows of points, and are filled in only if the mission's fire spreads.
    """

    blind: bool
    specks: float = 0.0
    height_noise: float = 0.0
    arrival: tuple[float, float] | None = None
    hot: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    cold: Floats = field(default_factory=lambda: np.zeros((0, 2)))


class GroundMap:
    """`nodes` is the number of lattice nodes along a cell's side. `edition[slot]` rises whenever a tile changes."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self.radius, grid = mission, mission.vehicle.radius, mission.grid
        resolution = min(mission.sensor.resolution, self.radius)
        stride = max(1, int(min(_NODE_SPACING, self.radius / 2) / resolution + 0.5))
        # An even count puts a node on the cell's centre.
        self.nodes = 2 * max(1, round(grid.cell_size / (2 * stride * resolution)))
        pixel = grid.cell_size / (self.nodes * stride)
        self._reach = math.ceil((self.radius + _BEYOND_BODY) / pixel)
        self.tiles = Tiles(grid, self.nodes * stride, layers.blank_pixel((self._reach - 0.5) * pixel))
        self.edition, self._editions = np.zeros(0, np.int64), 0
        self.keep_out = grid.table(mission.region_mask(HAZARD))
        self.reported: Ints = np.zeros(0, int)
        self._view: tuple[float, float] | None = None

    def see(self, frame: Frame) -> Sighting:
        tiles, here = self.tiles, (frame.pose.x, frame.pose.y)
        window = window_of(frame, tiles, self.radius + self.mission.sensor.blind + tiles.pixel)
        # A ring of unseen tiles gives plans somewhere to hope for.
        self._add(tiles.cells_in(window.grown(max(tiles.side, self._reach))))
        pixels = tiles.read(window, 0, ROOM + 1)
        reading = read_pixels(frame, self.mission, tiles, window, pixels[layers.HEIGHT])
        first, blind = self._view is None, not reading.known.any()
        new_view = self._view is None or math.dist(self._view, here) >= _NEW_VIEW
        changes = fuse(pixels, reading, self.mission, new_view)
        self._view = here if new_view and not blind else self._view
        stood = not blind and self._stand(pixels, reading.distance, first)
        tiles.write(window, 0, pixels[: layers.STORED])
        self._changed(window, measure=changes.states or stood)
        # Near a known hazard, a new one is that same one under a wandering pose.
        rows, columns = np.nonzero(changes.appeared & (pixels[ROOM] > self.radius + 3 * frame.pose_error))
        arrival = None
        if len(rows) > 2 * reading.grain**2:
            x, y = tiles.centres(window)
            arrival = float(np.median(x[0, columns])), float(np.median(y[rows, 0]))
        heat = self._hot_and_cold(reading) if self.mission.fire and self.mission.fire.speed else ()
        return Sighting(blind, changes.specks, reading.height_noise, arrival, *heat)

    def _hot_and_cold(self, reading: Reading) -> tuple[Floats, Floats]:
        """A lone hot pixel is noise, and a repeated cold one is old news. The ground under the body does not burn."""
        bands = [band for band in self.mission.rules[HAZARD].bands if band.layer == "temperature"]
        hot = np.logical_or.reduce(
            [reading.known & False, *(reading.heat >= band.low for band in bands if band.low > -math.inf)]
        )
        cold = (reading.current & ~hot) | (reading.distance <= self.radius)
        points = np.stack(np.broadcast_arrays(*self.tiles.centres(reading.window)), axis=-1)
        return points[ndimage.binary_opening(hot, np.ones((2, 2)))], points[cold]

    def _stand(self, pixels: Floats, distance: Floats, first: bool) -> bool:
        """Ground under the body bears it, and whoever placed it vouches for the rim that it cannot see at first."""
        state = pixels[STATE]
        under = distance <= self.radius + first * self.mission.sensor.blind
        opened = under & ((state == UNSEEN) | ((state >= DROP) & (distance <= self.radius)))
        state[opened], pixels[DOUBT][opened] = CLEAR, 0
        variance = pixels[RISE_VARIANCE]
        variance[under & (variance == layers.UNKNOWN_RISE)] = _STOOD_RISE**2
        pixels[TRODDEN][distance <= self.tiles.grid.cell_size / self.nodes] = 1
        return bool(opened.any())

    def _add(self, cells: Ints) -> None:
        tiles = self.tiles
        self._measure_fences(tiles.add(cells))
        if missing := len(tiles.cells) - len(self.edition):
            self.edition = np.append(self.edition, np.full(missing, self._editions + 1))

    def _measure_fences(self, cells: Ints) -> None:
        for cell in cells:
            window = self.tiles.window_of(np.array([cell]))
            self.tiles.write(window, FENCE, self._distances(self._fenced(window.grown(self._reach)))[None])

    def keep_out_of(self, cells: Ints) -> None:
        """Besides the mission's own zones."""
        if len(cells := cells[~self.keep_out.ravel()[cells]]):
            self.keep_out.ravel()[cells], self.reported = True, np.append(self.reported, cells)
            window = self.tiles.window_of(cells)
            self._measure_fences(np.intersect1d(self.tiles.cells_in(window.grown(self._reach)), self.tiles.cells))
            self._changed(window, measure=False)

    def _fenced(self, window: Window) -> Bools:
        side, (rows, columns) = self.tiles.side, self.keep_out.shape
        row = (window.row + np.arange(window.rows)[:, None]) // side
        column = (window.column + np.arange(window.columns)) // side
        outside = (row < 0) | (row >= rows) | (column < 0) | (column >= columns)
        return np.asarray(outside | self.keep_out[row % rows, column % columns])

    def _distances(self, marked: Bools) -> Floats:
        """Metres to the edge of the nearest marked pixel."""
        return (distance_to(marked, self._reach) - 0.5) * self.tiles.pixel

    def _changed(self, window: Window, measure: bool = True) -> None:
        tiles, near = self.tiles, window.grown(self._reach)
        if measure:
            (state,) = tiles.read(near.grown(self._reach), STATE)
            tiles.write(near, ROOM, np.stack([self._distances(state >= OBSTACLE), self._distances(state == UNSEEN)]))
        self._editions += 1
        slots = tiles.slot.ravel()[tiles.cells_in(near)]
        self.edition[slots[slots >= 0]] = self._editions

    def _restate(self, x: float, y: float, reach: float, old: tuple[int, ...], new: int) -> bool:
        window = self.tiles.around(x, y, reach)
        state, (east, north) = self.tiles.read(window, STATE, 2), self.tiles.centres(window)
        hit = np.isin(state[0], old) & (np.hypot(east - x, north - y) <= reach)
        state[0][hit], state[1][hit] = new, 0
        self.tiles.write(window, STATE, state)
        self._changed(window)
        return bool(hit.any())

    def is_touched(self, pose: Pose) -> bool:
        """Whether a body there overlaps an obstacle or a keep-out zone by more than the map's own coarseness."""
        window, depth = self.tiles.around(pose.x, pose.y, self.radius), 2 * self.tiles.pixel
        (state,), (x, y) = self.tiles.read(window, STATE), self.tiles.centres(window)
        solid = (state == OBSTACLE) | (state == layers.STEP) | self._fenced(window)
        return bool((solid & (np.hypot(x - pose.x, y - pose.y) < max(self.radius - depth, depth / 2))).any())

    def holds_obstacle(self, x: float, y: float, reach: float) -> bool:
        state = self.tiles.read(self.tiles.around(x, y, reach), STATE)
        return bool(((state == OBSTACLE) | (state == REFUSED)).any())

    def forget(self, x: float, y: float, reach: float) -> None:
        """What stood there may have gone: the ground is unseen again."""
        self._restate(x, y, reach, (OBSTACLE, REFUSED), UNSEEN)

    def shun_unseen(self, x: float, y: float, reach: float) -> bool:
        """Takes ground that stays unseen from close by for a drop, until it is seen. False if there is none."""
        return self._restate(x, y, reach, (UNSEEN,), DROP)

    def refuse(self, x: float, y: float) -> None:
        """The vehicle could not go on towards this point."""
        self._restate(x, y, 1.5 * self.tiles.pixel, (UNSEEN, CLEAR), REFUSED)

    def stored(self) -> dict[str, Array]:
        return {
            "ground.reported": self.reported,
            "ground.cells": self.tiles.cells,
            "ground.pixels": self.tiles.values[:, : layers.STORED],
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Into a map that has seen nothing. Its tiles must be of the same size."""
        self.keep_out_of(arrays["ground.reported"])
        self._add(arrays["ground.cells"])
        self.tiles.values[:, : layers.STORED] = arrays["ground.pixels"]
        for cell in self.tiles.cells:
            self._changed(self.tiles.window_of(np.array([cell])))
