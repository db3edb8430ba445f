"""The vehicle: the mission's body on six wheels, with skid steering."""

import math
import xml.etree.ElementTree as ET
from dataclasses import dataclass

import shapely

from ...config.settings import Vehicle
from .sdf import Stuff, Tags, add, add_system, box, cylinder, pose, shape, sphere

NAME = "rover"
BASE_FRAME = "base_link"
ODOMETRY_TOPIC, TF_TOPIC, COMMAND_TOPIC = (f"/model/{NAME}/{name}" for name in ("true_odometry", "true_tf", "cmd_vel"))
# A body that has no footprint is this one, scaled to its radius if it has that. Metres.
_TRACK = 0.8
_WHEELBASE = 0.68
_WHEEL_RADIUS = 0.16
_CHASSIS = (1.0, 0.6, 0.2)
_RADIUS = math.hypot(_WHEELBASE / 2, _TRACK / 2) + _WHEEL_RADIUS
# Kilograms, and the chassis's moments of inertia in kg m² at the size above.
_WHEEL_MASS = 2.0
_CHASSIS_MASS = 20.0
_CHASSIS_INERTIA = (0.7, 1.7, 2.3)
# m/s² and rad/s². Without a limit Harmonic's wheels reach any speed at once, and the vehicle rears.
_ACCELERATION = 1.0
_TURNING_ACCELERATION = 3.0
# A lower middle axle bears most weight, so the vehicle turns about its centre and not about an end. In wheel radii.
_MIDDLE_DROP = 0.05
# A tyre's width, in wheel radii.
_TYRE = 0.75
_AXLES = {"front": 1, "middle": 0, "rear": -1}
_SIDES = {"left": 1, "right": -1}
_PAINT = Stuff((0.95, 0.75, 0.1))
_RUBBER = Stuff((0.1, 0.1, 0.1), solid=False)


@dataclass(frozen=True)
class Build:
    """The lengths of one vehicle, m. `chassis` is a geometry and its position; its underside clears the axles."""

    track: float
    wheelbase: float
    wheel_radius: float
    chassis: tuple[Tags, tuple[float, float, float]]
    # A ball touches a mesh at one point, which keeps skid turns smooth. But balls inside a footprint leave so narrow a
    # track that a stone tilts the vehicle far.
    has_ball_tyres: bool = True

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Build":
        return cls._of_footprint(vehicle) if vehicle.footprint else cls._scaled(vehicle.radius / _RADIUS or 1.0)

    @classmethod
    def _scaled(cls, scale: float) -> "Build":
        length, width, height = (scale * side for side in _CHASSIS)
        radius = scale * _WHEEL_RADIUS
        chassis = (box(length, width, height), (0.0, 0.0, 1.125 * radius + height / 2))
        return cls(scale * _TRACK, scale * _WHEELBASE, radius, chassis)

    @classmethod
    def _of_footprint(cls, vehicle: Vehicle) -> "Build":
        """The wheels stay under the outline, and are as large as the step if they can be."""
        outline = vehicle.outline
        west, south, east, north = outline.bounds
        half_length = max(-west, east)
        half_width = max(-south, north)
        roomy = outline.buffer(1e-6)
        while half_width > 0.01 and not roomy.contains(shapely.box(-half_length, -half_width, half_length, half_width)):
            half_length = 0.95 * half_length
            half_width = 0.95 * half_width
        radius = min(vehicle.step, 0.45 * min(half_length, half_width))
        height = min(_CHASSIS[2], 1.25 * radius)
        underside = 1.125 * radius
        if outline.equals(outline.envelope):
            middle = ((west + east) / 2, (south + north) / 2, underside + height / 2)
            chassis = (box(east - west, north - south, height), middle)
        else:
            prism = {"polyline": {"point": [tuple(corner) for corner in outline.exterior.coords], "height": height}}
            chassis = (prism, (0.0, 0.0, underside))
        return cls(2 * half_width - _TYRE * radius, 2 * (half_length - radius), radius, chassis, has_ball_tyres=False)


