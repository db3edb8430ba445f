"""An operator's orders: each is checked, done once, saved and answered."""

import json
import math
import sqlite3
from itertools import count

import numpy as np
import pytest
from crew import PHOTO, Crew
from field import Drive, disc, ground, yard
from scenes import LAWN, scene
from support import drive, make_mission

from safe_ltl_planner import Planner, Replay, Session
from safe_ltl_planner.bags.recorder import Recorder
from safe_ltl_planner.logic.skipping import without_goal
from safe_ltl_planner.messages.state_file import StateFile
from safe_ltl_planner.simulation.run import simulation_of

IDS = count()
PATROL = "G F mast & G F shed"
WELL = {"well": [[9, 1]]}
FENCE = {"tape": {"polygon": [[6, 0], [8, 0], [8, 10], [6, 10]]}}
RESCUE = {
    "actions": {"load": {"at": ["person"], "service": "load"}, "unload": {"at": ["base"], "service": "unload"}},
    "detections": {"person": {"topic": "people", "used_by": "load"}},
}
DELIVER = {"deliver": {"from": "person", "to": "base"}}


def give(to, **order):
    session = to if isinstance(to, Session) else Session(to.planner)
    return session.give_order({"id": f"order {next(IDS)}", **order})


def patrolling(folder, **sections):
    crew = Crew(folder, PATROL, **sections)
    assert crew.until(lambda: crew.place in ("mast", "shed"))
    return crew


def nearest(crew, x, y):
    return min(math.dist(point, (x, y)) for point in crew.trail)


def test_a_new_place_and_a_task_in_patterns_come_in_one_order(tmp_path):
    crew = patrolling(tmp_path)
    assert give(crew, place=WELL, task={"visit": ["well"]}).meaning == ["be at well once, in any order"]
    assert crew.finish().cause == "fulfilled"
    assert nearest(crew, 9, 1) < 1


def test_a_task_for_a_vehicle_that_is_paused_is_said_to_wait(tmp_path):
    crew = Crew(tmp_path, PATROL)
    give(crew, pause=True)
    assert "until it is resumed" in give(crew, task="F base").reason


def test_an_empty_task_is_the_missions_own_again(tmp_path):
    crew = patrolling(tmp_path)
    give(crew, task="F base")
    give(crew, task="")
    assert crew.planner.task == PATROL


def test_a_place_that_only_the_missions_own_task_names_can_be_removed_under_another(tmp_path):
    planner = Planner(yard(tmp_path, regions={"a": [[9, 5]], "b": [[17, 5]]}), "F a")
    assert give(Session(planner), remove="b").accepted
    assert planner.meaning == ["F a"]


def test_a_zone_over_a_goal_is_taken_with_a_warning_and_can_be_removed(tmp_path):
    crew = Crew(tmp_path, "F shed")
    crew.step()
    answer = give(crew, keep_out={"tape": {"circle": [13, 7, 1]}})
    assert answer.accepted
    assert "cannot be done" in answer.reason
    assert crew.finish().cause == "infeasible"
    assert give(crew, remove="tape").harm is None
    assert crew.until(lambda: crew.place == "shed")


def test_a_sender_that_wants_to_be_asked_is_refused_any_harm(tmp_path):
    answer = give(patrolling(tmp_path), keep_out={"tape": {"circle": [13, 7, 1]}}, anyway=False)
    assert not answer.accepted
    assert "'shed'" in answer.harm


def test_a_zone_over_the_vehicle_itself_does_not_count_as_cutting_it_off(tmp_path):
    crew = Crew(tmp_path, PATROL)
    assert crew.until(lambda: crew.pose.x > 8)
    assert give(crew, keep_out={"tape": {"circle": [crew.pose.x, crew.pose.y, 0.5]}}).harm is None


def test_a_zone_that_cuts_off_home_applies_only_if_the_operator_insists(tmp_path):
    crew = patrolling(tmp_path)
    assert "cuts off home" in give(crew, keep_out=FENCE).reason
    crew.step()
    assert crew.last.return_bound > 0.9
    assert give(crew, keep_out=FENCE, anyway=True).accepted
    crew.step()
    assert crew.last.return_bound == 0


def test_harm_that_was_done_before_is_not_laid_on_the_next_order(tmp_path):
    crew = patrolling(tmp_path)
    give(crew, keep_out=FENCE, anyway=True)
    assert give(crew, place=WELL).harm is None


def test_a_speed_at_which_the_fire_would_be_there_first_is_refused(tmp_path):
    crew = patrolling(tmp_path, vehicle={"speed": 1.0}, fire={"at": [[-30, 5, 1]], "speed": 0.05})
    assert "under the floor" in give(crew, speed=0.01).reason


