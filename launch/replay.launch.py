"""Plays a bag through the planner, to watch its beliefs in RViz."""

from launch import LaunchDescription
from safe_ltl_planner.ros.launching import Launch, describe


def nodes(launch: Launch) -> list[object]:
    values = {name: launch.arguments[name] for name in ("bag", "task", "remap")}
    return [launch.node("replay_node", values=values | {"rate": launch.number("rate")})]


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "bag": (None, "MCAP, sqlite3 or ROS 1 bag; a folder or a file"),
        "remap": ("", "such as odom=/odometry/filtered,thermal=/camera/thermal"),
        "rate": ("5", "decisions per second"),
    }
    return describe(nodes, arguments, planner=False)
