"""An assessment may be thrown away, so it must leave no trace."""

import json

import numpy as np
import pytest
from field import Drive, disc, ground, yard

from safe_ltl_planner.planner.backend import Standing

MISSIONS = {
    "a patrol that runs risks": {"task": "G !o & G F a & G F b", "regions": {"a": [[5, 5]], "b": [[13, 5]]}},
    "a task with stays": {"task": "F (b & X b & X X b)", "regions": {"b": [[7, 5]]}},
    "a goal that is shut in": {"regions": {"b": [[9, 7]]}},
    "a low battery": {"battery": {"reserve": 0.5}},
}


def saved(backend):
    state = backend.snapshot()
    tiles = backend.beliefs.ground.tiles
    arrays = {**state.arrays, "tiles": tiles.values}
    return json.dumps(state.record), {name: np.asarray(each).tobytes() for name, each in arrays.items()}


@pytest.mark.parametrize("told", MISSIONS.values(), ids=MISSIONS)
def test_assess_changes_nothing(tmp_path, told):
    layers = ground(lambda x, y: disc(9, 7, 1.4)(x, y) | disc(9, 3.9, 0.4)(x, y))
    drive = Drive(yard(tmp_path, **told), layers, pose_error=0.1)
    backend = drive.planner.backend
    letters = []
    backend.on_letter = letters.append
    for _ in range(12):
        drive.run(1.5)
        backend.propose(Standing())
        before = saved(backend), len(letters), backend.planned_path(), dict(backend.faults)
        first = backend.assess(Standing()).decision.to_json()
        assert (saved(backend), len(letters), backend.planned_path(), dict(backend.faults)) == before
        assert backend.assess(Standing()).decision.to_json() == first
