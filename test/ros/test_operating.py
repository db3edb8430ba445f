"""A mission that acts, under an operator, over real topics."""

import json
import math
import subprocess

import pytest
from geometry_msgs.msg import Twist
from scenes import LAWN
from support import BIN, write_mission


def command(rig, *words):
    process = subprocess.Popen(
        [BIN / "safe-ltl", *words, "--namespace", rig.namespace, "--timeout", "60", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    rig.wait(lambda: process.poll() is not None, 300)
    printed, complaint = process.communicate()
    return json.loads(printed) if printed else complaint


@pytest.mark.long
def test_it_waits_to_be_started_retries_an_action_and_takes_another_task(rig, tmp_path):
    script = {"detections": {"crate": [[7.2, 5.1]]}, "failures": {"photo": [1]}}
    mission = write_mission(
        tmp_path,
        task={"do": {"photo": ["crate"]}, "visit": ["gate"]},
        world={"forest": LAWN, "place": {"b": [[7, 5]]}, "script": script},
        area={"width": 12, "height": 10},
        start={"x": 3, "y": 5, "heading": "east"},
        vehicle={"radius": 0.4, "speed": 1.0},
        regions={"gate": [[5, 5]], "shed": [[3, 7]]},
        actions={"photo": {"service": "snap"}},
        detections={"crate": {"topic": "crates"}},
    )
    truth, actions = rig.listen_json("simulation/truth"), rig.listen_json("next_action")
    commands = rig.listen("cmd_vel", Twist, 10)
    clock = ("/clock", f"{rig.namespace}/clock")
    rig.start("planner_node", clock, mission=mission, use_sim_time=True, autostart=False)
    rig.start("executor_node", clock, mission=mission, use_sim_time=True, planner_timeout=100)
    rig.start("mock_sensor_node", mission=mission, period=0.2)
    rig.start("sim_vehicle_node", clock, mission=mission, speed_up=3)
    rig.wait(lambda: actions and actions[-1]["cause"] == "paused" and truth, 300)
    assert "paused" in command(rig, "status")["reason"]
    heard = len(commands)
    rig.spin(1)
    assert (len(commands), truth[-1]["driven"]) == (heard, 0)

    command(rig, "resume")
    rig.wait(lambda: actions[-1]["parked"], 300)
    assert (actions[-1]["mode"], len({action["call"] for action in actions if action["call"]})) == ("done", 2)

    assert "unknown proposition" in command(rig, "task", "F nowhere")
    assert command(rig, "task", "!crate U shed", "--wait")["status"] == "fulfilled"
    assert min(math.dist((each["pose"]["x"], each["pose"]["y"]), (3, 7)) for each in truth) < 1.5
    assert command(rig, "order", '{"keep_out": {"tape": [[9, 9]]}}')["accepted"]
    assert "known: gate, shed, tape" in command(rig, "order", '{"remove": "rope"}')["reason"]


@pytest.mark.long
def test_two_planners_on_one_topic_are_an_error_and_stop_the_vehicle(rig, tmp_path):
    mission = write_mission(tmp_path, "... ...", vehicle={"radius": 0.4})
    rig.start("planner_node", mission=mission)
    rig.start("executor_node", mission=mission)
    rig.spawn("rival", rig.processes["planner_node"].args)
    rig.wait(lambda: "more than one planner" in rig.log("executor_node") and "ERROR" in rig.log("rival"))
    assert "more than one planner" in command(rig, "status")["error"]
