"""The commands that write out what a saved state holds. They work while the planner runs."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..config import load_mission
from ..files import write_atomically
from ..reports.map_files import files_of, write_map
from ..session.planner import Planner
from .common import Result, written
from .outputs import spare_inputs


def _restored(options: argparse.Namespace, besides: Sequence[Path] = ()) -> Planner:
    mission = load_mission(options.mission)
    spare_inputs(options, mission, besides)
    planner = Planner(mission, options.task)
    planner.restore(options.state)
    return planner


def map_command(options: argparse.Namespace) -> Result:
    return written(write_map(_restored(options, files_of(options.out)), options.out))


def mission_command(options: argparse.Namespace) -> Result:
    write_atomically(options.out, _restored(options).edited.as_yaml(options.out.absolute().parent).encode())
    return written([options.out])
