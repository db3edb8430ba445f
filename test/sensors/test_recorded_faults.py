"""The same monitor judges a bag, for `doctor` and for `replay`."""

import json

import pytest
from scenes import LAWN, MOUNTS, SKID
from support import run_json, run_refused, write_mission

from safe_ltl_planner.cli import main


def bad_day(folder, *faults):
    mount, blind = MOUNTS["laser"]
    return write_mission(
        folder,
        task="G !o & F b",
        start={"x": 3, "y": 5, "heading": "east"},
        area={"width": 16, "height": 10},
        vehicle=SKID | {"frames": {"lidar": mount}},
        sensor={"scan": True, "layers": ["occupancy"], "blind": blind},
        world={"forest": LAWN, "place": {"b": [[13, 5]]}, "script": {"faults": list(faults)}},
    )


def test_a_frozen_laser_is_named_by_the_doctor_and_replayed_as_it_was_driven(tmp_path, capsys):
    wall = {"fault": "barrier", "from": [1, 8], "to": [15, 8]}
    mission = bad_day(tmp_path, wall, {"fault": "frozen", "of": "scan", "at": "2 s", "for": "2 s"})
    assert run_json(capsys, "simulate", mission, "--moves", 2, "--record", tmp_path / "bag")["safe"]
    replay = run_json(capsys, "replay", tmp_path / "bag", "--mission", mission)
    assert replay["agreement"] == 1
    assert [stop["source"] for stop in replay["stops"]] == ["scan"]
    assert main(["doctor", str(tmp_path / "bag"), "--mission", str(mission), "--json"]) == 1
    problems = json.loads(capsys.readouterr().out)["inputs"]["scan"]["problems"]
    assert "'scan' repeats an earlier reading while the vehicle moves" in problems


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"fault": "frozn", "of": "scan"}, "frozen"),
        ({"fault": "lag", "of": "scan"}, "by"),
        ({"fault": "blank", "of": "odom"}, "odom"),
        ({"fault": "frozen", "of": "scan", "at": 5}, "unit"),
    ],
)
def test_a_mistyped_fault_is_refused_with_its_cause(tmp_path, capsys, fault, cause):
    assert cause in run_refused(capsys, "check", bad_day(tmp_path, fault))
