"""The commands that help to write a mission."""

import argparse
import json

from ..analysis.starter import starting_mission
from ..config.reference import SCHEMA_FILE
from ..errors import InputError
from .common import Result


def init_command(options: argparse.Namespace) -> Result:
    if options.out.exists():
        raise InputError(f"{options.out}: exists already; remove it, or name another file with --out")
    given = {"cell_size": options.pixel_size, "units": options.units, "crs": options.crs}
    about = {key: value for key, value in given.items() if value is not None}
    try:
        text = starting_mission(options.map, options.out.parent, options.cell_size, about)
    except InputError as error:
        flags = " (with init, these keys are --pixel-size, --units and --crs)" if "{file:" in str(error) else ""
        raise InputError(f"{error}{flags}") from None
    options.out.write_text(text, encoding="utf-8")
    advice = f"set its start and regions, then run: safe-ltl check {options.out} --picture mission.png"
    return Result({"files": [str(options.out)]}, f"wrote {options.out}\n{advice}")


def schema_command(_: argparse.Namespace) -> Result:
    schema = json.loads(SCHEMA_FILE.read_bytes())
    # As ASCII, so that it is the same file whatever the terminal's encoding.
    return Result(schema, json.dumps(schema, indent=1))
