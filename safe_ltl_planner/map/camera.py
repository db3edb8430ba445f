"""A thermal camera's image, laid onto ground of known height."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import MessageError
from ..frame import Raster
from ..jit import compiled
from .placement import Placement

# A line of sight may pass this far under the ground before a pixel, m: the noise of heights.
_GRAZING = 0.05
# Each pixel of ground is looked up at its centre and towards its corners, and takes the hottest.
_SAMPLES = np.array([[0, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]]) / 3
# A distortion's polynomial folds back far outside the image. No such lens sees more than 70° off its axis.
_WIDEST = math.tan(math.radians(70))


@dataclass(frozen=True)
class Camera:
    """`distortion` is k1, k2, p1, p2 and k3 to k6, as OpenCV has them."""

    width: int
    height: int
    focus: tuple[float, float]
    centre: tuple[float, float]
    distortion: tuple[float, ...]

    @classmethod
    def of(cls, info: Any, rectified: bool = False) -> "Camera":
        """From a sensor_msgs/CameraInfo. A `rectified` image goes with its projection, which has no distortion."""

        def numbers(name: str) -> list[float]:
            # ROS 1 spells them in capitals.
            return [float(each) for each in getattr(info, name if hasattr(info, name) else name.upper())]

        k = np.reshape(numbers("p"), (3, 4))[:, :3].ravel().tolist() if rectified else numbers("k")
        d = [] if rectified else numbers("d")
        if not (all(map(math.isfinite, k + d)) and min(k[0], k[4], info.width, info.height) > 0):
            raise MessageError("the camera is not calibrated: it has no size or no focal length")
        if any(d) and (info.distortion_model not in ("plumb_bob", "rational_polynomial") or len(d) > 8):
            raise MessageError(
                f"distortion '{info.distortion_model[:40]}' is not read; rectify it, and set sensor.rectified"
            )
        if info.roi.width not in (0, info.width) or info.roi.height not in (0, info.height):
            raise MessageError("a region of interest is not read; give the whole image")
        return cls(info.width, info.height, (k[0], k[4]), (k[2], k[5]), (*d, *[0.0] * 8)[:8])

    def shares(self, points: Floats) -> Floats:
        """For points in the optical frame, how far across and down the image they show; NaN if outside it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            x, y = (points[:, :2] / points[:, 2:]).T
            k1, k2, p1, p2, k3, k4, k5, k6 = self.distortion
            r2 = x * x + y * y
            radial = np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2)
            bent = [
                x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y,
            ]
        shares = (np.column_stack(bent) * self.focus + self.centre + 0.5) / (self.width, self.height)
        inside = (points[:, 2] > 0) & (r2 < _WIDEST**2) & ((shares >= 0) & (shares < 1)).all(axis=1)
        return np.where(inside[:, None], shares, np.nan)


def project(image: Floats, camera: Camera, eye: Placement, height: Raster, standing: Bools) -> Raster:
    """`image` has its top row first. Ground that is outside it, hidden, or of unknown height stays unknown.

    `standing` marks the pixels of `height` that hide all behind them, since their tops may not have been seen.
    """
    heights = np.asarray(height.values, float)
    origin = height.origin
    size = np.array([height.width, height.height]) / heights.shape[::-1]
    turn = np.array([[math.cos(origin.yaw), math.sin(origin.yaw)], [-math.sin(origin.yaw), math.cos(origin.yaw)]])
    column, row = turn @ (np.array(eye.shift[:2]) - (origin.x, origin.y)) / size
    rows, columns = np.nonzero(_in_sight(heights - eye.z, standing, column, row))
    ground = ((np.column_stack([columns, rows])[:, None] + 0.5 + _SAMPLES) * size) @ turn + (origin.x, origin.y)
    # What stands is read no higher than the camera, where its face is turned to it.
    z = np.where(standing, np.minimum(heights, eye.z), heights)[rows, columns].repeat(len(_SAMPLES))
    shares = camera.shares(eye.from_map(np.column_stack([ground.reshape(-1, 2), z])))
    across, down = (np.nan_to_num(shares) * image.shape[::-1]).astype(int).T
    samples = np.where(np.isnan(shares[:, 0]), np.nan, image[down, across]).reshape(-1, len(_SAMPLES))
    heat = np.full(heights.shape, np.nan, np.float32)
    heat[rows, columns] = np.where(np.isnan(samples[:, 0]), np.nan, np.fmax.reduce(samples, axis=1))
    return replace(height, values=heat)


@compiled
def _in_sight(below: Floats, standing: Bools, eye_column: float, eye_row: float) -> Bools:
    """`below` is each pixel's height less the camera's."""
    shows = np.isfinite(below)
    for row, column in np.argwhere(shows):
        east, north = eye_column - column - 0.5, eye_row - row - 0.5
        far = math.hypot(east, north)
        for half_steps in range(3, int(2 * far)):
            share = half_steps / 2 / far
            x, y = column + 0.5 + share * east, row + 0.5 + share * north
            if not (0 <= x < below.shape[1] and 0 <= y < below.shape[0]):
                break
            if standing[int(y), int(x)] or below[int(y), int(x)] > (1 - share) * below[row, column] + _GRAZING:
                shows[row, column] = False
                break
    return shows
