"""The map belongs to the site, and outlives an edit of the mission. Both can be written out."""

import math
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import yaml
from crew import PLACES, Crew
from field import disc, ground, yard
from PIL import Image
from pyproj import Geod, Transformer
from support import run_json, run_refused

from safe_ltl_planner import InputError, Planner, Session, load_mission
from safe_ltl_planner.messages.executor_state import ExecutorMemory

VISIT = {"visit": ["base", "shed"]}
DATUM = {"lat": 47.4, "lon": 8.5, "yaw": 0.5}


def after_the_base(folder, **sections):
    crew = Crew(folder, VISIT, **sections)
    assert crew.until(lambda: crew.place == "base")
    assert crew.until(lambda: crew.pose.x > 8)
    return crew


def overnight(crew, folder, task=VISIT, regions=None, **sections):
    crew.mission = yard(folder, task, regions=PLACES | (regions or {}), **sections)
    crew.restart(folder / "state")
    crew.trail.clear()


def visits(crew, *points):
    return [min(math.dist(each, point) for each in crew.trail) < 1 for point in points]


def seen(planner):
    return np.isfinite(planner.belief_map().ground.values).sum()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"regions": {"shed": [[15, 1]]}}, [False, False, True]),
        ({"regions": {"base": [[15, 1]]}}, [False, True, True]),
        ({"task": {"visit": ["base", "shed", "well"]}, "regions": {"well": [[15, 1]]}}, [False, True, True]),
        ({"task": {"sequenced_visit": ["base", "shed"]}}, [True, True, False]),
        ({"home": [[5, 5]], "keep_out": {"pond": [[19, 9]]}}, [False, True, False]),
    ],
    ids=["the goal ahead moves", "the goal behind moves", "a goal is added", "another task", "a new home and zone"],
)
def test_an_edit_keeps_the_map_and_the_progress_that_still_has_its_meaning(tmp_path, edit, expected):
    crew = after_the_base(tmp_path)
    before = seen(crew.planner)
    overnight(crew, tmp_path, **edit)
    assert seen(crew.planner) >= before
    assert crew.finish().cause == "fulfilled"
    assert visits(crew, (5, 9), (13, 7), (15, 1)) == expected


def test_a_task_that_was_fulfilled_is_not_once_its_goal_has_moved(tmp_path):
    crew = Crew(tmp_path, "F base")
    crew.finish()
    overnight(crew, tmp_path, "F base", {"base": [[7, 1]]})
    crew.step()
    assert crew.last.cause != "fulfilled"


def test_an_order_outlasts_an_edit_unless_the_file_changes_the_same_thing(tmp_path):
    crew = Crew(tmp_path, VISIT)
    Session(crew.planner).give_order({"id": "1", "place": {"shed": [[15, 1]], "base": [[7, 1]]}})
    overnight(crew, tmp_path, regions={"shed": [[17, 9]]})
    mission = crew.planner.mission
    assert [mission.grid.centre(mission.regions[name][0]) for name in ("shed", "base")] == [(17, 9), (7, 1)]


def test_an_ordered_task_whose_place_has_left_the_file_is_dropped_with_a_warning_and_a_zone_is_not(tmp_path):
    crew = Crew(tmp_path, VISIT, regions={"well": [[9, 1]]})
    Session(crew.planner).give_order({"id": "1", "task": "F well", "keep_out": {"tape": [[19, 9]]}})
    with pytest.warns(UserWarning, match="unknown proposition 'well'"):
        overnight(crew, tmp_path)
    assert crew.planner.task == "F base & F shed"
    assert crew.planner.ground.fences.keep_out.sum() == 1


def test_a_report_gets_a_name_by_which_it_can_be_removed_after_a_restart(tmp_path):
    crew = Crew(tmp_path, VISIT)
    crew.planner.take_report('{"keep_out": [{"circle": [11, 5, 2]}], "fire": [[17, 1, 0.5]]}')
    reported = crew.planner.ground.fences.keep_out.copy()
    overnight(crew, tmp_path)
    assert (crew.planner.ground.fences.keep_out == reported).all()
    assert Session(crew.planner).give_order({"id": "1", "remove": ["zone-1", "fire-1"]}).accepted
    assert not crew.planner.ground.fences.keep_out.any()
    assert not crew.planner.ground.fences.fires.fires


def test_a_zone_that_an_earlier_release_kept_only_as_cells_stays_and_can_be_removed(tmp_path):
    crew = Crew(tmp_path, VISIT)
    crew.planner.take_report('{"keep_out": [{"circle": [11, 5, 2]}]}')
    state = crew.planner.saved_state()
    earlier = {key: value for key, value in state.record.items() if key not in ("edits", "layout", "first_asked")}
    crew.planner.file_at(tmp_path / "state").write(replace(state, record=earlier))
    planner = Planner(crew.mission)
    planner.restore(tmp_path / "state")
    assert (planner.ground.fences.keep_out == crew.planner.ground.fences.keep_out).all()
    assert Session(planner).give_order({"id": "1", "remove": "zone-1"}).accepted


