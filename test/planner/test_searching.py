"""What a search calls covered was seen, and it drives little more than plain lanes."""

import numpy as np
import pytest
import shapely
from crew import PHOTO, Crew
from field import disc, ground, yard

from safe_ltl_planner import InputError, Planner
from safe_ltl_planner.messages.task_results import Results, as_shape
from safe_ltl_planner.navigation.paths import lengths
from safe_ltl_planner.planner.jobs import coverage
from safe_ltl_planner.planner.jobs.lanes import sweep_route

SEARCH = {"search": "lawn"}
WEST = {"polygon": [[0, 0], [12, 0], [12, 10], [0, 10]]}


def searching(folder, layers=None, task=SEARCH, lawn=None, **sections):
    return Crew(folder, task, layers=layers, searches={"lawn": lawn or {"area": WEST}}, **sections)


def result(crew):
    return crew.planner.results().searches["lawn"]


def gaps(crew):
    return {gap.cause: gap.share for gap in result(crew).gaps if gap.cause != "no_room"}


def fence(east):
    return ground(lambda x, y: abs(x - east) < 0.15)


def test_open_ground_is_swept_in_lanes_and_is_covered_only_within_sight(tmp_path):
    crew = searching(tmp_path, lawn={"sight": 2.5})
    assert crew.finish().cause == "fulfilled"
    assert result(crew).covered > 0.97
    assert shapely.LineString(crew.trail).buffer(2.5 + 0.2).contains(as_shape(result(crew).seen))
    # Two lanes of 20 m, one turn of 5 m, and some metres from home and back.
    assert crew.driven < 55


def test_ground_behind_a_fence_is_out_of_reach(tmp_path):
    crew = searching(tmp_path, fence(7))
    assert crew.finish().cause == "partly_fulfilled"
    assert "'lawn'" in crew.last.reason
    assert as_shape(result(crew).seen).bounds[2] < 7.3
    assert result(crew).out_of_reach == pytest.approx(5 / 12, abs=0.04)


def test_a_search_goes_on_when_the_fence_has_gone_even_after_a_restart(tmp_path):
    crew = searching(tmp_path, fence(5))
    assert crew.finish().cause == "partly_fulfilled"
    before = result(crew)
    crew.restart(tmp_path / "state")
    assert result(crew) == before
    crew.layers = ground()
    assert crew.until(lambda: crew.last.cause == "fulfilled")
    assert result(crew).covered > 0.95


