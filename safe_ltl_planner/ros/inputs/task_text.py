"""A task that YAML has not been at. To YAML a leading `!` is a tag, which it drops without a word."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from ...errors import InputError
from ...files import read_text

_MAX_BYTES = 2**20
_ADVICE = "YAML drops a leading '!', so another task would run; put the formula in brackets, or in a file for task_file"


def refuse_mangled_task(arguments: Sequence[str]) -> None:
    """Looks at a node's command line, and at the parameter files that it names, as they were written."""
    for flag, value in pairwise(arguments):
        if flag in ("-p", "--param") and re.match(r"(\w+:)?task:=\s*!", value):
            raise InputError(f"parameter 'task': {_ADVICE}")
        if flag == "--params-file" and Path(value).is_file():
            try:
                events = list(yaml.parse(read_text(Path(value), _MAX_BYTES, InputError), yaml.SafeLoader))
            except yaml.YAMLError:
                continue
            for key, given in pairwise(events):
                tag = getattr(given, "tag", None) or ""
                if getattr(key, "value", None) == "task" and tag.startswith("!"):
                    raise InputError(f"{value}: parameter 'task': {_ADVICE}")


def read_task_file(name: str) -> str:
    """The whole file is the formula."""
    text = read_text(Path(name).expanduser(), _MAX_BYTES, InputError).strip()
    if not text:
        raise InputError(f"{name}: is empty; it should hold the task's formula")
    return text
