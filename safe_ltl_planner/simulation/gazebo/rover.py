"""The vehicle: one metre long, six wheels, skid steering."""

import math
import xml.etree.ElementTree as ET

from .sdf import add, box, cylinder, pose, shape, sphere

NAME = "rover"
# In a continuous forest the mock sensor makes `odom` of this, with the pose's error.
TRUE_ODOM = "simulation/odom"
WHEEL_RADIUS, _WHEEL_MASS = 0.16, 2.0
_TRACK, _WHEELBASE = 0.8, 0.68
# Of the circle that holds it, wheels included.
RADIUS = math.hypot(_WHEELBASE / 2, _TRACK / 2) + WHEEL_RADIUS
# m/s² and rad/s². Without a limit Harmonic's wheels reach any speed at once, and the vehicle rears.
_ACCELERATION, _TURNING_ACCELERATION = 1.0, 3.0
# Less grip along the axle than along the track lets the wheels keep rolling in a turn, so it does not slide downhill.
_GRIP = {"friction": {"ode": {"mu": 0.45, "mu2": 1.0, "fdir1": (0, 1, 0)}}}
# A lower middle axle bears most weight, so the vehicle turns about its centre and not about an end.
_MIDDLE_DROP = 0.008
_AXLES, _SIDES = {"front": 1, "middle": 0, "rear": -1}, {"left": 1, "right": -1}


def _inertial(link: ET.Element, mass: float, inertia: tuple[float, float, float]) -> None:
    add(link, "inertial", {"mass": mass, "inertia": dict(zip(("ixx", "iyy", "izz"), inertia, strict=True))})


def add_rover(world: ET.Element, at: tuple[float, ...], classic: bool, scale: float = 1.0) -> None:
    """Its origin is at the height of the axles. `scale` multiplies its lengths."""
    track, wheelbase, wheel_radius = scale * _TRACK, scale * _WHEELBASE, scale * WHEEL_RADIUS
    model = add(world, "model", {"pose": at, "allow_auto_disable": "false"}, name=NAME)
    body = add(model, "link", name="base_link")
    _inertial(body, 20.0, (0.7 * scale**2, 1.7 * scale**2, 2.3 * scale**2))
    shape(
        body, "chassis", box(scale, 0.6 * scale, 0.2 * scale), pose((0, 0, 0.12 * scale)), (0.95, 0.75, 0.1), solid=True
    )
    shape(
        body,
        "mast",
        cylinder(0.08 * scale, 0.25 * scale),
        pose((0.3 * scale, 0, 0.34 * scale)),
        (0.1, 0.1, 0.1),
        solid=False,
    )
    for axle, along in _AXLES.items():
        for side, across in _SIDES.items():
            wheel = add(
                model,
                "link",
                {"pose": pose((along * wheelbase / 2, across * track / 2, 0 if along else -scale * _MIDDLE_DROP))},
                name=f"{axle}_{side}_wheel",
            )
            # Classic jitters in a skidding turn unless the wheels are flywheels. On Harmonic those would tip the
            # vehicle on to its nose when it brakes on a crest.
            inertia = scale**2 if classic else _WHEEL_MASS * wheel_radius**2 / 2
            _inertial(wheel, _WHEEL_MASS, (inertia, inertia, inertia))
            shape(
                wheel,
                "tyre",
                cylinder(wheel_radius, 0.12 * scale),
                pose((0, 0, 0), roll=math.pi / 2),
                (0.1, 0.1, 0.1),
                solid=False,
            )
            # A sphere touches a mesh at one point, which keeps skid turns smooth.
            add(wheel, "collision", {"geometry": sphere(wheel_radius), "surface": _GRIP}, name="tyre_collision")
            joint = {"parent": "base_link", "child": wheel.attrib["name"], "axis": {"xyz": (0, 1, 0)}}
            add(model, "joint", joint, name=f"{axle}_{side}", type="revolute")
    if classic:
        for axle in _AXLES:
            joints = {f"{side}_joint": f"{axle}_{side}" for side in _SIDES}
            add(model, "plugin", joints, name=f"{axle}_drive", filename="libDiffDrivePlugin.so")
        return
    limits = {
        f"{end}_{kind}_acceleration": sign * most
        for kind, most in (("linear", _ACCELERATION), ("angular", _TURNING_ACCELERATION))
        for end, sign in (("min", -1), ("max", 1))
    }
    drive = add(
        model,
        "plugin",
        {"wheel_separation": track, "wheel_radius": wheel_radius, **limits},
        name="gz::sim::systems::DiffDrive",
        filename="gz-sim-diff-drive-system",
    )
    for axle in _AXLES:
        for side in _SIDES:
            add(drive, f"{side}_joint", f"{axle}_{side}")
    true_pose = {
        "dimensions": 3,
        "odom_frame": "map",
        "robot_base_frame": "base_link",
        "odom_topic": f"/model/{NAME}/true_odometry",
        "tf_topic": f"/model/{NAME}/true_tf",
        "odom_publish_frequency": 30,
    }
    add(
        model,
        "plugin",
        true_pose,
        name="gz::sim::systems::OdometryPublisher",
        filename="gz-sim-odometry-publisher-system",
    )


def bridge_settings(in_forest: bool = False) -> list[dict[str, str]]:
    """For ros_gz_bridge's parameter_bridge."""
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    topics = (
        ("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"),
        (
            TRUE_ODOM if in_forest else "odom",
            f"/model/{NAME}/true_odometry",
            "nav_msgs/msg/Odometry",
            "gz.msgs.Odometry",
            "GZ_TO_ROS",
        ),
        ("/tf", f"/model/{NAME}/true_tf", "tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
        ("cmd_vel", f"/model/{NAME}/cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"),
    )
    return [dict(zip(keys, topic, strict=True)) for topic in topics]
