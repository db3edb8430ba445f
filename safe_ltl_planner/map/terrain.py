"""The terrain from a lidar's or a depth camera's rays. docs/mapping.md has its rules."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from ..arrays import Array, Bools, Floats
from ..config.map_settings import MapSettings
from ..config.rules import CONTRAST, HAZARD
from ..frame import Raster
from ..jit import compiled
from . import layers
from .beams import Beams
from .blind_ring import BlindRing
from .evidence import (
    BARE,
    BELIEVED,
    FOOT,
    NOTHING,
    PLANTS,
    Evidence,
    bridged,
    missed,
    running_on,
    weigh_hits,
    weigh_misses,
    with_rims,
)
from .heat import read_heat
from .layers import CLEAR, DROP, OBSTACLE, REFUSED, STATE, UNSEEN
from .planes import Planes, by_pixel
from .rays import OwnBody, Rays, crossings, sort_rays
from .resample import resampled
from .returns import PIERCING, SLICES, Heights, View, read_returns, voids
from .scan import RawFrame, Scan, ThermalImage
from .surface import PATCH, Surface
from .tiles import PixelWindow, Tiles

# Returns this near the outline are of the vehicle itself, and what is this little above it is in its way, m.
_OWN_BODY = 0.05
_OVERHEAD = 0.1
# The side of a pixel of the mask of the vehicle's own body, m.
_BODY_PIXEL = 0.025
# Things lower than this, m, are remembered apart from tall ones, so that who steps over a log does not erase it.
_KNEE = 0.5
# The surface may be this much steeper than the vehicle drives, as a tangent, and still be taken for ground.
_STEEPER = 0.15
# A gap in the seen ground that is no wider than this, m, is bridged: no wheel that takes a step falls into it.
BRIDGED_GAP = 0.3
# A ditch may go on for this far, m, as a mere gap: where rays cross it squarely, they end too high up its far wall.
# Its banks' pixels and a drifting pose make that gap narrower than the ditch, so it is never bridged.
_RUNS_ON = 1.5
# A hole shows smaller than it is by up to this much, m: a pixel on its edge has ground in it, and a ring moves on a
# pixel between scans.
_RIM = 0.2
# What is left of the prior odds of a hidden hazard on bare ground, under plants, and in a bridged gap.
_DOUBT_BARE = 1e-3
_DOUBT_PLANTS = 1.0
_DOUBT_GAP = 0.03
# Metres: the deviation of a patch's lowest return from the ground that the wheels feel.
_HEIGHT_NOISE = 0.008
# The weight of the ground near a patch from which its plane is more than a guess: that of one bare return beside it.
_WELL_SUPPORTED = 0.75
# A low thing of no more than so many pixels is a speck.
_SPECK = 2
# The share by which one image moves a pixel's temperature, so that a stray reading does not make a person.
_HEAT_GAIN = 0.35
# The first and last of each run of layers that a scan changes. Copying takes much of its time, so only these go back.
_CHANGED = ((layers.HEIGHT, layers.HEIGHT), (STATE, STATE), (layers.HAZARD_ODDS, layers.RISE_VARIANCE))
_CHANGED_WITH_HEAT = ((layers.HEIGHT, layers.ALARM), (layers.HAZARD_ODDS, layers.RISE_VARIANCE))


class MapLayers(NamedTuple):
    """The ground map's stored layers over one window."""

    height: Floats
    heat: Floats
    labels: Floats
    state: Floats
    alarm: Floats
    gaps: Floats
    doubt: Floats
    rise_east: Floats
    rise_north: Floats
    rise_variance: Floats
    traversed: Floats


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


