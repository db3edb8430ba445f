"""What the nodes find out about their inputs and about each other, over real topics."""

import json
import subprocess

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from rig import occupancy, odometry
from sensor_msgs.msg import LaserScan
from support import BIN, write_mission

YARD = {
    "task": "G !o & F b",
    "area": {"width": 20, "height": 10},
    "start": {"x": 3, "y": 5, "heading": "east"},
    "regions": {"b": [[17, 5]]},
    "vehicle": {"radius": 0.4},
    "sensor": {"layers": ["occupancy"], "pose_error": 0.05},
}


class Costmap:
    """The rig as Nav2: it reads a laser, and goes on publishing its map without it."""

    def __init__(self, rig):
        self.rig, self.has_laser = rig, True
        rig.listen("raw_scan", LaserScan, 10)
        kinds = {"odom": Odometry, "occupancy": OccupancyGrid, "raw_scan": LaserScan}
        rig.publishers |= {topic: rig.node.create_publisher(kind, topic, 10) for topic, kind in kinds.items()}

    def publish(self):
        values = np.zeros((60, 60))
        values[0] = np.nan
        self.rig.send("odom", odometry(3, 5, 0))
        self.rig.send("occupancy", occupancy(values, 0, 2, 0.1))
        if self.has_laser:
            self.rig.send(
                "raw_scan", LaserScan(angle_increment=0.1, range_max=10.0, ranges=[np.inf] * 9), frame="laser"
            )


def status_of(rig):
    return rig.diagnostics.get("executor_node", {}).get("status", "")


def test_both_nodes_find_the_laser_behind_a_costmap_and_stop_without_it(rig, tmp_path):
    mission, costmap, actions = write_mission(tmp_path, **YARD), Costmap(rig), rig.listen_json("next_action")
    rig.start("planner_node", mission=mission)
    rig.start("executor_node", mission=mission)
    is_watched = lambda: rig.publishers["raw_scan"].get_subscription_count() == 3  # noqa: E731
    rig.wait(lambda: is_watched() and actions and actions[-1]["action"] == "forward", meanwhile=costmap.publish)
    costmap.has_laser = False
    silent = f"'{rig.namespace}/raw_scan' is silent"
    rig.wait(lambda: actions[-1]["reason"] == silent and silent in status_of(rig), meanwhile=costmap.publish)
    assert actions[-1]["return_bound"] == 0
    costmap.has_laser = True
    rig.wait(lambda: actions[-1]["return_bound"] > 0.9, meanwhile=costmap.publish)


@pytest.mark.long
def test_the_doctor_names_the_dead_laser_behind_a_costmap(rig, tmp_path):
    costmap = Costmap(rig)
    costmap.has_laser = False
    remaps = [word for topic in ("odom", "occupancy") for word in ("--remap", f"{topic}:={rig.namespace}/{topic}")]
    command = [BIN / "safe-ltl", "doctor", "--mission", write_mission(tmp_path, **YARD), *remaps, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as doctor:
        rig.wait(lambda: doctor.poll() is not None, meanwhile=costmap.publish)
        found = json.load(doctor.stdout)
    assert found["inputs"]["occupancy"]["problems"] == [f"'{rig.namespace}/raw_scan' is silent"]


@pytest.mark.long
def test_a_planner_that_starts_again_learns_of_the_pause_from_the_executor(rig, tmp_path):
    mission, costmap, actions = write_mission(tmp_path, **YARD), Costmap(rig), rig.listen_json("next_action")
    rig.start("planner_node", mission=mission, autostart=False)
    rig.start("executor_node", mission=mission)
    rig.wait(lambda: status_of(rig) == "paused", meanwhile=costmap.publish)
    rig.kill("planner_node")
    rig.spin(1)
    actions.clear()
    rig.start("planner_node", mission=mission)
    rig.wait(lambda: actions and actions[-1]["cause"] == "paused", meanwhile=costmap.publish)
    assert status_of(rig) == "paused"
    rig.call("resume")
    rig.wait(lambda: status_of(rig) != "paused", meanwhile=costmap.publish)
