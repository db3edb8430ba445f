"""Takes the rays of lidars, depth cameras and lasers into one set of counts. docs/method.md has the model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..arrays import Array, Bools, Floats, Ints
from ..config.map_settings import MapSettings
from ..frame import Raster
from . import holes, layers, volume
from .beams import Beams
from .blind_ring import BlindRing, avoid_unseen, ring_of, usual
from .clutter import RING, Clutter
from .conclusions import WELL_SUPPORTED, conclude, lay_counts, lay_surface
from .counts import BELIEVED, Counts, age, classes_of, count_cover
from .earlier_maps import with_counts
from .heat import read_heat
from .held_window import HeldWindow
from .hits import judge
from .labels import Labelled, Labeller
from .layers import STATE, MapLayers
from .planes import Planes, by_pixel
from .rays import OwnBody, Rays, lowest_passing, sort_rays
from .resample import resampled
from .returns import OVERHEAD, SLICES, Ground, Heights, sort_returns
from .scan import RawFrame, Scan, ThermalImage
from .surface import PATCH, PIERCING, Surface
from .tiles import PixelWindow, Tiles
from .view import View

# Returns this near the outline are of the vehicle itself, m.
_OWN_BODY = 0.05
# The side of a pixel of the mask of the vehicle's own body, m.
_BODY_PIXEL = 0.025
# Things lower than this, m, are remembered apart from tall ones, so that who steps over a log does not erase it.
_KNEE = 0.5
# The surface may be this much steeper than the vehicle drives, as a tangent, and still be taken for ground.
_STEEPER = 0.15
# A gap in the seen ground that is no wider than this, m, is bridged: no wheel that takes a step falls into it.
BRIDGED_GAP = 0.3
# A hole shows smaller than it is by up to this much, m: a pixel on its edge has ground in it, and a ring moves on a
# pixel between scans.
_RIM = 0.2
# A low thing of no more than so many pixels is a speck.
_SPECK = 2
# The pose may drift by this much, m, between the last sight of a thing and the body's passing it.
_DRIFT = 0.2


@dataclass(frozen=True, eq=False)
class Traced:
    """What one frame changed: where tall things `appeared` on clear ground, and the `heat` that it read, if any."""

    blind: bool
    appeared: Bools
    heat: Floats | None = None


@dataclass(frozen=True)
class TerrainTransient:
    surface: list[float]
    ambient: float


@dataclass
class _Sensor:
    """What has been learnt of one. `blind_ring` is in metres from the base frame, and 0 if it shows no ground."""

    beams: Beams
    clutter: Clutter
    position: tuple[float, ...]
    blind_ring: float = 0.0
    sees_behind: bool = False


class Terrain:
    """Keeps the counts of every scan, and writes what follows from them into the ground map's pixels."""

    def __init__(self, settings: MapSettings, tiles: Tiles) -> None:
        vehicle = settings.vehicle
        self._settings = settings
        self._tiles = tiles
        self._split = max(round(PATCH / tiles.pixel), 1)
        patch = self._split * tiles.pixel
        self._patches = 2 * (math.ceil(settings.sensor.range / patch) + 2)
        slope = math.tan(math.radians(max(vehicle.climb, vehicle.descend))) + _STEEPER
        self._heights = _heights_of(settings)
        self._surface = Surface(self._patches, patch, slope, self._heights.knee)
        self._sensors: dict[str, _Sensor] = {}
        self._own_body = _mask_of(vehicle.outline.buffer(_OWN_BODY), vehicle.outer_radius + _OWN_BODY)
        self._labeller = Labeller(settings)
        side = self._patches * self._split
        values = np.empty((len(Counts._fields), side, side), np.float32)
        self._held = HeldWindow(Tiles(tiles.grid, tiles.side, np.zeros(len(values))), values)
        self._counts = Counts(*values)
        self._last_heat: object = None

    @property
    def counts(self) -> Tiles:
        return self._held.tiles

    @property
    def blind_ring(self) -> float:
        """Metres from the base frame to the nearest ground that a sensor shows in most directions; 0 if none does."""
        seeing = [each for each in self._sensors.values() if each.blind_ring]
        all_round = [each for each in seeing if each.sees_behind]
        return min((each.blind_ring for each in all_round or seeing), default=0.0)

    @property
    def sees_behind(self) -> bool:
        return any(each.sees_behind for each in self._sensors.values())

    def window_of(self, scan: Scan) -> PixelWindow:
        tiles = self._tiles
        side = self._patches * self._split
        patch = self._split * tiles.pixel
        east, north = (int((scan.sensor.shift[axis] - tiles.grid.origin[axis]) // patch) for axis in range(2))
        return PixelWindow(east * self._split - side // 2, north * self._split - side // 2, side, side)

    def see(self, frame: RawFrame, window: PixelWindow) -> Traced:
        """Updates the ground map's pixels in `window`."""
        rays = self._rays_of(frame.scan)
        if not len(rays.level):
            # One of several may well face the sky, or the open.
            is_alone = not any(
                each.blind_ring for name, each in self._sensors.items() if name != frame.scan.sensor.frame
            )
            return Traced(blind=is_alone, appeared=np.zeros((window.rows, window.columns), bool))
        return self._trace(frame, rays, window)

    def _trace(self, frame: RawFrame, rays: Rays, window: PixelWindow) -> Traced:
        scan = frame.scan
        sensor = self._sensor_of(scan)
        view = self._view_from(scan.sensor.shift, window)
        ring = ring_of(rays, scan)
        self._held.hold(window)
        counts = self._counts
        self._surface.move((window.column // self._split, window.row // self._split), scan.sensor.z, frame.time)
        planes = self._fit_surface(rays, ring, scan, view)
        surface = Ground(*(by_pixel(getattr(planes, name), self._split) for name in Ground._fields))
        if scan.is_planar:
            # A laser is level with the body, so what it meets is in the way, however little is known of the ground.
            surface = surface._replace(foot=surface.height)
        height = surface.height + np.float32(scan.sensor.z)
        self._count(counts, rays, scan, sensor, surface, view)
        heat = self._read_heat(frame, window, surface.height, planes, counts)
        if heat is not None:
            self._label(window, heat, height)
        states, alarms = self._tiles.read(window, STATE, 2)
        classes = classes_of(counts, round(BRIDGED_GAP / view.pixel), max(round(_RIM / view.pixel), 1))
        appeared = conclude(states, alarms, counts, classes)
        sensor.sees_behind = ring.sees_behind
        if not scan.is_planar:
            sensor.blind_ring = usual(ring.widths) or sensor.blind_ring
            avoid_unseen(ring, states, counts, surface.height, view, self._rim_room(scan))
        parts = self._tiles.parts(window)
        lay_counts(parts, states, counts)
        if not scan.is_planar:
            piercing = max((scan.sensor.z - scan.base.z) / PIERCING, 1.3 * sensor.blind_ring)
            lay_surface(parts, planes, self._surface.unread, height, view, piercing)
        return Traced(False, appeared, heat)

    def _label(self, window: PixelWindow, heat: Floats, height: Floats) -> None:
        stored = self._tiles.read(window, layers.HEAT, layers.ALARM + 1 - layers.HEAT)
        celsius, labels, _, alarms = stored
        standing = np.maximum(self._counts.low, self._counts.tall) >= BELIEVED
        self._labeller.label(Labelled(celsius, labels, alarms), heat, height, standing)
        self._tiles.write(window, layers.HEAT, stored)

    def _sensor_of(self, scan: Scan) -> _Sensor:
        if scan.sensor.frame not in self._sensors:
            clutter = Clutter(self._settings.sensor.range, self._tiles.pixel)
            self._sensors[scan.sensor.frame] = _Sensor(Beams(), clutter, scan.sensor.shift)
        return self._sensors[scan.sensor.frame]

    def _rays_of(self, scan: Scan) -> Rays:
        own_body = OwnBody(self._own_body, _BODY_PIXEL, scan.base.matrix, scan.base.from_map(scan.sensor.shift))
        return sort_rays(scan.points, scan.sensor.matrix, own_body)

    def _view_from(self, position: tuple[float, ...], window: PixelWindow) -> View:
        tiles = self._tiles
        east = position[0] - tiles.grid.origin[0] - window.column * tiles.pixel
        north = position[1] - tiles.grid.origin[1] - window.row * tiles.pixel
        return View(east, north, tiles.pixel, float(self._settings.sensor.range))

    def _fit_surface(self, rays: Rays, ring: BlindRing, scan: Scan, view: View) -> Planes:
        if not scan.is_planar:
            self._surface.fuse(rays, ring, view)
        east, north, up = (base - own for base, own in zip(scan.base.shift, scan.sensor.shift, strict=True))
        return self._surface.fit(
            np.array([view.east + east, view.north + north, up, *scan.gradient]), self._counts.driven
        )

    def _count(self, counts: Counts, rays: Rays, scan: Scan, sensor: _Sensor, surface: Ground, view: View) -> None:
        heights = self._heights
        returns = sort_returns(rays, surface, counts.tall, view, heights)
        hits, lone = judge(rays, returns, counts, heights, view.pixel)
        passing = lowest_passing(rays, view.pixel, math.ceil((view.range + RING) / view.pixel) + 1)
        moved = math.dist(sensor.position, scan.sensor.shift)
        sensor.position = scan.sensor.shift
        sight = volume.Sight(rays, surface.height, sensor.clutter.rates(rays, lone, passing), moved, view)
        stirring = volume.stirring(counts, hits)
        by_tall = volume.weigh(counts, hits, stirring, sight, heights)
        if scan.is_planar:
            return
        hollow = holes.under_passed(rays, returns, counts, surface, self._settings.vehicle.step, view)
        # Towards the end of a sensor's own range, beams are lost over any ground.
        reliable = view._replace(range=min(view.range, 0.8 * rays.farthest))
        void = holes.voids(sensor.beams.lost(rays, scan.base.matrix), counts, surface, reliable)
        holes.count_holes(counts, hollow, void, returns.ground)
        looked = holes.looked_under(passing, surface, self._settings.vehicle.step, view)
        count_cover(counts, returns.ground.ravel(), hits.plants, looked.ravel(), by_tall)
        volume.hide_behind(counts, hits, stirring, returns.ground, view)

    def _read_heat(
        self, frame: RawFrame, window: PixelWindow, surface: Floats, planes: Planes, counts: Counts
    ) -> Floats | None:
        source = frame.temperature
        is_new = frame.temperature is not self._last_heat
        self._last_heat = source
        if isinstance(source, Raster):
            return resampled(source, self._tiles, window, greatest=True)
        if not (isinstance(source, ThermalImage) and is_new):
            return None
        tops = self._tops(counts, np.maximum(counts.low, counts.tall) >= BELIEVED)
        heat = read_heat(source, frame.scan.sensor.z, surface, tops, self._view_from(source.eye.shift, window))
        # Where the ground's height is only a guess, the image shows something else, such as a person in a hollow.
        # Only water is both unseen and where the surface says.
        is_unseen = (counts.ground == 0) & (counts.plants == 0)
        is_guess = by_pixel(planes.support, self._split) < WELL_SUPPORTED
        heat[(is_guess | (is_unseen & (heat > self._labeller.ambient))) & (tops == 0)] = np.nan
        return heat

    def _tops(self, counts: Counts, standing: Bools) -> Floats:
        """The height of what stands in each of those pixels, and 0 in the rest."""
        slices = np.where(counts.tall[standing] >= BELIEVED, counts.tall_slices[standing], counts.low_slices[standing])
        tops = np.zeros(standing.shape, np.float32)
        tops[standing] = np.frexp(slices)[1] * self._heights.body / SLICES
        return tops

    def low_tops(self, window: PixelWindow) -> Floats:
        """By pixel, the height of the low thing that stands there, or 0."""
        counts = Counts(*self._held.read(window))
        return self._tops(counts, (counts.low >= BELIEVED) & (counts.tall < BELIEVED))

    def _rim_room(self, scan: Scan) -> float:
        """Metres from the sensor, within which a brink's rim might appear under the body or its margin."""
        vehicle = self._settings.vehicle
        return math.dist(scan.sensor.shift[:2], scan.base.shift[:2]) + vehicle.outer_radius + vehicle.margin + 2 * _RIM

    def assume_free(self, window: PixelWindow, assumed_free: Bools, under_body: Bools) -> None:
        """That this ground bears the vehicle. Nothing low stands where the body has been, and no hole is there."""
        stored = self._held.read(window)
        counts = Counts(*stored)
        assumed_free = under_body | (assumed_free & (counts.hole == 0))
        counts.ground[assumed_free] = np.maximum(counts.ground[assumed_free], 1)
        counts.hole[assumed_free] = 0
        counts.driven[under_body] = 1
        if counts.low[under_body].any():
            counts.low[_driven_over(counts.low >= BELIEVED, under_body, round(_DRIFT / self._tiles.pixel))] = 0
        self._held.write(window, stored)

    def stored(self) -> dict[str, Array]:
        return {"passing.surface": self._surface.kept}

    def transient(self) -> TerrainTransient:
        """With "passing.surface". The pattern of the beams is learnt again in a few scans."""
        return TerrainTransient(self._surface.transient(), self._labeller.ambient)

    def restore_transient(self, record: TerrainTransient, arrays: Mapping[str, Array]) -> None:
        self._surface.restore_transient(record.surface, arrays["passing.surface"])
        self._labeller.ambient = record.ambient

    def age(self, slots: Ints, left: Floats) -> None:
        """By slot, the share of its counts that is `left`."""
        for slot, share in zip(slots.tolist(), left, strict=True):
            age(Counts(*self.counts.values[slot]), share)
            self._lay_tile(slot)

    def _lay_tile(self, slot: int) -> None:
        tiles = self._tiles
        parts = tiles.parts(tiles.window_of(tiles.cells[[slot]]))
        lay_counts(parts, tiles.values[slot, STATE], Counts(*self.counts.values[slot]))

    def restore_tile(self, slot: int, stored: Floats) -> None:
        """`stored` has the ground map's layers, which are in place, and whatever counts were saved with them."""
        vehicle = self._settings.vehicle
        self.counts.values[slot] = with_counts(stored, vehicle.top(self._settings.sensor.headroom))[layers.STORED :]
        self._lay_tile(slot)
        # A tile of an earlier release has odds that no counts gave.
        self._tiles.values[slot, layers.HAZARD_ODDS] = stored[layers.HAZARD_ODDS]
        if len(stored) == layers.STORED:
            self._labeller.note_fire(MapLayers(*self._tiles.values[slot, : layers.STORED]))


def _heights_of(settings: MapSettings) -> Heights:
    vehicle = settings.vehicle
    body = vehicle.top(settings.sensor.headroom) + OVERHEAD
    # A ray seldom meets a rock's very top.
    bump = 0.75 * vehicle.step
    knee = min(max(vehicle.vegetation, _KNEE), body)
    return Heights(bump, vehicle.vegetation or -math.inf, knee, body)


def _driven_over(is_low: Bools, under_body: Bools, drift: int) -> Bools:
    """Specks under the body, and things that lie wholly under it, further in than the pose may `drift`, in pixels."""
    things, count = ndimage.label(is_low, np.ones((3, 3)))
    middle = ndimage.binary_erosion(under_body, iterations=max(drift, 1))
    size, outside, within = (np.bincount(things[each], minlength=count + 1) for each in (is_low, ~under_body, middle))
    return np.asarray(is_low & under_body & ((size <= _SPECK) | ((outside == 0) & (within > 0)))[things])


def _mask_of(outline: shapely.Polygon, reach: float) -> Bools:
    half = math.ceil(reach / _BODY_PIXEL) + 1
    offsets = (np.arange(-half, half) + 0.5) * _BODY_PIXEL
    return np.asarray(shapely.contains_xy(outline, *np.meshgrid(offsets, offsets)))
