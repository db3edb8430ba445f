"""Every command and flag. Nothing here loads a solver, so `--help` is quick."""

import argparse

from ... import __version__
from . import driving, evaluating, inspecting, operating, reporting


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="safe-ltl", description="LTL tasks on unknown ground, always with a way home.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for group in (driving, evaluating, inspecting, operating, reporting):
        group.declare(commands)
    return top
