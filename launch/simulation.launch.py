"""The planner with the mock sensor and the simulated vehicle."""

from launch import LaunchDescription
from safe_ltl_planner.ros.launching import Launch, describe


def nodes(launch: Launch) -> list[object]:
    seed = {"seed": launch.whole_number("seed")}
    # In a continuous forest the vehicle takes speeds, so an executor drives it.
    in_forest = launch.prepare("--simulated")["in_forest"]
    executor = [launch.node("executor_node", values={"stamped": False})] if in_forest else []
    speed_up = 1.0 if launch.flag("use_sim_time") else 0.0
    return [
        *executor,
        launch.planner(),
        launch.node("mock_sensor_node", values=seed | {"continuous": in_forest}),
        launch.node("sim_vehicle_node", values=seed | {"speed_up": speed_up}),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(nodes, {"seed": ("0", "seed of the noise")})
