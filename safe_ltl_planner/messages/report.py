"""An operator's report of new fires and keep-out areas, or of a place to go to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..config import Mission
from ..config.maps import shapes
from ..errors import MessageError, suggestion
from ..grid import Grid
from ..json_fields import printable, read_json, read_rows

_KEYS = ("fire", "keep_out", "go_to")
_MAX_CHARACTERS = 100_000
# A fire further than this from the area, m, is more likely one in other coordinates.
_FARTHEST_FIRE = 2000.0


@dataclass(frozen=True, eq=False)
class Report:
    """`fires` has rows of x, y and radius. `keep_out` are the cells that the shapes touch."""

    fires: Floats
    keep_out: Ints
    go_to: tuple[float, float] | None = None


def read_report(text: str, mission: Mission) -> Report:
    """`{"fire": [[x, y, radius]], "keep_out": [{"circle": [x, y, radius]}, {"polygon": [...]}], "go_to": [x, y]}`"""
    if len(text) > _MAX_CHARACTERS:
        raise MessageError(f"a report's limit is {_MAX_CHARACTERS:,} characters")
    fields = read_json(text)
    for key in fields.keys() - set(_KEYS):
        raise MessageError(f"unknown key '{printable(key)}'; {suggestion(key, _KEYS)}")
    if not fields or not isinstance(fields.get("keep_out", []), list):
        raise MessageError("a report is a JSON object with a list 'fire', a list 'keep_out' or a position 'go_to'")
    cells = [_touched(shape, mission.grid) for shape in fields.get("keep_out", [])]
    if not all(map(len, cells)):
        raise MessageError(f"a keep-out shape lies outside the area, whose corner is {mission.grid.origin}")
    fires = _fires(fields, mission)
    if not (mission.fire or mission.vehicle.has_body):
        # With no `fire` in its mission, the planner for cells keeps no account of one.
        cells += [shapes.circle(fire[:2], fire[2] + mission.sensor.halo, mission.grid).touched for fire in fires]
    keep_out = np.unique(np.concatenate([np.zeros(0, int), *cells]))
    return Report(fires, keep_out, _destination(fields, mission))


def _fires(fields: dict[str, Any], mission: Mission) -> Floats:
    fires = _circles(fields, "fire")
    west, east, south, north = mission.grid.extent
    nearest = np.clip(fires[:, :2], (west, south), (east, north))
    if (np.hypot(*(fires[:, :2] - nearest).T) > _FARTHEST_FIRE).any():
        raise MessageError(f"a fire lies more than {_FARTHEST_FIRE:g} m outside the area; is it in the map frame?")
    return fires


def _destination(fields: dict[str, Any], mission: Mission) -> tuple[float, float] | None:
    if "go_to" not in fields:
        return None
    if not mission.vehicle.has_body:
        raise MessageError("'go_to' needs a vehicle with a footprint or a radius")
    ((x, y),) = read_rows({"go_to": [fields["go_to"]]}, "go_to", 2).tolist()
    if mission.grid.cell_at(x, y) is None:
        raise MessageError(f"({x:g}, {y:g}) is outside the mission's area")
    return x, y


def _circles(fields: dict[str, Any], key: str) -> Floats:
    circles = read_rows(fields, key, 3)
    if (circles[:, 2] < 0).any():
        raise MessageError(f"a radius in '{key}' is negative")
    return circles


def _touched(shape: object, grid: Grid) -> Ints:
    if isinstance(shape, dict) and shape.keys() == {"circle"}:
        (circle,) = _circles({"circle": [shape["circle"]]}, "circle")
        return shapes.circle(circle[:2], circle[2], grid).touched
    if isinstance(shape, dict) and shape.keys() == {"polygon"} and len(ring := read_rows(shape, "polygon", 2)) >= 3:
        if fault := shapes.fault_of(ring):
            raise MessageError(f"a keep-out polygon is refused: {fault}")
        return shapes.polygon([ring], grid).touched
    raise MessageError("each of 'keep_out' is a 'circle' of x, y and radius, or a 'polygon' of three points or more")
