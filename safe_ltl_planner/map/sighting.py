"""What a frame of any kind says of the sensor and of change."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats
from ..config.map_settings import MapSettings
from ..config.rules import HAZARD
from ..grid import Pose
from .tiles import PixelWindow, Tiles


def _no_points() -> Floats:
    return np.zeros((0, 2))


@dataclass(frozen=True, eq=False)
class Sighting:
    """`arrival` is where something has come onto open ground, and `appeared` has the points of all that has.

    `hot` and `cold` are rows of points too, and are filled in only if the mission has a `fire`.
    """

    blind: bool
    specks: float = 0.0
    height_noise: float = 0.0
    arrival: tuple[float, float] | None = None
    appeared: Floats = field(default_factory=_no_points)
    sees_behind: bool = True
    hot: Floats = field(default_factory=_no_points)
    cold: Floats = field(default_factory=_no_points)


def hot_and_cold(
    settings: MapSettings, tiles: Tiles, window: PixelWindow, heat: Floats, current: Bools, pose: Pose
) -> tuple[Floats, Floats]:
    """A lone hot pixel is noise, and a repeated cold one is old news. The ground under the body does not burn."""
    if not settings.fire:
        return _no_points(), _no_points()
    hot = np.zeros(heat.shape, bool)
    for band in settings.rules[HAZARD].bands:
        if band.layer == "temperature" and band.low > -math.inf:
            hot |= heat >= band.low
    cold = (current & ~hot & ~np.isnan(heat) & settings.sensor.sees_fire) | (
        tiles.distances(window, pose.x, pose.y) <= settings.vehicle.half_width
    )
    hot = ndimage.binary_opening(hot, np.ones((2, 2)))
    return tiles.points_of(window, hot), tiles.points_of(window, cold)
