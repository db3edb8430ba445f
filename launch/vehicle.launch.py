"""The planner and the executor, on a vehicle that publishes odom and what the mission's `sensor` names."""

from launch import LaunchDescription
from safe_ltl_planner.ros.launching import Launch, describe


def nodes(launch: Launch) -> list[object]:
    # The executor must outlive the planner, to drive home without it.
    planner = launch.planner(essential=False)
    saved = launch.arguments["state_file"]
    values = {**launch.flags("stamped", "nav2"), "state_file": f"{saved}.executor" if saved else ""}
    return [planner, launch.node("executor_node", values=values)] if launch.flag("executor") else [planner]


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "mission": (None, "mission file"),
        "executor": ("true", "start executor_node; false if you have an executor of your own"),
        "nav2": ("", "true to hand the open stretches of each path to Nav2's controller"),
        "stamped": ("", "true to publish cmd_vel as TwistStamped"),
    }
    return describe(nodes, arguments)