def test_a_task_that_cannot_be_done_does_not_replace_one_that_can(tmp_path):
    crew = patrolling(tmp_path, regions={"o": [[17, 5]], "pond": [[17, 5]]})
    assert "'pond'" in give(crew, task="F pond").harm
    assert crew.planner.task == PATROL


def test_a_check_changes_nothing(tmp_path):
    crew = patrolling(tmp_path)
    answer = give(crew, place=WELL, task="F well", check=True)
    assert (answer.passes, answer.accepted) == (True, False)
    assert "well" not in crew.planner.mission.regions


def test_a_skip_keeps_what_was_done_and_the_order_of_the_rest(tmp_path):
    crew = Crew(tmp_path, {"ordered_visit": ["base", "shed", "mast"]})
    assert crew.until(lambda: crew.place == "base")
    assert crew.until(lambda: crew.pose.x > 7)
    crew.trail.clear()
    assert give(crew, skip="shed").meaning == ["be at base, mast in that order, and at none before its turn"]
    assert crew.finish().cause == "fulfilled"
    assert [nearest(crew, *at) < 1 for at in ((5, 9), (13, 7), (13, 3))] == [False, False, True]


@pytest.mark.parametrize(
    ("task", "rest"),
    [
        ("G F a & G F b", "G F b"),
        ("F (b & F (a & F c))", "F (b & F F c)"),
        ("F (a & photo) & F (b & photo)", "F (b & photo)"),
        ("F (a | b)", "F b"),
        ("G (c -> F a) & F b", "F b"),
        ("G (!c | F a) & F b", "F b"),
        ("F a & G (photo -> a) & (!a U b)", "G (photo -> a) & (!a U b)"),
        ("G !a & F b", "G !a & F b"),
        ("F a", None),
        ({"do": {"photo": ["A", "b"]}, "avoid": ["a"]}, {"do": {"photo": ["b"]}, "avoid": ["a"]}),
        ([{"deliver": {"from": "a", "to": "b"}}, {"visit": [{"every": "a"}, "c"]}], [{"visit": ["c"]}]),
        ({"patrol": {"a": "90 s", "b": ""}, "ltl": "F a"}, {"patrol": {"b": ""}}),
    ],
)
def test_a_skip_takes_away_a_goal_and_no_prohibition(task, rest):
    assert without_goal(task, "a", ["a", "b", "c", "photo"]) == rest


def test_a_find_that_is_skipped_is_said_to_be_and_resume_does_not_bring_it_back(tmp_path):
    crew = Crew(tmp_path, DELIVER, **RESCUE)
    crew.planner.add_detection("person", 16, 3)
    crew.step()
    assert give(crew, skip="person-1").accepted
    crew.planner.resume()
    assert crew.finish().cause == "partly_fulfilled"
    assert crew.planner.results().finds[0].cause == "skipped"


def test_one_place_of_a_layer_can_be_skipped(tmp_path):
    crew = Crew(tmp_path, {"do": {"photo": [{"every": "masts"}]}}, regions={"masts": [[7, 3], [9, 7]]}, actions=PHOTO)
    crew.step()
    assert give(crew, skip="masts-1").accepted
    crew.finish()
    assert [job.cause for job in crew.planner.results().places] == ["skipped", None]


def test_whoever_is_on_board_is_delivered_after_the_base_has_moved_and_no_task_forgets_them_unasked(tmp_path):
    crew = Crew(tmp_path, DELIVER, **RESCUE)
    crew.planner.add_detection("person", 12, 5)
    assert crew.until(lambda: crew.calls)
    assert "person-1 is on board" in give(crew, task="F mast").reason
    assert give(crew, place={"base": [[7, 1]]}).accepted
    assert crew.finish().cause == "fulfilled"
    assert math.dist(crew.called_at[-1], (7, 1)) < 1


def test_an_order_during_an_action_does_not_lose_its_answer(tmp_path):
    crew = Crew(tmp_path, "F (mast & photo)", [None], actions=PHOTO)
    assert crew.until(lambda: crew.calls)
    give(crew, place=WELL)
    crew.planner.action_ended(crew.last.call, True)
    assert crew.finish().cause == "fulfilled"
    assert len(crew.calls) == 1


