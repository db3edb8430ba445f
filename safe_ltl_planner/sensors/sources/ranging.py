"""The vehicle's lidars, depth cameras and lasers, and what is learned of each as it runs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats
from ...config.sensor import MOST_RANGERS, Sensor
from ...config.settings import Vehicle
from ...errors import MessageError
from ...frame import Raster
from ...map.placement import Placement, frame_name
from ...map.scan import Scan
from ...topics import SCAN
from ..deskew import LONGEST_SWEEP, Track
from ..health.monitor import HealthMonitor
from ..health.views import CloudView, LaserView, View
from ..mount import MountEstimator
from ..pose_buffer import PoseBuffer
from ..timing import Deskewer
from . import cloud
from .laser import Beams, LaserMapper
from .misreadings import swapped_axes, unmarked_misses

# Metres: a sensor is at least this high over the base frame, and no further than this past the body.
_LOWEST_SENSOR = 0.03
_OUTRIGGER = 1.0
# One message in so many is examined for a wrong setup.
_EXAMINED = 10
# A mount's tilt is worth a warning from this, rad. Tyres and loads give less.
_WORTH_MENDING = math.radians(1)
_GUESSED_ORIGIN = (
    "is not in its sensor's frame, so its rays are taken to start at the top of the body; "
    "publish it in that frame, or obstacles may be cleared wrongly"
)


@dataclass
class Ranger:
    """`name` is its topic, with its frame if it is not the first on that. `latest` is the last reading believed."""

    topic: str
    name: str
    frame: str
    deskewer: Deskewer
    estimator: MountEstimator
    messages: int = 0
    has_times: bool = False
    misreading: str | None = None
    latest: Scan | Raster | None = None

    @property
    def warnings(self) -> list[str]:
        warnings = [f"'{self.name}' {self.misreading}"] if self.misreading else []
        error = self.estimator.error
        if error.height or math.hypot(error.roll, error.pitch) >= _WORTH_MENDING:
            warnings.append(
                f"the mount of '{self.frame}' is off by {error}, which is allowed for; "
                "check it, and mend vehicle.frames or the URDF"
            )
        return warnings


class Rangers:
    """Sensors that share a topic are told apart by their frames."""

    def __init__(
        self,
        sensor: Sensor,
        vehicle: Vehicle,
        poses: PoseBuffer,
        origin: tuple[float, float],
        health: HealthMonitor | None,
    ) -> None:
        self._sensor = sensor
        self._vehicle = vehicle
        self._poses = poses
        self._health = health
        self._laser = LaserMapper(sensor, vehicle, origin)
        # The deviation that the latest pose states, m.
        self.pose_error = 0.0
        self._known: dict[tuple[str, str], Ranger] = {}

    def __iter__(self) -> Iterator[Ranger]:
        return iter(self._known.values())

    def __len__(self) -> int:
        return len(self._known)

    @property
    def rasters(self) -> list[Raster]:
        """The last of each, where there are several lasers and no cloud."""
        return [ranger.latest for ranger in self if isinstance(ranger.latest, Raster) and len(self) > 1]

    def of(self, topic: str, message: Any) -> Ranger:
        frame = frame_name(message.header)
        if (topic, frame) not in self._known:
            if len(self) == MOST_RANGERS:
                raise MessageError(f"its frame '{frame}' would be one sensor more than the limit of {MOST_RANGERS}")
            name = f"{topic} in {frame}" if any(each.topic == topic for each in self) else topic
            # The map keeps what it learns of a sensor under this name.
            own_frame = f"{frame} on {topic}" if any(each.frame == frame for each in self) else frame
            ranger = Ranger(topic, name, own_frame, Deskewer(self._vehicle), MountEstimator(self._vehicle))
            self._known[topic, frame] = ranger
        return self._known[topic, frame]

    def read(
        self, topic: str, message: Any, placement: Placement, time: float, base: Placement
    ) -> Scan | Raster | None:
        """None if it is not believed. It is learned from even so, or a replay would not learn the same."""
        read = self._read_laser if self._sensor.rangers[topic] == SCAN else self._read_cloud
        reading, raw = read(topic, message, placement, time, base)
        ranger = self.of(topic, message)
        ranger.messages += 1
        if self._health:
            self._health.hear_ranger(ranger.name)
            view = _view_of(raw, partial(self._level_mount, placement, base))
            if not self._health.admits_view(ranger.name, view, time):
                return None
        ranger.latest = reading
        return reading

    def _read_laser(
        self, topic: str, message: Any, placement: Placement, time: float, base: Placement
    ) -> tuple[Scan | Raster, Beams | Floats]:
        beams = Beams.of(message)
        scan = self._laser.echoes(beams, placement, base)
        ranger = self.of(topic, message)
        scan = replace(scan, sensor=replace(placement, frame=ranger.frame))
        if ranger.messages % _EXAMINED == 0:
            ranger.misreading = unmarked_misses(message)
        ranger.has_times = beams.times is not None
        deskewed = (
            _unmoved if beams.times is None else ranger.deskewer.mover(scan, beams.times, time, self._track(time))
        )
        return deskewed(scan) if self._sensor.points else self._laser.raster(beams, scan, deskewed), beams

    def _read_cloud(
        self, topic: str, message: Any, placement: Placement, time: float, base: Placement
    ) -> tuple[Scan | Raster, Beams | Floats]:
        raw = points = cloud.read_points(message)
        cloud.check_precision(points, self._sensor.resolution)
        times = cloud.read_times(message, points, time)
        ranger = self.of(topic, message)
        is_own_frame = self._is_on_body(placement, base)
        if not is_own_frame:
            # A cloud in a fixed frame does not say where its rays began, so that is taken to be the body's top.
            eye = base.carrying(Placement((0.0, 0.0, self._vehicle.height or self._sensor.headroom / 2)))
            has_return = cloud.has_return(points)
            points = eye.from_map(placement.into_map(points[has_return].astype(float)))
            times = None if times is None else times[has_return]
            placement = eye
            ranger.misreading = _GUESSED_ORIGIN
        scan = Scan(points.astype(np.float32, copy=False), replace(placement, frame=ranger.frame), base)
        if is_own_frame and ranger.messages % _EXAMINED == 0 and ranger.misreading != _GUESSED_ORIGIN:
            ranger.misreading = swapped_axes(scan)
        if times is not None:
            ranger.has_times = True
            scan = ranger.deskewer.deskewed(scan, times, time, self._track(time))
        return ranger.estimator.corrected(scan, self.pose_error) if is_own_frame else scan, raw

    def _track(self, time: float) -> Track:
        return self._poses.track(time - LONGEST_SWEEP, time + LONGEST_SWEEP)

    def check_watched(self, topic: str, message: Any, time: float, base: Placement) -> None:
        """A cloud or a laser scan that another node maps. One that cannot be placed can still be seen to repeat."""
        try:
            mount = self._level_mount(self._poses.locate(message.header), base)
        except MessageError:
            mount = None
        raw = Beams.of(message) if hasattr(message, "ranges") else cloud.read_points(message)
        if self._health:
            self._health.admits_view(topic, _view_of(raw, lambda: mount), time)

    def _level_mount(self, placement: Placement, base: Placement) -> Placement | None:
        """On the base frame made level, or a pitch would shift what is high. None if it is not fixed to the body."""
        mount = base.levelled().inverse().carrying(placement)
        is_near = math.hypot(*mount.shift[:2]) < self._vehicle.outer_radius + _OUTRIGGER
        return mount if is_near and placement != Placement() else None

    def _is_on_body(self, placement: Placement, base: Placement) -> bool:
        """And above the ground, as a sensor is."""
        ahead, left, up = base.from_map(np.array(placement.shift))
        return bool(up > _LOWEST_SENSOR and math.hypot(ahead, left) < self._vehicle.outer_radius + _OUTRIGGER)


def _unmoved(scan: Scan) -> Scan:
    return scan


def _view_of(raw: Beams | Floats, find_mount: Callable[[], Placement | None]) -> View:
    if isinstance(raw, Beams):
        return LaserView(raw.ranges, raw.directions, raw.reach, find_mount())
    return CloudView(raw, find_mount)
