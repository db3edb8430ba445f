"""The flags of the commands that explain a mission or write it in another form."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .common import Commands, add_bounds, command, output, remapping


def _metres(low: float, high: float) -> Callable[[str], float]:
    def metres(text: str) -> float:
        with suppress(ValueError):
            if low <= float(text) <= high:
                return float(text)
        raise argparse.ArgumentTypeError(f"expected metres from {low:g} to {high:g}, found '{text}'")

    return metres


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise argparse.ArgumentTypeError(f"expected a .png, .svg, .pdf or .jpg file, found '{text}'")
    return output(text)


def _argument(text: str) -> tuple[str, str]:
    name, found, value = text.partition(":=")
    if not (found and name):
        raise argparse.ArgumentTypeError(f"expected NAME:=VALUE, found '{text}'")
    return name, value


def _declare_init(commands: Commands) -> None:
    summary = "write a starting mission for a robot, a map, an elevation file, or areas drawn on a map"
    init = commands.add_parser("init", help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
    init.set_defaults(module="starting")
    init.add_argument(
        "map",
        nargs="?",
        type=Path,
        metavar="MAP",
        help="a map_server YAML; .tif, .asc, .csv, .xyz or .npy; or .kml, .kmz, .gpx or .geojson",
    )
    init.add_argument("--out", type=output, default="mission.yaml", metavar="FILE", help="(default mission.yaml)")
    init.add_argument(
        "--cell-size",
        type=_metres(0.05, 100),
        metavar="M",
        help="of the mission (default 2; on a map_server map 1; for a robot there or with no map, 0.5 or its width)",
    )
    init.add_argument("--pixel-size", type=_metres(1e-4, 1e4), metavar="M", help="of a table of heights")
    init.add_argument("--units", metavar="UNIT", help="of the heights, if the file does not say: m, cm, mm, ft, us-ft")
    init.add_argument("--crs", metavar="CODE", help="of the positions, if the file does not say, such as EPSG:4326")
    for flag, role in (("--search", "an area to search"), ("--keep-out", "a keep-out zone")):
        init.add_argument(flag, action="append", default=[], metavar="NAME", help=f"of a drawing: {role}; repeatable")
    init.add_argument("--start", metavar="NAME", help="of a drawing: the point that the vehicle starts from")
    init.add_argument("--json", action="store_true", help="print JSON and nothing else, and ask nothing")
    robot = init.add_argument_group("the robot", "With any of these, a launch file is written beside the mission.")
    robot.add_argument(
        "--urdf", type=Path, metavar="FILE", help="URDF or xacro; by default the robot_description topic"
    )
    robot.add_argument(
        "--xacro", type=_argument, action="append", default=[], metavar="NAME:=VALUE", help="an argument of that file"
    )
    robot.add_argument("--nav2", type=Path, action="append", default=[], metavar="FILE", help="Nav2's parameters")
    topics = robot.add_mutually_exclusive_group()
    topics.add_argument("--live", action="store_true", help="listen to the running robot")
    topics.add_argument("--bag", type=Path, metavar="BAG", help="a recording of it")
    robot.add_argument(
        "--remap",
        type=remapping,
        action="append",
        default=[],
        metavar="NAME:=TOPIC",
        help="choose odom, scan, points, battery or cmd_vel yourself",
    )
    robot.add_argument("--map-frame", metavar="FRAME", help="of the mission's positions (default Nav2's, or map)")


def _declare_schema(commands: Commands) -> None:
    summary = "print the JSON Schema of missions, with which an editor completes and checks one"
    schema = commands.add_parser("schema", help=summary, description=f"P{summary[1:]}.", allow_abbrev=False)
    schema.set_defaults(module="starting")
    schema.add_argument("--json", action="store_true", help="on one line")


def _declare_prepare(commands: Commands) -> None:
    summary = "compile the inner loops now, so that the nodes start quickly"
    prepare = commands.add_parser("prepare", help=summary, description=f"C{summary[1:]}.", allow_abbrev=False)
    prepare.set_defaults(module="preparing")
    prepare.add_argument("--json", action="store_true", help="print JSON and nothing else")


def declare(commands: Commands) -> None:
    _declare_prepare(commands)
    _declare_init(commands)
    _declare_schema(commands)

    check = command(commands, "check", "inspecting", "explain a mission before anyone drives")
    add_bounds(check)
    check.add_argument(
        "--known-map", action="store_true", help="also give the best chance of the task on the true world"
    )
    check.add_argument(
        "--picture", type=_picture, metavar="FILE.png", help="draw the area, regions, home, survey and plan"
    )

    compile_ = command(commands, "compile", "inspecting", "write the task's automaton, for a vehicle without Spot")
    compile_.add_argument("--out", type=output, required=True, metavar="FILE")

    export = command(
        commands, "export", "inspecting", "write the known map for PRISM and Storm, and the automaton as HOA"
    )
    world = command(commands, "world", "inspecting", "write the mission's Gazebo world")
    for sub in (export, world):
        sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    world.add_argument("--mock", action="store_true", help="leave out the sensors, to run with mock_sensor_node")