class Terrain:
    """Keeps the evidence of every scan, and writes what follows from it into the ground map's pixels."""

    def __init__(self, settings: MapSettings, tiles: Tiles) -> None:
        vehicle = settings.vehicle
        self._settings = settings
        self._tiles = tiles
        self.evidence = Tiles(tiles.grid, tiles.side, np.zeros(len(Evidence._fields)))
        self._split = max(round(PATCH / tiles.pixel), 1)
        patch = self._split * tiles.pixel
        self._patches = 2 * (math.ceil(settings.sensor.range / patch) + 2)
        slope = math.tan(math.radians(max(vehicle.climb, vehicle.descend))) + _STEEPER
        self._surface = Surface(self._patches, patch, slope)
        self._beams = Beams()
        self._heights = _heights_of(settings)
        self._own_body = _mask_of(vehicle.outline.buffer(_OWN_BODY), vehicle.outer_radius + _OWN_BODY)
        self._last_heat: object = None
        self._ambient = math.nan
        # Metres from the base frame to the nearest ground that the last scan showed, in most directions.
        self.blind_ring = 0.0
        self.sees_behind = False

    def window_of(self, scan: Scan) -> PixelWindow:
        tiles = self._tiles
        side = self._patches * self._split
        east, north = (np.array(scan.sensor.shift[:2]) - tiles.grid.origin) // (self._split * tiles.pixel)
        return PixelWindow(int(east) * self._split - side // 2, int(north) * self._split - side // 2, side, side)

    def see(self, frame: RawFrame, window: PixelWindow) -> Traced:
        """Updates the ground map's pixels in `window`."""
        rays = self._rays_of(frame.scan)
        if not len(rays.level):
            return Traced(blind=True, appeared=np.zeros((window.rows, window.columns), bool))
        stored = self._tiles.read(window, 0, layers.STORED)
        traced = self._trace(frame, rays, window, MapLayers(*stored))
        for first, last in _CHANGED if traced.heat is None else _CHANGED_WITH_HEAT:
            self._tiles.write(window, first, stored[first : last + 1])
        return traced

    def _trace(self, frame: RawFrame, rays: Rays, window: PixelWindow, pixels: MapLayers) -> Traced:
        scan = frame.scan
        view = self._view_from(scan.sensor.shift, window)
        ring = BlindRing.of(rays, scan)
        planes = self._fit_surface(rays, ring, scan, window, view, frame.time)
        surface = by_pixel(planes.height, self._split)
        stored = self._read_evidence(window)
        evidence = Evidence(*stored)
        support = by_pixel(planes.support, self._split)
        self._weigh(evidence, rays, scan, surface, support, view)
        heat = self._read_heat(frame, window, surface, support, evidence)
        if heat is not None:
            self._label(pixels, heat, surface + scan.sensor.z, evidence)
        appeared = self._conclude(pixels, evidence)
        self._note_blind_ring(ring, scan)
        ring.mark_unseen_lethal(pixels.state, evidence, surface, view, self._rim_room(scan))
        self.evidence.write(window, 0, stored)
        piercing = max((scan.sensor.z - scan.base.z) / PIERCING, 1.3 * self.blind_ring)
        _lay_surface(pixels, planes, self._surface.unread(), surface + np.float32(scan.sensor.z), view, piercing)
        return Traced(False, appeared, heat)

    def _rays_of(self, scan: Scan) -> Rays:
        sensor = scan.sensor
        base = scan.base
        eye = base.from_map(np.array(sensor.shift))
        to_mask = np.column_stack([base.matrix.T, eye]) / _BODY_PIXEL
        to_mask[:, 3] += len(self._own_body) / 2
        own_body = OwnBody(self._own_body, to_mask.astype(np.float32))
        return sort_rays(scan.points, sensor.matrix.astype(np.float32), own_body)

    def _view_from(self, position: tuple[float, ...], window: PixelWindow) -> View:
        tiles = self._tiles
        east = position[0] - tiles.grid.origin[0] - window.column * tiles.pixel
        north = position[1] - tiles.grid.origin[1] - window.row * tiles.pixel
        return View(east, north, tiles.pixel, float(self._settings.sensor.range))

    def _fit_surface(
        self, rays: Rays, ring: BlindRing, scan: Scan, window: PixelWindow, view: View, time: float
    ) -> Planes:
        corner = (window.column // self._split, window.row // self._split)
        base = np.array([*np.subtract(scan.base.shift, scan.sensor.shift), *scan.gradient])
        return self._surface.update(rays, ring, corner, np.array([view.east, view.north, scan.sensor.z]), base, time)

    def _weigh(self, evidence: Evidence, rays: Rays, scan: Scan, surface: Floats, support: Floats, view: View) -> None:
        returns = read_returns(rays, surface, support, view, self._heights)
        held = missed(evidence, returns, surface, view)
        thickness = self._heights.body / SLICES
        weigh_misses(evidence, returns, held, crossings(rays, held[1], thickness, SLICES), thickness, view)
        # Towards the end of a sensor's own range, beams are lost over any ground.
        reliable = view._replace(range=min(view.range, 0.8 * float(rays.level.max())))
        lost = self._beams.lost(rays, scan.base.matrix)
        weigh_hits(evidence, returns, voids(lost, surface, evidence.tall + evidence.low >= BELIEVED, reliable))

    def _read_heat(
        self, frame: RawFrame, window: PixelWindow, surface: Floats, support: Floats, evidence: Evidence
    ) -> Floats | None:
        source = frame.temperature
        is_new = frame.temperature is not self._last_heat
        self._last_heat = source
        if isinstance(source, Raster):
            return resampled(source, self._tiles, window, greatest=True)
        if not (isinstance(source, ThermalImage) and is_new):
            return None
        tops = _tops(evidence, self._heights.body)
        heat = read_heat(source, frame.scan.sensor.z, surface, tops, self._view_from(source.eye.shift, window))
        # Where the ground's height is only a guess, the image shows something else, such as a person in a hollow.
        # Only water is both unseen and where the surface says.
        is_guess = (support < _WELL_SUPPORTED) | ((evidence.cover <= NOTHING) & (heat > self._ambient))
        heat[is_guess & (tops == 0)] = np.nan
        return heat

    def _label(self, pixels: MapLayers, heat: Floats, height: Floats, evidence: Evidence) -> None:
        read = np.isfinite(heat)
        if not read.any():
            return
        stands = (evidence.tall + evidence.low >= BELIEVED)[read]
        now = heat[read]
        before = pixels.heat[read]
        # A fire or a pond may fill one image, but not many in a row.
        middle = float(np.median(now))
        self._ambient = (
            middle if math.isnan(self._ambient) else self._ambient + float(np.clip(middle - self._ambient, -0.1, 0.1))
        )
        # The sky shows cold past the edge of what stands, and no water stands.
        now = np.where(stands, np.maximum(now, self._ambient), now)
        celsius = np.where(np.isnan(before), now, before + _HEAT_GAIN * (now - before))
        # Occupancy is left at 0 for the hazard, so that its bit stands for heat alone.
        values = {"height": height[read], "temperature": celsius, CONTRAST: celsius - self._ambient}
        labels = np.zeros(len(now), np.int64)
        for bit, name in enumerate(self._settings.sensed_names):
            labels[self._settings.rules[name].holds(values | {"occupancy": 100.0 * stands})] |= 1 << bit
        pixels.heat[read] = celsius
        pixels.labels[read] = labels
        pixels.alarm[read] = self._settings.rules[HAZARD].holds(values | {"occupancy": np.zeros(len(now))})

    def _conclude(self, pixels: MapLayers, evidence: Evidence) -> Bools:
        known = evidence.cover > NOTHING
        covered = bridged(known, round(BRIDGED_GAP / self._tiles.pixel))
        covered &= ~running_on(evidence.hole, evidence.cover, round(_RUNS_ON / self._tiles.pixel))
        holes = with_rims(evidence.hole, evidence.cover, max(round(_RIM / self._tiles.pixel), 1))
        return _conclude(pixels, evidence, covered, holes)

    def _note_blind_ring(self, ring: BlindRing, scan: Scan) -> None:
        self.sees_behind = ring.sees_behind
        if ring.radii.any():
            self.blind_ring = ring.width(scan)

    def _rim_room(self, scan: Scan) -> float:
        """Metres from the sensor, within which a brink's rim might appear under the body or its margin."""
        vehicle = self._settings.vehicle
        return math.dist(scan.sensor.shift[:2], scan.base.shift[:2]) + vehicle.outer_radius + vehicle.margin + 2 * _RIM

    def assume_free(self, window: PixelWindow, assumed_free: Bools, under_body: Bools) -> None:
        """That this ground bears the vehicle. A speck that the body has come over was a tuft, and no rock."""
        stored = self._read_evidence(window)
        evidence = Evidence(*stored)
        assumed_free = under_body | (assumed_free & (evidence.hole == 0))
        evidence.cover[assumed_free] = BARE
        evidence.hole[assumed_free] = 0
        if evidence.low[under_body].any():
            things, _ = ndimage.label(evidence.low >= BELIEVED, np.ones((3, 3)))
            is_speck = under_body & (np.bincount(things.ravel())[things] <= _SPECK) & (things > 0)
            evidence.low[is_speck] = evidence.top[is_speck] = 0
        self.evidence.write(window, 0, stored)

    def is_tall(self, window: PixelWindow) -> Bools:
        """By pixel, whether what stands there is high enough to be seen from close by."""
        (tall,) = self.evidence.read(window, Evidence._fields.index("tall"))
        return np.asarray(tall >= BELIEVED)

    def _read_evidence(self, window: PixelWindow) -> Floats:
        return self.evidence.read(window, 0, len(Evidence._fields))

    def stored(self) -> dict[str, Array]:
        return {"passing.surface": self._surface.kept}

    def transient(self) -> TerrainTransient:
        """With "passing.surface". The pattern of the beams is learnt again in a few scans."""
        return TerrainTransient(self._surface.transient(), self._ambient)

    def restore_transient(self, record: TerrainTransient, arrays: Mapping[str, Array]) -> None:
        self._surface.restore_transient(record.surface, arrays["passing.surface"])
        self._ambient = record.ambient

    def infer_evidence(self, slot: int) -> None:
        """For a tile that was mapped from grids, and so was saved with none. Its states stand for it."""
        state = self._tiles.values[slot, STATE]
        evidence = Evidence(*self.evidence.values[slot])
        solid = (state == OBSTACLE) | (state == layers.STEP)
        evidence.low[solid] = 2 * BELIEVED
        evidence.top[solid] = self._heights.bump
        evidence.cover[state == CLEAR] = BARE
        pixels = MapLayers(*self._tiles.values[slot, : layers.STORED])
        heat = {"occupancy": 0 * state, "height": pixels.height, "temperature": pixels.heat, CONTRAST: 0 * state}
        pixels.alarm[:] = self._settings.rules[HAZARD].holds(heat)


def _heights_of(settings: MapSettings) -> Heights:
    vehicle = settings.vehicle
    body = vehicle.top(settings.sensor.headroom) + _OVERHEAD
    # A ray seldom meets a rock's very top, and shows less still of a ditch's depth.
    bump = 0.75 * vehicle.step
    hole = min(0.55 * vehicle.step, 0.1)
    low = min(max(vehicle.vegetation, _KNEE), body)
    return Heights(hole, bump, vehicle.vegetation or -math.inf, low, body)


def _mask_of(outline: shapely.Polygon, reach: float) -> Bools:
    half = math.ceil(reach / _BODY_PIXEL) + 1
    offsets = (np.arange(-half, half) + 0.5) * _BODY_PIXEL
    return np.asarray(shapely.contains_xy(outline, *np.meshgrid(offsets, offsets)))


def _tops(evidence: Evidence, body: float) -> Floats:
    """The height of what stands in each pixel."""
    tops = np.where(evidence.low >= BELIEVED, evidence.top, np.float32(0))
    tall = evidence.tall >= BELIEVED
    tops[tall] = np.frexp(evidence.slices[tall])[1] * body / SLICES
    return tops


@compiled
def _conclude(pixels: MapLayers, evidence: Evidence, covered: Bools, holes: Bools) -> Bools:
    """Sets each pixel's state and doubt. Returns where a tall thing has come onto clear ground."""
    appeared = np.zeros(covered.shape, np.bool_)
    for row in range(covered.shape[0]):
        for column in range(covered.shape[1]):
            at = np.uint32(row), np.uint32(column)
            before = pixels.state[at]
            tall = evidence.tall[at] >= BELIEVED
            if tall or evidence.low[at] >= BELIEVED or pixels.alarm[at]:
                pixels.state[at] = OBSTACLE
                pixels.doubt[at] = 1
                appeared[at] = tall and before == CLEAR
            elif holes[at]:
                pixels.state[at] = DROP
                pixels.doubt[at] = 1
            elif before == REFUSED:
                continue
            elif evidence.cover[at] == BARE or evidence.cover[at] == FOOT:
                pixels.state[at] = CLEAR
                pixels.doubt[at] = _DOUBT_BARE
            elif evidence.cover[at] == PLANTS:
                pixels.state[at] = CLEAR
                pixels.doubt[at] = _DOUBT_PLANTS
            elif covered[at] and not evidence.hole[at]:
                pixels.state[at] = CLEAR
                pixels.doubt[at] = _DOUBT_GAP
            elif before != DROP:
                pixels.state[at] = UNSEEN
    return appeared


@compiled
def _lay_surface(
    pixels: MapLayers, planes: Planes, unread: Floats, height: Floats, view: View, piercing: float
) -> None:
    """Writes the height of seen ground, and its slope where that is measured: on bare ground, or within `piercing`."""
    split = len(height) // len(planes.height)
    patch = split * view.pixel
    state = pixels.state
    heights = pixels.height
    rise_east = pixels.rise_east
    rise_north = pixels.rise_north
    rise_variance = pixels.rise_variance
    for patch_row in range(len(planes.height)):
        for patch_column in range(len(planes.height)):
            own = patch_row, patch_column
            far = math.hypot((patch_column + 0.5) * patch - view.east, (patch_row + 0.5) * patch - view.north)
            if far > view.range:
                continue
            is_pierced = far < piercing
            is_fitted = (planes.bare_support[own] > 3) | (is_pierced & (planes.support[own] > _WELL_SUPPORTED))
            variance = (_HEIGHT_NOISE / patch) ** 2 / max(planes.support[own], 1.0)
            # What is added for the `unread` share is a guess, and may be out by half.
            variance += (unread[own] / 2) ** 2 * (planes.rise_east[own] ** 2 + planes.rise_north[own] ** 2)
            east = (1 + unread[own]) * planes.rise_east[own]
            north = (1 + unread[own]) * planes.rise_north[own]
            for row in range(patch_row * split, (patch_row + 1) * split):
                for column in range(patch_column * split, (patch_column + 1) * split):
                    at = np.uint32(row), np.uint32(column)
                    is_clear = state[at] == CLEAR
                    if is_clear:
                        heights[at] = height[at]
                    # Across the blind ring at the start, the surface runs from the wheels to the first ring.
                    is_first = is_pierced & is_clear & (rise_variance[at] > 0.1)
                    if is_fitted | is_first:
                        rise_east[at] = east
                        rise_north[at] = north
                        rise_variance[at] = variance
