"""Nodes that start again, saved states that meet another mission, and clocks that step."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from field import frame_of, glide, ground, yard
from scenes import SKID, log, scene

from safe_ltl_planner import Planner, Pose


def crash(node, at, seconds=1, saved=False):
    return {"fault": "crash", "of": node, "at": f"{at} s", "for": f"{seconds} s", "saved": saved}


@pytest.mark.parametrize(
    "crashes",
    [
        [crash("planner", 5)],
        [crash("executor", 5)],
        [crash("planner", 5, saved=True), crash("executor", 5)],
        [crash("planner", 5), crash("executor", 5, saved=True)],
    ],
    ids=["planner", "executor", "both, the planner saved", "both, the executor saved"],
)
def test_only_resume_ends_a_pause(tmp_path, crashes):
    drive = scene(tmp_path, "laser", faults=[{"fault": "pause", "at": "3 s", "for": "7 s"}, *crashes]).drive(4.5)
    driven = drive.conditions.driven
    drive.drive(5.4)
    assert drive.conditions.driven == driven
    assert drive.executor.status == "paused"
    assert drive.decision.cause == "paused"
    assert drive.drive(1).executor.status != "paused"


def test_an_order_to_go_home_waits_for_the_end_of_a_pause(tmp_path):
    drive = scene(tmp_path, "laser", faults=[{"fault": "pause", "at": "3 s", "for": "4 s"}]).drive(4.5)
    drive.planner.return_home()
    driven = drive.conditions.driven
    assert drive.drive(2.4).conditions.driven == driven
    assert drive.drive(15, lambda: drive.decision.parked).decision.cause == "ordered_home"


def test_nodes_that_start_elsewhere_with_no_map_stand_and_say_what_they_need(tmp_path):
    drive = scene(tmp_path, faults=[crash("planner", 6, 2), crash("executor", 6, 2)]).drive(8)
    driven = drive.conditions.driven
    drive.drive(6)
    assert drive.conditions.driven == driven
    assert "from the mission's start with no map" in drive.decision.reason
    assert "state_file" in drive.decision.reason
    assert np.isnan(drive.planner.belief_map().ground.values[65, round(10 * drive.pose.x)])


def test_an_executor_that_starts_again_takes_its_blind_ring_from_the_planner(tmp_path):
    assert scene(tmp_path, faults=[crash("executor", 5, 2)]).reaches()


def test_an_executor_that_starts_again_alone_goes_home_over_what_the_planner_had_seen(tmp_path):
    faults = [{"fault": "crash", "of": "planner", "at": "6 s"}, crash("executor", 6, 2, saved=True)]
    drive = scene(tmp_path, faults=faults).drive(8)
    assert drive.drive(30, lambda: "at home" in drive.executor.status).distance(3, 5) < 0.7


@pytest.mark.parametrize("step", ["clock_ahead", "clock_back"])
def test_a_step_of_the_clock_neither_cuts_an_action_short_nor_hangs_it(tmp_path, step):
    told = {"task": "F unload", "place": {"b": [[5, 5]]}, "actions": {"unload": {"at": ["b"], "seconds": 8}}}
    told |= {"battery": {"range": 1000}, "fire": {"at": [[15, 9, 0.2]], "speed": 0.01}}
    drive = scene(tmp_path, "laser", told=told, faults=[{"fault": step, "at": "6 s", "by": "15 min"}])
    began = drive.drive(5.5, lambda: drive.decision and drive.decision.doing).vehicle.time
    driven = drive.conditions.driven
    drive.drive(20, lambda: not drive.decision.doing)
    assert drive.vehicle.time - began == pytest.approx(8.3, abs=0.5)
    assert drive.conditions.driven == pytest.approx(driven, abs=0.02)
    assert drive.decision.cause == "fulfilled"


def saved_past(folder, layers, x, **sections):
    """The state of a vehicle that has driven east past x."""
    planner = Planner(yard(folder, **sections))
    decision = next(decision for decision, _ in glide(planner, layers, 40) if decision.start.x > x)
    planner.save(folder / "state")
    return decision.start


def decided_after_restart(folder, layers, pose, **sections):
    planner = Planner(yard(folder, **sections))
    planner.restore(folder / "state")
    planner.observe(frame_of(layers, pose))
    planner.hear()
    return planner.decide()


def test_a_lower_step_makes_a_hazard_of_a_kerb_that_was_mapped_as_ground(tmp_path):
    kerb = ground(height=lambda x, y: 0.12 * (x > 7))
    pose = saved_past(tmp_path, kerb, 12)
    assert decided_after_restart(tmp_path, kerb, pose).return_bound > 0.9
    assert decided_after_restart(tmp_path, kerb, pose, vehicle={"step": 0.08}).return_bound == 0


def test_a_lower_step_keeps_level_ground(tmp_path):
    pose = saved_past(tmp_path, ground(), 12)
    assert decided_after_restart(tmp_path, ground(), pose, vehicle={"step": 0.08}).return_bound > 0.9


def test_a_wider_body_does_not_count_on_the_gap_that_it_came_through(tmp_path):
    gate = ground(solid=lambda x, y: (abs(x - 7) < 0.2) & (abs(y - 5) > 0.6))
    pose = saved_past(tmp_path, gate, 12)
    assert decided_after_restart(tmp_path, gate, pose).return_bound > 0.9
    assert decided_after_restart(tmp_path, gate, pose, vehicle={"radius": 0.62}).return_bound == 0


def test_a_new_zone_counts_for_ground_that_was_mapped_before(tmp_path):
    pose = saved_past(tmp_path, ground(), 12)
    regions = {"b": [[17, 5]], "o": [{"polygon": [[6.1, 0], [7.9, 0], [7.9, 10], [6.1, 10]]}]}
    assert decided_after_restart(tmp_path, ground(), pose, regions=regions).return_bound == 0


@pytest.mark.parametrize("layers", [["occupancy"], ["occupancy", "height", "temperature"]])
def test_a_new_fire_counts_for_ground_that_was_seen_cold_before(tmp_path, layers):
    same = {"sensor": {"layers": layers}}
    pose = saved_past(tmp_path, ground(), 14, fire={"speed": 0.001}, **same)
    decision = decided_after_restart(tmp_path, ground(), pose, fire={"at": [[8, 5, 0.5]], "speed": 0.001}, **same)
    assert np.hypot(*(decision.return_policy.route - (8, 5)).T).min(initial=np.inf) > 1.5 + 0.4


def test_ground_that_a_lidar_cleared_for_a_higher_step_is_unseen_again(tmp_path):
    drive = scene(tmp_path, vehicle=SKID | {"step": 0.4}, solids=[log(7, 0, 10, 0.1)]).drive(3)
    drive.planner.save(tmp_path / "state")
    assert drive.planner.belief_map().ground.values[50, 69] < 1
    today = scene(tmp_path).planner
    today.restore(tmp_path / "state")
    assert not today.belief_map().ground.values[50, 69] < 1


def test_a_reader_of_the_state_file_blocks_no_save(tmp_path):
    planner = Planner(yard(tmp_path))
    planner.save(tmp_path / "state")
    with closing(sqlite3.connect(tmp_path / "state", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM head").fetchall()
        planner.observe(frame_of(ground(), Pose(3, 5)))
        planner.save(tmp_path / "state")
        again = Planner(yard(tmp_path))
        again.restore(tmp_path / "state")
    assert again.belief_map().ground.values[50, 30] == 0
