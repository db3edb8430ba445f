"""What raw sensors deliver, placed in the map frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..frame import BatteryReading, Frame, Raster
from ..grid import Pose
from .camera import Camera
from .placement import Placement


@dataclass(frozen=True, eq=False)
class Scan:
    """`points` has rows of x, y and z in the frame at `sensor`, where every ray starts. NaN is no return.

    A laser's scan `is_planar`: it shows no ground, and a beam with no return says nothing of water.
    """

    points: Floats
    sensor: Placement
    base: Placement
    is_planar: bool = False

    @cached_property
    def mount(self) -> Placement:
        """The sensor in the base frame."""
        return self.base.inverse().carrying(self.sensor)

    @property
    def gradient(self) -> Floats:
        """The rise to the east and north of the ground that the body stands on."""
        up = self.base.matrix[:, 2]
        return np.asarray(-up[:2] / max(up[2], 0.5))


@dataclass(frozen=True, eq=False)
class ThermalImage:
    """`celsius` has its top row first, and `eye` is the optical frame."""

    celsius: Floats
    camera: Camera
    eye: Placement


@dataclass(frozen=True, eq=False)
class RawFrame:
    """As a `Frame`, with a scan in place of occupancy and height. `temperature` is None for a vehicle with none."""

    pose: Pose
    scan: Scan
    temperature: ThermalImage | Raster | None = None
    pose_error: float = 0.0
    time: float = 0.0
    battery: BatteryReading | None = None
    heading_error: float = 0.0
    drift: float = 0.0


Observation = Frame | RawFrame


def temperatures(frame: Observation) -> Floats:
    """All the readings that it has, in °C."""
    source = frame.temperature
    if source is None:
        return np.zeros(0)
    return source.celsius if isinstance(source, ThermalImage) else source.values
