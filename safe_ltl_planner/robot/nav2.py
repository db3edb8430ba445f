"""Nav2's parameter files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import shapely
import yaml
from pydantic import TypeAdapter, ValidationError

from ..config.document import MAX_BYTES, MAX_DEPTH, MAX_VALUES, Node
from ..config.values import Footprint
from ..errors import InputError
from ..files import read_text
from ..topics import POINTS, SCAN

CONTROLLER = "controller_server"
SMOOTHER = "velocity_smoother"
MONITOR = "collision_monitor"
COSTMAPS = ("local_costmap", "global_costmap")
_NODES = (CONTROLLER, SMOOTHER, MONITOR, *COSTMAPS, "planner_server", "bt_navigator", "amcl")
_PARAMETERS = "ros__parameters"
# By setting: its names in DWB, MPPI, Regulated Pure Pursuit and the graceful controller, and its place in the smoother.
_LIMITS = {
    "speed": (("max_vel_x", "vx_max", "desired_linear_vel", "max_linear_vel", "v_linear_max"), "max_velocity", 0),
    "turn_rate": (("max_vel_theta", "wz_max", "max_angular_vel", "v_angular_max"), "max_velocity", -1),
    "braking": (("decel_lim_x", "ax_min", "max_linear_decel"), "max_decel", 0),
}
_KINDS = {"laserscan": SCAN, "pointcloud2": POINTS}


def source_of(value: Node) -> str:
    return f"{value.key} in {value.file.name}, line {value.line}"


class Nav2:
    """As in ROS, a key may be given twice or with dots, and the last one counts. With no file it has no value."""

    def __init__(self, files: Sequence[Path] = ()) -> None:
        self._values: dict[str, Node] = {}
        for file in files:
            values = {value.key: value for value in _parameters(file)}
            if not any(key.partition(".")[0] in _NODES for key in values):
                raise InputError(
                    f"{file}: has no {_PARAMETERS} of Nav2's nodes, such as {CONTROLLER} or {COSTMAPS[0]}; "
                    "give the params_file that Nav2 is launched with"
                )
            self._values |= values

    def find(self, nodes: str | Sequence[str], key: str) -> Node | None:
        """Of the first of these nodes that has it."""
        names = [nodes] if isinstance(nodes, str) else nodes
        found = (self._values.get(f"{name}.{key}") for name in [*names, "**"])
        return next((value for value in found if value and value.value and not value.is_empty), None)

    def runs(self, node: str) -> bool:
        return any(key.startswith(f"{node}.") for key in self._values)

    def _of_plugins(self, node: str, listing: str, usual: str, *keys: str) -> list[Node]:
        listed = self.find(node, listing)
        plugins = [each.text() for each in listed.items()] if listed else [usual]
        return [value for plugin in plugins for key in keys if (value := self.find(node, f"{plugin}.{key}"))]

    def _of_controllers(self, *keys: str) -> list[Node]:
        return self._of_plugins(CONTROLLER, "controller_plugins", "FollowPath", *keys)

    def limit(self, setting: str) -> tuple[float, str] | None:
        """The lowest of the controllers' and the smoother's, and its source."""
        names, key, index = _LIMITS[setting]
        values = self._of_controllers(*names)
        if smoothed := self.find(SMOOTHER, key):
            values.append(smoothed.items()[index])
        return min(((abs(value.number()), source_of(value)) for value in values if value.number()), default=None)

    def outline(self) -> tuple[shapely.Polygon, Node] | None:
        """About `robot_base_frame`. As in Nav2, a footprint wins over a radius."""
        for costmap in COSTMAPS:
            if (given := self.find(costmap, "footprint")) and "".join(str(given.value).split()) != "[]":
                try:
                    return shapely.Polygon(TypeAdapter(Footprint).validate_python(given.plain())), given
                except ValidationError as error:
                    given.fail(error.errors()[0]["msg"].removeprefix("Value error, "))
            if given := self.find(costmap, "robot_radius"):
                return shapely.Point(0, 0).buffer(given.number(0.01, 10)), given
        return None

    def turning_radius(self) -> tuple[float, str] | None:
        """0 if a controller turns on the spot. The stock file gives MPPI a radius that only a car's model reads."""
        models = self._of_controllers("motion_model")
        rotates = self._of_controllers("use_rotate_to_heading")
        spinning = [
            *(each for each in models if each.text().lower() != "ackermann"),
            *(each for each in rotates if each.flag()),
            *(each for each in self._of_controllers("plugin") if re.search("DWB|RotationShim", each.text())),
        ]
        if spinning:
            return 0.0, source_of(spinning[0])
        radii = self._of_plugins("planner_server", "planner_plugins", "GridBased", "minimum_turning_radius")
        if models:
            radii += self._of_controllers("AckermannConstraints.min_turning_r", "ackermann.min_turning_r")
        return max(((value.number(0, 20), source_of(value)) for value in radii), default=None)

    def sensors(self) -> dict[str, tuple[str, str]]:
        """By each topic that a costmap's layer reads, `scan` or `points`, and its source."""
        found: dict[str, tuple[str, str]] = {}
        for costmap in COSTMAPS:
            for layer, sources in self._observations(costmap):
                for name in sources.text().split():
                    topic = self.find(costmap, f"{layer}.{name}.topic")
                    kind = self.find(costmap, f"{layer}.{name}.data_type")
                    read = _KINDS[kind.choice(_KINDS)] if kind else SCAN
                    found.setdefault(name_in(topic) if topic else name, (read, source_of(topic or sources)))
        return found

    def _observations(self, costmap: str) -> Iterator[tuple[str, Node]]:
        listed = self.find(costmap, "plugins")
        for layer in [each.text() for each in listed.items()] if listed else ["obstacle_layer"]:
            enabled = self.find(costmap, f"{layer}.enabled")
            if (sources := self.find(costmap, f"{layer}.observation_sources")) and (not enabled or enabled.flag()):
                yield layer, sources


def name_in(value: Node) -> str:
    """Of a topic or a frame, without what Nav2's launch files replace by the namespace."""
    return re.sub(r"<\w+>|\$\([^)]*\)", "", value.text()).strip("/")


def _parameters(file: Path) -> Iterator[Node]:
    """Each has its node's name and its own as its key, with dots between."""
    try:
        documents = list(yaml.compose_all(read_text(file, MAX_BYTES, InputError), yaml.BaseLoader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{file}:{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{file}: not valid YAML") from None
    pending: list[tuple[tuple[str, ...], yaml.Node]] = [((), each) for each in reversed(documents)]
    for _ in range(MAX_VALUES):
        if not pending:
            return
        keys, node = pending.pop()
        if len(keys) > MAX_DEPTH:
            break
        if isinstance(node, yaml.MappingNode):
            pending += [((*keys, str(key.value)), child) for key, child in reversed(node.value)]
        elif _PARAMETERS in keys[1:]:
            at = keys.index(_PARAMETERS, 1)
            key = ".".join([keys[at - 1].rpartition("/")[2], *keys[at + 1 :]])
            yield _value_of(node, Node("", file, node.start_mark.line + 1, key), 2)
    raise InputError(f"{file}: is over the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels")


def _value_of(node: yaml.Node, place: Node, depth: int) -> Node:
    if isinstance(node, yaml.SequenceNode) and depth:
        return replace(place, value=[_value_of(each, place, depth - 1) for each in node.value])
    return replace(place, value=node.value if isinstance(node.value, str) else "")
