"""The whole loop under Gazebo Classic's physics. `make test-gazebo` sets it up."""

import math
import os
import shutil
import signal
import socket
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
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
def folder():
    folder = CHROOT / "tmp" / f"world_{os.getpid()}"
    yield folder
    shutil.rmtree(folder)


def start_gazebo(rig, mission, folder):
    write_world(mission, folder, "classic")
    tree, world = ET.parse(folder / "world.sdf"), Path("/") / folder.relative_to(CHROOT)
    tree.find("world/physics/real_time_update_rate").text = str(500 * SPEED_UP)
    tree.write(folder / "world.sdf")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = [
        f"GAZEBO_MASTER_URI=http://127.0.0.1:{port}",
        f"GAZEBO_RESOURCE_PATH={world}:/usr/share/gazebo-11",
        *("GAZEBO_MODEL_DATABASE_URI=", "GAZEBO_IP=127.0.0.1", "IGN_IP=127.0.0.1", "HOME=/tmp", "PATH=/usr/bin:/bin"),
    ]
    rig.spawn("gzserver", ["chroot", CHROOT, "env", "-i", *settings, "gzserver", world / "world.sdf"])
    return port


def start_mission(rig, folder, name, seed):
    mission = load_mission(name)
    bridge = [
        sys.executable,
        Path(__file__).with_name("bridge.py"),
        str(start_gazebo(rig, mission, folder)),
        rig.folder / "trace.txt",
    ]
    remap = ["-r", "odom:=simulation/odom"] * bool(mission.world.forest)
    rig.spawn("bridge", [*bridge, "--ros-args", "-r", f"__ns:={rig.namespace}", *remap])
    sensor = {"seed": seed, "period": 0.2 if mission.world.forest else 0.1}
    for node, parameters in (("planner_node", {}), ("executor_node", {}), ("mock_sensor_node", sensor)):
        rig.start(node, mission=name, use_sim_time=True, **parameters)
    return mission


def read_trace(rig):
    """The true poses: rows of time, position and quaternion."""
    return np.loadtxt((rig.folder / "trace.txt").read_text().splitlines()[:-1], ndmin=2)


def drive_a_round(rig, folder, name, seed):
    actions, mission = rig.listen_json("next_action"), start_mission(rig, folder, name, seed)
    rig.wait(lambda: actions and (actions[-1]["rounds"] >= 1 or actions[-1]["reason"].startswith("at home")), 600)
    assert actions[-1]["rounds"] >= 1, actions[-1]["reason"]
    rig.call("return_home")
    rig.wait(lambda: actions[-1]["reason"].startswith("at home"), 300)
    trace = read_trace(rig)
    return mission, trace[trace[:, 0] > trace[0, 0] + 1]


def greatest_tilt(trace):
    return np.degrees(np.arccos(Rotation.from_quat(trace[:, 4:]).apply([0, 0, 1])[:, 2].min()))


def check_word(word):
    assert set("hbw") <= set(word)
    assert all("w" not in after.partition("b")[0] for after in word.split("h")[1:])


@pytest.mark.parametrize("seed", range(3))
def test_in_the_woodland_the_vehicle_finishes_a_round_and_comes_home(rig, folder, seed):
    truth = rig.listen_json("simulation/truth")
    mission, trace = drive_a_round(rig, folder, "woodland", seed)
    forest, (x, y), radius = mission.world.forest, trace[:, 1:3].T, mission.vehicle.radius
    places = [(mark, point) for mark, points in forest.places.items() for point in points]
    check_word("".join(mark for at in trace[:, 1:3] for mark, point in places if math.dist(at, point) < 1))
    assert math.dist(trace[-1, 1:3], (mission.start.x, mission.start.y)) < 1
    to_stems = np.hypot(x[:, None] - forest.stems[:, 0], y[:, None] - forest.stems[:, 1]) - forest.stems[:, 2] / 2
    clearance = min(to_stems.min(), forest.to_ditch(x, y).min(), forest.to_fire(x, y).min()) - radius
    assert clearance > 0
    assert truth[-1]["accident"] is None
    assert greatest_tilt(trace) < 15
    print(f"\nseed {seed}: {trace[-1, 0]:.0f} s, clearance {clearance:.2f} m, tilt {greatest_tilt(trace):.1f}°")


@pytest.mark.parametrize("seed", range(5))
def test_among_cells_the_vehicle_finishes_a_round_and_comes_home(rig, folder, seed):
    mission, trace = drive_a_round(rig, folder, "forest", seed)
    cells = mission.grid.cells_at(trace[:, 1], trace[:, 2])
    visited = cells[np.append(True, np.diff(cells) != 0)]
    word = "".join(mission.world.features[visited])
    assert cells.min() >= 0
    assert visited[-1] in mission.home
    check_word(word)

    hazards = mission.grid.centres[np.isin(mission.world.features, ("T", "F"))]
    gaps = np.maximum(np.abs(trace[:, None, 1:3] - hazards) - mission.grid.cell_size / 2, 0)
    clearance = np.hypot(gaps[..., 0], gaps[..., 1]).min() - VEHICLE_REACH
    assert clearance > 0
    tilt = greatest_tilt(trace)
    slopes = np.degrees(np.arctan(np.diff(mission.world.heights[visited]) / mission.grid.cell_size))
    assert max(tilt, slopes.max()) < 15
    assert slopes.min() > -20
    print(f"\nseed {seed}: {trace[-1, 0]:.0f} s, {len(visited)} cells, clearance {clearance:.2f} m, tilt {tilt:.1f}°")


def test_the_vehicle_stops_when_the_executor_ends(rig, folder):
    """Gazebo's drives keep their last command for ever."""
    commands = rig.listen("cmd_vel", Twist, 10)
    start_mission(rig, folder, "woodland", 0)
    rig.wait(lambda: len(commands) > 30 and min(command.linear.x for command in commands[-30:]) > 0.4, 300)
    executor, ended = rig.processes.pop("executor_node"), read_trace(rig)[-1]
    executor.send_signal(signal.SIGINT)
    assert executor.wait(30) == 0
    rig.wait(lambda: read_trace(rig)[-1, 0] > ended[0] + 6, 120, period=0.5)
    trace = read_trace(rig)
    assert np.ptp(trace[trace[:, 0] > trace[-1, 0] - 2, 1:3], axis=0).max() < 0.02
    print(f"\nrolled on for {math.dist(ended[1:3], trace[-1, 1:3]):.2f} m")
