"""Several lasers on real topics."""

import array
import math
import time

import pytest
from rig import SENSORS, odometry
from sensor_msgs.msg import LaserScan
from support import write_mission


@pytest.mark.long
def test_the_planner_decides_on_lasers_that_share_a_topic_and_a_stamp_and_names_one_that_falls_silent(rig, tmp_path):
    frames = {name: [0, 0, 0.3, 0, 0, yaw] for name, yaw in (("front", 0), ("left", 2.1), ("right", -2.1))}
    told = {
        "area": {"width": 12, "height": 10},
        "start": {"x": 3, "y": 5, "heading": "east"},
        "regions": {"b": [[9, 5]]},
        "vehicle": {"radius": 0.3, "frames": frames},
        "sensor": {"scan": ["nose/scan", "sides"], "layers": ["occupancy"], "pose_error": 0.02},
    }
    actions = rig.listen_json("next_action")
    rig.start("planner_node", mission=write_mission(tmp_path, task="F b", **told))
    rig.connect({"odom": SENSORS["odom"], "nose/scan": LaserScan, "sides": LaserScan})
    topics = {"front": "nose/scan", "left": "sides", "right": "sides"}
    fan = {"angle_min": -1.1, "angle_increment": 0.01, "range_min": 0.1, "range_max": 8.0}

    def sense():
        now = time.time()
        for frame, topic in topics.items():
            rig.send(topic, LaserScan(ranges=array.array("f", [math.inf] * 221), **fan), now, frame)
        rig.send("odom", odometry(3, 5, 0), now)

    rig.wait(lambda: actions, meanwhile=sense, period=0.1)
    del topics["right"]
    rig.wait(lambda: "'sides in right' is silent" in actions[-1]["reason"], 30, sense, 0.1)
    assert actions[-1]["return_bound"] == 0
