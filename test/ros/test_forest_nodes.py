"""The four nodes in a continuous forest, over real topics and on a simulated clock."""

import math

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Path
from scenes import LAWN, SKID
from support import write_mission


@pytest.mark.long
def test_the_nodes_find_a_person_with_a_lidar_and_a_camera_and_no_tf(rig, tmp_path):
    lawn = LAWN | {"lidar": "hdl32", "solid_places": True}
    sections = {
        "area": {"width": 12, "height": 10},
        "vehicle": SKID | {"reach": 1.6},
        "sensor": {"points": True, "camera": True, "blind": 1.4},
        "start": {"x": 3, "y": 5, "heading": "east"},
    }
    mission = write_mission(tmp_path, task="F h", world={"forest": lawn, "place": {"h": [[9, 5]]}}, **sections)
    truth, actions = rig.listen_json("simulation/truth"), rig.listen_json("next_action")
    clock = ("/clock", f"{rig.namespace}/clock")
    rig.start("planner_node", clock, mission=mission, use_sim_time=True)
    rig.start("executor_node", clock, mission=mission, use_sim_time=True, planner_timeout=100)
    rig.start("mock_sensor_node", mission=mission)
    rig.start("sim_vehicle_node", clock, mission=mission, speed_up=2)
    rig.wait(lambda: actions and actions[-1]["reason"] == "at home: the task is fulfilled", 300)
    nearest = min(math.dist((each["pose"]["x"], each["pose"]["y"]), (9, 5)) for each in truth)
    assert (nearest < 1.6, truth[-1]["accident"], any(action["headings"] for action in actions)) == (True, None, True)


@pytest.mark.long
def test_the_nodes_drive_a_path_and_the_executor_comes_home_alone(rig, tmp_path):
    (tmp_path / "stems.csv").write_text("x,y,diameter\n7,5,0.5\n")
    forest = {"stems": "stems.csv", "ditch": False, "hollow": False, "fire": False, "slope": 2, "crossers": 8}
    sections = {
        "area": {"width": 14, "height": 10},
        "vehicle": {"radius": 0.4},
        "start": {"x": 3, "y": 5, "heading": "east"},
    }
    mission = write_mission(tmp_path, task="F G b", world={"forest": forest, "place": {"b": [[11, 5]]}}, **sections)
    truth, actions = rig.listen_json("simulation/truth"), rig.listen_json("next_action")
    fine, trail = rig.listen("belief/ground", OccupancyGrid), rig.listen("trail", Path)
    clock = ("/clock", f"{rig.namespace}/clock")
    rig.start("planner_node", clock, mission=mission, use_sim_time=True)
    rig.start("executor_node", clock, mission=mission, use_sim_time=True, planner_timeout=20)
    rig.start("mock_sensor_node", mission=mission, period=0.2)
    rig.start("sim_vehicle_node", clock, mission=mission, speed_up=5)

    def distance(*point):
        return math.dist((truth[-1]["pose"]["x"], truth[-1]["pose"]["y"]), point)

    rig.wait(lambda: truth and distance(11, 5) < 1 and fine and len(trail[-1].poses) > 15, 300)
    rig.kill("planner_node")
    rig.wait(lambda: rig.diagnostics["executor_node"]["status"] == "planner silent: at home", 200)
    assert (distance(3, 5) < 1, truth[-1]["accident"]) == (True, None)
    assert rig.log("executor_node").count("planner silent: at home") == 1
    assert sum(len(action["frames"]) for action in actions) > 3 * len(actions) / 2
    assert any(len(action["path"] or ()) > 2 for action in actions)
    grid = np.array(fine[-1].data).reshape(100, 140)
    assert (grid[44:56, 64:76].max(), grid[50, 45] < 20, grid[99, 0]) == (100, True, -1)
