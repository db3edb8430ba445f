"""A lidar and a thermal camera on the vehicle's mast, for a mission that has no mapper of its own."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats, Ints
from ...belief.frame import Frame
from ...errors import MissionError
from ...grid import Pose
from ...jit import compiled
from ...mapping.camera import Camera, project
from ...mapping.placement import Placement
from ...mission import Mission
from ...vehicle.sources.cloud import CloudMapper
from .sensor import DROPOUTS, HEAT_NOISE, HEIGHT_NOISE, MAST
from .site import Site

# A wide lens of 110° by 94°, tilted so that it sees from the body to the horizon.
CAMERA = Camera(96, 72, (33.6, 33.6), (47.5, 35.5), (0.0,) * 8)
# From the optical frame, whose z is the line of sight and whose y is down, to the body's.
_CAMERA_MOUNT = Rotation.from_euler("xz", [-90 - 45, -90], degrees=True)
# What a ray that meets nothing reads, °C.
_SKY = -20.0
# The ground is this much wider than the footprint, or its rim would show as sky.
_BEYOND = 1.5


@dataclass(frozen=True, eq=False)
class Scan:
    """`points` are in the frame at `lidar`, and `image`, top row first, is from `camera`. Both are as believed."""

    points: Floats
    lidar: Placement
    image: Floats
    camera: Placement


def are_wanted(mission: Mission) -> bool:
    if mission.sensor.points != mission.sensor.camera:
        raise MissionError(f"{mission.source}: the mock sensor gives sensor.points and sensor.camera only together")
    return mission.sensor.points


class Instruments:
    def __init__(self, site: Site, rng: np.random.Generator) -> None:
        self._site, self._rng, sensor = site, rng, site.mission.sensor
        self._pixel, self._reach = sensor.resolution / 2, site.mission.footprint / 2
        # On level ground, neighbouring beams land less than a pixel apart.
        step = 0.7 * sensor.resolution
        down = np.append(-np.arctan2(MAST, np.arange(step, self._reach, step)), np.radians([-12, -6, 0]))
        around, down = np.meshgrid(np.arange(0, math.tau, step / self._reach), down)
        self._beams = np.dstack([np.cos(down) * np.cos(around), np.cos(down) * np.sin(around), np.sin(down)]).reshape(
            -1, 3
        )
        across = (np.indices((CAMERA.height, CAMERA.width))[::-1].reshape(2, -1).T - CAMERA.centre) / CAMERA.focus
        rays = np.column_stack([across, np.ones(len(across))])
        self._rays = _CAMERA_MOUNT.apply(rays / np.linalg.norm(rays, axis=1, keepdims=True))
        self._mapper = CloudMapper(sensor, site.mission.vehicle)

    def scan(self, pose: Pose, error: Floats) -> Scan:
        """At the true `pose`. The mast is kept upright."""
        site, noise, rng = self._site, self._site.forest.settings.noise, self._rng
        offsets = np.arange(-_BEYOND * self._reach, _BEYOND * self._reach + self._pixel / 2, self._pixel)
        _, surface, heat = site.layers(*np.meshgrid(pose.x + offsets, pose.y + offsets))
        eye = np.array([pose.x, pose.y, site.ground(np.array([pose.x]), np.array([pose.y]))[0] + MAST])
        below, heading = (surface - eye[2]) / self._pixel, Rotation.from_euler("z", pose.yaw)
        ranges, _ = _cast(below, heading.apply(self._beams))
        ranges = ranges * self._pixel + noise * HEIGHT_NOISE * rng.normal(size=len(ranges))
        points = (self._beams * ranges[:, None])[np.isfinite(ranges) & (rng.random(len(ranges)) >= noise * DROPOUTS)]
        far, hit = _cast(below, heading.apply(self._rays))
        image = np.where(np.isfinite(far), heat.ravel()[hit], _SKY) + noise * HEAT_NOISE * rng.normal(size=len(far))
        lidar, camera = (Placement.at(eye + error, turn.as_quat()) for turn in (heading, heading * _CAMERA_MOUNT))
        return Scan(points, lidar, image.reshape(CAMERA.height, CAMERA.width), camera)

    def sense(self, pose: Pose, error: Floats) -> Frame:
        """The frame that the nodes would make of a scan."""
        scan, believed = self.scan(pose, error), Pose(pose.x + float(error[0]), pose.y + float(error[1]), pose.yaw)
        occupancy, height = self._mapper.see(scan.lidar.into_map(scan.points), believed, self._site.time)
        heat = project(scan.image, CAMERA, scan.camera, height, occupancy.values > 0)
        return Frame(believed, occupancy, height, heat, self._site.forest.settings.pose_error)


@compiled
def _cast(below: Floats, directions: Floats) -> tuple[Floats, Ints]:
    """From the middle of `below`, in its pixels: how far each ray goes, or NaN, and the pixel that it meets."""
    ranges, pixels = np.full(len(directions), np.nan), np.zeros(len(directions), np.int64)
    side = len(below)
    for ray, (east, north, up) in enumerate(directions):
        for far in range(1, 2 * side):
            column, row = math.floor(side / 2 + far * east), math.floor(side / 2 + far * north)
            if not (0 <= column < side and 0 <= row < side):
                break
            if far * up <= below[row, column]:
                # It met the top of that pixel, or else its side.
                ranges[ray] = max(below[row, column] / up, far - 1.0) if up < 0 else far
                pixels[ray] = row * side + column
                break
    return ranges, pixels
