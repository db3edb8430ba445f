"""The planner with the mock sensor and the simulated vehicle."""

from launch import LaunchDescription
from safe_ltl_planner import load_mission
from safe_ltl_planner.ros.launching import Launch, describe


def nodes(launch: Launch) -> list[object]:
    seed = {"seed": launch.whole_number("seed")}
    # In a continuous forest the vehicle takes speeds, so an executor drives it.
    world = load_mission(launch.arguments["mission"]).world
    return [
        *([launch.node("executor_node", values={"stamped": False})] if world and world.forest else []),
        launch.planner(),
        launch.node("mock_sensor_node", values=seed),
        launch.node("sim_vehicle_node", values=seed | {"speed_up": 1.0 * launch.flag("use_sim_time")}),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(nodes, {"seed": ("0", "seed of the noise")})
