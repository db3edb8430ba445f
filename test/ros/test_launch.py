"""The launch files under a real `ros2 launch`, where one is installed with this package built and sourced."""

import os
import re
import shutil
import signal
from urllib.request import urlopen

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path
from robots import NAV2
from support import run_json, write_mission

pytest.importorskip("launch_ros", reason="launch_ros is not installed; these tests run in a ROS 2 installation")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on the PATH")


@pytest.fixture
def launch(rig):
    def start(name, *arguments):
        command = ["ros2", "launch", "safe_ltl_planner", f"{name}.launch.py", f"namespace:={rig.namespace}", *arguments]
        rig.spawn("launch", command, start_new_session=True)

    yield start
    # As Ctrl-C does: each node then gets the signal twice.
    process = rig.processes.pop("launch")
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(30) == 0
    assert "Traceback" not in rig.log("launch")
    assert "process has died" not in rig.log("launch")


def test_the_simulation_runs_a_given_task(rig, launch):
    launch("simulation", "task:=!w U b", "seed:=3")
    actions = rig.listen_json("next_action")
    rig.wait(lambda: actions and actions[-1]["mode"] == "done")
    assert actions[-1]["task"] == "!w U b"


def test_the_vehicle_launch_starts_planner_and_executor(rig, launch, tmp_path):
    folder = tmp_path / "a folder"
    folder.mkdir()
    launch(
        "vehicle",
        f"mission:={write_mission(folder, '..b ...', 'F b')}",
        "stamped:=true",
        f"state_file:={folder / 'state'}",
    )
    commands = rig.listen("cmd_vel", TwistStamped, 10)
    rig.wait(lambda: commands and rig.diagnostics.get("planner_node", {}).get("task") == "F b")
    assert (folder / "state").exists()


def test_the_replay_shows_the_recorded_trail(rig, launch, tmp_path, capsys):
    run_json(capsys, "simulate", "--moves", 20, "--record", tmp_path / "bag")
    trails = rig.listen("trail", Path)
    launch("replay", f"bag:={tmp_path / 'bag'}", "rate:=50")
    rig.wait(lambda: "agreement 1.0" in rig.log("launch") and trails and len(trails[-1].poses) > 5)
    assert trails[-1].poses[0].pose.position.x == 1


def test_the_woodland_is_driven_on_a_simulated_clock(rig, launch):
    launch("simulation", "mission:=woodland", "use_sim_time:=true")
    truth = rig.listen_json("simulation/truth")
    rig.wait(lambda: truth and truth[-1]["driven"] > 1, 240)
    assert truth[-1]["time"] < 1000


def test_arguments_win_over_a_parameter_file_and_rename_topics(rig, launch, tmp_path):
    (tmp_path / "params.yaml").write_text("/**/planner_node:\n  ros__parameters:\n    task: F w\n")
    launch(
        "vehicle", "mission:=forest", "task:=F b", f"params_file:={tmp_path / 'params.yaml'}", "cmd_vel_topic:=wheels"
    )
    commands = rig.listen("wheels", Twist, 10)
    rig.wait(lambda: commands and "planner_node" in rig.diagnostics)
    assert rig.diagnostics["planner_node"]["task"] == "F b"


@pytest.mark.parametrize(
    ("argument", "cause"), [("task:=F nothing", "unknown proposition"), ("params_file:=absent", "does not exist")]
)
def test_a_launch_that_fails_leaves_no_node(rig, argument, cause):
    command = ["ros2", "launch", "safe_ltl_planner", "vehicle.launch.py", "mission:=forest", argument]
    process = rig.spawn("launch", [*command, f"namespace:={rig.namespace}"], start_new_session=True)
    process.wait(60)
    assert cause in rig.log("launch")
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_the_launch_file_of_init_starts_its_mission_on_the_robots_topics(rig, tmp_path, capsys):
    (tmp_path / "nav2.yaml").write_text(NAV2)
    run_json(capsys, "init", "--nav2", tmp_path / "nav2.yaml", "--out", tmp_path / "my yard.yaml")
    command = ["ros2", "launch", tmp_path / "my yard.launch.yaml", f"namespace:={rig.namespace}"]
    process = rig.spawn("launch", command, start_new_session=True)
    commands = rig.listen("cmd_vel_nav", TwistStamped, 10)
    try:
        rig.wait(lambda: commands and "planner_node" in rig.diagnostics)
    finally:
        os.killpg(process.pid, signal.SIGINT)
    assert "mission 'my yard'" in rig.log("launch")


def test_with_nav2_the_executors_own_commands_go_to_the_topic_that_is_named(rig, launch):
    pytest.importorskip("nav2_msgs", reason="nav2_msgs is not installed")
    launch("vehicle", "mission:=woodland", "nav2:=true", "cmd_vel_topic:=wheels")
    rig.wait(lambda: rig.node.count_publishers("wheels"))
    assert rig.node.count_publishers("cmd_vel_nav") == 0


def test_the_page_is_served_beside_the_planner(rig, launch, tmp_path):
    launch("vehicle", "mission:=woodland", "page:=0", f"token_file:={tmp_path / 'token'}")
    rig.wait(lambda: re.search(r"http://[\w.]+:\d+", rig.log("launch")))
    with urlopen(re.findall(r"http://[\w.]+:\d+", rig.log("launch"))[0]) as page:
        assert b"<title>" in page.read()
