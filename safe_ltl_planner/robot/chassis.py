"""Where the robot's frames lie from the base frame that the mission is about."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..map.placement import Placement, is_base_name
from .description import BASE_NAMES, Description
from .entries import rounded
from .nav2 import COSTMAPS, Nav2, name_in
from .sample import Sample

# Tyres are often drawn this far into the ground, m.
_SUNK = 0.02
# The name of a base frame that the robot has no frame for.
_OWN_BASE = "base_on_ground"


@dataclass(frozen=True)
class Chassis:
    """The base frame is on the ground. On a car it is under the fixed axle, the one point that never moves sideways."""

    urdf: Description | None
    nav2: Nav2
    sample: Sample

    @cached_property
    def nav2_base(self) -> str:
        given = self.nav2.find(COSTMAPS, "robot_base_frame")
        return name_in(given) if given else BASE_NAMES[1]

    @cached_property
    def reference(self) -> str:
        """The robot's own frame that faces ahead. Odometry may be a camera's."""
        child = self.sample.child_frame
        prefix = child[: child.rfind("/") + 1]
        if self.urdf:
            return self.urdf.base
        usual = [each + name for each in (prefix, "") for name in BASE_NAMES]
        fixed = (name for name in usual if self.sample.tree.fixed(name, child))
        return next(fixed, child if is_base_name(child) else self.nav2_base)

    def _from_reference(self, frame: str) -> tuple[Placement, str] | None:
        """The transforms that the robot publishes win over a file, which may be of another build."""
        if frame == self.reference:
            return Placement(), f"the origin of {frame}"
        prefix = frame[: frame.rfind("/") + 1]
        for parent in (self.reference, prefix + self.reference):
            if placed := self.sample.tree.fixed(parent, frame):
                return placed, f"the static transforms of {self.sample.name}"
        # robot_state_publisher may put a prefix before each link's name.
        for link in (frame, frame.removeprefix(prefix)):
            if self.urdf and link in self.urdf.frames:
                return self.urdf.frames[link], f"the joints of {self.urdf.name}"
        return None

    @cached_property
    def axle(self) -> float | None:
        """Of a car: metres from the reference frame to its fixed wheels."""
        wheels = self.urdf.wheels if self.urdf else []
        fixed = [wheel.pivot[0] for wheel in wheels if wheel.steering == 0]
        return float(np.mean(fixed)) if fixed and any(wheel.steering > 0 for wheel in wheels) else None

    @cached_property
    def base(self) -> Placement:
        """In the reference frame."""
        lowest = float(self.urdf.points[:, 2].min(initial=0.0)) if self.urdf else 0.0
        return Placement.at(rounded((self.axle or 0.0, 0.0, lowest if lowest < -_SUNK else 0.0)), (0, 0, 0, 1))

    @property
    def base_name(self) -> str:
        return _OWN_BASE if any(self.base.shift) else self.reference

    @property
    def is_on_ground(self) -> bool:
        """For all that is known."""
        return bool(self.urdf and len(self.urdf.points)) or self.reference.endswith(BASE_NAMES[0])

    def mount(self, frame: str) -> tuple[Placement, str] | None:
        """In the base frame, with its source. None if nothing fixes it to the body."""
        found = self._from_reference(frame)
        return (self.base.inverse().carrying(found[0]), found[1]) if found else None


def as_row(mount: Placement) -> list[float]:
    """x, y, z, roll, pitch and yaw."""
    with warnings.catch_warnings():
        # Straight up or down, roll and yaw are one turn, and SciPy says so.
        warnings.simplefilter("ignore")
        angles = mount.rotation.as_euler("xyz")
    return rounded(mount.shift) + rounded((math.remainder(angle, math.tau) for angle in angles), 4)
