"""JSON from other nodes, which may hold anything."""

import json
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import MessageError

# Characters. The largest policy of the largest area is under a third of this.
_LONGEST = 2**27


def printable(text: str, limit: int = 60) -> str:
    """The start of another's text, safe to log and to publish. Half a surrogate pair would end the node."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:limit])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise MessageError(f"the key '{printable(key)}' is given twice")
        fields[key] = value
    return fields


def read_json(text: str, **kinds: type) -> dict[str, Any]:
    """A JSON object that has at least the given keys. A whole number passes for a float."""
    if len(text) > _LONGEST:
        raise MessageError(f"it is longer than the limit of {_LONGEST:,} characters")
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats)
    except MessageError:
        raise
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise MessageError(f"'{printable(text)}' is not a JSON object")
    for key, kind in kinds.items():
        value = fields.get(key)
        if not (is_number(value) if kind is float else type(value) is kind):
            raise MessageError(f"'{key}' is missing or is no {kind.__name__}")
    return fields


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e15


def read_rows(message: dict[str, Any], key: str, width: int) -> Floats:
    """A message's list of rows of numbers; empty if it has none."""
    try:
        rows = np.array(message.get(key) or np.zeros((0, width)), float)
    except (ValueError, TypeError, OverflowError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != width or not (np.abs(rows) < 1e12).all():
        raise MessageError(f"'{key}' must be rows of {width} finite numbers")
    return rows
