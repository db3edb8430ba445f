"""What the counts make of thin things and of the air, how they age, and what becomes of an earlier release's map."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support import ROOT

from benchmarks import risk_calibration
from benchmarks.map_corpus import Sequence
from benchmarks.map_scenes import SCENES, Scene
from benchmarks.map_score import score
from safe_ltl_planner import Planner, load_mission
from safe_ltl_planner.map.clutter import Clutter, rate_at
from safe_ltl_planner.map.counts import SUREST, Counts
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import CLEAR, OBSTACLE, UNSEEN
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.planes import fit_robustly
from safe_ltl_planner.map.rays import SECTORS, OwnBody, sort_rays
from safe_ltl_planner.map.samples import OLDEST, Samples
from safe_ltl_planner.map.scan import RawFrame, Scan

DAY = 86_400


def state_at(ground, x, y):
    return ground.within(ground.tiles.around(x, y, 0.15)).state.max()


@pytest.mark.parametrize("name", ["stake", "wire", "tripwire", "lifted log", "small pit", "kerb up", "kerb down"])
def test_sixteen_rings_find_what_is_thin_or_small(name):
    assert score(Sequence(SCENES[name], "vlp16")).missed == 0


@pytest.mark.parametrize("sensor", ["vlp16", "d435"])
def test_a_kerb_down_that_is_lower_than_a_step_is_no_hole(sensor):
    assert score(Sequence(SCENES["low kerb down"], sensor)).false == 0


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 12], ids=["the end of a low wire", "a short stake of 5 cm"])
def test_what_is_thin_and_stands_alone_is_not_driven_into_as_a_plant(tmp_path, seed):
    _, is_lost = risk_calibration.run("hidden_thin_thing", seed, tmp_path)
    assert not is_lost


def test_the_top_of_a_kerb_is_not_taken_for_a_crest():
    assert score(Sequence(SCENES["kerb down, further"], "mid360")).missed == 0


@pytest.mark.parametrize("name", ["smoke", "rain", "snow", "reflections", "cut clouds"])
def test_the_air_and_bad_clouds_leave_nothing_behind_and_hide_no_stem(name):
    found = score(Sequence(SCENES[name], "vlp16"))
    assert found.closed < 0.01
    assert found.missed == 0


def test_the_rim_of_a_steep_bank_is_no_obstacle_under_a_drifting_pose():
    assert score(Sequence(SCENES["rim of a bank"], "mid360")).false < 0.2


@pytest.mark.parametrize(("variance", "allowed"), [(0.02**2, 0.0), (OLDEST, 0.08)], ids=["fresh", "aged"])
def test_ground_may_stand_over_an_aged_sample_by_the_drift_of_the_pose(variance, allowed):
    kept = Samples(*np.zeros((len(Samples._fields), 9, 9), np.float32))
    kept.variance[:] = variance
    wheels = np.array([1.8, 1.8, 0, 0, 0])
    planes = fit_robustly(kept, np.ones((9, 9), np.float32), wheels, np.zeros((36, 36), np.float32), 0.4)
    assert planes.foot - planes.height == pytest.approx(np.full((9, 9), allowed), abs=1e-3)


def test_the_same_reflection_in_every_scan_digs_no_hole():
    sequence = Sequence(SCENES["lawn"], "vlp16")
    ground = GroundMap(sequence.mission.for_map)
    frame = next(sequence.frames())
    points = np.vstack([frame.scan.points, [2.5, 0.0, -0.9]]).astype(np.float32)
    for number in range(20):
        ground.see(replace(frame, scan=replace(frame.scan, points=points), time=number / 10))
    assert ground.within(ground.tiles.around(4, 5, 0.6)).state.max() == CLEAR


def test_a_plume_of_snow_is_judged_by_its_own_density():
    flakes = np.random.default_rng(0).uniform((3, -1.5, 0), (6, 1.5, 1), (450, 3)).astype(np.float32)
    rays = sort_rays(flakes, np.eye(3), OwnBody(np.zeros((2, 2), bool), 0.1, np.eye(3), np.zeros(3)))
    rates = Clutter(9.0, 0.1).rates(rays, np.arange(450, dtype=np.int32), np.zeros((101, SECTORS), np.float32))
    assert rate_at(rates, 4.5, 0.0) > 3 * rate_at(rates, -4.5, 0.0)


def test_unseen_ground_in_the_blind_ring_is_avoided_but_not_shown_as_a_hazard():
    sequence = Sequence(SCENES["lawn"], "vlp16")
    ground = GroundMap(replace(sequence.mission, sensor=replace(sequence.mission.sensor, blind=0.3)).for_map)
    ground.see(next(sequence.frames()))
    ground.measure()
    hidden = ground.within(ground.tiles.around(3.5, 5, 0.1))
    assert hidden.is_unseen.all()
    assert hidden.obstacle_clearance.max() < 0


def test_a_week_later_free_ground_is_less_sure_and_a_log_is_still_there():
    sequence = Sequence(SCENES["log"], "vlp16")
    ground = GroundMap(sequence.mission.for_map)
    for frame in sequence.frames():
        ground.see(frame)
    lawn = np.array([[5.05, 7.05]])
    before = ground.at(lawn).hazard_odds[0]
    ground.see(replace(frame, scan=replace(frame.scan, points=frame.scan.points * np.nan), time=7 * DAY))
    assert ground.at(lawn).hazard_odds[0] > 10 * before
    assert state_at(ground, 5, 7) == CLEAR
    assert state_at(ground, 8.9, 5) == OBSTACLE
    assert np.nanmax(ground.ages.seen_at) == frame.time


def test_a_lidars_map_of_format_3_keeps_its_hazards_through_a_scan(tmp_path):
    folder = ROOT / "test" / "formats" / "3-lidar"
    planner = Planner(load_mission(folder / "mission.yaml"))
    planner.restore(shutil.copy(folder / "state", tmp_path))
    base = Placement((3.5, 3.0, 0.0))
    behind = np.array([[-2.8, 0.0, -0.7]], np.float32)
    planner.ground.see(RawFrame(base.pose, Scan(behind, Placement((3.5, 3.0, 0.7)), base), time=100.0))
    assert [state_at(planner.ground, 6, y) for y in (1, 3, 5)] == [OBSTACLE, CLEAR, OBSTACLE]


def test_the_unseen_back_of_a_rock_gets_the_same_berth_as_its_face():
    sequence = Sequence(Scene(solids=((9, 5, 0, 9.1, 5, 0, 0.4),)), "d435")
    ground = GroundMap(sequence.mission.for_map)
    for frame in sequence.frames():
        ground.see(frame)
    ground.measure()
    mapped = ground.within(ground.tiles.covering(6, 3, 12, 7))
    back = (mapped.state == UNSEEN) & ndimage.binary_dilation(mapped.state == OBSTACLE, iterations=2)
    assert back.any()
    assert mapped.low_obstacle_clearance[back].max() < 0


@pytest.mark.parametrize(("y", "state"), [(5.05, CLEAR), (5.35, OBSTACLE)], ids=["under its middle", "under its side"])
def test_a_low_thing_goes_only_if_the_body_has_surely_driven_over_it(y, state):
    sequence = Sequence(SCENES["lawn"], "vlp16")
    ground = GroundMap(sequence.mission.for_map)
    first = next(sequence.frames())
    ground.see(first)
    x, y = first.pose.x, y + first.pose.y - 5
    counts, window = ground.terrain.counts, ground.tiles.around(x, y, 0.1)
    counts.write(window, Counts._fields.index("low"), np.full((1, window.rows, window.columns), SUREST))
    ground.see(first)
    assert state_at(ground, x, y) == state
