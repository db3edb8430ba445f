"""How messages reach the nodes."""

import array
import os
import re
import sys
import time
from pathlib import Path

import pytest
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rig import SENSORS, messages_of, odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support import flat_frame, write_mission

from safe_ltl_planner.ros.inputs.mismatches import mismatches
from safe_ltl_planner.ros.transport import LARGE_CLOUD, lacks_room, receive_by_udp

OTHER_TYPES = """
import rclpy, std_msgs.msg, std_srvs.srv
rclpy.init()
node = rclpy.create_node("other")
node.create_publisher(std_msgs.msg.Empty, "alarm", 1)
node.create_service(std_srvs.srv.Empty, "save", print)
rclpy.spin(node)
"""


def segments(pid):
    """A process maps its own, and that of each publisher which has reached it through shared memory."""
    return set(re.findall(r"/fast(?:dds|rtps)_[0-9a-f]{16}\b", Path(f"/proc/{pid}/maps").read_text()))


def test_neither_node_holds_any_of_the_sensors_shared_memory(rig, tmp_path):
    mission = write_mission(tmp_path, ".... .b.. ....", task="F b")
    actions = rig.listen_json("next_action")
    planner, executor = (rig.start(name, mission=mission) for name in ("planner_node", "executor_node"))
    rig.connect(SENSORS)

    def sense():
        for topic, message in messages_of(flat_frame(1, 1)).items():
            rig.send(topic, message)

    rig.wait(lambda: actions and "executor_node" in rig.diagnostics, meanwhile=sense)
    assert [len(segments(node.pid)) <= 1 for node in (planner, executor)] == [True, True]
    assert "deprecated" not in rig.log("planner_node")


@pytest.mark.long
@pytest.mark.parametrize("reliability", [ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT])
def test_clouds_of_three_megabytes_reach_the_executor(rig, tmp_path, reliability):
    if reliability is ReliabilityPolicy.BEST_EFFORT and lacks_room(LARGE_CLOUD):
        pytest.skip("net.core.rmem_max is too small for a large cloud")
    told = {"area": {"width": 8, "height": 8}, "vehicle": {"radius": 0.4}}
    mission = write_mission(tmp_path, sensor={"points": True, "layers": ["occupancy", "height"]}, **told)
    rig.start("executor_node", mission=mission)
    rig.connect({"odom": SENSORS["odom"], "points": PointCloud2}, QoSProfile(depth=5, reliability=reliability))
    # It has no fields, so each that arrives is counted as refused.
    cloud, sent = PointCloud2(data=array.array("B", bytes(LARGE_CLOUD))), []
    rig.spin(2)

    def send():
        sent.append(time.time())
        rig.send("odom", odometry(1, 1, 0), sent[-1])
        rig.send("points", cloud, sent[-1], "base_link")

    rig.wait(lambda: len(sent) == 50, meanwhile=send, period=0.1)
    rig.wait(lambda: rig.faults("refused points", "executor_node") >= 45, 10)


def test_a_topic_or_a_service_of_another_type_is_named(rig):
    rig.node.create_subscription(Bool, "alarm", print, 1)
    rig.node.create_client(Trigger, "save")
    command = [sys.executable, "-c", OTHER_TYPES, "--ros-args", "-r", f"__ns:={rig.namespace}"]
    rig.spawn("other", command)
    rig.wait(lambda: len(list(mismatches(rig.node))) == 2)
    causes = [cause for _, cause in mismatches(rig.node)]
    rig.kill("other")
    assert causes == [
        "it is published as std_msgs/msg/Empty, and only std_msgs/msg/Bool is heard",
        "it is served as std_srvs/srv/Empty, and only std_srvs/srv/Trigger can be called",
    ]


@pytest.mark.parametrize(
    "told", ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS"]
)
def test_a_users_own_variable_stays(monkeypatch, told):
    monkeypatch.setattr(os, "environ", {told: "mine"})
    receive_by_udp()
    assert os.environ == {told: "mine"}


@pytest.mark.parametrize("name", ["DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"])
def test_a_profile_in_the_working_folder_stays(monkeypatch, tmp_path, name):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).touch()
    receive_by_udp()
    assert not os.environ
