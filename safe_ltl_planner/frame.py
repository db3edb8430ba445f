"""What the sensors deliver."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .errors import MessageError
from .grid import Pose

MAX_PIXELS = 1024 * 1024
MAX_SIDE = 500.0


@dataclass(frozen=True, eq=False)
class Raster:
    """Pixels over a rectangle of `width` by `height` metres; NaN is unknown.

    `origin` is the corner of pixel [0, 0]. Columns run along its yaw and rows to the left of that,
    so with yaw 0 the first row is the southernmost.
    """

    values: Floats
    origin: Pose
    width: float
    height: float

    def __post_init__(self) -> None:
        shape = np.shape(self.values)
        if len(shape) != 2 or not 0 < math.prod(shape) <= MAX_PIXELS:
            raise MessageError(f"a raster needs rows and columns, and 1 to {MAX_PIXELS:,} pixels, not shape {shape}")
        if not (0 < self.width <= MAX_SIDE and 0 < self.height <= MAX_SIDE):
            raise MessageError(
                f"a raster's sides must be above 0 and at most {MAX_SIDE:g} m, not {self.width:g} by {self.height:g}"
            )
        check_pose(self.origin, "a raster's origin")

    @property
    def resolution(self) -> float:
        """Metres per pixel along a row."""
        return self.width / int(np.shape(self.values)[1])


@dataclass(frozen=True)
class BatteryReading:
    """`percentage` is from 0 to 1, `time` is when it was read, and `full` that the battery says so."""

    percentage: float
    time: float
    full: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """The vehicle's pose with occupancy (0 to 100), height (m) and temperature (°C) around it.

    `pose_error` is the standard deviation of the position, in its worst direction (m), and `heading_error`
    that of the yaw (rad). The first grows by `drift` for each metre driven. A layer that the vehicle lacks is NaN.
    `time` (s) and the latest `battery` matter only to a mission with a `fire` or a `battery`.
    """

    pose: Pose
    occupancy: Raster
    height: Raster
    temperature: Raster
    pose_error: float = 0.0
    time: float = 0.0
    battery: BatteryReading | None = None
    heading_error: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        check_pose(self.pose, "the pose")
        for name, error in (("pose", self.pose_error), ("heading", self.heading_error)):
            if not 0 <= error < math.inf:
                raise MessageError(f"the {name}'s error must be a finite number from 0, not {error}")


def check_pose(pose: Pose, name: str) -> None:
    if not all(abs(number) < 1e12 for number in (pose.x, pose.y, pose.yaw)):
        raise MessageError(f"{name} is not finite")
