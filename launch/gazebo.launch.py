"""The mission's world in Gazebo Harmonic, with the planner and the executor on Gazebo's own sensors or the mock."""

from launch.actions import ExecuteProcess, LogInfo

from launch import LaunchDescription
from safe_ltl_planner.ros.launching import Launch, describe, end_all, require, scratch_folder

# Gazebo's clock ticks at every step of the physics, which would triple an idle executor's load.
_EVERY_TICK = "gazebo_clock"
_TICKS_PER_SECOND = 100


def nodes(launch: Launch) -> list[object]:
    for package in ("ros_gz_sim", "ros_gz_bridge", "topic_tools"):
        require(package)
    folder = scratch_folder()
    seed = launch.whole_number("seed")
    mission = launch.prepare(f"--world={folder}", *(["--mock"] if launch.flag("mock") else []))
    window = [] if launch.flag("gui") else ["-s", "--headless-rendering"]
    # To Gazebo a seed of 0 means none.
    gazebo = ["gz", "sim", "-r", *window, "--seed", str(seed + 1), str(folder / "world.sdf")]
    bridge = {"config_file": str(folder / "bridge.yaml"), "use_sim_time": False}
    throttle = ["messages", _EVERY_TICK, str(_TICKS_PER_SECOND), "/clock"]
    actions = [
        # ros_gz_sim's own launch file goes through a shell, which passes no signal on.
        ExecuteProcess(cmd=gazebo, name="gazebo", output="screen", on_exit=end_all),
        launch.node("parameter_bridge", "ros_gz_bridge", bridge, ros_arguments=["-r", f"/clock:={_EVERY_TICK}"]),
        launch.node("throttle", "topic_tools", {"use_sim_time": False}, arguments=throttle),
        launch.planner(essential=False),
        launch.node("executor_node", values={"stamped": False}),
    ]
    if mission["is_mocked"]:
        actions.append(LogInfo(msg="the mission's inputs come from the mock sensor, not from Gazebo's sensors"))
        actions.append(launch.node("mock_sensor_node", values={"seed": seed}))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "mission": ("rescue", "mission file, or the name of a bundled one"),
        "use_sim_time": ("true", "take the time from /clock"),
        "gui": ("true", "show Gazebo's window"),
        "mock": ("false", "true for the mock sensor in place of Gazebo's; a mission that reads grids always has it"),
        "seed": ("0", "seed of the sensor's noise"),
    }
    return describe(nodes, arguments)
