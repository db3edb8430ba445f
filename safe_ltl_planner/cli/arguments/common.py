"""The kinds of value, and the flags that several commands take."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
MISSION = (
    "mission file, or a bundled one by name: forest (the default), rescue, evacuation, woodland, delivery, greenhouse"
)


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**32):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least}, found '{text}'")
        return int(text)

    return whole_number


def chance(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number from 0 to 1, found '{text}'")


def remapping(text: str) -> tuple[str, str]:
    name, found, topic = text.replace(":=", "=").partition("=")
    if not (found and name and topic):
        raise argparse.ArgumentTypeError(f"expected NAME:=TOPIC, found '{text}'")
    return name.strip("/"), topic


def output(text: str) -> Path:
    """Checked now, so that a long run is not lost at its end."""
    path = Path(text)
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise argparse.ArgumentTypeError(
            f"cannot write '{text}': {'it is a folder' if path.is_dir() else 'its folder does not exist'}"
        )
    return path


def command(commands: Commands, name: str, module: str, summary: str, mission: bool = True) -> argparse.ArgumentParser:
    sub = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False)
    sub.set_defaults(module=module, task_bound=None, return_bound=None)
    if mission:
        sub.add_argument("mission", nargs="?", metavar="MISSION", help=MISSION)
    sub.add_argument("--task", metavar="FORMULA", help="in place of the mission's task")
    sub.add_argument("--json", action="store_true", help="print JSON and nothing else")
    return sub


def add_length(sub: argparse.ArgumentParser, moves: int) -> None:
    meaning = f"moves before the order to return (default {moves}); in a continuous forest, cells' lengths driven"
    sub.add_argument("--moves", type=at_least(1), default=moves, metavar="N", help=meaning)
    sub.add_argument("--seed", type=at_least(0), default=0, metavar="N", help="seed of the first mission (default 0)")


def add_bounds(sub: argparse.ArgumentParser) -> None:
    for bound in ("task", "return"):
        sub.add_argument(f"--{bound}-bound", type=chance, metavar="P", help=f"in place of the mission's {bound} bound")


def add_trial(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--unsafe", action="store_true", help="switch the return constraint off")
    sub.add_argument("--report", type=output, metavar="FILE.html", help="write a self-contained page")
    add_bounds(sub)
