"""Small missions and frames for tests. Expected values never come from here."""

import json
import math
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from safe_ltl_planner import Frame, Pose, Raster, load_mission
from safe_ltl_planner.cli import main

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
RESCUE = "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
# A child in another environment must set up its own library path.
CLEAN_ENV = {
    key: value
    for key, value in os.environ.items()
    if key not in ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "PYTHONPATH", "LD_LIBRARY_PATH")
}


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the public test file {name} is not beside the checkout")
    return path


def write_mission(folder, features=None, task="G !o", heights=None, world=None, **sections):
    """`features` is rows separated by blanks, north first. The start is the south-west cell, facing north."""
    mission = {
        "format": 1,
        "name": "test",
        "cell_size": 2.0,
        "task": task,
        "start": {"x": 1.0, "y": 1.0, "heading": "north"},
    }
    if features:
        mission["world"] = {"features": "\n".join(features.split()), **(world or {})}
        if heights is not None:
            mission["world"]["heights"] = np.asarray(heights, float).tolist()
    elif world:
        mission["world"] = world
    path = folder / "mission.yaml"
    path.write_text(yaml.safe_dump(mission | sections, allow_unicode=True), encoding="utf-8")
    return path


def make_mission(folder, *arguments, **sections):
    return load_mission(write_mission(folder, *arguments, **sections))


def write_gap_mission(folder):
    """Home is west of a gap in a wall of trees, and the patrol passes the gap's east side."""
    rows = "...T.... ...T.... ........ ....w.b. ........ ...T.... ...T.... ...T...."
    start = {"x": 1, "y": 7, "heading": "east"}
    return write_mission(folder, rows, "G F b & G F w", start=start, world={"drift": 0})


def flat_frame(x, y, heading=1, pixels=12):
    """Free, level ground at 20 °C in the 6 m around a point. Its rasters' values may be edited."""
    corner = Pose(x - 3, y - 3)
    rasters = (Raster(np.full((pixels, pixels), value), corner, 6.0, 6.0) for value in (0.0, 0.0, 20.0))
    return Frame(Pose(x, y, heading * math.pi / 2), *rasters)


def drive(simulation, decisions):
    made = []
    for _ in range(decisions):
        made.append(simulation.decide())
        simulation.act(made[-1].action)
    return made


def run_json(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def run_refused(capsys, *arguments):
    """The message of a command that must fail on its input."""
    assert main(list(map(str, arguments))) == 2
    printed = capsys.readouterr()
    assert not printed.out
    return printed.err
