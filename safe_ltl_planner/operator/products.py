"""What the server hands out that takes work. A process makes one: JSON comes in, and the product goes out."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.estimate import estimate
from ..config import load_mission
from ..config.edits import Edit, Edited
from ..config.written import without_place
from ..errors import InputError, MissionError
from ..grid import Pose
from ..messages.model import read_record
from ..messages.orders import OperatorOrder
from ..messages.task_results import Results
from ..reports.result_files import WRITERS
from ..session.amending import amended
from . import underlay
from .site import ground_id
from .workshop import REFUSED

_NICENESS = 10


def _edited(given: dict[str, Any], is_exact: bool = True) -> Edited:
    """Unless it `is_exact`, the file may have been edited since, so long as it is of the same site."""
    filed = load_mission(given["source"])
    if ground_id(filed) != given["ground"] or (is_exact and filed.written.digest != given["digest"]):
        raise MissionError(f"{filed.source}: has changed since the planner read it")
    return Edited(filed, read_record(list[Edit], given["edits"]))


def _estimate(given: dict[str, Any]) -> bytes:
    """From where the vehicle is, on what the mission tells."""
    edited = _edited(given)
    edited = amended(edited, OperatorOrder(id="estimate", task=given["task"]), edited.filed, ())
    mission = edited.whole().without_world()
    if given["pose"] and mission.grid.cell_at(*given["pose"][:2]) is not None:
        mission = replace(mission, start=Pose(*given["pose"]))
    try:
        found = estimate(mission)
    except MemoryError:
        raise InputError("the task is too large") from None
    if found is None or found.is_too_far:
        raise InputError("a full charge does not last for some part of it" if found else "no route is known")
    figures = {"metres": found.metres, "seconds": found.seconds, "charges": found.charges}
    return json.dumps(figures | {"is_round": bool(found.itinerary.rounds)}).encode()


def _mission(given: dict[str, Any]) -> bytes:
    return _edited(given).as_yaml().encode()


def _results(given: dict[str, Any]) -> bytes:
    if given["results"] is None:
        raise InputError("the planner has published no results yet")
    mission = _edited(given, is_exact=False).whole()
    return WRITERS[f".{given['suffix']}"](Results.from_json(given["results"]), mission)


def _elevation(given: dict[str, Any]) -> bytes:
    return underlay.elevation_of(_edited(given, is_exact=False).filed)


def _picture(given: dict[str, Any]) -> bytes:
    return underlay.picture_of(_edited(given, is_exact=False).filed, Path(given["file"])) if given["file"] else b""


_PRODUCTS: dict[str, Callable[[dict[str, Any]], bytes]] = {
    "estimate": _estimate,
    "mission": _mission,
    "results": _results,
    "elevation": _elevation,
    "picture": _picture,
}


def main() -> int:
    os.nice(_NICENESS)
    try:
        sys.stdout.buffer.write(_PRODUCTS[sys.argv[1]](json.load(sys.stdin)))
    except InputError as error:
        print(without_place(str(error)).partition("\n")[0], file=sys.stderr)
        return REFUSED
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
