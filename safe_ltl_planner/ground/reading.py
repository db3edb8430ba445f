"""What one frame says of each pixel."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..belief.frame import Frame
from ..belief.readings import sensed_names
from ..mission import Mission
from ..mission.rules import HAZARD, LAYERS, Band
from . import relief
from .resample import resampled
from .tiles import Tiles, Window

# If more than this share of the heights changed, the sensor's noise shows which pixels are new and which repeats.
_LIVELY = 0.1


@dataclass(frozen=True, eq=False)
class Reading:
    """Arrays are by pixel of `window`.

    `known` has every layer. Of those, `current` are not known to be repeats, and `changed` differ from the map's.
    `standing` meets the rule for the hazard. `planes` is as `relief.fit_planes` gives it, in metres.
    """

    window: Window
    height: Floats
    heat: Floats
    labels: Ints
    known: Bools
    current: Bools
    changed: Bools
    standing: Bools
    spikes: Bools
    steps: Bools
    gaps: Bools
    planes: Floats
    distance: Floats
    height_noise: float


def read_pixels(frame: Frame, mission: Mission, tiles: Tiles, window: Window, earlier: Floats) -> Reading:
    """`earlier` is the map's height at each pixel."""
    layers = {name: resampled(getattr(frame, name), tiles, window, greatest=name != "height") for name in LAYERS}
    occupancy, height, heat = layers["occupancy"], layers["height"], layers["temperature"]
    occupancy[occupancy < 0] = np.nan
    standing = mission.rules[HAZARD].holds(layers)
    # A middling occupancy is a map that has not made up its mind, unless a rule gives it a meaning.
    bands = {Band("occupancy", 0, mission.sensor.free_occupancy)}.union(
        *(rule.bands for rule in mission.rules.values())
    )
    meant = np.logical_or.reduce([band.contains(occupancy) for band in bands if band.layer == "occupancy"])
    known = meant & ~np.isnan(height + heat)
    labels = np.zeros(known.shape, np.int64)
    for bit, name in enumerate(sensed_names(mission)):
        labels |= mission.rules[name].holds(layers).astype(np.int64) << bit

    changed, compared = known & (height != earlier), known & ~np.isnan(earlier)
    lively = np.count_nonzero(changed & compared) > _LIVELY * np.count_nonzero(compared)
    current = changed if lively else known
    ground = np.where(current & ~standing, height, np.float32(np.nan))
    spikes = relief.find_spikes(ground, mission.vehicle.step)
    ground[spikes] = np.nan
    noise = relief.height_noise(ground)
    planes = relief.fit_planes(ground, max(1, round(mission.vehicle.radius / tiles.pixel)))
    planes[:2] /= tiles.pixel
    planes[2] *= (noise / tiles.pixel) ** 2

    x, y = tiles.centres(window)
    east, north = x - frame.pose.x, y - frame.pose.y
    eye = 0.5 - float(east[0, 0]) / tiles.pixel, 0.5 - float(north[0, 0]) / tiles.pixel
    gaps = relief.find_gaps(~np.isnan(height) | standing, standing, *eye)
    steps, distance = relief.find_steps(ground, mission.vehicle.step), np.sqrt(east**2 + north**2)
    return Reading(
        window, height, heat, labels, known, current, changed, standing, spikes, steps, gaps, planes, distance, noise
    )
