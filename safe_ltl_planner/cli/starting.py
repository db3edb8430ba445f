"""The commands that help to write a mission."""

import argparse
import json

from ..analysis.search_starter import Roles, search_mission
from ..analysis.starter import starting_mission
from ..config.maps.planning_file import OTHER_FORMATS, READERS
from ..config.reference import SCHEMA_FILE
from ..errors import InputError
from .common import Result


def init_command(options: argparse.Namespace) -> Result:
    if options.out.exists():
        raise InputError(f"{options.out}: exists already; remove it, or name another file with --out")
    is_drawing = options.map.suffix.lower() in (*READERS, *OTHER_FORMATS)
    options.out.write_text(_for_search(options) if is_drawing else _for_map(options), encoding="utf-8")
    unset = "see to its lines marked CHANGE THIS" if is_drawing else "set its start and regions"
    advice = f"{unset}, then run: safe-ltl check {options.out} --picture mission.png"
    return Result({"files": [str(options.out)]}, f"wrote {options.out}\n{advice}")


def _for_search(options: argparse.Namespace) -> str:
    if options.pixel_size or options.units or options.crs:
        raise InputError(f"{options.map}: --pixel-size, --units and --crs are for an elevation file")
    roles = Roles(options.search, options.keep_out, options.start)
    return search_mission(options.map, options.out.parent, options.cell_size, roles)


def _for_map(options: argparse.Namespace) -> str:
    if options.search or options.keep_out or options.start:
        raise InputError(f"{options.map}: --search, --keep-out and --start are for KML, KMZ, GPX or GeoJSON")
    given = {"cell_size": options.pixel_size, "units": options.units, "crs": options.crs}
    about = {key: value for key, value in given.items() if value is not None}
    try:
        return starting_mission(options.map, options.out.parent, options.cell_size, about)
    except InputError as error:
        flags = " (with init, these keys are --pixel-size, --units and --crs)" if "{file:" in str(error) else ""
        raise InputError(f"{error}{flags}") from None


def schema_command(_: argparse.Namespace) -> Result:
    schema = json.loads(SCHEMA_FILE.read_bytes())
    # As ASCII, so that it is the same file whatever the terminal's encoding.
    return Result(schema, json.dumps(schema, indent=1))
