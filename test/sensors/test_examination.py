"""What `doctor` makes of inputs that come steadily."""

import numpy as np
import pytest
from support import make_mission
from sweeps import EPOCH, LASER, World, laser_message
from test_sources import costmap

from safe_ltl_planner.map.placement import only_frame
from safe_ltl_planner.session.examination import Examination
from safe_ltl_planner.topics import TYPES


def problems(folder, topic, message_at, **sensor):
    world = World(lambda time: (5.0, 5.0, 0.0), stems=0)
    told = {"area": {"width": 10, "height": 10}, "start": {"x": 5, "y": 5, "heading": "east"}}
    vehicle = {"radius": 0.3, "frames": {"laser": list(LASER)}}
    mission = make_mission(folder, task="G !o", vehicle=vehicle, sensor={"layers": ["occupancy"], **sensor}, **told)
    examination = Examination(mission, only_frame("map", ""), {f"/{name}": TYPES[name] for name in ("odom", topic)})
    examination.choose_topics({})
    for time in 0.1 * np.arange(8):
        examination.offer("odom", world.odometry(time))
        examination.offer(topic, message_at(EPOCH + time))
    return examination.conclude()[topic].problems


@pytest.mark.parametrize(("skew", "said"), [(-0.2, None), (-2.0, "2.0 s behind"), (6.0, "6.0 s ahead of")])
def test_grids_on_another_clock_are_a_problem_if_the_executor_would_not_use_them(tmp_path, skew, said):
    values = np.pad(np.zeros((58, 58)), 1, constant_values=-1)
    found = problems(tmp_path, "occupancy", lambda time: costmap(values, time + skew))
    assert [said in problem for problem in found] == ([True] if said else [])


def test_a_laser_in_an_open_field_has_no_problem(tmp_path):
    assert problems(tmp_path, "scan", lambda time: laser_message(np.full(720, np.inf), time), scan=True) == []
