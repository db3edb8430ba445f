"""The planner with the mock sensor and the simulated vehicle."""

from launch import LaunchDescription
from safe_ltl_planner.ros.launching import Launch, describe


def nodes(launch: Launch) -> list[object]:
    seed = {"seed": launch.whole_number("seed")}
    return [
        launch.planner(),
        launch.node("mock_sensor_node", values=seed),
        launch.node("sim_vehicle_node", values=seed),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(nodes, {"seed": ("0", "seed of the noise")})
