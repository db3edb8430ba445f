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
DRIVE = """
import sys
from safe_ltl_planner import Executor, Planner, jit, load_mission, simulate
def loaded():
    parts = [name.rpartition(".") for name in jit.LOOPS if ".simulation." not in name]
    return {(name, each) for module, _, name in parts for each in getattr(sys.modules[module], name).signatures}
mission = load_mission(sys.argv[1])
Planner(mission).warm_up()
Executor(mission.without_world()).warm_up()
before = loaded()
simulate(mission, moves=12)
print(*sorted({name for name, _ in loaded() - before}), end="")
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


@pytest.mark.long
@pytest.mark.parametrize("mission", ["rescue", "evacuation"])
def test_no_loop_is_loaded_once_the_nodes_have_warmed_up(mission):
    assert subprocess.check_output([sys.executable, "-c", DRIVE, mission], text=True) == ""
