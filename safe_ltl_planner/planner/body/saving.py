"""Saves and restores a planner with a ground map."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import StateFileError
from ...grid import Pose
from ...logic import Automaton
from .. import state_file

if TYPE_CHECKING:
    from .planner import BodyPlanner


def save(path: Path, planner: "BodyPlanner") -> None:
    record = {
        "first_task": planner.first_task,
        "radius": planner.mission.vehicle.radius,
        "trip": vars(planner.trip),
        "pose": vars(planner.pose),
        "word": planner.word.record(),
        "trust": planner.trust.record(),
        "arrivals": planner.arrivals.entries,
    }
    arrays = planner.ground.stored() | {"places.kind": planner.places.kind}
    state_file.write(path, planner.mission, record, arrays, state_file.WITH_GROUND)


def restore(path: Path, planner: "BodyPlanner") -> None:
    mission = planner.mission
    record, arrays = state_file.read(path, mission, {}, state_file.WITH_GROUND)
    if record["radius"] != mission.vehicle.radius or arrays["ground.pixels"].shape[2] != planner.ground.tiles.side:
        raise StateFileError(
            f"{path}: was saved with another vehicle.radius or sensor.resolution; it was left as it is"
        )
    same_task = record["first_task"] == planner.first_task
    task = Automaton.from_json(record["word"]["automaton"], str(path)) if same_task else planner.word.automaton
    planner.forget_everything()
    planner.ground.restore(arrays)
    searched = np.flatnonzero(arrays["places.kind"] >= 0)
    planner.places.conclude(searched, arrays["places.kind"][searched].astype(int))
    planner.trust.restore(record["trust"])
    planner.arrivals.entries = [(x, y, looks, stands) for x, y, looks, stands in record["arrivals"]]
    vars(planner.trip).update(record["trip"])
    planner.pose = Pose(**record["pose"])
    planner.set_task(task)
    if same_task:
        planner.word.restore(record["word"])
