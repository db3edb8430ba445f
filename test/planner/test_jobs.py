"""Finds and the places of a layer: each is done, or is said to be out of reach."""

import math

import numpy as np
import pytest
from crew import PHOTO, Crew
from field import disc, ground, yard
from support import make_mission

from safe_ltl_planner import InputError, Session
from safe_ltl_planner.planner.jobs.distances import distances, open_crossings
from safe_ltl_planner.planner.jobs.tour import Range, legs, planned_trips, trips
from safe_ltl_planner.session.assignments import Assignments

RESCUE = {
    "actions": {"load": {"at": ["person"], "service": "load"}, "unload": {"at": ["base"], "service": "unload"}},
    "detections": {"person": {"topic": "people", "used_by": "load"}},
}
DELIVER = {"deliver": {"from": "person", "to": "base"}}
SURVEY = {"actions": PHOTO, "detections": {"person": {"topic": "people", "used_by": "photo"}}}
POND = {"o": [{"polygon": [[14, 0], [20, 0], [20, 6], [14, 6]]}]}
MASTS = [[7.3, 2.6], [16.6, 8.2], [11.0, 7.5]]
EVERY_MAST = {"do": {"photo": [{"every": "masts"}]}}


def states(jobs):
    return {job.id: job.cause or job.state for job in jobs}


def actions(crew):
    return [action for action, _ in crew.calls]


def pen(east, north):
    return ground(lambda x, y: abs(np.hypot(x - east, y - north) - 1.5) < 0.15)


@pytest.mark.parametrize("when", ["load", "unload"], ids=["the other is on board", "the other is delivered"])
def test_someone_out_of_reach_costs_nobody_their_rescue(tmp_path, when):
    crew = Crew(tmp_path, DELIVER, regions=POND, **RESCUE)
    crew.planner.add_detection("person", 8, 3)
    assert crew.until(lambda: when in actions(crew))
    crew.planner.add_detection("person", 18, 2)
    assert crew.finish().cause == "partly_fulfilled"
    assert actions(crew) == ["load", "unload"]
    assert states(crew.planner.results().finds) == {"person-1": "done", "person-2": "keep_out"}
    assert "person-2" in crew.last.reason


def test_someone_on_board_is_not_called_done(tmp_path):
    crew = Crew(tmp_path, DELIVER, **RESCUE)
    crew.planner.add_detection("person", 8, 3)
    assert crew.until(lambda: crew.calls)
    (find,) = crew.planner.results().finds
    assert (find.state, find.cause) == ("open", "on_board")


def test_someone_who_was_shut_in_is_fetched_once_the_way_opens_even_after_a_restart(tmp_path):
    crew = Crew(tmp_path, DELIVER, layers=pen(6.5, 5), **RESCUE)
    crew.planner.add_detection("person", 6.5, 5)
    assert crew.finish().cause == "partly_fulfilled"
    crew.restart(tmp_path / "state")
    crew.layers = ground()
    assert crew.until(lambda: crew.last.cause == "fulfilled")
    assert actions(crew) == ["load", "unload"]


def test_a_load_that_fails_for_one_is_tried_for_the_next_and_again_on_resume(tmp_path):
    crew = Crew(tmp_path, DELIVER, [False] * 3, **RESCUE)
    crew.planner.add_detection("person", 6, 5)
    crew.planner.add_detection("person", 10, 3)
    assert crew.finish().cause == "partly_fulfilled"
    assert states(crew.planner.results().finds) == {"person-1": "action_failed", "person-2": "done"}
    crew.planner.resume()
    assert crew.until(lambda: crew.last.cause == "fulfilled")
    assert actions(crew).count("unload") == 2


def test_a_load_that_succeeds_after_it_was_given_up_is_delivered(tmp_path):
    crew = Crew(tmp_path, DELIVER, [False] * 3, **RESCUE)
    crew.planner.add_detection("person", 9, 5)
    assert crew.until(lambda: crew.last.cause == "partly_fulfilled")
    crew.planner.action_ended(3, True)
    assert crew.until(lambda: crew.last.cause == "fulfilled")
    assert actions(crew)[-1] == "unload"


def test_reports_of_one_moment_are_of_different_people(tmp_path):
    session = Session(yard(tmp_path, DELIVER, regions={"base": [[5, 9]]}, **RESCUE))
    session.add_detection("person", 11, 4.6, stamp=1.0)
    for stamp in (2.0, 3.0):
        session.add_detection("person", 11, 5.6, stamp)
        session.add_detection("person", 11, 4.6, stamp)
    assert [round(find.y) for find in session.planner.results().finds] == [5, 6]


