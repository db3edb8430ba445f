"""`init` listens to a running robot."""

from pathlib import Path

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rig import odometry
from robots import laser, rover
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from support import BIN

from safe_ltl_planner import load_mission
from safe_ltl_planner.robot.launch_file import read_arguments
from safe_ltl_planner.ros import convert
from safe_ltl_planner.ros.qos import ANY_PUBLISHER, LATCHED


@pytest.mark.long
def test_a_running_robot_needs_no_file(rig, tmp_path):
    topics = {"odom": (Odometry, 10), "scan": (LaserScan, ANY_PUBLISHER), "robot_description": (String, LATCHED)}
    rig.publishers |= {topic: rig.node.create_publisher(kind, topic, qos) for topic, (kind, qos) in topics.items()}
    rig.send("robot_description", rover())
    rig.listen("cmd_vel_nav", TwistStamped, 10)
    scan = convert.filled(LaserScan(), laser("laser", (0.4, 0, 0.35, 0, 0, 0))[1](0))
    file = Path(tmp_path, "yard.yaml")
    process = rig.spawn(
        "init", [BIN / "safe-ltl", "init", "--live", "--out", file, f"--remap=odom:={rig.namespace}/odom"]
    )
    del rig.processes["init"]

    def publish():
        rig.send("odom", odometry(3.0, 2.0))
        rig.send("scan", scan, frame="laser")

    rig.wait(lambda: process.poll() is not None, meanwhile=publish)
    assert process.returncode == 0, rig.log("init")
    mission = load_mission(file)
    assert (mission.start.x, mission.start.y) == (3, 2)
    assert dict(mission.vehicle.frames)["laser"] == (0.4, 0, 0.35, 0, 0, 0)
    assert mission.sensor.scan == (f"{rig.namespace[1:]}/scan",)
    assert read_arguments(file)["cmd_vel_topic"] == f"{rig.namespace}/cmd_vel_nav"
    assert read_arguments(file)["stamped"] == "true"
