"""Where a message's frame lies in the map frame."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..errors import MessageError, printable
from ..grid import Pose

# A localiser tilts the odom frame a little, and a camera is tilted far more.
_LEVEL = math.radians(10)


@dataclass(frozen=True)
class Placement:
    """A frame's position, and its rotation as x, y, z and w. It is `lag` seconds older than was asked for."""

    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    quaternion: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    lag: float = field(default=0.0, compare=False)
    frame: str = field(default="", compare=False)

    @classmethod
    def at(cls, shift: Iterable[float], quaternion: Iterable[float], lag: float = 0.0, frame: str = "") -> "Placement":
        return cls(tuple(map(float, shift)), tuple(map(float, quaternion)), lag, frame)

    @classmethod
    def of_mount(cls, mount: Sequence[float], frame: str = "") -> "Placement":
        """From x, y, z, roll, pitch and yaw, as in a URDF."""
        return cls.at(mount[:3], Rotation.from_euler("xyz", mount[3:]).as_quat(), frame=frame)

    @cached_property
    def matrix(self) -> Floats:
        """The rotation. Its columns are this frame's axes."""
        x, y, z, w = self.quaternion
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return np.asarray(np.eye(3) + 2 * (w * cross + cross @ cross) / (x * x + y * y + z * z + w * w))

    @property
    def pose(self) -> Pose:
        """As seen from above."""
        return Pose(self.shift[0], self.shift[1], math.atan2(self.matrix[1, 0], self.matrix[0, 0]))

    def carrying(self, child: "Placement") -> "Placement":
        """Where a frame lies that is given in this one."""
        x, y, z, w = self.quaternion
        product = np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]]) @ child.quaternion
        return Placement.at(self.matrix @ child.shift + self.shift, product, self.lag, child.frame)

    def inverse(self) -> "Placement":
        """Where the frame that this is given in lies in this one."""
        x, y, z, w = self.quaternion
        return Placement.at(-self.matrix.T @ self.shift, (-x, -y, -z, w))

    def towards(self, other: "Placement", share: float) -> "Placement":
        """That share of the way to a placement nearby."""
        start = np.array([*self.shift, *self.quaternion])
        end = np.array([*other.shift, *other.quaternion])
        if start[3:] @ end[3:] < 0:
            end[3:] = -end[3:]
        between = start + share * (end - start)
        return Placement.at(between[:3], between[3:])

    @property
    def z(self) -> float:
        return self.shift[2]

    def of(self, local: Pose) -> Pose:
        """Only a level frame holds poses and grids."""
        x, y, z, w = self.quaternion
        if 1 - 2 * (x * x + y * y) / (x * x + y * y + z * z + w * w) < math.cos(_LEVEL):
            raise MessageError(f"frame '{self.frame}' is not level, as a camera's is not; grids are views from above")
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        cos = math.cos(yaw)
        sin = math.sin(yaw)
        east, north, _ = self.shift
        return Pose(east + cos * local.x - sin * local.y, north + sin * local.x + cos * local.y, yaw + local.yaw)

    def into_map(self, points: Floats) -> Floats:
        """Rows of x, y and z."""
        return np.asarray(points @ self.matrix.T + self.shift)

    def from_map(self, points: Floats) -> Floats:
        return np.asarray((points - self.shift) @ self.matrix)


class NoTransformYet(MessageError):
    """Nothing joins a frame to the map frame. At start-up that is no fault."""


# From a message's header to its frame's placement. Raises MessageError for a frame that it cannot place.
Locator = Callable[[Any], Placement]


def frame_name(header: Any) -> str:
    return printable(str(header.frame_id), 200).lstrip("/")


def only_frame(map_frame: str, advice: str) -> Locator:
    def locate(header: Any) -> Placement:
        if frame_name(header) not in ("", map_frame.lstrip("/")):
            raise MessageError(f"frame '{frame_name(header)}' is not the map frame '{map_frame}'; {advice}")
        return Placement()

    return locate