def test_it_looks_into_a_yard_that_opens_away_from_its_lanes(tmp_path):
    walls = ground(lambda x, y: (np.maximum(abs(x - 8), abs(y - 5)) // 0.2 == 9) & (x < 9.7))
    crew = searching(tmp_path, walls, lawn={"area": {"polygon": [[0, 3], [10, 3], [10, 7], [0, 7]]}})
    assert crew.finish().cause == "fulfilled"
    assert as_shape(result(crew).seen).contains(shapely.Point(7, 5))


def leave_only(crew, status, points, radius):
    """The lanes are done, and all is seen but discs round the points."""
    sweep = crew.planner.backend.beliefs.jobs.sweeps["lawn"]
    seen = sweep.coverage
    seen.set(seen.having(*range(coverage.DUE, coverage.UNVERIFIED)), coverage.DUE)
    left = np.concatenate([seen.due_near(np.array(point), radius) for point in points])
    seen.set(seen.having(coverage.DUE), coverage.SEEN)
    seen.set(left, status)
    sweep._passed[:] = True


def test_what_the_lanes_have_missed_is_taken_on_one_way_home(tmp_path):
    crew = searching(tmp_path, lawn={"sight": 2})
    for x in [*range(4, 19), *range(18, 10, -1)]:
        crew.show(x, 5)
    leave_only(crew, coverage.DUE, [(7.5, 6), (4, 7.5), (17.5, 6)], 0.4)
    assert crew.until(lambda: not crew.is_near(11, 5, 0.5))
    assert crew.pose.x > 11


@pytest.mark.parametrize(
    ("aim", "here", "lawn", "has_looked"),
    [
        ((6, 7), (6, 6.6), {}, True),
        ((6, 7), (6, 7.9), {}, True),
        ((6, 7), (6, 6.1), {}, False),
        ((6, 7), (4.8, 7), {}, False),
        ((6, 7), (6, 7.9), {"field_of_view": 90}, False),
        ((3, 7), (3, 7), {}, False),
    ],
    ids=["on it", "beside it", "beside it behind a post", "short of it", "beside it with a camera", "out of range"],
)
def test_a_viewpoint_is_reached_on_it_or_beside_it_with_a_free_line(tmp_path, aim, here, lawn, has_looked):
    crew = searching(tmp_path, ground(disc(7, 6.55, 0.15)), lawn={"area": WEST, "sight": 5} | lawn)
    for x in range(4, 9):
        crew.show(x, 8)
    sweep = crew.planner.backend.beliefs.jobs.sweeps["lawn"]
    assert sweep._has_looked_from(np.array(aim, float), np.array([8.0, 7.0]), np.array(here, float)) == has_looked


@pytest.mark.parametrize(("radius", "cause"), [(0.4, "partly_fulfilled"), (0.8, "fulfilled")])
def test_specks_that_may_show_by_now_do_not_add_up_to_another_trip(tmp_path, radius, cause):
    crew = searching(tmp_path)
    for x in [*range(4, 11), *range(10, 2, -1)]:
        crew.show(x, 5)
    leave_only(crew, coverage.HIDDEN, [(7, 3.5), (9, 6.5), (11, 3.5)], radius)
    assert crew.finish().cause == cause


def test_hidden_ground_on_tiles_that_are_not_in_use_is_not_tried_again(tmp_path):
    crew = searching(tmp_path, lawn={"sight": 3}, area={"width": 260, "height": 10})
    for x in [*range(6, 260, 3), *range(258, 2, -3)]:
        crew.show(x, 3 + 4 * (len(crew.trail) > 85))
    leave_only(crew, coverage.HIDDEN, [(101, 5)], 1.5)
    crew.step()
    assert crew.planner.ground.is_paged_out[crew.mission.grid.cell_at(101, 5)]
    assert result(crew).state == "out_of_reach"


def test_the_inside_of_a_tree_leaves_nothing_to_search(tmp_path):
    assert searching(tmp_path, ground(disc(7, 3, 0.4))).finish().cause == "fulfilled"


def test_the_inside_of_a_fire_is_not_searched(tmp_path):
    crew = searching(tmp_path, ground(heat=lambda x, y: 20 + 280 * disc(8, 5, 1.5)(x, y)))
    assert crew.finish().cause == "partly_fulfilled"
    assert sum(gaps(crew).values()) == pytest.approx(np.pi * 1.5**2 / 120, rel=0.3)


def test_a_keep_out_zone_is_searched_from_its_rim_and_its_middle_is_not_claimed(tmp_path):
    crew = searching(tmp_path, regions={"o": [{"polygon": [[6, 0], [14, 0], [14, 10], [6, 10]]}]})
    assert crew.finish().cause == "partly_fulfilled"
    assert list(gaps(crew)) == ["keep_out"]
    assert 7.2 < as_shape(result(crew).seen).bounds[2] < 8.7


def test_ground_outside_the_missions_area_is_not_left_out_of_the_shares(tmp_path):
    crew = searching(tmp_path, lawn={"area": {"polygon": [[-6, 2], [6, 2], [6, 8], [-6, 8]]}})
    assert crew.finish().cause == "partly_fulfilled"
    assert gaps(crew) == {"outside": 0.5}


def test_only_what_is_in_the_field_of_view_is_covered(tmp_path):
    crew = searching(tmp_path, lawn={"area": {"polygon": [[0, 2], [8, 2], [8, 8], [0, 8]]}, "field_of_view": 90})
    # A quarter of a disc of 3 m, of 48 m², and the ground under the body.
    assert result(crew).covered == pytest.approx((np.pi * 9 / 4 + 0.75 * np.pi * 0.16) / 48, abs=0.015)
    assert crew.until(lambda: result(crew).covered > 0.93)


def test_ground_behind_a_crest_is_not_covered(tmp_path):
    crew = searching(tmp_path, ground(height=lambda x, y: np.maximum(1 - 2 * abs(x - 4.5), 0)))
    assert not as_shape(result(crew).seen).intersects(shapely.Point(5.6, 5))


def test_a_strip_narrower_than_a_pixel_is_searched_from_end_to_end(tmp_path):
    crew = searching(tmp_path, lawn={"area": {"polygon": [[2, 2], [18, 8], [18, 8.1], [2, 2.1]]}})
    assert crew.finish().cause == "fulfilled"
    assert shapely.LineString(crew.trail).distance(shapely.Point(18, 8)) < 3.3


@pytest.mark.parametrize("task", ["do", "deliver", "react"])
def test_a_find_or_an_alarm_does_not_wait_for_the_search(tmp_path, task):
    asked = {
        "do": {"photo": "person"},
        "deliver": {"from": "person", "to": "base", "load": "photo", "unload": "drop"},
        "react": {"alarm": ["base", "drop"]},
    }
    sections = {
        "actions": PHOTO | {"drop": {"service": "drop"}},
        "detections": {"person": {"topic": "people", "used_by": "photo"}},
        "events": {"alarm": {"topic": "alarm"}},
    }
    crew = searching(tmp_path, task=SEARCH | {task: asked[task]}, lawn={"sight": 2}, **sections)
    assert crew.until(lambda: crew.driven > 8)
    crew.planner.add_detection("person", 4, 6)
    crew.planner.set_event("alarm", True)
    crew.planner.set_event("alarm", False)
    assert crew.until(lambda: len(crew.calls) == 1 + (task == "deliver"))
    assert crew.driven < 22
    covered = result(crew).covered
    assert crew.until(lambda: result(crew).covered > covered + 0.1, 20)


def test_it_searches_for_the_find_that_the_task_waits_for(tmp_path):
    crew = searching(tmp_path, task=SEARCH | {"visit": "person"}, detections={"person": {"topic": "people"}})
    assert crew.until(lambda: result(crew).covered > 0.9)


def test_it_searches_on_when_the_find_that_it_is_to_visit_is_out_of_reach(tmp_path):
    sections = {"detections": {"person": {"topic": "people"}}, "regions": {"o": [{"circle": [18, 2, 3]}]}}
    crew = searching(tmp_path, task=SEARCH | {"visit": "person"}, **sections)
    crew.planner.add_detection("person", 19, 1)
    assert crew.until(lambda: result(crew).covered > 0.9)
    assert crew.planner.results().finds[0].state == "out_of_reach"


def test_a_long_drive_to_the_area_is_no_stall(tmp_path):
    lawn = {"area": {"polygon": [[68, 2], [72, 2], [72, 6], [68, 6]]}}
    crew = searching(tmp_path, lawn=lawn, area={"width": 74, "height": 10})
    assert crew.until(lambda: crew.last.cause == "fulfilled")


def test_a_find_that_the_task_asks_nothing_of_is_only_reported(tmp_path):
    crew = searching(tmp_path, detections={"person": {"topic": "people"}})
    crew.planner.add_detection("person", 4, 6)
    assert crew.planner.results().finds[0].cause == "not_asked"


def test_another_task_keeps_what_was_searched(tmp_path):
    crew = searching(tmp_path)
    assert crew.until(lambda: crew.driven > 6)
    covered = result(crew).covered
    crew.planner.set_task("F base")
    assert crew.finish().cause == "fulfilled"
    assert result(crew).covered >= covered


def test_results_come_back_whole_from_their_message(tmp_path):
    crew = searching(tmp_path, fence(5))
    crew.finish()
    assert Results.from_json(crew.planner.results().to_json()) == crew.planner.results()


def test_cells_that_an_earlier_release_had_passed_are_not_called_seen(tmp_path):
    planner = Planner(yard(tmp_path, SEARCH, searches={"lawn": {}}))
    is_left = planner.mission.grid.centres[:, 0] > 4
    planner.backend.beliefs.jobs.sweeps["lawn"].restore(None, {"search.lawn": is_left})
    search = planner.results().searches["lawn"]
    assert (search.covered, search.out_of_reach) == (0, pytest.approx(0.2, abs=1e-3))


def test_lanes_run_along_a_slanted_area(tmp_path):
    """It is 20 m by 6 m, and so one lane with a sight of 3 m."""
    corners = [[4, 2], [20, 14], [16.4, 18.8], [0.4, 6.8]]
    mission = yard(
        tmp_path, SEARCH, searches={"lawn": {"area": {"polygon": corners}}}, area={"width": 24, "height": 24}
    )
    assert lengths(sweep_route(mission, "lawn", np.array([3, 5])))[-1] == pytest.approx(18, abs=0.1)


def test_a_sight_too_short_for_the_area_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="several searches"):
        yard(tmp_path, SEARCH, searches={"lawn": {"sight": 0.5}}, area={"width": 1000, "height": 1000})
