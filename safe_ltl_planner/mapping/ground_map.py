"""The ground map: every frame fused, in tiles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..arrays import Array, Bools, Floats, Ints
from ..belief.frame import Frame
from ..grid import Pose
from ..mission import Mission
from ..mission.rules import HAZARD
from . import layers
from .distances import distance_to
from .from_grids import FromGrids
from .from_rays import FromRays
from .layers import CLEAR, DROP, FENCE, LOW_ROOM, OBSTACLE, REFUSED, ROOM, STATE, UNSEEN
from .resample import window_of
from .scan import Observation, RawFrame
from .sighting import Sighting
from .tiles import Tiles, Window

# Nodes of the lattice are at most this far apart, m, and at most half a radius.
_NODE_SPACING = 0.2
# Distances are measured this far past the body, m. Nothing further off bears on a move.
_BEYOND_BODY = 1.0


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
        self.tiles = Tiles(grid, self.nodes * stride, layers.blank_pixel((self._reach - 0.5) * pixel))
        self.edition, self._editions = np.zeros(0, np.int64), 0
        self.keep_out = grid.table(mission.region_mask(HAZARD))
        self.reported: Ints = np.zeros(0, int)
        spacing = grid.cell_size / self.nodes
        self._from_grids = FromGrids(mission, self.tiles, spacing)
        self._from_rays = FromRays(mission, self.tiles, spacing) if mission.sensor.is_traced(mission.vehicle) else None
        self.terrain = self._from_rays.terrain if self._from_rays else None
        self.has_rays = mission.sensor.scan or self.terrain is not None
        # Where states have changed since distances were last measured.
        self._unmeasured: Window | None = None
        # By layer, what it measures the distance to, as of the last change.
        self._marked: dict[int, KDTree] = {}

    @property
    def reach(self) -> float:
        """The layers of distances go no further than this, m."""
        return (self._reach - 0.5) * self.tiles.pixel

    def distance(self, points: Floats, layer: int, needed: float) -> Floats:
        """By point, a layer of distances. It is right up to `needed` metres, also where that is past `reach`."""
        (found,) = self.tiles.sample(points, layer, 1)
        far = found > self.reach - self.tiles.pixel
        if needed > self.reach and far.any():
            found[far] = np.maximum(found[far], np.minimum(self._far_distance(points[far], layer, needed), needed))
        return np.asarray(found)

    def _far_distance(self, points: Floats, layer: int, limit: float) -> Floats:
        grid = self.mission.grid
        if layer not in self._marked:
            self._marked[layer] = KDTree(self._marked_points(layer), balanced_tree=False)
        corner = (grid.cell_size if layer == FENCE else self.tiles.pixel) / math.sqrt(2)
        found = self._marked[layer].query(points, distance_upper_bound=limit + corner)[0] - corner
        if layer == FENCE:
            west, east, south, north = grid.extent
            found = np.minimum(found, np.minimum(points - (west, south), (east, north) - points).min(axis=1))
        return np.asarray(found)

    def _marked_points(self, layer: int) -> Floats:
        tiles, centres = self.tiles, self.mission.grid.centres
        if layer == FENCE:
            return np.asarray(centres[(self.keep_out & ~ndimage.binary_erosion(self.keep_out)).ravel()])
        slots, rows, columns = np.nonzero(tiles.values[:, layer] < 0)
        within = (np.column_stack([columns, rows]) + 0.5 - tiles.side / 2) * tiles.pixel
        return np.asarray(centres[tiles.cells[slots]] + within)

    def see(self, frame: Observation) -> Sighting:
        """Call `measure` before anything reads the distances."""
        return self._see_rays(frame) if isinstance(frame, RawFrame) else self._see_grids(frame)

    def measure(self) -> None:
        if self._unmeasured:
            self._changed(self._unmeasured)
        self._unmeasured = None

    def _see_rays(self, frame: RawFrame) -> Sighting:
        assert self._from_rays, "only a mission whose cloud is traced is given scans"
        window = self._from_rays.terrain.window_of(frame.scan)
        self._add(self.tiles.cells_in(window.grown(self.tiles.side)))
        sighting = self._from_rays.see(frame, window)
        if not sighting.blind:
            self._unmeasured = window.joined(self._unmeasured or window)
        return sighting

    def _see_grids(self, frame: Frame) -> Sighting:
        tiles = self.tiles
        window = window_of(frame, tiles, self.mission.vehicle.outer_radius + self.mission.sensor.blind + tiles.pixel)
        # A ring of unseen tiles gives plans somewhere to hope for.
        self._add(tiles.cells_in(window.grown(max(tiles.side, self._reach))))
        sighting, states_changed = self._from_grids.see(frame, window)
        self._changed(window, measure=states_changed)
        return sighting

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
            if self.terrain:
                is_low = (state >= OBSTACLE) & ~self.terrain.is_tall(near.grown(self._reach))
                tiles.write(near, LOW_ROOM, self._distances(is_low)[None])
        self._marked.clear()
        self.touch(near)

    def touch(self, window: Window) -> None:
        """What follows from the tiles there must be worked out again."""
        self._editions += 1
        slots = self.tiles.slot.ravel()[self.tiles.cells_in(window)]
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
            return bool(
                (solid & self.tiles.inside(window, vehicle.outline.buffer(-min(depth, self.radius / 2)), pose)).any()
            )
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
        return (self.terrain.stored() if self.terrain else {}) | {
            "ground.reported": self.reported,
            "ground.cells": self.tiles.cells,
            "ground.pixels": self.tiles.values[:, : layers.STORED],
        }

    def passing(self) -> dict[str, Any]:
        """What holds only from one frame to the next."""
        return {"view": self._from_grids.view, "terrain": self.terrain and self.terrain.passing()}

    def carry_on(self, record: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self._from_grids.view = record["view"]
        if self.terrain and record["terrain"]:
            self.terrain.carry_on(record["terrain"], arrays)

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Into a map that has seen nothing. Its tiles must be of the same size."""
        self.keep_out_of(arrays["ground.reported"])
        self._add(arrays["ground.cells"])
        self.tiles.values[:, : layers.STORED] = arrays["ground.pixels"]
        if self.terrain:
            self.terrain.restore(arrays.get("ground.evidence"))
        for cell in self.tiles.cells:
            self._changed(self.tiles.window_of(np.array([cell])))
