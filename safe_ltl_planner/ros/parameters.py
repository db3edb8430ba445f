"""The nodes' parameters, each declared once. The executor's speeds and timeouts are in config/drive.py."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from ..config.sections import cause_of, declared_in, setting
from ..errors import InputError

_Model = TypeVar("_Model")


def read_parameters(kind: type[_Model], given: Mapping[str, object]) -> _Model:
    """Raises `InputError` for a value of another type than its parameter's, or outside its range."""
    # tf2 knows no leading slash.
    frames = {
        name: value.lstrip("/") for name, value in given.items() if name.endswith("_frame") and isinstance(value, str)
    }
    try:
        # Only from JSON does pydantic make a dataclass strictly, so that `true` is no number.
        return TypeAdapter(kind).validate_json(json.dumps({**given, **frames}, default=list), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        raise InputError(f"parameter '{name}': {cause_of(first, declared_in(kind)[name].metadata)}") from None


@dataclass(frozen=True)
class PlannerParameters:
    mission: str = setting("", "mission file, or the name of a bundled one; required")
    task: str = setting("", "a formula in place of the mission's; may be changed while running", live=True)
    task_file: str = setting("", "a text file that holds such a formula, which YAML cannot mangle; likewise", live=True)
    compiled_task: str = setting("", "file from `safe-ltl compile`, in place of the mission's task")
    state_file: str = setting("", "where beliefs and progress are saved and resumed from")
    map_frame: str = setting("map", "the frame of the mission's positions")
    transform_timeout: float = setting(0.5, "how far the latest transform may lag a message, s", 0, 86400)
    sensor_timeout: float = setting(3.0, "a source silent this long is reported, s", 0.01, 86400)
    action_timeout: float = setting(60.0, "an `action_done` this late is reported, s", 0.01, 86400)
    autostart: bool = setting(True, "with false it starts paused, until `resume`")
    mark_radius: float = setting(1.5, "of a keep-out zone or a fire that is marked by a point, m", 0, 1000)


@dataclass(frozen=True)
class ExecutorParameters:
    mission: str = setting(
        "", "the planner's mission, for its grid and climb limit; without it the grid is the return policy's"
    )
    map_frame: str = setting("map", "the frame of the mission's positions")
    transform_timeout: float = setting(0.5, "how far the latest transform may lag a message, s", 0, 86400)
    stamped: bool = setting(False, "publish `cmd_vel` as TwistStamped, not Twist")
    base_frame: str = setting("base_link", "the frame of a TwistStamped")
    nav2: bool = setting(False, "hand open stretches to the action `follow_path`, and drive the rest by `cmd_vel_nav`")
    controller_id: str = setting("", "with `nav2`: the controller plugin; by default the server's only one")
    goal_checker_id: str = setting("", "with `nav2`: likewise the goal checker")
    progress_checker_id: str = setting("", "with `nav2`: likewise the progress checker")
    state_file: str = setting("", "where its way home is kept through a restart")


@dataclass(frozen=True)
class OperatorParameters:
    port: int = setting(8080, "of the page; 0 for any that is free", 0, 65535)
    host: str = setting("127.0.0.1", "the address that it listens on")
    token_file: str = setting(
        "", "holds the token to command, and is made if missing; `~/.ros/safe_ltl_token` by default"
    )
    certificate: str = setting("", "a PEM file, to serve HTTPS")
    key: str = setting("", "the certificate's private key, if that is a file of its own")
    picture: str = setting("", "an image of the site, to lay under the map")


@dataclass(frozen=True)
class SimulationParameters:
    mission: str = setting("", "mission file with a `world`; the bundled forest by default")
    seed: int = setting(0, "seed of the noise", 0, 2**32)
    period: float = setting(0.1, "time between frames of the sensor, and time of a move of the vehicle, s", 0.001, 60)
    speed_up: float = setting(0.0, "the vehicle publishes `/clock` at this many times real time; 0 for none", 0, 100)
    continuous: bool = setting(False, "the mock sensor sees a world of cells as the ground that a body is simulated on")


@dataclass(frozen=True)
class ReplayParameters:
    bag: str = setting("", "MCAP, sqlite3 or ROS 1 bag; required")
    mission: str = setting("", "mission file; the bundled forest by default")
    task: str = setting("", "a formula in place of the mission's")
    remap: str = setting("", "such as `odom=/odometry/filtered,thermal=/camera/thermal`")
    map_frame: str = setting("map", "the frame of the mission's positions")
    rate: float = setting(5.0, "decisions per second", 0.01, 1000)
