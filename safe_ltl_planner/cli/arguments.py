"""Every command and flag."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .. import __version__

_MISSION = "mission file, or a bundled one by name: forest (the default), delivery, greenhouse"


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**32):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least}, found '{text}'")
        return int(text)

    return whole_number


def _chance(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number from 0 to 1, found '{text}'")


def _remapping(text: str) -> tuple[str, str]:
    name, found, topic = text.replace(":=", "=").partition("=")
    if not (found and name and topic):
        raise argparse.ArgumentTypeError(f"expected NAME:=TOPIC, found '{text}'")
    return name.strip("/"), topic


def _output(text: str) -> Path:
    """Checked now, so that a long run is not lost at its end."""
    path = Path(text)
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise argparse.ArgumentTypeError(
            f"cannot write '{text}': {'it is a folder' if path.is_dir() else 'its folder does not exist'}"
        )
    return path


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="safe-ltl", description="LTL tasks on unknown ground, always with a way home.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str, mission: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.set_defaults(module=module, task_bound=None, return_bound=None)
        if mission:
            sub.add_argument("mission", nargs="?", metavar="MISSION", help=_MISSION)
        sub.add_argument("--task", metavar="FORMULA", help="in place of the mission's task")
        sub.add_argument("--json", action="store_true", help="print JSON and nothing else")
        return sub

    demo = command("demo", "driving", "run a mission on the ROS nodes, and draw it")
    simulate = command("simulate", "driving", "run one mission without ROS")
    evaluate = command("evaluate", "driving", "run many missions on all cores", mission=False)
    replay = command("replay", "replaying", "run the planner on a bag", mission=False)
    check = command("check", "inspecting", "explain a mission before anyone drives")
    compile_ = command("compile", "inspecting", "write the task's automaton, for a vehicle without Spot")
    export = command("export", "inspecting", "write the known map for PRISM and Storm, and the automaton as HOA")
    world = command("world", "inspecting", "write the mission's Gazebo world")

    for sub, moves in ((demo, 200), (simulate, 400), (evaluate, 400)):
        sub.add_argument(
            "--moves",
            type=_at_least(1),
            default=moves,
            metavar="N",
            help=f"moves before the order to return (default {moves})",
        )
        sub.add_argument(
            "--seed", type=_at_least(0), default=0, metavar="N", help="seed of the first mission (default 0)"
        )
    for sub in (simulate, evaluate, replay):
        sub.add_argument("--unsafe", action="store_true", help="switch the return constraint off")
        sub.add_argument("--report", type=_output, metavar="FILE.html", help="write a self-contained page")
    for sub in (simulate, evaluate, replay, check):
        for bound in ("task", "return"):
            sub.add_argument(
                f"--{bound}-bound", type=_chance, metavar="P", help=f"in place of the mission's {bound} bound"
            )
    demo.add_argument("--picture", type=_output, default=Path("demo.png"), metavar="FILE.png", help="default demo.png")
    simulate.add_argument("--record", type=Path, metavar="BAG", help="write a rosbag2 (MCAP) to this new folder")
    evaluate.add_argument("missions", nargs="*", metavar="MISSION", help=_MISSION)
    evaluate.add_argument(
        "--seeds", type=_at_least(1), default=10, metavar="N", help="missions for each file (default 10)"
    )
    evaluate.add_argument("--jobs", type=_at_least(1), metavar="N", help="processes (default: all cores)")
    replay.add_argument("bag", type=Path, metavar="BAG", help="MCAP, sqlite3 or ROS 1; a folder or a file")
    replay.add_argument("--mission", metavar="MISSION", help=_MISSION)
    replay.add_argument(
        "--remap",
        type=_remapping,
        action="append",
        default=[],
        metavar="NAME:=TOPIC",
        help="such as odom:=/odometry/filtered",
    )
    replay.add_argument(
        "--map-frame", default="map", metavar="FRAME", help="the frame of the mission's positions (default map)"
    )
    check.add_argument(
        "--known-map", action="store_true", help="also give the best chance of the task on the true world"
    )
    compile_.add_argument("--out", type=_output, required=True, metavar="FILE")
    for sub in (export, world):
        sub.add_argument("--out", type=Path, required=True, metavar="DIR")
    world.add_argument(
        "--flavour", choices=("harmonic", "classic"), default="harmonic", help="which Gazebo (default harmonic)"
    )
    return top
