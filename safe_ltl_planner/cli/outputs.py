"""No command writes over a file that it reads."""

import argparse
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..config import Mission
from ..config.document import Node, load_document
from ..errors import InputError

_OUTPUTS = ("out", "picture", "report")
_INPUTS = ("state", "source", "bag")
_YAML = (".yaml", ".yml")


def spare_inputs(options: argparse.Namespace, mission: Mission, besides: Iterable[Path] = ()) -> None:
    """`besides` are files that are written along with `--out`."""
    given = vars(options)
    outputs = [(flag, path) for flag in _OUTPUTS for path in _paths(given.get(flag))]
    existing = [(flag, path) for flag, path in [*outputs, *(("out", each) for each in besides)] if path.is_file()]
    if not existing:
        return
    source = Path(mission.source)
    inputs = [source, *(path for name in _INPUTS for path in _paths(given.get(name))), *_read_for(source)]
    for flag, path in existing:
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"--{flag}: '{path}' is one of the inputs, which would be lost; give another name")


def _paths(value: object) -> list[Path]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, Path)]


def _read_for(mission: Path) -> Iterator[Path]:
    """A map_server map names its image in turn."""
    for path in _named_in(load_document(mission)):
        yield path
        if path.suffix.lower() in _YAML:
            yield from _named_in(load_document(path))


def _named_in(node: Node) -> Iterator[Path]:
    if not isinstance(node.value, str):
        for child in node.value if isinstance(node.value, list) else node.value.values():
            yield from _named_in(child)
    elif node.value.rpartition(".")[2][:1].isalpha() and os.path.isfile(node.path()):
        yield node.path()
