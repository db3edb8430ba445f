"""A sharp crest is ground, and what lies on it is not."""

import math

import numpy as np
import pytest
from scenes import SKID, log, scene

from benchmarks.map_corpus import Sequence
from benchmarks.map_scenes import Scene
from safe_ltl_planner.config.world.forest import Forest
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import CLEAR

CLIMBER = SKID | {"climb": 24, "descend": 24}


@pytest.fixture
def raise_ridge(monkeypatch):
    """Through (8, 5), with flanks 2.5 m wide. Returns its height."""

    def raised(degrees, bearing=0):
        rise = math.tan(math.radians(degrees))
        east, north = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))

        def ground(_, x, y):
            return rise * np.maximum(2.5 - abs((x - 8) * east + (y - 5) * north), 0)

        monkeypatch.setattr(Forest, "ground", ground)
        return 2.5 * rise

    return raised


@pytest.mark.long
@pytest.mark.parametrize(("lidar", "bearing"), [("mid360", 0), ("mid360", 30), ("hdl32", 0), ("d435", 20)])
def test_a_ridge_whose_sides_it_can_climb_is_crossed_and_leaves_the_way_home_open(
    tmp_path, raise_ridge, lidar, bearing
):
    raise_ridge(12, bearing)
    drive = scene(tmp_path, lidar, CLIMBER)
    assert drive.reaches(seconds=14)
    assert drive.executor.faults["off target"] <= 1
    assert (drive.hazard_at(8, 5, within=1), drive.decision.return_bound > 0.9) == (False, True)


def test_a_gentle_ridge_is_crossed_with_the_default_limits_for_slopes(tmp_path, raise_ridge):
    raise_ridge(8)
    assert scene(tmp_path, "mid360").reaches(seconds=13)


@pytest.mark.long
@pytest.mark.parametrize("x", [7.7, 8, 8.3], ids=["before", "on", "behind"])
def test_a_log_at_a_crest_that_is_just_too_high_to_cross_is_an_obstacle(tmp_path, raise_ridge, x):
    under_log = raise_ridge(8) * (1 - abs(x - 8) / 2.5)
    drive = scene(tmp_path, "mid360", CLIMBER, solids=[log(x, 0, 10, 0.085, under_log + 0.085)])
    assert not drive.reaches(seconds=7)
    assert [drive.hazard_at(x, y, within=0.3) for y in (4, 5, 6)] == [True] * 3


def test_a_spur_that_it_has_driven_along_does_not_become_an_obstacle_behind_it():
    def spur(x, y):
        return math.tan(math.radians(18)) * np.maximum(1.5 - abs(y - 5), 0) * np.clip((7 - x) / 3, 0, 1)

    sequence = Sequence(Scene(ground=spur), "vlp16")
    ground = GroundMap(sequence.mission.for_map)
    for frame in sequence.frames():
        ground.see(frame)
    assert ground.within(ground.tiles.covering(2.5, 4.7, 7, 5.3)).state.max() == CLEAR
