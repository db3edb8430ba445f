"""The flags of the commands for a running vehicle, and for its saved state."""

import argparse
from pathlib import Path

from .common import Commands, at_least, command, output

_SUMMARIES = {
    "status": "show what a running vehicle is doing",
    "pause": "stop a running vehicle, and leave its drive to others",
    "resume": "let it go on with its task",
    "home": "order it home",
    "task": "give it another task",
    "order": "give it any order",
}
_EXPORTS = {
    "map": ("write a saved state's map", ".yaml for map_server, or .tif for a GeoTIFF"),
    "mission": ("write the mission as orders have left it", "a mission file"),
}


def declare(commands: Commands) -> None:
    parsers = {name: _command(commands, name, summary) for name, summary in _SUMMARIES.items()}
    parsers["status"].add_argument("--watch", action="store_true", help="print a line whenever it changes")
    parsers["task"].add_argument("formula", metavar="FORMULA", help="in quotes; an empty one is the mission's own")
    parsers["task"].add_argument("--wait", action="store_true", help="until it is fulfilled, has failed or is replaced")
    parsers["order"].add_argument("order", metavar="JSON", help="""such as '{"skip": "shed"}'""")
    parsers["order"].add_argument("--check", action="store_true", help="only say whether it would be taken")
    for name in ("task", "order"):
        parsers[name].add_argument("--anyway", action="store_true", help="even if it does harm")
    for name, (summary, kinds) in _EXPORTS.items():
        sub = command(commands, name, "exporting", summary, mission=False)
        sub.add_argument("state", type=Path, metavar="STATE", help="the planner's state_file")
        sub.add_argument("--mission", required=True, metavar="MISSION", help="the file that the planner was given")
        sub.add_argument("--out", type=output, required=True, metavar="FILE", help=kinds)


def _command(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    sub = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
    sub.set_defaults(module="operating")
    sub.add_argument("--namespace", default="/", metavar="NAME", help="of the planner's node")
    sub.add_argument("--timeout", type=at_least(1), default=10, metavar="N", help="seconds to wait for it (default 10)")
    sub.add_argument("--json", action="store_true", help="print JSON and nothing else")
    return sub