def test_a_task_with_one_more_area_keeps_what_the_search_under_way_has_seen(tmp_path):
    crew = Crew(tmp_path, {"search": "field"}, searches={"field": {"sight": 2.5}})
    assert crew.until(lambda: crew.driven > 6)
    covered = crew.planner.results().searches["field"].covered
    answer = give(crew, search={"more": {"area": {"circle": [15, 5, 2]}}}, task={"search": ["field", "more"]})
    assert f"field goes on from {covered:.0%} searched" in answer.meaning
    assert crew.planner.results().searches["field"].covered == covered


def test_ground_that_was_only_seen_in_passing_is_searched_anew(tmp_path):
    crew = Crew(tmp_path, "F shed", searches={"field": {"sight": 2.5}})
    assert crew.until(lambda: crew.driven > 6)
    assert give(crew, task={"search": "field"}).accepted
    assert crew.planner.results().searches["field"].covered == 0


def test_a_search_that_is_widened_keeps_what_was_seen_and_goes_on(tmp_path):
    box = lambda east: {"polygon": [[2, 2], [east, 2], [east, 8], [2, 8]]}  # noqa: E731
    crew = Crew(tmp_path, {"search": "field"}, searches={"field": {"area": box(8), "sight": 2.5}})
    assert crew.finish().cause == "fulfilled"
    assert give(crew, search={"field": {"area": box(14)}}).accepted
    assert crew.planner.results().searches["field"].covered == pytest.approx(0.5, abs=0.02)
    assert crew.until(lambda: not crew.last.parked)
    assert crew.finish().cause == "fulfilled"
    assert crew.planner.results().searches["field"].covered > 0.95


def test_home_moves_only_to_ground_that_has_been_seen(tmp_path):
    crew = Crew(tmp_path, PATROL)
    crew.step()
    assert "no way there" in give(crew, home=[[19, 9]], anyway=True).reason


def test_the_executor_alone_drives_to_the_new_home_at_the_new_speed(tmp_path):
    field = Drive(yard(tmp_path, vehicle={"speed": 1.0}), ground(), linear_speed=1.0, planner_timeout=1.0)
    field.run(30, lambda: field.pose.x > 10)
    assert give(field, home=[[7, 5]], speed=0.4).accepted
    field.run(2).planner = None
    speeds = []
    field.run(60, lambda: speeds.append(abs(field.speeds.linear)) or field.executor.state.name == "PARKED")
    assert field.executor.state.name == "PARKED"
    assert math.dist((field.pose.x, field.pose.y), (7, 5)) < 1
    assert max(speeds) <= 0.4 + 1e-6


@pytest.mark.parametrize(
    ("sections", "name"),
    [
        ({"regions": {"b": [[11, 5]], "o": [{"polygon": FENCE["tape"]["polygon"]}]}}, "zone-1"),
        ({"regions": {"b": [[11, 5]]}, "keep_out": FENCE}, "tape"),
        ({"regions": {"b": [[11, 5]]}, "fire": {"at": [[11, 5, 1]]}, "sensor": {"layers": ["occupancy"]}}, "fire-1"),
    ],
)
def test_what_the_mission_file_forbade_can_be_removed_for_the_executor_too(tmp_path, sections, name):
    field = Drive(yard(tmp_path, **sections), ground()).run(1)
    assert give(field, remove=name).accepted
    assert field.run(30, lambda: field.pose.x > 10).pose.x > 10


def test_a_pause_stops_the_executor_before_the_planner_has_answered(tmp_path):
    field = Drive(yard(tmp_path), ground()).run(3)
    field.executor.on_order('{"id": "1", "pause": true}', field.now)
    assert field.executor.step(field.now)[0].linear == 0


