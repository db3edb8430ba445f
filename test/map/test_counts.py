"""What the counts make of thin things and of the air, how they age, and what becomes of an earlier release's map."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

from benchmarks.map_corpus import Sequence
from benchmarks.map_scenes import SCENES
from benchmarks.map_score import score
from safe_ltl_planner import Planner, load_mission
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import CLEAR, OBSTACLE
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.scan import RawFrame, Scan

DAY = 86_400


def state_at(ground, x, y):
    return ground.within(ground.tiles.around(x, y, 0.15)).state.max()


@pytest.mark.parametrize("name", ["stake", "wire", "tripwire", "lifted log", "small pit", "kerb up", "kerb down"])
def test_sixteen_rings_find_what_is_thin_or_small(name):
    assert score(Sequence(SCENES[name], "vlp16")).missed == 0


@pytest.mark.parametrize("name", ["smoke", "rain", "snow", "reflections", "cut clouds"])
def test_the_air_and_bad_clouds_leave_nothing_behind_and_hide_no_stem(name):
    found = score(Sequence(SCENES[name], "vlp16"))
    assert found.closed < 0.01
    assert found.missed == 0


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
