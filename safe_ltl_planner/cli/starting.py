"""The commands that help to write a mission."""

import argparse
import json
import re
import shlex
from pathlib import Path

from ..analysis.search_starter import Roles, search_mission
from ..analysis.starter import Equipment, open_mission, starting_mission
from ..config import load_mission
from ..config.maps.planning_file import OTHER_FORMATS, READERS
from ..config.reference import SCHEMA_FILE
from ..errors import InputError
from ..robot.entries import UNSURE
from ..robot.launch_file import launch_file_of, launch_text
from .common import Result


def init_command(options: argparse.Namespace) -> Result:
    _check_flags(options)
    _refuse_to_overwrite(options.out)
    if _has_robot(options):
        return _init_for_robot(options)
    options.out.write_text(_mission(options, None), encoding="utf-8")
    unset = "see to its lines marked CHANGE THIS" if _is_drawing(options.map) else "set its start and regions"
    advice = f"{unset}, then run: safe-ltl check {options.out} --picture mission.png"
    return Result({"files": [str(options.out)]}, f"wrote {options.out}\n{advice}")


def _init_for_robot(options: argparse.Namespace) -> Result:
    from .robot import read_robot  # noqa: PLC0415 - the readers of URDF and bags are slow to load

    launch_file = launch_file_of(options.out)
    _refuse_to_overwrite(launch_file)
    outfit, unsure = read_robot(options)
    text = _mission(options, outfit.equipment)
    options.out.write_text(text, encoding="utf-8")
    launch_file.write_text(launch_text(options.out, outfit.launch_arguments), encoding="utf-8")
    try:
        mission = load_mission(options.out)
    except InputError as error:
        raise InputError(f"{error}. The file is written; the comment over that line names the value's source") from None
    unsure += [key for key in ("datum", "start", "sight") if re.search(rf"{UNSURE}.*\n(#.*\n)* *{key}:", text)]
    said = [
        f"wrote {options.out} and {launch_file}",
        *([f"only guessed, and marked {UNSURE}: {', '.join(unsure)}"] if unsure else []),
        f"the task is {mission.task}; change it and its places there",
        f"keep {outfit.clear:g} m round the robot clear at the start: it takes unseen ground that near for free",
        f"then run: safe-ltl doctor --mission {shlex.quote(str(options.out))}",
        f"and drive: ros2 launch {shlex.quote(str(launch_file))}",
    ]
    return Result({"files": [str(options.out), str(launch_file)], "guessed": unsure}, "\n".join(said))


def _has_robot(options: argparse.Namespace) -> bool:
    return bool(options.urdf or options.nav2 or options.bag or options.live)


def _is_drawing(file: Path | None) -> bool:
    return file is not None and file.suffix.lower() in (*READERS, *OTHER_FORMATS)


def _check_flags(options: argparse.Namespace) -> None:
    place = options.map or "init"
    if not options.map and not _has_robot(options):
        raise InputError("init: give a MAP, or a robot's --urdf, --nav2, --bag or --live")
    if options.map and (options.map.suffix.lower() in (".urdf", ".xacro")):
        raise InputError(f"{place}: is no map; give it as --urdf {place}")
    if (options.pixel_size or options.units or options.crs) and (_is_drawing(options.map) or not options.map):
        raise InputError(f"{place}: --pixel-size, --units and --crs are for an elevation file")
    if (options.search or options.keep_out or options.start) and not _is_drawing(options.map):
        raise InputError(f"{place}: --search, --keep-out and --start are for KML, KMZ, GPX or GeoJSON")
    if options.xacro and not options.urdf:
        raise InputError("init: --xacro is for the file of --urdf")
    if (options.remap or options.map_frame) and not _has_robot(options):
        raise InputError("init: --remap and --map-frame go with --urdf, --nav2, --bag or --live")


def _refuse_to_overwrite(file: Path) -> None:
    if file.exists():
        raise InputError(f"{file}: exists already; remove it, or name another file with --out")


def _mission(options: argparse.Namespace, robot: Equipment | None) -> str:
    if robot and not options.map:
        return open_mission(options.out.stem, options.cell_size, robot)
    if _is_drawing(options.map):
        roles = Roles(options.search, options.keep_out, options.start)
        return search_mission(options.map, options.out.parent, options.cell_size, roles, robot)
    given = {"cell_size": options.pixel_size, "units": options.units, "crs": options.crs}
    about = {key: value for key, value in given.items() if value is not None}
    try:
        return starting_mission(options.map, options.out.parent, options.cell_size, about, robot)
    except InputError as error:
        flags = " (with init, these keys are --pixel-size, --units and --crs)" if "{file:" in str(error) else ""
        raise InputError(f"{error}{flags}") from None


def schema_command(_: argparse.Namespace) -> Result:
    schema = json.loads(SCHEMA_FILE.read_bytes())
    # As ASCII, so that it is the same file whatever the terminal's encoding.
    return Result(schema, json.dumps(schema, indent=1))
