"""The whole loop under Gazebo Classic's physics. `make test-gazebo` sets it up."""

import math
import os
import shutil
import socket
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT

from safe_ltl_planner import load_mission
from safe_ltl_planner.simulation.gazebo.world import write_world

pytestmark = pytest.mark.gazebo
CHROOT = ROOT / ".gazebo-classic"
SPEED_UP = 4
# From the vehicle's centre to its farthest corner.
VEHICLE_REACH = math.hypot(0.5, 0.6)


@pytest.fixture
def world():
    folder = CHROOT / "tmp" / f"world_{os.getpid()}"
    write_world(load_mission(), folder, "classic")
    tree = ET.parse(folder / "world.sdf")
    tree.find("world/physics/real_time_update_rate").text = str(500 * SPEED_UP)
    tree.write(folder / "world.sdf")
    yield Path("/") / folder.relative_to(CHROOT)
    shutil.rmtree(folder)


def start_gazebo(rig, world):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = [
        f"GAZEBO_MASTER_URI=http://127.0.0.1:{port}",
        f"GAZEBO_RESOURCE_PATH={world}:/usr/share/gazebo-11",
        *("GAZEBO_MODEL_DATABASE_URI=", "GAZEBO_IP=127.0.0.1", "IGN_IP=127.0.0.1", "HOME=/tmp", "PATH=/usr/bin:/bin"),
    ]
    rig.spawn("gzserver", ["chroot", CHROOT, "env", "-i", *settings, "gzserver", world / "world.sdf"])
    return port


@pytest.mark.parametrize("seed", range(5))
def test_the_vehicle_finishes_a_round_and_comes_home(rig, world, tmp_path, seed):
    mission, trace_file = load_mission(), tmp_path / "trace.txt"
    bridge = [sys.executable, Path(__file__).with_name("bridge.py"), str(start_gazebo(rig, world)), trace_file]
    rig.spawn("bridge", [*bridge, "--ros-args", "-r", f"__ns:={rig.namespace}"])
    actions = rig.listen_json("next_action")
    for node, parameters in (("planner_node", {}), ("executor_node", {}), ("mock_sensor_node", {"seed": seed})):
        rig.start(node, mission="forest", use_sim_time=True, **parameters)
    rig.wait(lambda: actions and (actions[-1]["rounds"] >= 1 or actions[-1]["mode"] == "hold"), 400)
    assert actions[-1]["rounds"] >= 1, actions[-1]["reason"]
    rig.call("return_home")
    rig.wait(lambda: actions[-1]["reason"].startswith("at home"), 300)

    trace = np.loadtxt(trace_file.read_text().splitlines()[:-1])
    trace = trace[trace[:, 0] > trace[0, 0] + 1]
    cells = mission.grid.cells_at(trace[:, 1], trace[:, 2])
    visited = cells[np.append(True, np.diff(cells) != 0)]
    word = "".join(mission.world.features[visited])
    assert cells.min() >= 0
    assert visited[-1] in mission.home
    assert set("hbw") <= set(word)
    assert all("w" not in after.partition("b")[0] for after in word.split("h")[1:])

    hazards = mission.grid.centres[np.isin(mission.world.features, ("T", "F"))]
    gaps = np.maximum(np.abs(trace[:, None, 1:3] - hazards) - mission.grid.cell_size / 2, 0)
    clearance = np.hypot(gaps[..., 0], gaps[..., 1]).min() - VEHICLE_REACH
    assert clearance > 0
    tilt = np.degrees(np.arccos(Rotation.from_quat(trace[:, 4:]).apply([0, 0, 1])[:, 2].min()))
    slopes = np.degrees(np.arctan(np.diff(mission.world.heights[visited]) / mission.grid.cell_size))
    assert max(tilt, slopes.max()) < 15
    assert slopes.min() > -20
    print(f"\nseed {seed}: {trace[-1, 0]:.0f} s, {len(visited)} cells, clearance {clearance:.2f} m, tilt {tilt:.1f}°")
