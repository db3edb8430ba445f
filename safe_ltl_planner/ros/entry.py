"""The executables. ROS is imported only once one runs, so that its absence gets a plain message."""

import importlib
import os
import signal
import sys

NO_ROS = "ROS 2 is not available here: source a ROS 2 installation, or install this package with its [ros] extra"


def ros_is_available() -> bool:
    try:
        importlib.import_module("rclpy")
    except ImportError:
        return False
    return True


def _run(module: str) -> int:
    # The imports take seconds, and until the node has its own handlers there is nothing to stop or save.
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    if not ros_is_available():
        print(f"{module.rpartition('.')[2]}: {NO_ROS}", file=sys.stderr)
        return 2
    return int(importlib.import_module(f"{__package__}.{module}").main())


def planner_node() -> int:
    return _run("planner_node")


def executor_node() -> int:
    return _run("executor_node")


def operator_node() -> int:
    return _run("operator_node")


def mock_sensor_node() -> int:
    return _run("simulation.mock_sensor_node")


def sim_vehicle_node() -> int:
    return _run("simulation.sim_vehicle_node")


def replay_node() -> int:
    return _run("replay_node")