def test_two_people_in_one_cell_are_each_driven_up_to(tmp_path):
    crew = Crew(tmp_path, {"do": {"photo": "person"}}, vehicle={"reach": 0.8}, **SURVEY)
    people = [(8.1, 4.1), (9.9, 5.9)]
    for x, y in people:
        crew.planner.add_detection("person", x, y)
    assert crew.finish().cause == "fulfilled"
    assert max(map(math.dist, crew.called_at, people)) < 0.8


def test_a_report_at_a_place_that_was_cleared_is_a_new_job(tmp_path):
    crew = Crew(tmp_path, DELIVER, **RESCUE)
    crew.planner.add_detection("person", 9, 4)
    assert crew.until(lambda: crew.calls)
    assert not crew.planner.add_detection("person", 9, 4), "a report may lag behind the load"
    crew.finish()
    assert not crew.planner.add_detection("person", 5, 8.5), "whoever was delivered is in view at the base"
    assert crew.planner.add_detection("person", 9, 4)
    assert crew.until(lambda: actions(crew) == ["load", "unload"] * 2)


@pytest.mark.parametrize(("stays", "finds"), [(True, 1), (False, 2)])
def test_someone_who_is_still_reported_after_the_photo_is_not_found_again(tmp_path, stays, finds):
    crew = Crew(tmp_path, {"do": {"photo": "person"}}, **SURVEY)
    crew.planner.add_detection("person", 14, 4)
    assert crew.until(lambda: crew.calls)
    crew.show(crew.pose.x, crew.pose.y, seconds=1.5)
    if stays:
        crew.planner.add_detection("person", 14.1, 4)
    crew.finish()
    crew.planner.add_detection("person", 14, 4.1)
    assert len(crew.planner.results().finds) == finds


def test_each_point_of_a_layer_gets_its_action_once_through_a_restart(tmp_path):
    crew = Crew(tmp_path, EVERY_MAST, actions=PHOTO, regions={"masts": MASTS})
    assert crew.until(lambda: len(crew.calls) == 1)
    assert crew.last.task_bound == 0, "the plan covers only the next place"
    crew.restart(tmp_path / "state")
    assert crew.finish().cause == "fulfilled"
    assert max(map(math.dist, sorted(crew.called_at), sorted(MASTS))) < 1
    assert states(crew.planner.results().places) == {f"masts-{number}": "done" for number in (1, 2, 3)}


@pytest.mark.parametrize("first", [True, False], ids=["first", "last"])
def test_a_round_with_a_place_out_of_reach_is_partly_fulfilled(tmp_path, first):
    masts = [[18, 2], [7, 7]][:: 1 if first else -1]
    crew = Crew(tmp_path, {"sequenced_visit": [{"every": "masts"}, "base"]}, regions=POND | {"masts": masts})
    assert crew.until(lambda: crew.is_near(7, 7))
    assert crew.until(lambda: crew.place == "base")
    assert crew.finish().cause == "partly_fulfilled"
    assert sorted(states(crew.planner.results().places).values()) == ["done", "keep_out"]


def test_a_round_is_taken_up_again_when_a_way_opens(tmp_path):
    crew = Crew(tmp_path, EVERY_MAST, layers=pen(6.5, 5), actions=PHOTO, regions={"masts": [[6.5, 5], [3, 8]]})
    assert crew.finish().cause == "partly_fulfilled"
    crew.layers = ground()
    assert crew.until(lambda: crew.last.cause == "fulfilled")
    assert len(crew.calls) == 2


def test_a_round_of_a_patrol_has_every_place_of_the_layer(tmp_path):
    task = {"keep_doing": {"photo": [{"every": "masts"}, "base"]}}
    crew = Crew(tmp_path, task, actions=PHOTO, regions={"masts": [[9, 3], [9, 7], [12, 5]]})
    assert crew.until(lambda: crew.last.rounds == 2)
    assert sum(place != "base" for _, place in crew.calls) == 2 * 3


def test_a_load_is_fetched_from_every_place(tmp_path):
    task = {"deliver": {"from": {"every": "crates"}, "to": "base"}}
    carry = {"load": {"at": ["crates"], "service": "load"}, "unload": {"at": ["base"], "service": "unload"}}
    crew = Crew(tmp_path, task, actions=carry, regions={"crates": [[9, 3], [9, 7]]})
    assert crew.finish().cause == "fulfilled"
    assert actions(crew) == ["load", "unload"] * 2


