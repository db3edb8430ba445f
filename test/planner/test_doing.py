"""Actions, events, detections, searches and an operator's orders, on a lawn and in one process."""

import json
import math

import numpy as np
import pytest
from crew import PHOTO, PLACES, Crew
from field import disc, ground, yard
from support import make_mission, run_json, write_mission

from safe_ltl_planner import InputError, Planner, load_mission

LOAD = {"load": {"at": ["shed"], "service": "load"}}


def test_an_action_is_done_at_each_of_its_places_once(tmp_path):
    crew = Crew(tmp_path, {"do": {"photo": ["mast", "shed"]}}, actions=PHOTO)
    assert crew.finish().mode == "done"
    assert sorted(crew.calls) == [("photo", "mast"), ("photo", "shed")]


def test_a_delivery_loads_before_it_unloads_and_stands_for_its_time(tmp_path):
    actions = LOAD | {"unload": {"at": ["base"], "seconds": 6}}
    crew = Crew(tmp_path, {"deliver": {"from": "shed", "to": "base"}}, [False, False], actions=actions)
    assert crew.until(lambda: crew.last.doing == "unload")
    assert (crew.calls, crew.place) == ([("load", "shed")] * 3, "base")
    began = crew.time
    stood = []
    assert crew.until(lambda: crew.last.doing != "unload" or stood.append(crew.time - began))
    assert 5 <= stood[-1] <= 7
    assert crew.finish().mode == "done"


@pytest.mark.parametrize("answer", [False, None], ids=["refused", "never answered"])
def test_an_action_that_keeps_failing_is_given_up_by_name_until_it_is_resumed(tmp_path, answer):
    crew = Crew(tmp_path, "F load", [answer] * 3, actions={"load": LOAD["load"] | {"timeout": 2}})
    assert (crew.finish().cause, len(crew.calls)) == ("action_failed", 3)
    assert "'load'" in crew.last.reason
    crew.planner.resume()
    assert crew.until(lambda: crew.last.mode == "done")


def test_an_action_that_fails_at_one_place_is_tried_at_another(tmp_path):
    crew = Crew(tmp_path, "F photo", [False] * 3, actions={"photo": {"at": ["mast", "shed"], "service": "snap"}})
    assert crew.finish().mode == "done"
    assert {place for _, place in crew.calls} == {"mast", "shed"}


def test_the_chance_of_failing_is_in_the_bound_and_is_learnt(tmp_path):
    crew = Crew(tmp_path, "F photo", [False, False], actions=PHOTO)
    assert crew.until(lambda: crew.calls)
    # Three failures in a row, from a Beta(1, 9): 1/10 · 2/11 · 3/12; and after two, 3/12 · 4/13 · 5/14.
    assert crew.last.task_risks["action"] == pytest.approx(6 / 1320, abs=1e-4)
    assert crew.until(lambda: len(crew.calls) == 3)
    assert crew.last.task_risks["action"] == pytest.approx(60 / 2184, abs=1e-4)


def test_a_recall_interrupts_an_action_and_its_late_success_still_counts(tmp_path):
    crew = Crew(tmp_path, "F load", [None], actions=LOAD)
    assert crew.until(lambda: crew.calls)
    call = crew.last.call
    crew.planner.return_home()
    assert crew.until(lambda: crew.place is None, 5)
    crew.planner.action_ended(call, True)
    assert (crew.finish().mode, len(crew.calls)) == ("done", 1)


def test_a_low_battery_interrupts_a_long_stand(tmp_path):
    crew = Crew(tmp_path, "F rest", actions={"rest": {"at": ["base"], "seconds": 500}}, battery={"range": 5000})
    crew.battery = 0.13
    assert crew.until(lambda: crew.last.doing)
    crew.battery = 0.11
    assert (crew.finish().cause, crew.last.doing) == ("low_charge", None)


@pytest.mark.parametrize(
    ("answer", "repeatable", "calls", "cause"),
    [(True, False, 1, "fulfilled"), (None, True, 2, "fulfilled"), (None, False, 1, "action_failed")],
    ids=["finished", "under way", "under way and not repeatable"],
)
def test_an_action_through_a_restart(tmp_path, answer, repeatable, calls, cause):
    crew = Crew(tmp_path, "F load", [answer], actions={"load": LOAD["load"] | {"repeatable": repeatable}})
    assert crew.until(lambda: crew.calls)
    crew.restart(tmp_path / "state")
    assert (crew.finish().cause, len(crew.calls)) == (cause, calls)


