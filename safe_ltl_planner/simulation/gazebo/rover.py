"""The vehicle: one metre long, six wheels, skid steering."""

import math
import xml.etree.ElementTree as ET

from .sdf import add, box, cylinder, pose, shape, sphere

NAME = "rover"
WHEEL_RADIUS = 0.16
_TRACK, _WHEELBASE = 0.8, 0.68
# Less grip along the axle than along the track lets the wheels keep rolling in a turn, so it does not slide downhill.
_GRIP = {"friction": {"ode": {"mu": 0.45, "mu2": 1.0, "fdir1": (0, 1, 0)}}}
# A lower middle axle bears most weight, so the vehicle turns about its centre and not about an end.
_MIDDLE_DROP = 0.008
_AXLES, _SIDES = {"front": 1, "middle": 0, "rear": -1}, {"left": 1, "right": -1}


def _inertial(link: ET.Element, mass: float, inertia: tuple[float, float, float]) -> None:
    add(link, "inertial", {"mass": mass, "inertia": dict(zip(("ixx", "iyy", "izz"), inertia, strict=True))})


def add_rover(world: ET.Element, at: tuple[float, ...], classic: bool) -> None:
    """Its origin is at the height of the axles."""
    model = add(world, "model", {"pose": at, "allow_auto_disable": "false"}, name=NAME)
    body = add(model, "link", name="base_link")
    _inertial(body, 20.0, (0.7, 1.7, 2.3))
    shape(body, "chassis", box(1.0, 0.6, 0.2), pose((0, 0, 0.12)), (0.95, 0.75, 0.1), solid=True)
    shape(body, "mast", cylinder(0.08, 0.25), pose((0.3, 0, 0.34)), (0.1, 0.1, 0.1), solid=False)
    for axle, along in _AXLES.items():
        for side, across in _SIDES.items():
            wheel = add(
                model,
                "link",
                {"pose": pose((along * _WHEELBASE / 2, across * _TRACK / 2, 0 if along else -_MIDDLE_DROP))},
                name=f"{axle}_{side}_wheel",
            )
            # With a real wheel's inertia, the contacts of a skidding turn make the physics jitter.
            _inertial(wheel, 2.0, (1.0, 1.0, 1.0))
            shape(
                wheel,
                "tyre",
                cylinder(WHEEL_RADIUS, 0.12),
                pose((0, 0, 0), roll=math.pi / 2),
                (0.1, 0.1, 0.1),
                solid=False,
            )
            # A sphere touches a mesh at one point, which keeps skid turns smooth.
            add(wheel, "collision", {"geometry": sphere(WHEEL_RADIUS), "surface": _GRIP}, name="tyre_collision")
            joint = {"parent": "base_link", "child": wheel.attrib["name"], "axis": {"xyz": (0, 1, 0)}}
            add(model, "joint", joint, name=f"{axle}_{side}", type="revolute")
    if classic:
        for axle in _AXLES:
            joints = {f"{side}_joint": f"{axle}_{side}" for side in _SIDES}
            add(model, "plugin", joints, name=f"{axle}_drive", filename="libDiffDrivePlugin.so")
        return
    drive = add(
        model,
        "plugin",
        {"wheel_separation": _TRACK, "wheel_radius": WHEEL_RADIUS},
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


def bridge_settings() -> list[dict[str, str]]:
    """For ros_gz_bridge's parameter_bridge."""
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    topics = (
        ("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"),
        ("odom", f"/model/{NAME}/true_odometry", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
        ("/tf", f"/model/{NAME}/true_tf", "tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
        ("cmd_vel", f"/model/{NAME}/cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"),
    )
    return [dict(zip(keys, topic, strict=True)) for topic in topics]