@pytest.mark.parametrize(("is_alive", "stays"), [(False, True), (True, False)])
def test_a_pause_that_no_planner_confirms_lasts_only_if_the_planner_is_dead(tmp_path, is_alive, stays):
    field = Drive(yard(tmp_path), ground()).run(3)
    field.planner = field.planner if is_alive else None
    field.executor.on_order('{"id": "1", "pause": true}', field.now)
    assert (field.run(6).speeds.linear == 0) == stays


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ({"remove": "tape"}, "there is no 'tape'"),
        ({"remove": "shed"}, "the task needs 'shed'"),
        ({"task": {"visit": ["well"]}}, "task.visit: unknown proposition 'well'"),
        ({"task": "F ("}, "expected a proposition"),
        ({"home": [[99, 5]]}, "outside the area"),
        ({"sped": 1}, "did you mean 'speed'"),
        ({"speed": 9}, "over the mission's"),
        ({"speed": True}, "'speed'"),
        ({"skip": "base"}, "no goal of the task"),
        ({"place": {"two words": [[9, 1]]}}, "cannot name a proposition"),
        ({"place": {"o": [[9, 1]]}}, "keep_out"),
        ({"place": {"well": [[9, math.nan]]}}, "expected a number"),
        ({"place": {"well": {"lat": 47, "lon": 8}}}, "datum"),
        ({"keep_out": {"shed": [[9, 1]]}}, "names a place already"),
        ({"keep_out": {"tape": {"file": "mission.yaml"}}}, "no 'file'"),
        ({"keep_out": {"tape": {"polygon": [[0, 0], [4, 4], [4, 0], [0, 4]]}}}, "crosses itself"),
        ({"fire": {"blaze": [5000, 0, 1]}}, "outside the area"),
        ({"go_to": [5.2, 6.6]}, "on an obstacle"),
        ({"pause": True, "speed": 0.5}, "by itself"),
        ({"speed": 0.5, "expires": 1}, "too late"),
        ({}, "orders nothing"),
    ],
)
def test_a_bad_order_is_answered_with_its_cause_and_changes_nothing(standing, order, cause):
    answer = give(standing, **order)
    assert cause in answer.reason
    assert not answer.accepted
    assert not standing.planner.edited.edits


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    crew = Crew(tmp_path_factory.mktemp("yard"), PATROL, layers=ground(disc(5.2, 6.6, 0.4)), vehicle={"speed": 1.0})
    crew.show(3, 5)
    return crew


def test_an_order_that_comes_again_after_a_crash_gets_its_answer_and_is_not_done_twice(tmp_path):
    mission = yard(tmp_path)
    session = Session(mission, state_file=tmp_path / "state")
    order = {"id": 7, "keep_out": {"tape": {"circle": [9, 9, 1]}}}
    answer = session.give_order(order)
    give(session, remove="tape", place=WELL)
    after = Planner(mission)
    after.restore(tmp_path / "state")
    assert Session(after).give_order(order) == answer
    assert [edit.name for edit in after.edited.edits] == ["well"]


def test_another_order_with_a_used_id_is_not_said_to_be_done(standing):
    session = Session(standing.planner)
    assert session.give_order({"id": "same", "resume": True}).accepted
    assert "already" in session.give_order({"id": "same", "return_home": True}).reason


@pytest.mark.parametrize(("order", "holds"), [({"place": WELL}, False), ({"keep_out": WELL}, True)])
def test_an_order_that_cannot_be_saved_is_not_accepted_and_holds_only_if_it_is_a_warning(
    tmp_path, monkeypatch, order, holds
):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    session = Session(yard(tmp_path), state_file=tmp_path / "state")
    monkeypatch.setattr(StateFile, "_update", fail)
    answer = give(session, **order)
    assert not answer.accepted
    assert "disk is full" in answer.reason
    assert bool(session.planner.edited.edits) == holds


def test_an_order_under_way_keeps_what_a_lidar_has_mapped(tmp_path):
    run = scene(tmp_path, stems=[[8, 7, 0.2]])
    run.drive(20, lambda: run.vehicle.pose.x > 6)
    before = run.planner.belief_map().ground.values
    assert give(run.session, place=WELL).harm is None
    assert np.array_equal(run.planner.belief_map().ground.values, before, equal_nan=True)
    assert run.reaches()
    assert run.hazard_at(8, 7, within=0.3)


def test_a_bag_replays_its_orders(tmp_path):
    mission = yard(tmp_path, world={"forest": LAWN}, vehicle={"speed": 1.0})
    simulation = simulation_of(mission, 0, 100)
    recorder = Recorder(tmp_path / "bag", mission.doing)
    simulation.observers.append(recorder)
    for order in ({"keep_out": {"tape": [[9, 5]]}}, {"place": WELL, "task": "F well"}, {"remove": "tape"}):
        for _ in range(40):
            simulation.tick()
        assert give(simulation.session, **order).accepted
    for _ in range(60):
        simulation.tick()
    recorder.close(simulation.pose)
    replay = Replay(tmp_path / "bag", mission)
    assert replay.summary()["agreement"] == 1
    assert replay.snapshot().task == "F well"


def test_a_vehicle_that_fills_its_cell_takes_a_task_and_a_zone_and_says_what_it_cannot(tmp_path):
    simulation = simulation_of(make_mission(tmp_path, "w... .... .... ...b", "G F b"), 0, 100)
    drive(simulation, 2)
    assert give(simulation, task={"visit": ["w"]}, keep_out={"tape": [[7, 7]]}).accepted
    assert "needs a vehicle with a footprint" in give(simulation, remove="tape").reason
    assert drive(simulation, 25)[-1].mode == "done"
    assert json.loads(give(simulation, return_home=True).to_json())["accepted"]
