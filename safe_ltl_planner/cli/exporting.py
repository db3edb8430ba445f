"""The commands that write out what a saved state holds. They work while the planner runs."""

import argparse
from pathlib import Path

from ..config import load_mission
from ..errors import InputError
from ..files import write_atomically
from ..reports.map_files import write_map
from ..session.planner import Planner
from .common import Result


def _restored(options: argparse.Namespace) -> Planner:
    planner = Planner(load_mission(options.mission), options.task)
    inputs = (options.state, Path(planner.mission.source))
    if options.out.exists() and any(each.exists() and options.out.samefile(each) for each in inputs):
        raise InputError(f"--out: '{options.out}' is one of the inputs; give another name")
    planner.restore(options.state)
    return planner


def _written(files: list[Path]) -> Result:
    return Result({"files": [str(file) for file in files]}, "\n".join(f"wrote {file}" for file in files))


def map_command(options: argparse.Namespace) -> Result:
    return _written(write_map(_restored(options), options.out))


def mission_command(options: argparse.Namespace) -> Result:
    write_atomically(options.out, _restored(options).edited.as_yaml(options.out.absolute().parent).encode())
    return _written([options.out])
