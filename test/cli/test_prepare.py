"""After `prepare`, a vehicle has nothing left to compile."""

import subprocess
import sys

import pytest
from scenes import LAWN, MOUNTS, SKID
from support import run_json, write_mission

SIMULATE = """
import sys
from safe_ltl_planner import Executor, Planner, jit, load_mission, simulate
mission = load_mission(sys.argv[1])
with jit.sharing_work(print):
    Planner(mission).warm_up()
    Executor(mission.without_world()).warm_up()
    simulate(mission, moves=2)
"""


@pytest.mark.long
def test_a_lidar_and_a_laser_drive_without_compiling(tmp_path, capsys):
    run_json(capsys, "prepare")
    for kind, sensor, layers in (("vlp16", "points", ["occupancy", "height"]), ("laser", "scan", ["occupancy"])):
        mount, blind = MOUNTS[kind]
        mission = write_mission(
            tmp_path,
            task="G !o & F b",
            start={"x": 5, "y": 5, "heading": "east"},
            area={"width": 16, "height": 10},
            vehicle=SKID | {"frames": {"lidar": mount}},
            sensor={sensor: True, "layers": layers, "blind": blind},
            world={"forest": LAWN | {"lidar": "vlp16", "density": 0.03}, "place": {"b": [[13, 5]]}},
        )
        assert subprocess.check_output([sys.executable, "-c", SIMULATE, mission], text=True) == ""
