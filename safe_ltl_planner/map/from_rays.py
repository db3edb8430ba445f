"""Takes a scan into the ground map's tiles."""

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Floats
from ..config.map_settings import MapSettings
from ..grid import Pose
from .assumed_free import AssumedFree
from .layers import CLEAR, REFUSED, STATE, STORED, UNSEEN, MapLayers, shows_no_ground
from .scan import RawFrame, temperatures
from .sighting import Sighting, hot_and_cold
from .terrain import Terrain
from .tiles import PixelWindow, Tiles

# Something has come when one scan shows so many new pixels within so many metres.
_CROWD = 3
_CROWD_SIZE = 0.5
# The deviation of the body's pitch and roll, rad. They measure the very slope that would stop or tip it.
_ATTITUDE = 0.007


class FromRays:
    """Ground within `track` metres of the base frame counts as traversed."""

    def __init__(self, settings: MapSettings, tiles: Tiles, track: float, assumed: AssumedFree) -> None:
        self._settings = settings
        self._tiles = tiles
        self._track = track
        self._outline = settings.vehicle.outline
        shapely.prepare(self._outline)
        self._assumed = assumed
        self.terrain = Terrain(settings, tiles)

    def see(self, frame: RawFrame, window: PixelWindow) -> Sighting:
        """`window` is the terrain's, and has its tiles."""
        tiles = self._tiles
        terrain = self.terrain
        if frame.temperature is not None and not np.isfinite(temperatures(frame)).any():
            return Sighting(blind=True)
        self._stand(frame)
        traced = terrain.see(frame, window)
        if traced.blind:
            return Sighting(blind=True)
        appeared = tiles.points_of(window, traced.appeared)
        arrival = _nearest_crowd(appeared, frame.pose)
        sighting = Sighting(blind=False, arrival=arrival, appeared=appeared, sees_behind=terrain.sees_behind)
        if traced.heat is None:
            return sighting
        hot, cold = hot_and_cold(self._settings, tiles, window, traced.heat, np.isfinite(traced.heat), frame.pose)
        return replace(sighting, hot=hot, cold=cold)

    def _stand(self, frame: RawFrame) -> None:
        """Ground under the body bears it, and so does the blind ring that is assumed free at first."""
        tiles = self._tiles
        pose = frame.pose
        reach = self._settings.vehicle.outer_radius
        is_mapped = self._assumed.has_begun or bool(
            (tiles.read(tiles.around(pose.x, pose.y, tiles.pixel), STATE) != UNSEEN).any()
        )
        is_placed = self._assumed.follow(pose, frame.pose_error, is_mapped)
        if is_placed:
            reach += self._settings.sensor.blind
        window = tiles.around(pose.x, pose.y, reach).grown(2)
        stored = tiles.read(window, 0, STORED)
        pixels = MapLayers(*stored)
        distance = tiles.distances(window, pose.x, pose.y)
        assumed_free = under_body = tiles.inside(window, self._outline, pose)
        if is_placed:
            assumed_free = under_body | (self._assumed.cover(*tiles.centres(window)) & shows_no_ground(pixels.state))
        self.terrain.assume_free(window, assumed_free, under_body)
        pixels.state[assumed_free & (pixels.state == REFUSED)] = CLEAR
        on_track = distance <= self._track
        pixels.traversed[on_track] = 1
        pixels.rise_east[on_track], pixels.rise_north[on_track] = frame.scan.gradient
        pixels.rise_variance[on_track] = _ATTITUDE**2
        tiles.write(window, 0, stored)


def _nearest_crowd(points: Floats, pose: Pose) -> tuple[float, float] | None:
    """The nearest of the points, if it has company: a lone one is a known thing's edge under a wandering pose."""
    if len(points) < _CROWD:
        return None
    nearest = points[np.hypot(*(points - (pose.x, pose.y)).T).argmin()]
    if np.count_nonzero(np.hypot(*(points - nearest).T) < _CROWD_SIZE) < _CROWD:
        return None
    return float(nearest[0]), float(nearest[1])