def test_a_pulse_between_two_frames_is_answered_in_time(tmp_path):
    task = {"patrol": ["mast", "shed"], "react": {"alarm": {"base": "40 s"}}}
    crew = Crew(tmp_path, task, events={"alarm": {"topic": "alarm"}})
    assert crew.until(lambda: crew.place == "mast")
    crew.planner.set_event("alarm", True)
    crew.planner.set_event("alarm", False)
    assert crew.until(lambda: crew.place == "base", 15)
    assert crew.until(lambda: crew.place == "mast")
    assert not crew.last.violated


def test_it_goes_as_far_as_it_can_and_waits_there_for_an_event(tmp_path):
    crew = Crew(tmp_path, "F (base & F (go & F mast))", events={"go": {"topic": "go"}})
    assert not crew.until(lambda: crew.last.mode in ("return", "done"), 20)
    assert (crew.place, crew.last.cause, crew.last.action) == ("base", "awaiting_event", "hold")
    crew.planner.set_event("go", True)
    assert crew.finish().mode == "done"


def test_a_task_that_only_answers_events_is_never_done(tmp_path):
    crew = Crew(tmp_path, {"react": {"alarm": "base"}}, events={"alarm": {"topic": "alarm"}})
    for _ in range(2):
        assert (crew.finish().mode, crew.last.cause) == ("hold", "awaiting_event")
        crew.planner.set_event("alarm", True)
        crew.planner.set_event("alarm", False)
        assert crew.until(lambda: crew.place == "base", 12)


def test_a_patrol_goes_on_until_something_is_detected(tmp_path):
    crew = Crew(tmp_path, "G F mast & G F base & F casualty", detections={"casualty": {"topic": "found"}})
    assert crew.until(lambda: crew.place == "mast")
    assert crew.until(lambda: crew.place == "base")
    crew.planner.add_detection("casualty", 9.9, 6.1)
    assert crew.until(lambda: crew.is_near(9.9, 6.1), 15)
    with pytest.raises(InputError, match="outside"):
        crew.planner.add_detection("casualty", 500, 1)


def test_everyone_who_is_found_is_brought_in_once(tmp_path):
    actions = {"load": {"at": ["person"], "service": "load"}, "unload": {"at": ["base"], "service": "unload"}}
    people = {"person": {"topic": "people", "used_by": "load"}}
    task = {"deliver": {"from": "person", "to": "base"}}
    crew = Crew(tmp_path, task, layers=ground(disc(9.9, 2.1, 0.25)), actions=actions, detections=people)
    for x, y in [(9.9, 2.1), (10.1, 2.2), (9.7, 2.0), (8.5, 8.5)]:
        crew.planner.add_detection("person", x, y)
    assert crew.until(lambda: len(crew.calls) == 2)
    crew.restart(tmp_path / "state")
    assert crew.finish().mode == "done"
    assert [action for action, _ in crew.calls] == ["load", "unload"] * 2


def test_a_search_ends_early_when_something_is_found(tmp_path):
    sections = {"searches": {"sweep": {}}, "detections": {"person": {"topic": "people"}}}
    crew = Crew(tmp_path, {"search": {"sweep": "person"}}, **sections)
    assert not crew.until(lambda: crew.last.mode == "done", 3)
    crew.planner.add_detection("person", 9, 5)
    assert crew.until(lambda: crew.last.mode == "done", 1)


def test_a_paused_vehicle_goes_on_from_where_it_is_left_and_invents_nothing(tmp_path):
    crew = Crew(tmp_path, "F shed")
    assert crew.until(lambda: crew.pose.x > 5)
    crew.planner.pause()
    for y in np.linspace(crew.pose.y, 1.5, 8):
        crew.step()
        assert (crew.last.action, crew.last.cause) == ("hold", "paused")
        crew.show(crew.pose.x, y)
    crew.restart(tmp_path / "state")
    assert not crew.until(lambda: crew.last.cause != "paused", 2)
    assert not (crew.planner.belief_map().ground.values == 1).any()
    crew.planner.resume()
    assert crew.finish().mode == "done"


