"""The ground map: every frame fused, in tiles."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..arrays import Array, Bools, Floats, Ints
from ..config.map_settings import MapSettings
from ..frame import Frame
from ..grid import Pose
from . import layers
from .ageing import Ages
from .assumed_free import AssumedFree
from .counts import LONG_AGO
from .distances import distance_to
from .fences import Fences
from .from_grids import FromGrids
from .from_rays import FromRays
from .known_fires import FireZone, KnownFire
from .layers import CLEAR, CLEARANCE, LOW_CLEARANCE, OBSTACLE, REFUSED, STATE, TO_GEOFENCE, TO_UNKNOWN, UNSEEN
from .lookup import Lookup
from .masks import grown
from .resample import window_of
from .scan import Observation, RawFrame
from .sighting import Sighting
from .terrain import TerrainTransient
from .tile_cache import TileCache
from .tiles import PixelWindow, Tiles

# Nodes of the lattice are at most this far apart, m, and at most half a radius.
_NODE_SPACING = 0.2
# Distances are measured this far past the body, m. Nothing further off bears on a move.
_BEYOND_BODY = 1.0
# Cells along the side of a block that is measured at once.
_BLOCK = 6
# A low thing may reach this far, m, into the unseen ground next to it: half the depth of a rock at knee height.
_HIDDEN_BACK = 0.3


@dataclass(frozen=True)
class MapTransient:
    """What holds only from one frame to the next."""

    view: tuple[float, float] | None
    terrain: TerrainTransient | None


class GroundMap:
    """`nodes` is the number of lattice nodes along a cell's side. `edition[slot]` rises whenever a tile changes.

    A tile that `is_paged_out` counts as unseen until it is paged in again, which a frame that shows it does by itself.
    Unless it `prices_risks`, it does without the lasting clearance.
    """

    def __init__(self, settings: MapSettings, prices_risks: bool = True) -> None:
        self._prices_risks = prices_risks
        self.settings = settings
        self.radius = settings.vehicle.half_width
        grid = settings.grid
        resolution = min(settings.sensor.resolution, self.radius)
        stride = max(1, int(min(_NODE_SPACING, self.radius / 2) / resolution + 0.5))
        # An even count puts a node on the cell's centre.
        self.nodes = 2 * max(1, round(grid.cell_size / (2 * stride * resolution)))
        pixel = grid.cell_size / (self.nodes * stride)
        self._reach = math.ceil(
            max(self.radius + _BEYOND_BODY, settings.vehicle.outer_radius + _BEYOND_BODY / 2) / pixel
        )
        self.tiles = Tiles(grid, self.nodes * stride, layers.blank_pixel((self._reach - 0.5) * pixel))
        self.edition = np.zeros(0, np.int64)
        self._editions = 0
        self.fences = Fences(settings)
        self.tile_cache = TileCache()
        self.ages = Ages(grid.cells)
        self.is_paged_out = np.zeros(grid.cells, bool)
        # By paged out cell: whether it holds a hazard, its mean height, and the share of it that is unseen.
        self._overview = np.zeros((grid.cells, 3), np.float32)
        # The edition at the last packing, and by tile in use the checksum of what was packed.
        self._packed_at = 0
        self._packed: dict[int, int] = {}
        spacing = grid.cell_size / self.nodes
        self.assumed_free = AssumedFree(settings.start, settings.vehicle.outer_radius + settings.sensor.blind)
        parts = (settings, self.tiles, spacing, self.assumed_free)
        self._from_grids = FromGrids(*parts)
        self._from_rays = FromRays(*parts) if settings.sensor.points else None
        self.terrain = self._from_rays.terrain if self._from_rays else None
        self.has_rays = settings.sensor.scan or self.terrain is not None
        # Where states have changed since distances were last measured.
        self._unmeasured: PixelWindow | None = None
        # By layer, what it measures the distance to, as of the last change.
        self._marked: dict[int, KDTree] = {}
        self._time: float | None = None
        self.add_fires(self.fences.told_fires)

    @property
    def reach(self) -> float:
        """The layers of distances go no further than this, m."""
        return (self._reach - 0.5) * self.tiles.pixel

    def at(self, points: Floats) -> Lookup:
        """Rows of x and y. Values are interpolated between the centres of pixels."""
        return Lookup(partial(self.tiles.sample, points))

    def within(self, window: PixelWindow) -> Lookup:
        return Lookup(partial(self.tiles.read, window))

    def changed_since(self, edition: int) -> tuple[Ints, int]:
        """The cells whose tiles have changed, and the edition now. Since -1, all that have one, even paged out."""
        cells = self.tiles.cells[self.edition > edition]
        return np.append(cells, np.flatnonzero(self.is_paged_out)) if edition < 0 else cells, self._editions

    def of_cells(self, cells: Ints) -> Lookup:
        """The stored layers of their tiles, each of shape (cells, side, side). It pages none in."""
        side = self.tiles.side
        values = np.empty((layers.STORED, len(cells), side, side), np.float32)
        values[:] = layers.blank_pixel(self.reach)[: layers.STORED, None, None, None]
        slots = self.tiles.slot.ravel()[cells]
        values[:, slots >= 0] = self.tiles.values[slots[slots >= 0], : layers.STORED].swapaxes(0, 1)
        for index in np.flatnonzero(self.is_paged_out[cells]).tolist():
            values[:, index] = self.tile_cache.unpack(int(cells[index]), side)[: layers.STORED]
        return Lookup(lambda first, count: values[first : first + count])

    def distance(self, points: Floats, layer: int, needed: float) -> Floats:
        """By point, a layer of distances. It is right up to `needed` metres, also where that is past `reach`."""
        (found,) = self.tiles.sample(points, layer, 1)
        far = found > self.reach - self.tiles.pixel
        if needed > self.reach and far.any():
            found[far] = np.maximum(found[far], np.minimum(self._far_distance(points[far], layer, needed), needed))
        return np.asarray(found)

    def _far_distance(self, points: Floats, layer: int, limit: float) -> Floats:
        grid = self.settings.grid
        if layer not in self._marked:
            self._marked[layer] = KDTree(self._marked_points(layer), balanced_tree=False)
        corner = (grid.cell_size if layer == TO_GEOFENCE else self.tiles.pixel) / math.sqrt(2)
        found = self._marked[layer].query(points, distance_upper_bound=limit + corner)[0] - corner
        if layer == TO_GEOFENCE:
            west, east, south, north = grid.extent
            if not self.settings.sensor.sees_fire:
                found = np.minimum(found, self.fences.fires.distance(points))
            found = np.minimum(found, np.minimum(points - (west, south), (east, north) - points).min(axis=1))
        return np.asarray(found)

    def _marked_points(self, layer: int) -> Floats:
        tiles = self.tiles
        centres = self.settings.grid.centres
        if layer == TO_GEOFENCE:
            return self.fences.rim()
        slots, rows, columns = np.nonzero(tiles.values[:, layer] < 0)
        within = (np.column_stack([columns, rows]) + 0.5 - tiles.side / 2) * tiles.pixel
        return np.asarray(centres[tiles.cells[slots]] + within)

    def see(self, frame: Observation) -> Sighting:
        """Call `measure` before anything reads the distances."""
        self.let_out(np.array([frame.pose.x, frame.pose.y]))
        if not self.fences.fires.zones:
            self._time = frame.time
            return self._see(frame)
        return self._see_among_fires(frame)

    def _see(self, frame: Observation) -> Sighting:
        self._age(frame.time)
        return self._see_rays(frame) if isinstance(frame, RawFrame) else self._see_grids(frame)

    def _age(self, now: float) -> None:
        """Old evidence of free ground counts for less. Hazards stay until the ground is seen free."""
        slots, left = self.ages.due(self.tiles.cells, now)
        if not len(slots):
            return
        if self.terrain:
            self.terrain.age(slots, left)
        else:
            odds = self.tiles.values[slots, layers.HAZARD_ODDS]
            aged = np.minimum(odds ** left[:, None, None], LONG_AGO)
            self.tiles.values[slots, layers.HAZARD_ODDS] = np.maximum(odds, aged)
        self._editions += 1
        self.edition[slots] = self._editions

    def _see_among_fires(self, frame: Observation) -> Sighting:
        fires = self.fences.fires
        x, y = frame.pose.x, frame.pose.y
        seconds = 0.0 if self._time is None else max(frame.time - self._time, 0.0)
        self._time = frame.time
        in_view = self.tiles.around(x, y, max(self.settings.sensor.range, self.settings.window))
        changed = fires.follow(x, y, seconds)
        before = self.may_be_on_fire(in_view)
        sighting = self._see(frame)
        if self.may_be_on_fire(self.tiles.around(x, y, self.radius / 2)).any():
            changed += fires.yield_to(x, y)
        for zone in changed:
            self._move_fire(self._cells_of(zone))
        cleared = self.tiles.points_of(in_view, before & ~self.may_be_on_fire(in_view))
        cells = np.unique(self.settings.grid.cells_at(*cleared.T))
        self._move_fire(cells[cells >= 0])
        return sighting

    def add_fires(self, fires: list[KnownFire]) -> None:
        """What was read of the heat there before is out of date."""
        for fire in fires:
            zone = self.fences.fires.add(fire)
            cells = self._cells_of(zone)
            self.page_in(cells)
            for window in self._blocks_of(np.intersect1d(cells, self.tiles.cells)):
                heat = self.tiles.read(window, layers.HEAT)
                heat[0, zone.distance(*self.tiles.centres(window)) < zone.radius] = np.nan
                self.tiles.write(window, layers.HEAT, heat)
            self._move_fire(cells)

    def drop_fires(self, fires: list[KnownFire]) -> None:
        """An operator has said that they are out, or never were."""
        for zone in self.fences.fires.drop(fires):
            self._move_fire(self._cells_of(zone))

    def _move_fire(self, cells: Ints) -> None:
        self._move_fences(cells)
        self._measure_anew(np.intersect1d(cells, self.tiles.cells))

    def _cells_of(self, zone: FireZone) -> Ints:
        return self.tiles.cells_in(self.tiles.around(zone.fire.x, zone.fire.y, zone.radius + self.tiles.pixel))

    def may_be_on_fire(self, window: PixelWindow) -> Bools:
        """By pixel: it is in the zone of a known fire, and no thermal reading has shown it since."""
        covered = self.fences.fires.cover(*self.tiles.centres(window))
        if self.settings.sensor.sees_fire and covered.any():
            covered &= np.isnan(self.tiles.read(window, layers.HEAT)[0])
        return covered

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
            self.ages.note_seen(self.tiles.cells_in(window), frame.time)
        return sighting

    def _see_grids(self, frame: Frame) -> Sighting:
        tiles = self.tiles
        sensor = self.settings.sensor
        own = self.settings.vehicle.outer_radius + sensor.blind + tiles.pixel
        window = window_of(frame, tiles, own, sensor.range if sensor.scan else 0.0)
        # A ring of unseen tiles gives plans somewhere to hope for.
        self._add(tiles.cells_in(window.grown(max(tiles.side, self._reach))))
        sighting, states_changed = self._from_grids.see(frame, window)
        self._changed(window, measure=states_changed)
        if not sighting.blind:
            self.ages.note_seen(tiles.cells_in(window), frame.time)
        return sighting

    def _add(self, cells: Ints) -> None:
        tiles = self.tiles
        new = tiles.add(cells)
        if not len(new):
            return
        self.edition = np.append(self.edition, np.full(len(new), self._editions + 1))
        self._measure_fences(new)
        if self.terrain:
            self.terrain.counts.add(new)
        paged_out = new[self.is_paged_out[new]]
        for cell in paged_out.tolist():
            self._unpack(cell)
        self.is_paged_out[paged_out] = False
        self._measure_anew(paged_out)

    def page_in(self, cells: Ints) -> None:
        """Those of them that are paged out."""
        self._add(cells[self.is_paged_out[cells]])

    def page_out(self, cells: Ints) -> None:
        slots = self.tiles.slot.ravel()[cells]
        self.measure()
        self._pack(slots)
        self._overview[cells] = self._summaries(slots)
        self.is_paged_out[cells] = True
        self.edition = self.edition[self.tiles.drop(cells)]
        if self.terrain:
            self.terrain.counts.drop(cells)
        for cell in cells.tolist():
            del self._packed[cell]
        self._marked.clear()

    def pack(self) -> None:
        """Brings the cached copies of the tiles in use up to date."""
        self.measure()
        self._pack(np.flatnonzero(self.edition > self._packed_at))
        self._packed_at = self._editions

    def _pack(self, slots: Ints) -> None:
        for slot in slots.tolist():
            cell = int(self.tiles.cells[slot])
            values = self._stored_layers(slot)
            checksum = zlib.crc32(values.data)
            if checksum != self._packed.get(cell):
                self.tile_cache.pack(cell, values)
                self._packed[cell] = checksum

    def _stored_layers(self, slot: int) -> Floats:
        own = self.tiles.values[slot, : layers.STORED]
        return np.concatenate([own, self.terrain.counts.values[slot]]) if self.terrain else own

    def _unpack(self, cell: int) -> None:
        slot = self.tiles.slot.ravel()[cell]
        values = self.tile_cache.unpack(cell, self.tiles.side)
        self.tiles.values[slot, : layers.STORED] = values[: layers.STORED]
        self._packed[cell] = zlib.crc32(values.data)
        if self.terrain:
            self.terrain.restore_tile(slot, values)

    def _blocks_of(self, cells: Ints) -> list[PixelWindow]:
        """Windows that cover the cells. Near ones share one, since each has a rim to be read too."""
        grid = self.settings.grid
        row, column = np.divmod(cells, grid.columns)
        block = row // _BLOCK * grid.columns + column // _BLOCK
        return [self.tiles.window_of(cells[block == each]) for each in np.unique(block)]

    def _measure_anew(self, cells: Ints) -> None:
        for window in self._blocks_of(cells):
            self._changed(window)

    def _summaries(self, slots: Ints) -> Floats:
        state = self.tiles.values[slots, STATE].reshape(len(slots), -1 if len(slots) else 0)
        heights = self.tiles.values[slots, layers.HEIGHT].reshape(state.shape)
        is_read = (state == CLEAR) & ~np.isnan(heights)
        count = is_read.sum(axis=1)
        height = np.where(count > 0, heights.sum(axis=1, where=is_read, dtype=float) / np.maximum(count, 1), np.nan)
        unseen = (state == UNSEEN).sum(axis=1) / self.tiles.side**2
        return np.column_stack([(state >= OBSTACLE).any(axis=1), height, unseen])

    def overview(self) -> tuple[Bools, Floats, Floats]:
        """By cell: whether it holds a hazard, its mean height or NaN, and the share of it that is unseen."""
        overview = np.where(self.is_paged_out[:, None], self._overview, (0.0, np.nan, 1.0))
        overview[self.tiles.cells] = self._summaries(np.arange(len(self.tiles.cells)))
        return overview[:, 0] > 0, overview[:, 1], overview[:, 2]

    def _measure_fences(self, cells: Ints) -> None:
        for window in self._blocks_of(cells):
            self._write_distances(window, TO_GEOFENCE, self._fenced(window.grown(self._reach)))

    def keep_out_of(self, cells: Ints) -> None:
        """Besides the mission's own zones."""
        self._move_fences(self.fences.add(cells))

    def let_out(self, point: Floats) -> None:
        """A vehicle that finds itself in a keep-out zone may cross it to get out."""
        self._move_fences(self.fences.follow(point))

    def open(self, cells: Ints) -> None:
        """They are in a keep-out zone no longer."""
        self._move_fences(self.fences.remove(cells))

    def _move_fences(self, cells: Ints) -> None:
        if len(cells):
            window = self.tiles.window_of(cells)
            self._measure_fences(np.intersect1d(self.tiles.cells_in(window.grown(self._reach)), self.tiles.cells))
            self._changed(window, measure=False)

    def _fenced(self, window: PixelWindow) -> Bools:
        """A known fire is among them for a vehicle that could never see it to be out."""
        fenced = self.fences.pixels(window, self.tiles.side)
        return fenced if self.settings.sensor.sees_fire else fenced | self.may_be_on_fire(window)

    def _unseen(self, window: PixelWindow, state: Floats) -> Bools:
        """A known fire is, until a thermal reading has shown it."""
        unseen: Bools = state == UNSEEN
        return unseen | self.may_be_on_fire(window) if self.fences.fires.zones else unseen

    def _write_distances(self, window: PixelWindow, layer: int, marked: Bools) -> Floats:
        """`marked` covers the window and the reach round it."""
        distances = distance_to(marked, self._reach, self.tiles.pixel)[None]
        self.tiles.write(window, layer, distances)
        return distances

    def _changed(self, window: PixelWindow, measure: bool = True) -> None:
        tiles = self.tiles
        near = window.grown(self._reach)
        if measure:
            (state,) = tiles.read(near.grown(self._reach), STATE)
            self._write_distances(near, TO_UNKNOWN, self._unseen(near.grown(self._reach), state))
            if self.terrain:
                self._measure_things(near, state)
            else:
                self._write_distances(near, CLEARANCE, state >= OBSTACLE)
        self._marked.clear()
        self.touch(near)

    def _measure_things(self, window: PixelWindow, state: Floats) -> None:
        """Rays show only the face of a rock, so the unseen ground next to a low thing is kept clear of too."""
        (standing,) = self.tiles.read(window.grown(self._reach), layers.STANDING)
        is_low = standing == layers.LOW
        by_low_thing = grown((state == OBSTACLE) & is_low, round(_HIDDEN_BACK / self.tiles.pixel))
        is_hazard = (state >= OBSTACLE) | ((state == UNSEEN) & by_low_thing)
        clearance = self._write_distances(window, CLEARANCE, is_hazard)
        self._write_distances(window, LOW_CLEARANCE, is_hazard & is_low)
        if not self._prices_risks:
            return
        if (is_passing := standing == layers.PASSING).any():
            self._write_distances(window, layers.LASTING_CLEARANCE, is_hazard & ~is_passing)
        else:
            self.tiles.write(window, layers.LASTING_CLEARANCE, clearance)

    def touch(self, window: PixelWindow) -> None:
        """What follows from the tiles there must be worked out again."""
        self._editions += 1
        slots = self.tiles.slot.ravel()[self.tiles.cells_in(window)]
        self.edition[slots[slots >= 0]] = self._editions

    def _restate(self, x: float, y: float, reach: float, old: tuple[int, ...], new: int) -> bool:
        window = self.tiles.around(x, y, reach)
        state = self.tiles.read(window, STATE, 2)
        east, north = self.tiles.centres(window)
        hit = np.isin(state[0], old) & (np.hypot(east - x, north - y) <= reach)
        state[0][hit] = new
        state[1][hit] = 0
        self.tiles.write(window, STATE, state)
        self._changed(window)
        return bool(hit.any())

    def is_touched(self, pose: Pose) -> bool:
        """Whether a body there overlaps an obstacle or a keep-out zone by more than the map's own coarseness."""
        vehicle = self.settings.vehicle
        depth = 2 * self.tiles.pixel
        window = self.tiles.around(pose.x, pose.y, vehicle.outer_radius)
        (state,) = self.tiles.read(window, STATE)
        x, y = self.tiles.centres(window)
        solid = (state == OBSTACLE) | (state == layers.STEP) | self._fenced(window)
        solid &= self.tiles.read(window, layers.STANDING)[0] != layers.PASSING
        if vehicle.footprint:
            return bool(
                (solid & self.tiles.inside(window, vehicle.outline.buffer(-min(depth, self.radius / 2)), pose)).any()
            )
        return bool((solid & (np.hypot(x - pose.x, y - pose.y) < max(self.radius - depth, depth / 2))).any())

    def share_searched(self, slots: Ints) -> Floats:
        """By tile, the share of its pixels that would have shown a label."""
        state = self.tiles.values[slots, STATE]
        searched = state != UNSEEN
        if self.has_rays and "temperature" in self.settings.sensor.layers:
            searched = (state == OBSTACLE) | ~np.isnan(self.tiles.values[slots, layers.HEAT])
        return np.asarray(searched.mean(axis=(1, 2)))

    def holds_obstacle(self, x: float, y: float, reach: float) -> bool:
        state = self.tiles.read(self.tiles.around(x, y, reach), STATE)
        return bool(((state == OBSTACLE) | (state == REFUSED)).any())

    def forget(self, x: float, y: float, reach: float) -> None:
        """What stood there may have gone: the ground is unseen again. Rays keep their own account of that."""
        self._restate(x, y, reach, (REFUSED,), UNSEEN)
        if self.terrain:
            return
        window = self.tiles.around(x, y, reach).grown(1)
        state, alarm = both = self.tiles.read(window, STATE, 2)
        things, _ = ndimage.label(state == OBSTACLE, np.ones((3, 3)))
        far = self.tiles.distances(window, x, y)
        # What goes on past the reach is a wall, and what is not near the middle is another thing.
        gone = np.isin(things, np.setdiff1d(things[far < reach / 2], [0, *things[far > reach]]))
        state[gone] = UNSEEN
        alarm[gone] = 0
        self.tiles.write(window, STATE, both)
        self._changed(window)

    def mark_unseen_lethal(self, x: float, y: float, reach: float) -> bool:
        """Ground that stays unseen from close by may be a drop. It is avoided until seen. False if there is none."""
        return self._restate(x, y, reach, (UNSEEN,), layers.AVOIDED)

    def refuse(self, x: float, y: float) -> None:
        """The vehicle could not go on towards this point."""
        self._restate(x, y, 1.5 * self.tiles.pixel, (UNSEEN, CLEAR), REFUSED)

    def stored(self) -> dict[str, Array]:
        """With the `tile_cache`, which this brings up to date."""
        self.pack()
        return (self.terrain.stored() if self.terrain else {}) | {
            "ground.reported": self.fences.reported,
            "ground.cells": self.tiles.cells,
            "ground.overview": self._overview,
            "ground.ages": self.ages.times,
        }

    def transient(self) -> MapTransient:
        return MapTransient(self._from_grids.view, self.terrain.transient() if self.terrain else None)

    def restore_transient(self, record: MapTransient, arrays: Mapping[str, Array]) -> None:
        self._from_grids.view = record.view
        if self.terrain and record.terrain:
            self.terrain.restore_transient(record.terrain, arrays)

    def restore(self, arrays: Mapping[str, Array], tile_cache: TileCache) -> None:
        """Into a map that has seen nothing. Its tiles must be of the same size."""
        self.keep_out_of(arrays["ground.reported"])
        self.tile_cache = tile_cache
        self.is_paged_out[list(tile_cache)] = True
        self._overview[:] = arrays.get("ground.overview", 0)
        self.ages.times[:] = arrays.get("ground.ages", np.nan)
        self._add(arrays["ground.cells"])

    def restore_fires(self, fires: list[KnownFire], time: float | None) -> None:
        """Those of a saved state, as of that time. The mission's that it lacks are new."""
        told = self.fences.told_fires
        self._time = time
        self.fences.fires.zones.clear()
        for fire in fires:
            self._move_fire(self._cells_of(self.fences.fires.add(fire)))
        self.add_fires(self.fences.fires.lacking(told))