def test_a_broken_camera_is_not_driven_to_every_place(tmp_path):
    masts = [[5 + 2 * number, 3] for number in range(7)]
    crew = Crew(
        tmp_path, EVERY_MAST, [False] * 99, actions={"photo": {"service": "snap", "tries": 1}}, regions={"masts": masts}
    )
    assert (crew.finish().cause, len(crew.calls)) == ("action_failed", 4)


def test_a_solid_place_is_served_from_beside_it(tmp_path):
    sections = {"actions": PHOTO, "regions": {"masts": [[9, 5]]}, "vehicle": {"reach": 1.6}}
    assert Crew(tmp_path, EVERY_MAST, layers=ground(disc(9, 5, 0.5)), **sections).finish().cause == "fulfilled"


def test_whoever_gave_the_task_hears_that_it_is_partly_fulfilled(tmp_path):
    crew = Crew(tmp_path, {"visit": {"every": "masts"}}, regions=POND | {"masts": [[18, 2]]})
    (update,) = Assignments(Session(crew.planner)).follow(crew.finish())
    assert update.status == "partly_fulfilled"


def test_a_tour_of_a_lattice_is_near_the_shortest(tmp_path):
    """Ten by six points, 6 m apart, with the start on one of them: 360 m."""
    points = [[3 + 6 * column, 5 + 6 * row] for column in range(10) for row in range(6)]
    np.random.default_rng(0).shuffle(points)
    mission = yard(tmp_path, {"visit": {"every": "masts"}}, regions={"masts": points}, area={"width": 62, "height": 40})
    (trip,) = planned_trips(mission, "every_masts", np.array([3, 5]))
    assert sorted(trip) == list(range(60))
    assert np.hypot(*np.diff([[3, 5], *np.array(points)[trip], [3, 5]], axis=0).T).sum() <= 1.03 * 360


def test_a_tour_is_split_so_that_each_trip_lasts():
    """Two clusters, 40 m to either side of home. A charge of 110 m lasts for one."""
    points = np.array([(0, 0), (0, 0), *((side * 40, y) for y in (0, 3, 6) for side in (-1, 1))], float)
    metres = np.linalg.norm(points[:, None] - points, axis=2)
    found = trips(metres, Range(110, 110, 2), range(6))
    assert sorted(map(sorted, filter(None, found))) == [[0, 2, 4], [1, 3, 5]]
    assert max(map(sum, legs(found, metres))) <= 110 - 3 * 2


def test_distances_lead_round_a_keep_out_zone(tmp_path):
    mission = yard(tmp_path, regions={"b": [[17, 5]], "o": [{"polygon": [[8, 0], [12, 0], [12, 8], [8, 8]]}]})
    metres = distances(mission.grid, np.array([(7.0, 1), (13, 1), (3, 1)]), open_crossings(mission))
    assert metres[0, 1] == pytest.approx(8 + 6 + 8)
    assert metres[0, 2] == pytest.approx(4)


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        ({"visit": [{"every": "mists"}]}, "did you mean 'masts'"),
        ({"visit": [{"each": "masts"}]}, "every"),
        ({"visit": [{"every": "w"}]}, "'every' takes a region"),
    ],
)
def test_a_bad_every_is_refused_by_name(tmp_path, task, cause):
    with pytest.raises(InputError, match=cause):
        yard(tmp_path, task, regions={"masts": MASTS})


def test_among_cells_every_is_refused(tmp_path):
    with pytest.raises(InputError, match="'every' needs a vehicle with"):
        make_mission(tmp_path, "..b", task={"visit": {"every": "b"}})


class Charged(Crew):
    """A full battery lasts for 45 m, and is filled at home at once."""

    def show(self, x, y, seconds=0.5):
        self.charge = getattr(self, "charge", 1.0) - math.dist((x, y), (self.pose.x, self.pose.y)) / 45
        if self.last and self.last.cause == "charging":
            self.charge = 1.0
        self.least = min(getattr(self, "least", 1.0), self.charge)
        self.battery = math.floor(100 * self.charge) / 100
        super().show(x, y, seconds)


def test_a_round_is_split_at_home_and_a_place_beyond_a_full_charge_is_left(tmp_path):
    masts = [[9, 1], [10, 2], [9, 9], [10, 8], [3, 9], [10, 5], [37, 5]]
    sections = {"regions": {"masts": masts}, "area": {"width": 40, "height": 10}}
    crew = Charged(tmp_path, {"visit": {"every": "masts"}}, battery={"charges_at_home": True, "range": 45}, **sections)
    assert crew.until(lambda: crew.last.mode == "done" and crew.last.parked, 200), crew.last.reason
    assert [job.cause for job in crew.planner.results().places] == [None] * 6 + ["too_far"]
    assert crew.least >= 0.1
