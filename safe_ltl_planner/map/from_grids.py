"""Takes a frame of grids into the ground map's tiles."""

import math

import numpy as np

from ..arrays import Bools, Floats
from ..config.map_settings import MapSettings
from ..frame import Frame
from ..grid import Pose
from .assumed_free import AssumedFree
from .fusion import fuse
from .layers import CLEAR, CLEARANCE, DROP, HAZARD_ODDS, RISE_VARIANCE, STATE, STORED, TRAVERSED, UNKNOWN_RISE, UNSEEN
from .reading import Reading, read_pixels
from .repeats import Repeats
from .sighting import Sighting, hot_and_cold
from .tiles import PixelWindow, Tiles

# A view is new once the vehicle has moved this far, m.
_NEW_VIEW = 0.5
# The deviation of a slope that the body stands on but no sensor has shown.
_STOOD_RISE = 0.02


class FromGrids:
    """Ground within `track` metres of the base frame counts as traversed."""

    def __init__(self, settings: MapSettings, tiles: Tiles, track: float, assumed: AssumedFree) -> None:
        self._settings = settings
        self._tiles = tiles
        self._track = track
        self._assumed = assumed
        self._repeats = Repeats()
        # Where it was when a view last counted as new.
        self.view: tuple[float, float] | None = None

    def see(self, frame: Frame, window: PixelWindow) -> tuple[Sighting, bool]:
        """`window` has its tiles. Also returns whether any pixel's state has changed."""
        settings = self._settings
        tiles = self._tiles
        here = (frame.pose.x, frame.pose.y)
        pixels = tiles.read(window, 0, CLEARANCE + 1)
        reading = read_pixels(frame, settings, tiles, window, pixels, self._repeats)
        is_blind = not reading.known.any()
        is_new_view = self.view is None or math.dist(self.view, here) >= _NEW_VIEW
        changes = fuse(pixels, reading, settings, is_new_view)
        has_opened = not is_blind and self._stand(pixels, reading, frame)
        if is_new_view and not is_blind:
            self.view = here
        tiles.write(window, 0, pixels[:STORED])
        # Near a known hazard, a new one is that same one under a wandering pose.
        in_the_open = pixels[CLEARANCE] > settings.vehicle.half_width + 3 * frame.pose_error
        hot, cold = hot_and_cold(settings, tiles, window, reading.heat, reading.current, frame.pose)
        sighting = Sighting(
            is_blind,
            changes.specks,
            reading.height_noise,
            arrival=self._middle_of(changes.appeared & in_the_open, reading),
            appeared=tiles.points_of(window, changes.appeared),
            sees_behind=not settings.sensor.scan or self._is_read_behind(reading, frame.pose),
            hot=hot,
            cold=cold,
        )
        return sighting, changes.states or has_opened

    def _middle_of(self, marked: Bools, reading: Reading) -> tuple[float, float] | None:
        """None for as few pixels as a speck or two would cover."""
        points = self._tiles.points_of(reading.window, marked)
        if len(points) <= 2 * reading.grain**2:
            return None
        x, y = np.median(points, axis=0).tolist()
        return x, y

    def _is_read_behind(self, reading: Reading, pose: Pose) -> bool:
        tiles = self._tiles
        behind = self._settings.vehicle.outer_radius + 2 * tiles.pixel
        at = tiles.around(pose.x - behind * math.cos(pose.yaw), pose.y - behind * math.sin(pose.yaw), tiles.pixel)
        row = at.row - reading.window.row
        column = at.column - reading.window.column
        return bool(reading.known[row : row + at.rows, column : column + at.columns].any())

    def _stand(self, pixels: Floats, reading: Reading, frame: Frame) -> bool:
        """Ground under the body bears it, and so does the rim that is assumed free at first."""
        pose = frame.pose
        vehicle = self._settings.vehicle
        distance = reading.distance
        body = distance <= vehicle.outer_radius
        if vehicle.footprint:
            body = self._tiles.inside(reading.window, vehicle.outline, pose)
        state = pixels[STATE]
        assumed_free = body
        if self._assumed.follow(pose, frame.pose_error, is_mapped=bool(pixels[TRAVERSED].any())):
            assumed_free = body | self._assumed.cover(*self._tiles.centres(reading.window))
        variance = pixels[RISE_VARIANCE]
        opened = (assumed_free & (state == UNSEEN)) | (body & (state >= DROP))
        state[opened] = CLEAR
        pixels[HAZARD_ODDS][opened] = 0
        variance[assumed_free & (variance == UNKNOWN_RISE)] = _STOOD_RISE**2
        pixels[TRAVERSED][distance <= self._track] = 1
        return bool(opened.any())
