"""What the commands share."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from ..config import Mission, load_mission
from ..config.reader import mission_path
from ..robot.launch_file import read_arguments
from ..topics import BATTERY, TYPES
from .outputs import spare_inputs


@dataclass(frozen=True)
class Result:
    """`facts` is printed with --json, and `text` without."""

    facts: Mapping[str, object]
    text: str
    status: int = 0


def written(files: Sequence[Path]) -> Result:
    return Result({"files": [str(file) for file in files]}, "\n".join(f"wrote {file}" for file in files))


def mission_from(options: argparse.Namespace, name: str | None) -> Mission:
    mission = load_mission(name)
    spare_inputs(options, mission)
    given = {"task": options.task_bound, "home": options.return_bound}
    mission = replace(
        mission, bounds=replace(mission.bounds, **{key: value for key, value in given.items() if value is not None})
    )
    return mission if options.task is None else mission.with_task(options.task, "--task")


@dataclass(frozen=True)
class Wiring:
    """By input and by topic of transforms, the robot's own topic; and the frame of the mission's positions."""

    remap: dict[str, str]
    transforms: dict[str, str]
    map_frame: str


def wiring_from(options: argparse.Namespace, mission: Mission) -> Wiring:
    """The flags win over the launch file that `init` wrote beside the mission."""
    arguments = read_arguments(mission_path(options.mission))
    topics = {name.removesuffix("_topic"): topic for name, topic in arguments.items() if name.endswith("_topic")}
    remap = {name: topic for name, topic in topics.items() if name in TYPES and (name != BATTERY or mission.battery)}
    transforms = {f"/{name}": topics[name] for name in ("tf", "tf_static") if name in topics}
    map_frame = options.map_frame or arguments.get("map_frame", "map")
    return Wiring(remap | dict(options.remap), transforms, map_frame.lstrip("/"))


def progress_bar(total: int, unit: str, title: str | None = None) -> "tqdm[NoReturn]":
    """On standard error. Into a log it writes only now and then."""
    terminal = sys.stderr.isatty()
    return tqdm(
        desc=title,
        total=total,
        unit=unit,
        mininterval=0.1 if terminal else 5,
        miniters=0,
        leave=not terminal,
        dynamic_ncols=True,
    )


def lines(figures: Mapping[str, str]) -> str:
    width = max(map(len, figures))
    return "\n".join(f"{name:<{width}}  {value}" for name, value in figures.items())


def yes_no(value: bool) -> str:
    return "yes" if value else "no"


def decision_time(milliseconds: Mapping[str, float | None]) -> str:
    return (
        "no move"
        if milliseconds["p50"] is None
        else f"{milliseconds['p50']:.1f} ms median, {milliseconds['p99']:.1f} ms p99"
    )
