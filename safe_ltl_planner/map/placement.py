"""Where a message's frame lies in the map frame."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import add
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..errors import MessageError, printable
from ..grid import Pose

# A localiser tilts the odom frame a little, and a camera is tilted far more.
_LEVEL = math.radians(10)
_UNTURNED = (0.0, 0.0, 0.0, 1.0)


@lru_cache(maxsize=32)
def _rotation_of(quaternion: tuple[float, ...]) -> Rotation:
    """The placements that follow from one pose share it."""
    return Rotation.from_quat(quaternion)


@lru_cache(maxsize=32)
def _matrix_of(quaternion: tuple[float, ...]) -> Floats:
    """Every pose needs one, and SciPy's checks would take as long as all else that is done with a pose."""
    scale = math.sqrt(2) / math.hypot(*quaternion)
    x, y, z, w = (scale * each for each in quaternion)
    return np.array(
        [
            [1 - y * y - z * z, x * y - z * w, x * z + y * w],
            [x * y + z * w, 1 - x * x - z * z, y * z - x * w],
            [x * z - y * w, y * z + x * w, 1 - x * x - y * y],
        ]
    )


@dataclass(frozen=True)
class Placement:
    """A frame's position, and its rotation as x, y, z and w. It is `lag` seconds older than was asked for."""

    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    quaternion: tuple[float, ...] = _UNTURNED
    lag: float = field(default=0.0, compare=False)
    frame: str = field(default="", compare=False)

    @classmethod
    def at(cls, shift: Iterable[float], quaternion: Iterable[float], lag: float = 0.0, frame: str = "") -> "Placement":
        return cls(tuple(map(float, shift)), tuple(map(float, quaternion)), lag, frame)

    @classmethod
    def of_mount(cls, mount: Sequence[float], frame: str = "") -> "Placement":
        """From x, y, z, roll, pitch and yaw, as in a URDF."""
        return cls.at(mount[:3], Rotation.from_euler("xyz", mount[3:]).as_quat(), frame=frame)

    @property
    def rotation(self) -> Rotation:
        return _rotation_of(self.quaternion)

    @cached_property
    def matrix(self) -> Floats:
        """The rotation. Its columns are this frame's axes."""
        return _matrix_of(self.quaternion)

    @property
    def pose(self) -> Pose:
        """As seen from above."""
        return Pose(self.shift[0], self.shift[1], math.atan2(self.matrix[1, 0], self.matrix[0, 0]))

    def carrying(self, child: "Placement") -> "Placement":
        """Where a frame lies that is given in this one."""
        # A rotation is slow to make, and most frames are not turned against their parents.
        if self.quaternion == _UNTURNED:
            return Placement.at(map(add, self.shift, child.shift), child.quaternion, self.lag, child.frame)
        turn = self.quaternion if child.quaternion == _UNTURNED else (self.rotation * child.rotation).as_quat()
        return Placement.at(self.matrix @ child.shift + self.shift, turn, self.lag, child.frame)

    def inverse(self) -> "Placement":
        """Where the frame that this is given in lies in this one."""
        x, y, z, w = self.quaternion
        return Placement.at(-self.matrix.T @ self.shift, (-x, -y, -z, w))

    def levelled(self) -> "Placement":
        """With no roll and pitch."""
        half = self.pose.yaw / 2
        return Placement(self.shift, (0.0, 0.0, math.sin(half), math.cos(half)))

    def towards(self, other: "Placement", share: float) -> "Placement":
        """That share of the way to a placement nearby."""
        turn = self.quaternion
        if other.quaternion != turn:
            whole = (self.rotation.inv() * other.rotation).as_rotvec()
            turn = (self.rotation * Rotation.from_rotvec(share * whole)).as_quat()
        return Placement.at(self.shift + share * np.subtract(other.shift, self.shift), turn)

    @property
    def z(self) -> float:
        return self.shift[2]

    def of(self, local: Pose) -> Pose:
        """Only a level frame holds poses and grids."""
        if self.matrix[2, 2] < math.cos(_LEVEL):
            raise MessageError(f"frame '{self.frame}' is not level, as a camera's is not; grids are views from above")
        yaw = self.pose.yaw
        cos = math.cos(yaw)
        sin = math.sin(yaw)
        east, north, _ = self.shift
        return Pose(east + cos * local.x - sin * local.y, north + sin * local.x + cos * local.y, yaw + local.yaw)

    def into_map(self, points: Floats) -> Floats:
        """Rows of x, y and z."""
        return np.asarray(points @ self.matrix.T + self.shift)

    def from_map(self, points: ArrayLike) -> Floats:
        return np.asarray(np.subtract(points, self.shift) @ self.matrix)


class NoTransformYet(MessageError):
    """Nothing joins a frame to the map frame. At start-up that is no fault."""


# From a message's header to its frame's placement. Raises MessageError for a frame that it cannot place.
Locator = Callable[[Any], Placement]


@runtime_checkable
class FrameTree(Protocol):
    """A locator that also knows how frames lie to each other."""

    def __call__(self, header: Any) -> Placement: ...

    def fixed(self, parent: str, child: str) -> Placement | None:
        """Where the child lies in the parent, if only static transforms join them."""


def is_base_name(frame: str) -> bool:
    return any(word in frame.rpartition("/")[2].lower() for word in ("base", "chassis"))


def frame_name(header: Any) -> str:
    return printable(str(header.frame_id), 200).lstrip("/")


def only_frame(map_frame: str, advice: str) -> Locator:
    def locate(header: Any) -> Placement:
        if frame_name(header) not in ("", map_frame.lstrip("/")):
            raise MessageError(f"frame '{frame_name(header)}' is not the map frame '{map_frame}'; {advice}")
        return Placement()

    return locate
