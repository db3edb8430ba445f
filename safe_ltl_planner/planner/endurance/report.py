"""An operator's report of new fires and keep-out areas."""

import json
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...errors import MessageError, suggestion
from ...mission import Mission, shapes
from ..rows import read_rows

_KEYS = ("fire", "keep_out")
_MAX_CHARACTERS = 100_000


@dataclass(frozen=True, eq=False)
class Report:
    """`fires` has rows of x, y and radius. `keep_out` are the cells that the shapes touch."""

    fires: Floats
    keep_out: Ints


def read_report(text: str, mission: Mission) -> Report:
    """`{"fire": [[x, y, radius]], "keep_out": [{"circle": [x, y, radius]}, {"polygon": [[x, y], ...]}]}`"""
    if len(text) > _MAX_CHARACTERS:
        raise MessageError(f"a report's limit is {_MAX_CHARACTERS:,} characters")
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or not fields or not isinstance(fields.get("keep_out", []), list):
        raise MessageError("a report is a JSON object with a list 'fire', a list 'keep_out', or both")
    for key in fields.keys() - set(_KEYS):
        raise MessageError(f"unknown key '{key[:40]}'; {suggestion(key, _KEYS)}")
    fires, grid = _circles(fields, "fire"), mission.grid
    if len(fires) and not (mission.fire and mission.fire.speed):
        raise MessageError("a fire needs the mission's fire.speed; report ground that stays as it is under 'keep_out'")
    cells = [_touched(shape, mission) for shape in fields.get("keep_out", [])]
    if not all(map(len, cells)):
        raise MessageError(f"a keep-out shape lies outside the area, whose corner is {grid.origin}")
    return Report(fires, np.unique(np.concatenate([np.zeros(0, int), *cells])))


def _circles(fields: dict[str, object], key: str) -> Floats:
    circles = read_rows(fields, key, 3)
    if (circles[:, 2] < 0).any():
        raise MessageError(f"a radius in '{key}' is negative")
    return circles


def _touched(shape: object, mission: Mission) -> Ints:
    if isinstance(shape, dict) and shape.keys() == {"circle"}:
        (circle,) = _circles({"circle": [shape["circle"]]}, "circle")
        return shapes.circle(circle[:2], circle[2], mission.grid).touched
    if isinstance(shape, dict) and shape.keys() == {"polygon"} and len(ring := read_rows(shape, "polygon", 2)) >= 3:
        return shapes.polygon([ring], mission.grid).touched
    raise MessageError("each of 'keep_out' is a 'circle' of x, y and radius, or a 'polygon' of three points or more")
