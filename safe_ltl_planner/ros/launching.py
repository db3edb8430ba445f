"""What the launch files share. `ros2 launch` runs on the system's Python, so this imports nothing heavy."""

import atexit
import json
import math
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

from ..errors import InputError
from ..topics import BATTERY, CAMERA_INFO, GRID_MAP, POINTS, SCAN, SENSORS

PACKAGE = "safe_ltl_planner"
_PLANNER_ARGUMENTS = {
    "task_file": ("", "a text file that holds such a formula"),
    "compiled_task": ("", "file from 'safe-ltl compile', in place of the mission's task"),
    "state_file": ("", "where beliefs and progress are saved and resumed from"),
    "autostart": ("", "false to start paused, until `safe-ltl resume`"),
    "page": ("", "a port, to serve the operator's page on"),
    "page_host": ("", "the address that the page listens on; this machine alone by default"),
    "token_file": ("", "holds the page's token, and is made if it is missing"),
    "page_picture": ("", "an image of the site, to lay under the page's map"),
}
# By launch argument, the topic that it renames.
_TOPICS = {f"{topic}_topic": topic for topic in (*SENSORS, GRID_MAP, POINTS, SCAN, CAMERA_INFO, BATTERY, "cmd_vel")} | {
    "tf_topic": "/tf",
    "tf_static_topic": "/tf_static",
}
# The exit status of a node that was given bad input.
_REFUSED = 2
# Seconds after which the page is started again.
_RESPAWN = 5.0


def end_all(_: Any, context: LaunchContext) -> list[Any]:
    """A second shutdown would cut short the nodes that are already stopping."""
    return [] if context.is_shutdown else [Shutdown(reason="a node has ended")]


def _end_if_refused(event: Any, context: LaunchContext) -> list[Any]:
    return end_all(event, context) if event.returncode == _REFUSED else []


def config(name: str) -> str:
    return str(Path(get_package_share_directory(PACKAGE), "config", name))


def require(package: str) -> None:
    try:
        get_package_share_directory(package)
    except PackageNotFoundError:
        raise InputError(f"this launch needs the package {package}, which is not installed") from None


def scratch_folder() -> Path:
    """It goes when the launch ends."""
    folder = Path(tempfile.mkdtemp(prefix="safe_ltl_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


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

    def number(self, name: str) -> float:
        with suppress(ValueError):
            if math.isfinite(number := float(self.arguments[name])):
                return number
        raise InputError(f"launch argument '{name}': expected a number, found '{self.arguments[name]}'")

    def flags(self, *names: str) -> dict[str, bool]:
        """Those that are given."""
        return {name: self.flag(name) for name in names if self.arguments[name]}

    def prepare(self, *options: str) -> dict[str, bool]:
        """Runs `prepare_launch` on the mission, with the Python that the package was built with."""
        program = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, "prepare_launch")
        command = [str(program), *options, "--", self.arguments["mission"]]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise InputError(done.stderr.strip())
        return dict(json.loads(done.stdout))

    def node(
        self, executable: str, package: str = PACKAGE, values: Mapping[str, Any] | None = None, **options: Any
    ) -> Node:
        """An empty value leaves the parameter to the parameter file. Unless told otherwise, its end ends the launch."""
        options.setdefault("on_exit", end_all)
        given = {"use_sim_time": self.flag("use_sim_time"), **(values or {})}
        if package == PACKAGE:
            given |= {name: self.arguments[name] for name in ("mission", "map_frame")}
        # Untyped, launch would read a formula such as "!a U b" as YAML.
        typed = {name: ParameterValue(value, value_type=type(value)) for name, value in given.items() if value != ""}
        files = [self.arguments["params_file"]] if package == PACKAGE else []
        namespace = self.arguments["namespace"]
        # With `nav2` the executor's commands have another name.
        renamed = [*_TOPICS.items(), ("cmd_vel_topic", "cmd_vel_nav")]
        return Node(
            package=package,
            executable=executable,
            namespace=namespace,
            parameters=[*files, typed],
            remappings=[(topic, self.arguments[name]) for name, topic in renamed if self.arguments[name]],
            output="screen",
            **options,
        )

    def viewer(self) -> Node:
        require("rviz2")
        file = shutil.copy(config("planner.rviz"), scratch_folder())
        self.prepare(f"--rviz={file}", f"--map-frame={self._map_frame()}")
        return self.node("rviz2", "rviz2", arguments=["-d", str(file)], on_exit=None)

    def _map_frame(self) -> str:
        nodes = yaml.safe_load(Path(self.arguments["params_file"]).read_bytes()) or {}
        in_file = [node.get("ros__parameters", {}).get("map_frame") for node in nodes.values()]
        return str(next(filter(None, [self.arguments["map_frame"], *in_file]), "map")).lstrip("/")

    def page(self) -> Node:
        """The vehicle does not depend on it, so its end is not that of the launch."""
        named = {"host": "page_host", "token_file": "token_file", "picture": "page_picture"}
        values = {parameter: self.arguments[name] for parameter, name in named.items()}
        given = values | {"port": self.whole_number("page")}
        return self.node("operator_node", values=given, on_exit=None, respawn=True, respawn_delay=_RESPAWN)

    def planner(self, essential: bool = True) -> Node:
        """When an `essential` planner ends, so does the launch. Any does if it refuses its input."""
        values = {name: self.arguments[name] for name in ("task", "task_file", "compiled_task", "state_file")}
        on_exit = end_all if essential else _end_if_refused
        return self.node("planner_node", values=values | self.flags("autostart"), on_exit=on_exit)


def describe(
    actions: Callable[[Launch], list[Any]], arguments: Mapping[str, tuple[str | None, str]], planner: bool = True
) -> LaunchDescription:
    """`arguments` adds to or replaces the common ones: by name, the default (None: required) and the description."""
    declared = {
        "mission": ("forest", "mission file, or the name of a bundled one"),
        "task": ("", "a formula in place of the mission's"),
        **(_PLANNER_ARGUMENTS if planner else {}),
        "namespace": ("", "namespace of every node and topic"),
        "map_frame": ("", "the frame of the mission's positions"),
        **{name: ("", f"another name for {topic}") for name, topic in _TOPICS.items()},
        "use_sim_time": ("false", "take the time from /clock"),
        "rviz": ("false", "start RViz"),
        "params_file": (config("params.yaml"), "the nodes' other parameters"),
        **arguments,
    }

    def set_up(context: LaunchContext) -> list[Any]:
        launch = Launch(context)
        # An error after the first node has started would leave that node driving, so all is checked before.
        if not Path(launch.arguments["params_file"]).is_file():
            raise InputError(f"launch argument 'params_file': {launch.arguments['params_file']} does not exist")
        viewer = [launch.viewer()] if launch.flag("rviz") else []
        page = [launch.page()] if planner and launch.arguments["page"] else []
        return [*actions(launch), *viewer, *page]

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=set_up)])