def add_rover(world: ET.Element, at: tuple[float, ...], vehicle: Vehicle) -> ET.Element:
    """Its origin is on the ground. Returns the link that is the base frame."""
    build = Build.of(vehicle)
    model = add(world, "model", {"pose": at, "allow_auto_disable": "false"}, name=NAME)
    body = add(model, "link", name=BASE_FRAME)
    size = (build.wheelbase / _WHEELBASE) ** 2
    _add_inertia(body, _CHASSIS_MASS, [size * moment for moment in _CHASSIS_INERTIA], build.wheel_radius)
    geometry, position = build.chassis
    shape(body, "chassis", geometry, pose(position), _PAINT)
    for axle in _AXLES:
        for side in _SIDES:
            _add_wheel(model, build, axle, side)
    _add_drive(model, build, max(vehicle.braking, _ACCELERATION))
    _add_odometry(model)
    return body


def _add_inertia(link: ET.Element, mass: float, moments: list[float], height: float = 0.0) -> None:
    inertia = dict(zip(("ixx", "iyy", "izz"), moments, strict=True))
    add(link, "inertial", {"pose": pose((0, 0, height)), "mass": mass, "inertia": inertia})


def _add_wheel(model: ET.Element, build: Build, axle: str, side: str) -> None:
    radius = build.wheel_radius
    height = radius if _AXLES[axle] else radius * (1 - _MIDDLE_DROP)
    hub = (_AXLES[axle] * build.wheelbase / 2, _SIDES[side] * build.track / 2, height)
    wheel = add(model, "link", {"pose": pose(hub)}, name=f"{axle}_{side}_wheel")
    _add_inertia(wheel, _WHEEL_MASS, [_WHEEL_MASS * radius**2 / 2] * 3)
    tyre = cylinder(radius, _TYRE * radius)
    upright = pose((0, 0, 0), roll=math.pi / 2)
    # Drawn a little wider, since a face that is flush with the chassis flickers.
    shape(wheel, "tyre", cylinder(radius, 1.05 * _TYRE * radius), upright, _RUBBER)
    tread: Tags
    if build.has_ball_tyres:
        tread = {"geometry": sphere(radius), "surface": _grip(axle=(0, 1, 0))}
    else:
        tread = {"pose": upright, "geometry": tyre, "surface": _grip(axle=(0, 0, 1))}
    add(wheel, "collision", tread, name="tyre_collision")
    joint = {"parent": BASE_FRAME, "child": wheel.attrib["name"], "axis": {"xyz": (0, 1, 0)}}
    add(model, "joint", joint, name=f"{axle}_{side}", type="revolute")


def _grip(axle: tuple[int, int, int]) -> Tags:
    """Less along the axle than along the track lets a wheel keep rolling in a turn, and not slide downhill."""
    return {"friction": {"ode": {"mu": 0.45, "mu2": 1.0, "fdir1": axle}}}


def _add_drive(model: ET.Element, build: Build, acceleration: float) -> None:
    settings = {
        "wheel_separation": build.track,
        "wheel_radius": build.wheel_radius,
        "min_linear_acceleration": -acceleration,
        "max_linear_acceleration": acceleration,
        "min_angular_acceleration": -_TURNING_ACCELERATION,
        "max_angular_acceleration": _TURNING_ACCELERATION,
    }
    joints = {f"{side}_joint": [f"{axle}_{side}" for axle in _AXLES] for side in _SIDES}
    add_system(model, "DiffDrive", "diff-drive", settings | joints)


def _add_odometry(model: ET.Element) -> None:
    """The true pose, in the map frame."""
    settings = {
        "dimensions": 3,
        "odom_frame": "map",
        "robot_base_frame": BASE_FRAME,
        # The drive has the default topic.
        "odom_topic": f"{ODOMETRY_TOPIC}/plain",
        "odom_covariance_topic": ODOMETRY_TOPIC,
        # Its square is the covariance, which at 0 would state no error at all. It is added to the twist alone.
        "gaussian_noise": 1e-4,
        "tf_topic": TF_TOPIC,
        "odom_publish_frequency": 50,
    }
    add_system(model, "OdometryPublisher", "odometry-publisher", settings)