def test_an_optional_part_that_was_done_stays_done_when_another_place_moves(tmp_path):
    crew = Crew(tmp_path, "F shed", optional=["F base"])
    assert crew.until(lambda: crew.place == "base")
    overnight(crew, tmp_path, "F shed", {"shed": [[15, 1]]}, optional=["F base"])
    assert crew.until(lambda: crew.pose.x > 8)
    crew.trail.clear()
    assert crew.finish().cause == "fulfilled"
    assert visits(crew, (5, 9), (15, 1)) == [False, True]


def test_a_fire_that_is_removed_no_longer_spreads_and_another_still_does(tmp_path):
    crew = Crew(tmp_path, VISIT, fire={"at": [[17, 1, 0.5], [17, 9, 0.5]], "speed": 0.01})
    Session(crew.planner).give_order({"id": "1", "remove": "fire-1"})
    crew.show(3, 5)
    burning = crew.planner.belief_map().may_burn
    assert [burning.values[int(y / burning.pixel), int(17 / burning.pixel)] for y in (1, 9)] == [0, 1]


@pytest.mark.parametrize(
    "edit", [{"name": "other"}, {"area": {"width": 22, "height": 10}}, {"datum": DATUM | {"lat": 47.5}}]
)
def test_the_map_of_another_site_is_refused(tmp_path, edit):
    Crew(tmp_path, VISIT, datum=DATUM).planner.save(tmp_path / "state")
    with pytest.raises(InputError, match="another site"):
        Planner(yard(tmp_path, VISIT, regions=PLACES, **{"datum": DATUM} | edit)).restore(tmp_path / "state")


def test_the_executor_keeps_its_pause_through_an_edit_but_not_a_way_to_a_home_that_may_have_moved(tmp_path):
    ExecutorMemory("a policy", paused=True).save(tmp_path / "executor", yard(tmp_path))
    assert ExecutorMemory.load(tmp_path / "executor", yard(tmp_path, home=[[5, 5]])) == ExecutorMemory(None, True)


@pytest.fixture
def saved(tmp_path):
    """The arguments for a state with a stem at (4.5, 6.5)."""
    np.savetxt(tmp_path / "heights.csv", np.zeros((5, 10)), delimiter=",")
    survey = {"elevation": {"file": "heights.csv", "cell_size": 2}}
    crew = Crew(tmp_path, VISIT, layers=ground(disc(4.5, 6.5, 0.3)), datum=DATUM, survey=survey, vehicle={"speed": 1})
    crew.show(3, 5)
    order = {"place": {"well": [[9, 1]]}, "keep_out": {"no: #1": {"circle": [11, 5, 1]}}, "fire": {"blaze": [17, 9, 1]}}
    assert (
        Session(crew.planner).give_order({"id": "1", "skip": "shed", "home": [[3, 3]], "speed": 0.5} | order).accepted
    )
    crew.planner.save(tmp_path / "state")
    return tmp_path / "state", "--mission", crew.mission.source


def test_the_mission_as_it_stands_is_a_file_that_check_reads_and_the_state_fits(tmp_path, capsys, saved):
    (tmp_path / "elsewhere").mkdir()
    out = tmp_path / "elsewhere" / "today.yaml"
    run_json(capsys, "mission", *saved, "--out", out)
    assert run_json(capsys, "check", out)["task"] == "F base"
    written = yaml.safe_load(out.read_text(encoding="utf-8"))
    assert (written["regions"]["well"], written["home"], written["vehicle"]["speed"]) == ([[9, 1]], [[3, 3]], 0.5)
    assert (written["keep_out"], written["fire"]) == ({"no: #1": {"circle": [11, 5, 1]}}, {"at": [[17, 9, 1]]})
    planner = Planner(load_mission(out))
    planner.restore(saved[0])
    assert not planner.edited.edits


def test_an_export_does_not_overwrite_its_mission(capsys, saved):
    assert "one of the inputs" in run_refused(capsys, "map", *saved, "--out", saved[2])


def test_the_map_for_map_server_has_the_stem_and_its_unknown_ground_is_not_free(tmp_path, capsys, saved):
    run_json(capsys, "map", *saved, "--out", tmp_path / "site.yaml")
    about = yaml.safe_load((tmp_path / "site.yaml").read_text())
    occupancy = 1 - np.array(Image.open(tmp_path / about["image"]))[::-1] / 255
    at = (np.array([[4.5, 6.5], [4.5, 3.5], [7.5, 5]]) - about["origin"][:2]) // about["resolution"]
    stem, lawn, unseen = occupancy[tuple(at.astype(int).T[::-1])]
    assert lawn < about["free_thresh"] < unseen < about["occupied_thresh"] < stem


def test_the_geotiff_has_the_stem_at_its_latitude_and_longitude(tmp_path, capsys, saved):
    run_json(capsys, "map", *saved, "--out", tmp_path / "site.tif")
    bearing = 90 - math.degrees(DATUM["yaw"] + math.atan2(6.5, 4.5))
    stem = Geod(ellps="WGS84").fwd(DATUM["lon"], DATUM["lat"], bearing, math.hypot(4.5, 6.5))[:2]
    with rasterio.open(tmp_path / "site.tif") as file:
        there = Transformer.from_crs("EPSG:4326", file.crs.to_wkt(), always_xy=True).transform(*stem)
        rows, columns = np.nonzero(file.read(1) == 100)
        assert math.dist(np.mean(file.xy(rows, columns), axis=1), there) < 0.06