def test_it_goes_where_it_is_sent_and_then_on_with_the_task(tmp_path):
    crew = Crew(tmp_path, "G !o & F base", regions={"o": [[9, 1]]}, layers=ground(disc(4, 3, 0.4)))
    crew.step()
    for point, cause in (([9, 1], "keep-out"), ([4, 3], "obstacle"), ([90, 1], "outside")):
        with pytest.raises(InputError, match=cause):
            crew.planner.take_report(json.dumps({"go_to": point}))
    crew.planner.take_report('{"go_to": [17.2, 2.4]}')
    assert crew.until(lambda: crew.is_near(17.2, 2.4, 0.7))
    assert crew.last.cause == "sent"
    assert crew.finish().mode == "done"


@pytest.mark.parametrize(("depth", "is_broken"), [(0.1, False), (1.5, True)])
def test_a_vehicle_that_finds_itself_in_a_zone_leaves_it(tmp_path, depth, is_broken):
    crew = Crew(tmp_path, "G !o & F shed", regions={"o": [{"polygon": [[6, 6], [10, 6], [10, 10], [6, 10]]}]})
    for x, y in [(5, 5), (7, 5), (7.5, 5.8), (7.8, 6 + depth)]:
        crew.show(x, y)
    crew.step()
    assert (crew.last.violated, "keep-out" in crew.last.reason) == (is_broken, True)
    assert crew.finish().mode == ("hold" if is_broken else "done")


@pytest.mark.parametrize(
    ("task", "can_break"),
    [("G (alarm -> base)", True), ("G (alarm -> !mast) & G F mast", True), ("G (alarm -> F base) & G F mast", False)],
)
def test_check_warns_of_a_task_that_events_can_break(tmp_path, capsys, recwarn, task, can_break):
    mission = yard(tmp_path, task, regions=PLACES, events={"alarm": {"topic": "alarm"}})
    facts = run_json(capsys, "check", mission.source)
    assert (facts["feasible"], facts["events_can_break"], len(recwarn)) == (True, can_break, can_break)


def test_check_explains_patterns_and_finds_an_action_that_is_never_allowed(tmp_path, capsys):
    mission = yard(tmp_path, {"do": {"load": "shed"}, "avoid": ["shed"]}, regions=PLACES, actions=LOAD)
    facts = run_json(capsys, "check", mission.source)
    assert (sorted(facts["meaning"]), facts["feasible"]) == (["do load at shed once", "keep out of shed"], False)


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"actions": {"photo": {}}}, "'service' to call"),
        ({"actions": {"photo": {"service": "a b"}}}, "no name of a ROS"),
        ({"actions": {"photo": {"service": "snap", "at": ["mist"]}}}, "did you mean 'mast'"),
        ({"actions": {"mast": {"seconds": 1}}}, "another proposition"),
        ({"events": {"alarm": {"timeout": 2}}}, "'topic' is missing"),
        ({"detections": {"person": {"topic": "p", "used_by": "lift"}}}, "unknown proposition 'lift'"),
        ({"events": {f"e{n}": {"topic": "t"} for n in range(11)}}, "limit is 10"),
    ],
)
def test_bad_keys_are_refused_by_name(tmp_path, sections, cause):
    with pytest.raises(InputError, match=cause):
        yard(tmp_path, "F mast", regions=PLACES, **sections)


def test_among_cells_all_this_is_refused(tmp_path):
    with pytest.raises(InputError, match="'actions' needs a vehicle with"):
        load_mission(write_mission(tmp_path, "..b", actions=PHOTO))
    with pytest.raises(InputError, match="to pause needs a vehicle with"):
        Planner(make_mission(tmp_path, "..b")).pause()


@pytest.mark.parametrize(("yaw", "cell"), [(0, (1, 11)), (math.pi / 2, (11, 1))])
def test_a_datum_alone_places_latitude_and_longitude(tmp_path, yaw, cell):
    """At 47° north, 0.0001° is 11.1 m north and 7.6 m east."""
    east = 0.00001 if yaw == 0 else -0.00001
    place = {"lat": 47.0001, "lon": 8 + east}
    mission = yard(tmp_path, "F b", datum=[47, 8, yaw], area={"width": 20, "height": 20}, regions={"b": [place]})
    assert mission.grid.centre(mission.regions["b"][0]) == cell
