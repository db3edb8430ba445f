"""The estimate of `check`, against distances that can be worked out by hand."""

import math
import re

import pytest
from support import run_json, write_mission

from safe_ltl_planner.cli import main

FIELD = {
    "area": {"width": 60, "height": 40},
    "vehicle": {"radius": 0.3, "speed": 1.0, "reach": 0.5},
    "start": {"x": 1, "y": 1, "heading": "east"},
}
PHOTO = {"photo": {"service": "snap", "seconds": 20}}


@pytest.fixture
def estimate(tmp_path, capsys):
    return lambda task, **keys: run_json(capsys, "check", write_mission(tmp_path, task=task, **FIELD | keys))[
        "estimate"
    ]


def test_a_body_drives_straight_there_and_home(estimate):
    assert estimate("F a", regions={"a": [[41, 31]]})["metres"] == pytest.approx(2 * (50 - 0.5), rel=0.01)


def test_it_goes_round_a_keep_out_zone(estimate):
    wall = {"polygon": [[20, 0], [22, 0], [22, 20], [20, 20]]}
    metres = estimate("G !o & F a", regions={"a": [[41, 1]], "o": wall})["metres"]
    assert metres == pytest.approx(2 * (2 + 2 * math.hypot(19, 19)), rel=0.1)


def test_a_round_between_two_places_is_one_way(estimate):
    assert estimate("G F a & G F b", regions={"a": [[11, 1]], "b": [[31, 1]]})["metres"] == pytest.approx(19, abs=0.1)


def test_an_action_adds_its_seconds(estimate):
    keys = {"regions": {"a": [[41, 1]]}, "actions": PHOTO}
    assert 20 < estimate({"do": {"photo": ["a"]}}, **keys)["seconds"] - estimate("F a", **keys)["seconds"] < 25


def test_a_round_of_a_layer_is_its_tour(estimate):
    corners = [[11, 11], [51, 31], [51, 11], [11, 31]]
    assert estimate({"patrol": {"every": "masts"}}, regions={"masts": corners})["metres"] == pytest.approx(
        120, rel=0.03
    )


def test_a_search_is_its_area_over_the_width_of_a_lane(estimate):
    metres = estimate({"search": "all"}, searches={"all": {"sight": 2.5}})["metres"]
    assert 60 * 40 / 5 < metres < 60 * 40 / 5 + 100


def test_a_battery_that_lasts_half_of_it_needs_trips_home(estimate):
    keys = {"searches": {"all": {"sight": 2.5}}}
    whole = estimate({"search": "all"}, **keys)
    split = estimate({"search": "all"}, battery={"range": 280, "charges_at_home": True}, **keys)
    assert (whole["charges"], split["charges"]) == (None, 3)
    assert split["metres"] > whole["metres"] + 40


def test_a_task_that_waits_for_a_report_has_no_estimate(estimate):
    assert estimate("F person", detections={"person": {"topic": "people"}}) is None


def test_a_place_beyond_the_batterys_range_is_said_to_be(tmp_path, capsys):
    battery = {"range": 60, "charges_at_home": True}
    main(["check", str(write_mission(tmp_path, task="F a", regions={"a": [[41, 1]]}, battery=battery, **FIELD))])
    assert re.search("about 79 m .* further from home than a full battery", capsys.readouterr().out)


def test_to_stay_at_a_place_takes_the_way_there_and_home(estimate):
    assert estimate("F G a", regions={"a": [[41, 1]]})["metres"] == pytest.approx(79, abs=1)
