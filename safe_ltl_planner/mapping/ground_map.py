"""The ground map: every frame fused, in tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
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
from .scan import Observation, RawFrame
from .terrain import Pixels, Terrain
from .tiles import Tiles, Window

# Nodes of the lattice are at most this far apart, m, and at most half a radius.
_NODE_SPACING = 0.2
# Distances are measured this far past the body, m. Nothing further off bears on a move.
_BEYOND_BODY = 1.0
# A view is new once the vehicle has moved this far, m.
_NEW_VIEW = 0.5
# The deviation of a slope that the body stands on but no sensor has shown.
_STOOD_RISE = 0.02
# Something has come when one scan shows so many new pixels within so many metres.
_CROWD, _CROWD_SIZE = 3, 0.5


@dataclass(frozen=True, eq=False)
class Sighting:
    """What a frame says of the sensor and of change. `arrival` is where something has come onto open ground.

    `hot` and `cold` are rows of points, and are filled in only if the mission's fire spreads.
    `appeared` has the points of all that stands where the ground was clear.
    """

    blind: bool
    specks: float = 0.0
    height_noise: float = 0.0
    arrival: tuple[float, float] | None = None
    hot: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    cold: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    appeared: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    sees_behind: bool = True


class GroundMap:
    """`nodes` is the number of lattice nodes along a cell's side. `edition[slot]` rises whenever a tile changes."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self.radius, grid = mission, mission.vehicle.half_width, mission.grid
        resolution = min(mission.sensor.resolution, self.radius)
        stride = max(1, int(min(_NODE_SPACING, self.radius / 2) / resolution + 0.5))
        # An even count puts a node on the cell's centre.
        self.nodes = 2 * max(1, round(grid.cell_size / (2 * stride * resolution)))
        pixel = grid.cell_size / (self.nodes * stride)
        self._reach = math.ceil(
            max(self.radius + _BEYOND_BODY, mission.vehicle.outer_radius + _BEYOND_BODY / 2) / pixel
        )
        self._outline = mission.vehicle.outline
        self.tiles = Tiles(grid, self.nodes * stride, layers.blank_pixel((self._reach - 0.5) * pixel))
        self.edition, self._editions = np.zeros(0, np.int64), 0
        self.keep_out = grid.table(mission.region_mask(HAZARD))
        self.reported: Ints = np.zeros(0, int)
        self._view: tuple[float, float] | None = None
        self.terrain = Terrain(mission, self.tiles) if mission.sensor.is_traced(mission.vehicle) else None
        self.has_rays = mission.sensor.scan or self.terrain is not None
        # Where states have changed since distances were last measured.
        self._unmeasured: Window | None = None

    def see(self, frame: Observation) -> Sighting:
        """Call `measure` before anything reads the distances."""
        return self._see_rays(frame) if isinstance(frame, RawFrame) else self._see_grids(frame)

    def measure(self) -> None:
        if self._unmeasured:
            self._changed(self._unmeasured)
        self._unmeasured = None

    def _see_rays(self, frame: RawFrame) -> Sighting:
        terrain, tiles, here = self.terrain, self.tiles, (frame.pose.x, frame.pose.y)
        assert terrain, "only a mission whose cloud is traced is given scans"
        window = terrain.window_of(frame.scan)
        self._add(tiles.cells_in(window.grown(tiles.side)))
        self._stand_on_terrain(terrain, frame.pose)
        stored = tiles.read(window, 0, layers.STORED)
        traced = terrain.see(frame, window, Pixels(*stored))
        if traced.blind:
            return Sighting(blind=True)
        tiles.write(window, 0, stored)
        self._unmeasured = window.joined(self._unmeasured or window)
        appeared = tiles.points_of(window, traced.appeared)
        sighting = Sighting(
            blind=False, arrival=_nearest_crowd(appeared, here), appeared=appeared, sees_behind=terrain.sees_behind
        )
        if traced.heat is None or not (self.mission.fire and self.mission.fire.speed):
            return sighting
        x, y = tiles.centres(window)
        distance = np.hypot(x - here[0], y - here[1])
        hot, cold = self._hot_and_cold(window, traced.heat, np.isfinite(traced.heat), distance)
        return replace(sighting, hot=hot, cold=cold)

    def _stand_on_terrain(self, terrain: Terrain, pose: Pose) -> None:
        """Ground under the body bears it. Whoever put it on unseen ground vouches for its blind ring there."""
        tiles, vehicle = self.tiles, self.mission.vehicle
        is_placed = (
            self._view is None and (tiles.read(tiles.around(pose.x, pose.y, tiles.pixel), STATE) == UNSEEN).all()
        )
        self._view = pose.x, pose.y
        reach = vehicle.outer_radius + (self.mission.sensor.blind if is_placed else 0.0)
        window = tiles.around(pose.x, pose.y, reach)
        stored = tiles.read(window, 0, layers.STORED)
        pixels, (x, y) = Pixels(*stored), tiles.centres(window)
        distance = np.hypot(x - pose.x, y - pose.y)
        vouched = self.under_body(pose, window)
        if is_placed:
            vouched |= (distance <= reach) & (pixels.state == UNSEEN)
        terrain.vouch(window, vouched)
        pixels.state[vouched & (pixels.state == REFUSED)] = CLEAR
        pixels.trodden[distance <= tiles.grid.cell_size / self.nodes] = 1
        tiles.write(window, 0, stored)

    def under_body(self, pose: Pose, window: Window, grown: float = 0.0) -> Bools:
        x, y = self.tiles.centres(window)
        local = (x - pose.x + 1j * (y - pose.y)) * np.exp(-1j * pose.yaw)
        outline = self._outline.buffer(grown) if grown else self._outline
        return np.asarray(shapely.contains_xy(outline, local.real, local.imag))

    def _see_grids(self, frame: Frame) -> Sighting:
        tiles, here = self.tiles, (frame.pose.x, frame.pose.y)
        window = window_of(frame, tiles, self.mission.vehicle.outer_radius + self.mission.sensor.blind + tiles.pixel)
        # A ring of unseen tiles gives plans somewhere to hope for.
        self._add(tiles.cells_in(window.grown(max(tiles.side, self._reach))))
        pixels = tiles.read(window, 0, ROOM + 1)
        reading = read_pixels(frame, self.mission, tiles, window, pixels[layers.HEIGHT])
        first, blind = self._view is None, not reading.known.any()
        new_view = self._view is None or math.dist(self._view, here) >= _NEW_VIEW
        changes = fuse(pixels, reading, self.mission, new_view)
        self._view = here if new_view and not blind else self._view
        stood = not blind and self._stand(pixels, reading, frame.pose, first)
        tiles.write(window, 0, pixels[: layers.STORED])
        self._changed(window, measure=changes.states or stood)
        # Near a known hazard, a new one is that same one under a wandering pose.
        rows, columns = np.nonzero(changes.appeared & (pixels[ROOM] > self.radius + 3 * frame.pose_error))
        arrival = None
        if len(rows) > 2 * reading.grain**2:
            x, y = tiles.centres(window)
            arrival = float(np.median(x[0, columns])), float(np.median(y[rows, 0]))
        appeared = tiles.points_of(window, changes.appeared)
        sighting = Sighting(blind, changes.specks, reading.height_noise, arrival, appeared=appeared)
        if self.has_rays:
            sighting = replace(sighting, sees_behind=self._is_read_behind(reading, frame.pose))
        if not (self.mission.fire and self.mission.fire.speed):
            return sighting
        hot, cold = self._hot_and_cold(window, reading.heat, reading.current, reading.distance)
        return replace(sighting, hot=hot, cold=cold)

    def _is_read_behind(self, reading: Reading, pose: Pose) -> bool:
        behind = self.mission.vehicle.outer_radius + 2 * self.tiles.pixel
        at = self.tiles.around(
            pose.x - behind * math.cos(pose.yaw), pose.y - behind * math.sin(pose.yaw), self.tiles.pixel
        )
        row, column = at.row - reading.window.row, at.column - reading.window.column
        return bool(reading.known[row : row + at.rows, column : column + at.columns].any())

    def _hot_and_cold(self, window: Window, heat: Floats, current: Bools, distance: Floats) -> tuple[Floats, Floats]:
        """A lone hot pixel is noise, and a repeated cold one is old news. The ground under the body does not burn."""
        hot = np.zeros(heat.shape, bool)
        for band in self.mission.rules[HAZARD].bands:
            if band.layer == "temperature" and band.low > -math.inf:
                hot |= heat >= band.low
        cold = (current & ~hot) | (distance <= self.radius)
        hot = ndimage.binary_opening(hot, np.ones((2, 2)))
        return self.tiles.points_of(window, hot), self.tiles.points_of(window, cold)

    def _stand(self, pixels: Floats, reading: Reading, pose: Pose, first: bool) -> bool:
        """Ground under the body bears it, and whoever placed it vouches for the rim that it cannot see at first."""
        vehicle, distance = self.mission.vehicle, reading.distance
        body = distance <= vehicle.outer_radius
        if vehicle.footprint:
            x, y = self.tiles.points_of(reading.window, body).T
            local = (x - pose.x + 1j * (y - pose.y)) * np.exp(-1j * pose.yaw)
            body[body] = shapely.contains_xy(self._outline, local.real, local.imag)
        state = pixels[STATE]
        under = distance <= vehicle.outer_radius + self.mission.sensor.blind if first else body
        opened = under & ((state == UNSEEN) | ((state >= DROP) & body))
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
        vehicle, depth = self.mission.vehicle, 2 * self.tiles.pixel
        window = self.tiles.around(pose.x, pose.y, vehicle.outer_radius)
        (state,), (x, y) = self.tiles.read(window, STATE), self.tiles.centres(window)
        solid = (state == OBSTACLE) | (state == layers.STEP) | self._fenced(window)
        if vehicle.footprint:
            return bool((solid & self.under_body(pose, window, grown=-min(depth, self.radius / 2))).any())
        return bool((solid & (np.hypot(x - pose.x, y - pose.y) < max(self.radius - depth, depth / 2))).any())

    def share_searched(self, slots: Ints) -> Floats:
        """By tile, the share of its pixels that would have shown a label."""
        state = self.tiles.values[slots, STATE]
        searched = state != UNSEEN
        if self.has_rays and "temperature" in self.mission.sensor.layers:
            searched = (state == OBSTACLE) | ~np.isnan(self.tiles.values[slots, layers.HEAT])
        return np.asarray(searched.mean(axis=(1, 2)))

    def holds_obstacle(self, x: float, y: float, reach: float) -> bool:
        state = self.tiles.read(self.tiles.around(x, y, reach), STATE)
        return bool(((state == OBSTACLE) | (state == REFUSED)).any())

    def forget(self, x: float, y: float, reach: float) -> None:
        """What stood there may have gone: the ground is unseen again. Rays keep their own account of that."""
        self._restate(x, y, reach, (REFUSED,) if self.terrain else (OBSTACLE, REFUSED), UNSEEN)

    def shun_unseen(self, x: float, y: float, reach: float) -> bool:
        """Takes ground that stays unseen from close by for a drop, until it is seen. False if there is none."""
        return self._restate(x, y, reach, (UNSEEN,), DROP)

    def refuse(self, x: float, y: float) -> None:
        """The vehicle could not go on towards this point."""
        self._restate(x, y, 1.5 * self.tiles.pixel, (UNSEEN, CLEAR), REFUSED)

    def stored(self) -> dict[str, Array]:
        evidence = {"ground.evidence": self.terrain.evidence.values} if self.terrain else {}
        return evidence | {
            "ground.reported": self.reported,
            "ground.cells": self.tiles.cells,
            "ground.pixels": self.tiles.values[:, : layers.STORED],
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Into a map that has seen nothing. Its tiles must be of the same size."""
        self.keep_out_of(arrays["ground.reported"])
        self._add(arrays["ground.cells"])
        self.tiles.values[:, : layers.STORED] = arrays["ground.pixels"]
        if self.terrain:
            self.terrain.restore(arrays.get("ground.evidence"))
        for cell in self.tiles.cells:
            self._changed(self.tiles.window_of(np.array([cell])))


def _nearest_crowd(points: Floats, here: tuple[float, float]) -> tuple[float, float] | None:
    """The nearest of the points, if it has company: a lone one is a known thing's edge under a wandering pose."""
    if len(points) < _CROWD:
        return None
    nearest = points[np.hypot(*(points - here).T).argmin()]
    if np.count_nonzero(np.hypot(*(points - nearest).T) < _CROWD_SIZE) < _CROWD:
        return None
    return float(nearest[0]), float(nearest[1])
