"""What the launch files share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

from ..errors import InputError

PACKAGE = "safe_ltl_planner"
_PLANNER_ARGUMENTS = {
    "compiled_task": ("", "file from 'safe-ltl compile', in place of the mission's task"),
    "state_file": ("", "where beliefs and progress are saved and resumed from"),
}


def config(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))


class Launch:
    """The values of the launch arguments, and nodes set up by them."""

    def __init__(self, context: LaunchContext) -> None:
        self.arguments: Mapping[str, str] = context.launch_configurations

    def flag(self, name: str) -> bool:
        word = self.arguments[name].lower()
        if word not in ("true", "false", "1", "0"):
            raise InputError(f"launch argument '{name}': expected true or false, found '{self.arguments[name]}'")
        return word in ("true", "1")

    def whole_number(self, name: str) -> int:
        if not self.arguments[name].isdecimal():
            raise InputError(f"launch argument '{name}': expected a whole number, found '{self.arguments[name]}'")
        return int(self.arguments[name])

    def node(
        self, executable: str, package: str = PACKAGE, values: Mapping[str, Any] | None = None, **options: Any
    ) -> Node:
        """An empty value leaves the parameter to the parameter file."""
        given = {"use_sim_time": self.flag("use_sim_time"), **(values or {})}
        if package == PACKAGE:
            given["mission"] = self.arguments["mission"]
        # Untyped, launch would read a formula such as "!a U b" as YAML.
        typed = {name: ParameterValue(value, value_type=type(value)) for name, value in given.items() if value != ""}
        files = [self.arguments["params_file"]] if package == PACKAGE else []
        namespace = self.arguments["namespace"]
        return Node(
            package=package,
            executable=executable,
            namespace=namespace,
            parameters=[*files, typed],
            output="screen",
            **options,
        )

    def planner(self, essential: bool = True) -> Node:
        """When an `essential` planner ends, so does the launch."""
        values = {name: self.arguments[name] for name in ("task", "compiled_task", "state_file")}
        return self.node("planner_node", values=values, on_exit=Shutdown() if essential else None)


def describe(
    actions: Callable[[Launch], list[Any]], arguments: Mapping[str, tuple[str | None, str]], planner: bool = True
) -> LaunchDescription:
    """`arguments` adds to or replaces the common ones: by name, the default (None: required) and the description."""
    declared = {
        "mission": ("forest", "mission file, or the name of a bundled one"),
        "task": ("", "a formula in place of the mission's"),
        **(_PLANNER_ARGUMENTS if planner else {}),
        "namespace": ("", "namespace of every node and topic"),
        "use_sim_time": ("false", "take the time from /clock"),
        "rviz": ("false", "start RViz"),
        "params_file": (config("params.yaml"), "the nodes' other parameters"),
        **arguments,
    }

    def set_up(context: LaunchContext) -> list[Any]:
        launch = Launch(context)
        viewer = (
            [launch.node("rviz2", "rviz2", arguments=["-d", config("planner.rviz")])] if launch.flag("rviz") else []
        )
        return [*actions(launch), *viewer]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=set_up)])
