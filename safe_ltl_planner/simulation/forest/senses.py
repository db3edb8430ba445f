"""All that the simulated vehicle publishes, as plain objects with the fields of ROS messages."""

import math
from collections import deque
from dataclasses import replace
from types import SimpleNamespace as Message

import numpy as np

from ...arrays import Floats
from ...config.sensor import Sensor
from ...config.world.reader import CAMERA_FRAME, LIDAR_FRAME
from ...control.speeds import Speeds
from ...frame import Frame, Raster
from ...map.placement import Placement
from ...sensors import decoding
from ...sensors.mount import MountError
from ...topics import BATTERY, CAMERA_INFO, HEIGHTMAP, LOCALISER, OCCUPANCY, ODOM, SCAN, THERMAL
from .conditions import Conditions
from .instruments import CAMERA, LASER_BEARINGS, LASER_REACH, Instruments
from .sensor import ForestSensor
from .site import Site
from .tampering import Tampering

MAP_FRAME = "map"
BASE_FRAME = "base_link"
# Seconds between readings of a lidar or a laser, and of a local map or a thermal camera.
SCAN_PERIOD = 0.1
MAP_PERIOD = 0.2
_FLOAT32 = 7
# A sweep is cast from so many placements.
_MOMENTS = 20
# The deviation that an exact pose states, m, since a covariance of 0 states none.
_EXACT = 1e-6
Published = list[tuple[str, Message]]


def period_of(sensor: Sensor) -> float:
    return SCAN_PERIOD if sensor.points or sensor.scan else MAP_PERIOD


def _topics_of(sensor: Sensor) -> list[str]:
    camera = [CAMERA_INFO, THERMAL] if sensor.camera else []
    if sensor.rangers:
        return [*sensor.rangers, *camera]
    return [OCCUPANCY, HEIGHTMAP, *(camera or [THERMAL])]


def _header(time: float, frame: str) -> Message:
    seconds, nanoseconds = divmod(round(time * 1e6) * 1000, 10**9)
    return Message(stamp=Message(sec=seconds, nanosec=nanoseconds), frame_id=frame)


def _pose(placement: Placement) -> Message:
    position = Message(**dict(zip("xyz", placement.shift, strict=True)))
    return Message(position=position, orientation=Message(**dict(zip("xyzw", placement.quaternion, strict=True))))


def _image(header: Message, values: Floats) -> Message:
    """`values` has its bottom row first."""
    height, width = values.shape
    data = np.frombuffer(decoding.image_bytes(values), np.uint8)
    return Message(
        header=header, height=height, width=width, encoding="32FC1", is_bigendian=0, step=4 * width, data=data
    )


def _occupancy(header: Message, raster: Raster) -> Message:
    height, width = raster.values.shape
    origin = _pose(Placement((raster.origin.x, raster.origin.y, 0.0)))
    info = Message(resolution=float(np.float32(raster.resolution)), width=width, height=height, origin=origin)
    return Message(header=header, info=info, data=np.frombuffer(decoding.occupancy_bytes(raster.values), np.int8))


def _cloud(header: Message, points: Floats) -> Message:
    """A fourth column has each point's seconds after the stamp, as a Velodyne's cloud does."""
    names = ("x", "y", "z", "time")[: points.shape[1]]
    fields = [Message(name=name, offset=4 * number, datatype=_FLOAT32, count=1) for number, name in enumerate(names)]
    data = np.frombuffer(points.astype("<f4").tobytes(), np.uint8)
    size = {"height": 1, "width": len(points), "point_step": 4 * len(names), "row_step": len(data)}
    return Message(header=header, fields=fields, is_bigendian=False, data=data, **size)


def _laser(header: Message, ranges: Floats, seconds: float) -> Message:
    first, second, last = LASER_BEARINGS[[0, 1, -1]]
    first, last, step = np.array([first, last, second - first], np.float32).tolist()
    fan = {"angle_min": first, "angle_max": last, "angle_increment": step}
    fan["time_increment"] = float(np.float32(seconds / len(ranges)))
    return Message(header=header, range_min=0.0625, range_max=LASER_REACH, ranges=ranges, **fan)


def _camera_info(header: Message) -> Message:
    across, down = CAMERA.focus
    x, y = CAMERA.centre
    lens = {"distortion_model": "plumb_bob", "d": np.zeros(5), "k": np.array([across, 0, x, 0, down, y, 0, 0, 1])}
    lens["p"] = np.array([across, 0, x, 0, 0, down, y, 0, 0, 0, 1, 0])
    return Message(header=header, width=CAMERA.width, height=CAMERA.height, roi=Message(width=0, height=0), **lens)


