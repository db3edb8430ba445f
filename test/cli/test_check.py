"""`check`: the verdict, the route and the picture."""

import numpy as np
import pytest
from PIL import Image
from support import run_json, write_mission

from safe_ltl_planner.cli import main

# A corridor to the north of the start, which faces along it.
CORRIDOR = {"area": {"width": 2, "height": 14}, "regions": {"a": [[1, 5]], "b": [[1, 9]], "c": [[1, 13]]}}


def printed(capsys, *arguments):
    assert main(["check", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def test_check_gives_the_formula_and_the_cheapest_round(tmp_path, capsys):
    facts = run_json(capsys, "check", write_mission(tmp_path, task={"patrol": ["a", "b"], "avoid": ["c"]}, **CORRIDOR))
    assert facts["task"] == "G !c & G F a & G F b"
    assert (facts["route"]["moves"], facts["route"]["cost"], facts["route"]["points"][-1]) == (4, 4 * 3, [1, 9])
    # Two cells backwards and two forwards cost less than two about-turns.
    assert facts["route"]["repeated"]["cost"] == 2 * 6 + 2 * 3


@pytest.mark.parametrize(
    ("task", "cost"),
    [("F c", 6 * 3), ("F (b & F a)", 4 * 3 + 2 * 6), ("F[0:3] b", None), ("!a U b", None), ("G !a", 0), ("F h", None)],
)
def test_the_route_of_a_finite_task(tmp_path, capsys, task, cost):
    route = run_json(capsys, "check", write_mission(tmp_path, task=task, **CORRIDOR))["route"]
    assert (route and (route["cost"], route["repeated"])) == (None if cost is None else (cost, None))


def test_the_route_goes_round_trees_and_keeps_a_way_home(tmp_path, capsys):
    route = run_json(capsys, "check", write_mission(tmp_path, "b. T. ..", "F G b"))["route"]
    assert ([1, 3] in route["points"], route["labels"][-1], route["repeated"]["cost"]) == (False, ["b"], 2 * 5)
    one_way = write_mission(tmp_path, "b . .", "F b", heights=[[-0.6], [0], [0]])
    assert run_json(capsys, "check", one_way)["route"] is None


def test_the_route_hopes_for_what_the_survey_found(tmp_path, capsys):
    survey = {"cell_size": 2, "shares": {"h": [[0], [0], [0.2], [0], [0], [0], [0]]}}
    route = run_json(capsys, "check", write_mission(tmp_path, task="F h", survey=survey, **CORRIDOR))["route"]
    assert (route["points"][-1], route["labels"][-1], route["unsurveyed"]) == ([1, 9], ["h"], 5)


def test_the_picture_shows_a_zone_where_it_lies(tmp_path, capsys):
    zone = {"o": {"polygon": [[14, 14], [20, 14], [20, 20], [14, 20]]}}
    path = write_mission(tmp_path, name="$x^$", area={"width": 20, "height": 20}, regions=zone)
    run_json(capsys, "check", path, "--picture", tmp_path / "site.png")
    pixels = np.asarray(Image.open(tmp_path / "site.png").convert("RGB"), int)
    row, column = np.nonzero(pixels[..., 0] > pixels[..., 1] + 80)
    assert np.percentile(row, 95) < pixels.shape[0] / 2
    assert np.percentile(column, 5) > pixels.shape[1] / 2


def test_of_a_task_that_cannot_be_done_only_the_parts_that_conflict_are_named(tmp_path, capsys):
    facts = run_json(capsys, "check", write_mission(tmp_path, task="F a & F c & G !b", **CORRIDOR))
    assert sorted(facts["at_fault"]) == ["F c", "G !b"]


def test_an_optional_part_that_is_out_of_reach_is_marked(tmp_path, capsys):
    mission = write_mission(tmp_path, task="G !b", optional=["F a", "F c"], **CORRIDOR)
    assert run_json(capsys, "check", mission)["optional"] == {"F a": True, "F c": False}


def test_the_best_chance_is_given_only_when_it_is_asked_for(tmp_path, capsys):
    mission = write_mission(tmp_path, "b . .", "F b", world={"drift": 0})
    assert "max_task_probability" not in run_json(capsys, "check", mission)
    assert run_json(capsys, "check", mission, "--known-map")["max_task_probability"] == pytest.approx(1)


def test_flags_take_the_place_of_the_missions_task_and_bounds(tmp_path, capsys):
    mission = write_mission(tmp_path, task="F a", **CORRIDOR)
    text = printed(capsys, mission, "--task", "F b", "--return-bound", 0.55, "--task-bound", 0.65)
    assert "task as read  F b" in text
    assert "(floor 0.55)" in text
    assert "(wanted 0.65)" in text


def test_a_body_is_promised_no_task_bound_before_it_has_seen_the_ground(tmp_path, capsys):
    mission = write_mission(tmp_path, task="F a", vehicle={"radius": 0.3}, **CORRIDOR)
    assert "it is 0 until the vehicle has seen the ground" in printed(capsys, mission)
