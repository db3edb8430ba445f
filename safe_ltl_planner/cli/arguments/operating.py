"""The flags of the commands for a running vehicle."""

import argparse

from .common import Commands, at_least

_SUMMARIES = {
    "status": "show what a running vehicle is doing",
    "pause": "stop a running vehicle, and leave its drive to others",
    "resume": "let it go on with its task",
    "home": "order it home",
    "task": "give it another task",
}


def declare(commands: Commands) -> None:
    parsers = {name: _command(commands, name, summary) for name, summary in _SUMMARIES.items()}
    parsers["status"].add_argument("--watch", action="store_true", help="print a line whenever it changes")
    parsers["task"].add_argument("formula", metavar="FORMULA", help="in quotes; an empty one is the mission's own")
    parsers["task"].add_argument("--wait", action="store_true", help="until it is fulfilled, has failed or is replaced")


def _command(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    sub = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
    sub.set_defaults(module="operating")
    sub.add_argument("--namespace", default="/", metavar="NAME", help="of the planner's node")
    sub.add_argument("--timeout", type=at_least(1), default=10, metavar="N", help="seconds to wait for it (default 10)")
    sub.add_argument("--json", action="store_true", help="print JSON and nothing else")
    return sub
