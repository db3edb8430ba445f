"""Descriptions, Nav2 parameters and recordings of made-up robots, which stand in a square room."""

import math
from types import SimpleNamespace as Fields

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from safe_ltl_planner import Pose, cloud_message, odometry_message
from safe_ltl_planner.bags.message_types import complete, type_store
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.topics import TYPES

# Metres from the robot to each wall.
ROOM = 6.0
NAV2 = """\
controller_server:
  ros__parameters:
    controller_plugins: ["FollowPath"]
    FollowPath:
      plugin: "nav2_mppi_controller::MPPIController"
      vx_max: 0.7
      wz_max: 1.9
      ax_min: -3.0
      motion_model: "DiffDrive"
      AckermannConstraints:
        min_turning_r: 0.2
local_costmap:
  local_costmap:
    ros__parameters:
      robot_base_frame: base_link
      footprint: "[ [0.5, 0.35], [0.5, -0.35], [-0.5, -0.35], [-0.5, 0.35] ]"
      plugins: ["voxel_layer"]
      voxel_layer:
        observation_sources: front
        front:
          topic: /front/scan
          data_type: "LaserScan"
velocity_smoother:
  ros__parameters:
    max_velocity: [0.9, 0.0, 1.2]
    enable_stamped_cmd_vel: true
"""


def link(name, shape="", xyz="0 0 0", rpy="0 0 0", kind="collision"):
    part = f'<{kind}><origin xyz="{xyz}" rpy="{rpy}"/><geometry>{shape}</geometry></{kind}>' if shape else ""
    return f'<link name="{name}">{part}</link>\n'


def joint(parent, child, xyz, kind="fixed", more="", rpy="0 0 0"):
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}" rpy="{rpy}"/>'
    return f'<joint name="to_{child}" type="{kind}">{ends}{more}</joint>\n'


def wheel(parent, name, xyz):
    tyre = link(name, '<cylinder radius="0.2" length="0.1"/>', rpy="1.5707963 0 0")
    return tyre + joint(parent, name, xyz, "continuous", '<axis xyz="0 1 0"/>')


def urdf(*parts):
    return (
        f'<?xml version="1.0"?>\n<robot name="r" xmlns:xacro="http://ros.org/wiki/xacro">\n{"".join(parts)}</robot>\n'
    )


def rover(*more, steering=0.0):
    """base_link is level with the axles, 0.2 m up. It is 1 m by 0.7 m over the wheels, and its lidar is 0.7 m up."""
    parts = [link("base_link", '<box size="0.8 0.4 0.2"/>')]
    for side, y in (("left", 0.3), ("right", -0.3)):
        parts.append(wheel("base_link", f"rear_{side}", f"-0.3 {y} 0"))
        if steering:
            limit = f'<axis xyz="0 0 1"/><limit lower="{-steering}" upper="{steering}" effort="1" velocity="1"/>'
            parts += [link(f"hub_{side}"), joint("base_link", f"hub_{side}", f"0.3 {y} 0", "revolute", limit)]
        parts.append(wheel(*((f"hub_{side}", side, "0 0 0") if steering else ("base_link", side, f"0.3 {y} 0"))))
    parts += [link("velodyne", '<cylinder radius="0.05" length="0.1"/>'), joint("base_link", "velodyne", "0.1 0 0.5")]
    parts += [link("laser"), joint("base_link", "laser", "0.4 0 0.15")]
    return urdf(*parts, *more)


def _ranges(rays, mount, rng):
    """To the floor and the walls, from a mount that is given from the ground."""
    turned = rays @ mount.matrix.T
    with np.errstate(divide="ignore", invalid="ignore"):
        walls = np.abs((np.copysign(ROOM, turned[:, :2]) - mount.shift[:2]) / turned[:, :2]).min(axis=1)
        floor = np.where(turned[:, 2] < 0, -mount.z / turned[:, 2], np.inf)
    return np.minimum(walls, floor) + rng.normal(0, 0.005, len(rays))


def _header(frame, time):
    return cloud_message(np.zeros((0, 3)), time, frame).header


def lidar(frame, mount):
    """Of 16 rings, down to 15°."""
    bearing, up = (each.ravel() for each in np.meshgrid(np.arange(600) * math.tau / 600, np.radians(range(-15, 16, 2))))
    rays = np.column_stack([np.cos(up) * np.cos(bearing), np.cos(up) * np.sin(bearing), np.sin(up)])
    rng = np.random.default_rng(0)

    def message(time):
        cloud = cloud_message(rays * _ranges(rays, Placement.of_mount(mount), rng)[:, None], time, frame)
        cloud.data = np.frombuffer(cloud.data, np.uint8)
        return cloud

    return TYPES["points"], message


def laser(frame, mount, degrees=360, nearest=0.12):
    bearings = np.radians(np.arange(degrees) - degrees / 2)
    rays = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    beams = {"angle_min": bearings[0], "angle_max": bearings[-1], "angle_increment": math.radians(1)}
    rng = np.random.default_rng(0)

    def message(time):
        ranges = _ranges(rays, Placement.of_mount(mount), rng).astype(np.float32)
        return Fields(header=_header(frame, time), ranges=ranges, range_min=nearest, range_max=12.0, **beams)

    return TYPES["scan"], message


def odometry(child="base_link", x=0.0, y=0.0, yaw=0.0):
    def message(time):
        pose = odometry_message(Pose(x, y, yaw), time, pose_error=0.02)
        pose.header.frame_id, pose.child_frame_id = "odom", child
        return pose

    return TYPES["odom"], message


def localiser():
    return TYPES["localiser"], lambda time: odometry_message(Pose(0, 0), time, pose_error=0.03)


def transforms(*links):
    """Each is a parent, a child and a mount."""

    def one(time, parent, child, mount):
        placed = Placement.of_mount(mount)
        shift, turn = (Fields(**dict(zip("xyzw", each, strict=False))) for each in (placed.shift, placed.quaternion))
        return Fields(
            header=_header(parent, time), child_frame_id=child, transform=Fields(translation=shift, rotation=turn)
        )

    return "tf2_msgs/msg/TFMessage", lambda time: Fields(transforms=[one(time, *each) for each in links])


def constant(kind, **fields):
    return kind, lambda _: Fields(**fields)


def write_bag(path, topics, ticks=8):
    """`topics` gives each one's type, and a function from the time to its message."""
    store = type_store(ros1=False)
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        connections = {
            topic: writer.add_connection(topic, kind, typestore=store) for topic, (kind, _) in topics.items()
        }
        for tick in range(ticks):
            for order, (topic, (kind, message)) in enumerate(topics.items()):
                data = store.serialize_cdr(complete(store, kind, message(100 + tick / 10)), kind)
                writer.write(connections[topic], (1000 + tick) * 10**8 + order, data)
    return path
