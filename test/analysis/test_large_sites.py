"""`check` for a body on a site that is too large for the solvers."""

import pytest
from support import run_json, write_mission

RING = [[x, y] for x in (399, 401, 403) for y in (399, 401, 403) if (x, y) != (401, 401)]


def check(capsys, folder, task):
    site = {"area": {"width": 420, "height": 420}, "start": {"x": 7, "y": 7, "heading": "east"}, "world": None}
    regions = {"far": [[411, 7]], "walled": [[401, 401]], "o": RING}
    return run_json(capsys, "check", write_mission(folder, task=task, vehicle={"radius": 0.4}, regions=regions, **site))


def test_a_far_place_and_one_still_to_be_found_are_not_ruled_out(tmp_path, capsys):
    assert check(capsys, tmp_path, "G !o & G F far & G F h")["feasible"]


def test_the_route_is_straight_across_open_ground(tmp_path, capsys):
    assert check(capsys, tmp_path, "F far")["route"]["moves"] == 202


@pytest.mark.parametrize("task", ["F far & F walled", "G F h & F walled"])
def test_a_walled_place_is_named(tmp_path, capsys, task):
    assert check(capsys, tmp_path, task)["at_fault"] == ["F walled"]
