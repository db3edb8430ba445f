"""Warns of a setting that the mission's planner does not read."""

import dataclasses
import warnings
from collections.abc import Mapping

from .document import Node
from .settings import SECTIONS, ReadBy


def warn_of_unread(fields: Mapping[str, Node], has_body: bool) -> None:
    other = ReadBy.CELLS if has_body else ReadBy.BODY
    kind = "without" if has_body else "with"
    for section, settings in SECTIONS.items():
        given = fields[section].named() if section in fields else {}
        unread = {field.name for field in dataclasses.fields(settings) if field.metadata["read_by"] is other}
        for key, node in given.items():
            if key.lower() in unread and not node.is_empty:
                cause = f"it is read only for a vehicle {kind} a footprint or a radius"
                warnings.warn(f"{node.place}: this setting has no effect; {cause}", stacklevel=2)
