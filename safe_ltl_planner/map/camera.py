"""A pinhole camera, and where points show in its image."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import MessageError
from .placement import Placement

# A distortion's polynomial folds back far outside the image. No such lens sees more than 70° off its axis.
_WIDEST = math.tan(math.radians(70))

# No camera that is to show the ground looks up more steeply than this.
_STEEPEST = math.radians(45)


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

    def check_size(self, width: int, height: int) -> None:
        """A binned or enlarged image shows the same. One with more rows has telemetry in them, at either end."""
        if abs(height - self.height * width / self.width) >= 1:
            raise MessageError(
                f"the image has {width} × {height} pixels, and camera_info {self.width} × {self.height}; "
                "turn the camera's rows of telemetry off, or calibrate it at this size"
            )

    def check_sees_ground(self, mount: Placement) -> None:
        """`mount` is the image's frame in the base frame."""
        to_corner = math.atan(math.hypot(self.width / self.focus[0], self.height / self.focus[1]) / 2)
        if mount.matrix[2, 2] > math.sin(min(to_corner, _STEEPEST)):
            raise MessageError(
                f"the z axis of frame '{mount.frame}' points at the sky; "
                "an image needs the optical frame, which has z along the line of sight and y down"
            )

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
