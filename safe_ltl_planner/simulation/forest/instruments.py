"""A lidar, a laser and a thermal camera on the vehicle, for a mission that has no mapper of its own."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...map.camera import Camera
from ...map.placement import Placement
from .optics import GROUND, SKY, cast
from .sensor import HEAT_NOISE
from .site import Site

# A wide lens of 110° by 94°.
CAMERA = Camera(96, 72, (33.6, 33.6), (47.5, 35.5), (0.0,) * 8)
# A Hokuyo UST-10LX has 1081 beams over 270°, and sees 10 m.
LASER_BEARINGS = np.radians(np.linspace(-135, 135, 1081))
LASER_REACH = 10.0
# Metres. Lidars see further, but nothing further off is mapped by default.
_LIDAR_REACH = 14.0
_DEPTH_REACH = 6.0
_CAMERA_REACH = 20.0
# What a ray that meets nothing reads, °C.
_SKY = -20.0
# At `noise` 1: the deviation of a range in m, and the shares of rays that are lost and that end on dust.
RANGE_NOISE = 0.015
_LOST = 0.01
_DUST = 1e-4
# By lidar: its lowest and highest ring in degrees, their number, and the columns of one turn.
RINGS = {
    "dome": (-80.0, 10.0, 64, 360),
    "vlp16": (-15.0, 15.0, 16, 900),
    "hdl32": (-30.67, 10.67, 32, 1080),
    "os1_64": (-22.5, 22.5, 64, 512),
    "os0_128": (-45.0, 45.0, 128, 512),
}
# A Livox Mid-360 puts this many points into a tenth of a second, between these elevations, never twice alike.
_LIVOX_POINTS = 20_000
_LIVOX_FIELD = (-7.0, 52.0)
# A RealSense D435's field in degrees, and the pixels that are left of it after decimation.
_DEPTH_FIELD = (87.0, 58.0)
_DEPTH_PIXELS = (212, 120)


def _directions(bearings: Floats, elevations: Floats) -> Floats:
    level = np.cos(elevations)
    return np.stack([level * np.cos(bearings), level * np.sin(bearings), np.sin(elevations)], axis=-1).reshape(-1, 3)


def _unit(rays: Floats) -> Floats:
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))


class Instruments:
    """Each takes its true placement, or those through which it moves in one sweep. It reads in its own frame."""

    def __init__(self, site: Site, rng: np.random.Generator) -> None:
        self._site = site
        self._rng = rng
        self._settings = site.forest.settings
        across = (np.indices((CAMERA.height, CAMERA.width))[::-1].reshape(2, -1).T - CAMERA.centre) / CAMERA.focus
        self._sight_lines = _unit(np.column_stack([across, np.ones(len(across))]))

    def _beams(self) -> Floats:
        kind = self._settings.lidar
        rng = self._rng
        if kind == "mid360":
            elevations = np.radians(rng.uniform(*_LIVOX_FIELD, _LIVOX_POINTS))
            return _directions(rng.uniform(0, math.tau, _LIVOX_POINTS), elevations)
        if kind == "d435":
            halves = np.tan(np.radians(_DEPTH_FIELD) / 2)
            left, up = np.meshgrid(
                *(np.linspace(-half, half, count) for half, count in zip(halves, _DEPTH_PIXELS, strict=True))
            )
            return _unit(np.column_stack([np.ones(left.size), left.ravel(), up.ravel()]))
        lowest, highest, rings, columns = RINGS[kind]
        # No two turns fire at quite the same bearings.
        bearings = (np.arange(columns) + rng.random()) * math.tau / columns
        return _directions(*np.meshgrid(bearings, np.radians(np.linspace(lowest, highest, rings))))

    def cloud(self, lidar: Placement) -> Floats:
        """Rows of x, y and z, with NaN for no return."""
        return self.swept_cloud([lidar])[0]

    def swept_cloud(self, sweep: Sequence[Placement]) -> tuple[Floats, Ints]:
        """And for each point, the number of the placement that it was taken from."""
        beams = self._beams()
        is_camera = self._settings.lidar == "d435"
        turned = np.ones(len(beams)) if is_camera else np.arctan2(beams[:, 1], beams[:, 0]) / math.tau + 0.5
        moments = np.minimum(turned * len(sweep), len(sweep) - 1).astype(int)
        ranges = self._swept(sweep, moments, beams, _DEPTH_REACH if is_camera else _LIDAR_REACH)
        return np.asarray(beams * np.where(np.isfinite(ranges), ranges, np.nan)[:, None], np.float32), moments

    def laser(self, sweep: Sequence[Placement]) -> Floats:
        """Infinite for no return."""
        beams = _directions(LASER_BEARINGS, 0 * LASER_BEARINGS)
        moments = np.arange(len(beams)) * len(sweep) // len(beams)
        return self._swept(sweep, moments, beams, LASER_REACH).astype(np.float32)

    def _swept(self, sweep: Sequence[Placement], moments: Ints, beams: Floats, reach: float) -> Floats:
        ranges = np.empty(len(beams))
        for moment, sensor in enumerate(sweep):
            ranges[moments == moment] = self._ranges(sensor, beams[moments == moment], reach)
        return ranges

    def thermal(self, camera: Placement) -> Floats:
        """°C, top row first."""
        site = self._site
        _, met, ends = self._cast(camera, self._sight_lines, _CAMERA_REACH)
        celsius = site.heat_at(ends[:, 0], ends[:, 1])
        celsius[met >= 0] = np.fmax(site.capsules()[1][met[met >= 0]], site.air_at(*ends[met >= 0, :2].T))
        celsius[(met == SKY) & (ends[:, 2] > camera.z)] = _SKY
        celsius += self._settings.noise * HEAT_NOISE * self._rng.normal(size=len(celsius))
        return celsius.reshape(CAMERA.height, CAMERA.width)

    def _cast(self, sensor: Placement, beams: Floats, reach: float) -> tuple[Floats, Ints, Floats]:
        eye = np.array(sensor.shift)
        rays = beams @ sensor.matrix.T
        luck = self._rng.exponential(size=len(rays))
        lengths, met = cast(eye, rays, reach, self._site.relief, self._site.capsules()[0], luck)
        return lengths, met, eye + rays * lengths[:, None]

    def _ranges(self, sensor: Placement, beams: Floats, reach: float) -> Floats:
        noise = self._settings.noise
        rng = self._rng
        lengths, met, ends = self._cast(sensor, beams, reach)
        chance = rng.random(len(lengths))
        is_lost = (
            (met == SKY) | ((met == GROUND) & self._site.is_water(ends[:, 0], ends[:, 1])) | (chance < noise * _LOST)
        )
        is_dust = chance > 1 - noise * _DUST
        lengths[is_dust] *= rng.random(np.count_nonzero(is_dust))
        lengths += noise * RANGE_NOISE * rng.normal(size=len(lengths))
        return np.where(is_lost, np.inf, lengths)
