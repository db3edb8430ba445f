"""The mission's world in Gazebo Harmonic, with the planner, the executor and the mock sensor."""

import shlex
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription
from safe_ltl_planner import load_mission
from safe_ltl_planner.ros.launching import Launch, describe, require, scratch_folder
from safe_ltl_planner.simulation.gazebo.world import write_world


def nodes(launch: Launch) -> list[object]:
    for package in ("ros_gz_sim", "ros_gz_bridge"):
        require(package)
    gazebo = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    folder = scratch_folder()
    write_world(load_mission(launch.arguments["mission"]), folder)
    # ros_gz_sim hands these to a shell.
    gz_args = shlex.join(["-r", *([] if launch.flag("gui") else ["-s"]), str(folder / "world.sdf")])
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(gazebo)),
            launch_arguments=[("gz_args", gz_args), ("on_exit_shutdown", "true")],
        ),
        launch.node("parameter_bridge", "ros_gz_bridge", {"config_file": str(folder / "bridge.yaml")}),
        launch.planner(essential=False),
        launch.node("executor_node", values={"stamped": False}),
        launch.node("mock_sensor_node", values={"seed": launch.whole_number("seed")}),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "use_sim_time": ("true", "take the time from /clock"),
        "gui": ("true", "show Gazebo's window"),
        "seed": ("0", "seed of the sensor's noise"),
    }
    return describe(nodes, arguments)
