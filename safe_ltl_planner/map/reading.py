"""What one frame says of each pixel."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.map_settings import MapSettings
from ..config.rules import HAZARD, LAYERS, Band
from ..frame import Frame, Raster
from . import relief
from .layers import HEAT, HEIGHT, NO_ECHO, OBSTACLE, STATE, UNSEEN
from .repeats import Repeats
from .resample import grain_of, resampled
from .tiles import PixelWindow, Tiles

# If more than this share of the heights changed, the sensor's noise shows which pixels are new and which repeats.
_LIVELY = 0.1


@dataclass(frozen=True, eq=False)
class Reading:
    """Arrays are by pixel of `window`.

    `known` has every layer. Of those, `current` are not known to be repeats, and `changed` differ from the map's.
    `unechoed` is free only by beams that did not return.
    `standing` meets the rule for the hazard. `planes` is as `relief.fit_planes` gives it, in metres.
    `grain` is how many pixels along a row one of the sensor's may touch.
    """

    window: PixelWindow
    height: Floats
    heat: Floats
    labels: Ints
    known: Bools
    current: Bools
    changed: Bools
    unechoed: Bools
    standing: Bools
    spikes: Bools
    steps: Bools
    gaps: Bools
    planes: Floats
    distance: Floats
    height_noise: float
    grain: int


def read_pixels(
    frame: Frame, settings: MapSettings, tiles: Tiles, window: PixelWindow, earlier: Floats, repeats: Repeats
) -> Reading:
    """`earlier` has the map's layers. With no layer for height, the slopes are the survey's."""
    layers = {name: resampled(getattr(frame, name), tiles, window, greatest=name != "height") for name in LAYERS}
    is_camera_with_laser = settings.sensor.scan and settings.sensor.camera
    spikes, smooth = _despiked(frame.height, settings.vehicle.step, tiles, window)
    occupancy = layers["occupancy"]
    height = layers["height"]
    heat = layers["temperature"]
    occupancy[occupancy < 0] = np.nan
    standing = settings.rules[HAZARD].holds(layers)
    if is_camera_with_laser:
        # A laser sees through flames, so what was hot stays a hazard until the camera shows it again.
        remembered = np.where(np.isnan(heat), earlier[HEAT], heat)
        standing |= settings.rules[HAZARD].holds(layers | {"temperature": remembered})
    # A middling occupancy is a map that has not made up its mind, unless a rule gives it a meaning.
    bands = {Band("occupancy", 0, settings.sensor.free_occupancy)}.union(
        *(rule.bands for rule in settings.rules.values())
    )
    meant = np.logical_or.reduce([band.contains(occupancy) for band in bands if band.layer == "occupancy"])
    has_heights = "height" in settings.sensor.layers or not np.isnan(height).all()
    known = meant & ~np.isnan(height) if has_heights else meant
    # A camera shows far less ground than a laser does, but it shows fire from afar.
    if "temperature" in settings.sensor.layers and not is_camera_with_laser:
        known &= ~np.isnan(heat)
    if settings.sensor.scan and not (occupancy > 0).any():
        # A laser with no echo at all may as well be covered.
        known &= earlier[STATE] != OBSTACLE
    labels = np.zeros(known.shape, np.int64)
    for bit, name in enumerate(settings.sensed_names):
        labels |= settings.rules[name].holds(layers).astype(np.int64) << bit

    changed = known & (height != earlier[HEIGHT] if has_heights else earlier[STATE] == UNSEEN)
    compared = known & ~np.isnan(earlier[HEIGHT]) & has_heights
    if has_heights and (repeated := repeats.find(frame.height.values)).any():
        # Old heights beside new ones would show the pose's drift as a step.
        changed &= ~(compared & _marked(frame.height, repeated, tiles, window))
    lively = np.count_nonzero(changed & compared) > _LIVELY * np.count_nonzero(compared)
    current = changed if lively else known
    spikes &= current & ~standing
    is_ground = current & ~standing & ~spikes
    x, y = tiles.centres(window)
    ground = np.where(is_ground, height if smooth is None else smooth, np.float32(np.nan))
    noise = relief.height_noise(ground)
    surface = ground if has_heights else np.where(is_ground, settings.surveyed_height(x, y), np.nan).astype(np.float32)
    planes = relief.fit_planes(surface, max(1, round(settings.vehicle.half_width / tiles.pixel)))
    planes[:2] /= tiles.pixel
    planes[2] *= (noise / tiles.pixel) ** 2

    east, north = x - frame.pose.x, y - frame.pose.y
    eye = 0.5 - float(east[0, 0]) / tiles.pixel, 0.5 - float(north[0, 0]) / tiles.pixel
    gaps = relief.find_gaps(~np.isnan(height) | standing, standing, *eye) if has_heights else np.zeros_like(known)
    steps = relief.find_steps(ground, settings.vehicle.step)
    distance = np.sqrt(east**2 + north**2)
    if settings.sensor.points:
        # Further out a scan's beams land too far apart, above all where the ground falls away.
        gaps &= distance <= settings.sensor.footprint / 4
    return Reading(
        window,
        height,
        heat,
        labels,
        known,
        current,
        changed,
        (occupancy == NO_ECHO) & bool(settings.sensor.scan),
        standing,
        spikes,
        steps,
        gaps,
        planes,
        distance,
        noise,
        grain_of(frame.occupancy, tiles),
    )


def _despiked(raster: Raster, step: float, tiles: Tiles, window: PixelWindow) -> tuple[Bools, Floats | None]:
    """Where the spikes are, and if there are any, the heights without them. A spike is one of the sensor's pixels."""
    values = np.asarray(raster.values, np.float32)
    spikes = relief.find_spikes(values, step)
    if not spikes.any():
        return np.zeros((window.rows, window.columns), bool), None
    rest = replace(raster, values=np.where(spikes, np.nan, values))
    return _marked(raster, spikes, tiles, window), resampled(rest, tiles, window, greatest=False)


def _marked(raster: Raster, marks: Bools, tiles: Tiles, window: PixelWindow) -> Bools:
    """The map's pixels that one of these pixels of the raster falls on."""
    return resampled(replace(raster, values=marks.astype(np.float32)), tiles, window, greatest=True) > 0