class Senses:
    """Each call takes the base frame's true placement. `topics` are those that `read` gives."""

    def __init__(self, site: Site, conditions: Conditions, rng: np.random.Generator) -> None:
        self._site = site
        self._conditions = conditions
        self._sensor = site.mission.sensor
        self._grids = ForestSensor(site, rng)
        self._instruments = Instruments(site, rng)
        self.mounts = {name: Placement.of_mount(mount, name) for name, mount in site.mission.vehicle.frames}
        self.topics = _topics_of(self._sensor)
        self._imaged_at = -np.inf
        self._has_mapped = False
        self._swept_from: Placement | None = None
        self._late = deque[tuple[float, Published]]()
        self._tampering = Tampering(site.faults)

    def _tampered(self, published: Published) -> Published:
        played = ((topic, self._tampering.of(topic, message, self._site.time)) for topic, message in published)
        return [(topic, message) for topic, message in played if message]

    def believed(self, base: Placement) -> Placement:
        turned = Placement.of_mount((0, 0, 0, 0, 0, self._conditions.yaw_error)).carrying(base)
        return replace(turned, shift=tuple((base.shift + self._conditions.error).tolist()))

    def odometry(self, base: Placement, speeds: Speeds, time: float) -> Message:
        covariance = np.zeros(36)
        covariance[[0, 7, 14]] = max(self._site.forest.settings.pose_error, _EXACT) ** 2
        covariance[35] = math.radians(self._site.forest.settings.heading_error) ** 2
        twist = Message(linear=Message(x=float(speeds.linear)), angular=Message(z=float(speeds.angular)))
        pose = Message(pose=_pose(self.believed(base)), covariance=covariance)
        child = self._site.mission.vehicle.base_frame or BASE_FRAME
        return Message(header=_header(time, MAP_FRAME), child_frame_id=child, pose=pose, twist=Message(twist=twist))

    def poses(self, base: Placement, speeds: Speeds, time: float) -> Published:
        """The odometry, and the same from a localiser if the mission has one."""
        odometry = self.odometry(base, speeds, time)
        located = [(LOCALISER, Message(header=odometry.header, pose=odometry.pose))] if self._sensor.localiser else []
        return self._tampered([*located, (ODOM, odometry)])

    def detection(self, point: tuple[float, float], time: float) -> Message:
        """A detector places a thing by the pose that the vehicle believes."""
        x, y = (self._conditions.error[:2] + point).tolist()
        return Message(header=_header(time, MAP_FRAME), point=Message(x=x, y=y, z=0.0))

    def read(self, base: Placement, time: float) -> None:
        """Takes a reading of each sensor. `arrived` gives them once their latency has passed."""
        taken: Published = []
        if battery := self._conditions.battery(time):
            charge = float(np.float32(battery.percentage))
            taken.append(
                (BATTERY, Message(header=_header(time, ""), percentage=charge, power_supply_status=0, present=True))
            )
        if self._sensor.camera and not 0 < time - self._imaged_at < MAP_PERIOD - 1e-3:
            self._imaged_at = time
            header = _header(time, CAMERA_FRAME)
            celsius = self._instruments.thermal(base.carrying(self.mounts[CAMERA_FRAME]))
            taken += [(CAMERA_INFO, _camera_info(header)), (THERMAL, _image(header, celsius[::-1]))]
        taken += self._ranging(base, time)
        self._late.append((self._site.time + self._site.forest.settings.latency, self._tampered(taken)))

    def _ranging(self, base: Placement, time: float) -> Published:
        if self._sensor.rangers:
            bases = [base]
            if self._site.forest.settings.sweep:
                start = self._swept_from or base
                bases = [start.towards(base, (moment + 0.5) / _MOMENTS) for moment in range(_MOMENTS)]
            self._swept_from = base
            return [(topic, self._sweep(topic, bases, time)) for topic in self._sensor.rangers]
        if self._sensor.static == self._sensor.layers:
            is_first = not self._has_mapped
            self._has_mapped = True
            return self._as_grids(self._grids.survey(), time) if is_first else []
        frame = self._grids.sense(base.pose, self._conditions.error, self._conditions.yaw_error)
        return self._as_grids(frame, time)

    def _sweep(self, topic: str, bases: list[Placement], time: float) -> Message:
        """A sensor is in the frame that has its topic's name, if there is one. The sweep ends at that time."""
        settings = self._site.forest.settings
        mount = self.mounts.get(topic) or self.mounts[LIDAR_FRAME]
        seconds = SCAN_PERIOD * settings.sweep
        if self._sensor.rangers[topic] == SCAN:
            ranges = self._instruments.laser([base.carrying(mount) for base in bases])
            return _laser(_header(time - seconds, mount.frame), ranges, seconds)
        if settings.mount_roll or settings.mount_pitch:
            mount = MountError(0.0, *np.radians([settings.mount_roll, settings.mount_pitch])).applied_to(mount)
        points, moments = self._instruments.swept_cloud([base.carrying(mount) for base in bases])
        if settings.sweep:
            points = np.column_stack([points, seconds * ((moments + 0.5) / len(bases) - 1)])
        return _cloud(_header(time, mount.frame), points)

    def _as_grids(self, frame: Frame, time: float) -> Published:
        header = _header(time, MAP_FRAME)
        grids = [(OCCUPANCY, _occupancy(header, frame.occupancy)), (HEIGHTMAP, _image(header, frame.height.values))]
        return grids if self._sensor.camera else [*grids, (THERMAL, _image(header, frame.temperature.values))]

    def arrived(self) -> Published:
        published: Published = []
        while self._late and self._late[0][0] <= self._site.time + 1e-6:
            published += self._late.popleft()[1]
        return published
