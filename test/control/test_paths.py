"""The executor of a vehicle with a round body."""

import math

import numpy as np
import pytest
from field import PARKED, RADIUS, Drive, disc, ground, yard

from safe_ltl_planner import InputError, Pose
from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.session.executor import Executor


def alone(tmp_path, **settings):
    drive = Drive(yard(tmp_path), ground(), planner_timeout=1000, **settings)
    drive.planner = None
    return drive.run(0.5)


@pytest.mark.parametrize(("action", "sign"), [("forward", 1), ("backward", -1)])
def test_it_brakes_for_what_steps_in_and_goes_round(tmp_path, action, sign):
    drive = alone(tmp_path, obstacle_wait=3)
    drive.pose = Pose(10, 5)
    drive.run(0.5).order(action=action, target={"x": 10 + 5 * sign, "y": 5, "yaw": 0})
    drive.run(2)
    crosser = (drive.pose.x + sign * (RADIUS + 0.5 + 0.3), 5)
    drive.layers = ground(disc(*crosser, 0.3))
    report, pose, _ = drive.run(40, lambda: drive.reports).reports[0]
    assert report["result"] == "done"
    assert math.dist((pose.x, pose.y), (10 + 5 * sign, 5)) < PARKED
    assert drive.nearest(*crosser) > RADIUS + 0.3


def test_it_drives_on_if_the_obstacle_leaves_in_time(tmp_path):
    drive = alone(tmp_path, obstacle_wait=5)
    drive.order(action="forward")
    drive.run(0.8).layers = ground(disc(4.4, 5, 0.3))
    drive.run(2).layers = ground()
    assert drive.run(10, lambda: drive.reports).reports[0][0]["result"] == "done"
    assert np.ptp(drive.path[1]) < 0.01


def test_stale_grids_stop_it_until_they_come_again(tmp_path):
    drive = Drive(yard(tmp_path), ground()).run(5)
    drive.sensing, before = False, drive.pose.x
    assert (drive.run(8).executor.status, drive.speeds.linear) == ("stopped: no fresh grids", 0)
    assert drive.pose.x - before < 0.6 * 1 + 0.6**2 / 2
    drive.sensing = True
    assert drive.finish().nearest(17, 5) < 1


def test_an_action_is_done_only_at_its_target(tmp_path):
    drive = Drive(yard(tmp_path), ground(disc(10, 5, 0.5))).finish()
    done = [
        (drive.decisions[report["id"]], pose, speeds)
        for report, pose, speeds in drive.reports
        if report["result"] == "done"
    ]
    assert sum(decision.action == "forward" for decision, _, _ in done) > 8
    for decision, pose, speeds in done:
        if decision.action != "forward":
            assert abs(speeds.linear) < 0.03
        else:
            assert math.dist((pose.x, pose.y), (decision.target.x, decision.target.y)) < 0.2
            ends_there = math.dist(decision.path[-1], (decision.target.x, decision.target.y)) < 0.01
            assert abs(speeds.linear) < 0.03 or not ends_there


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("body", [{}, {"radius": 0, "footprint": [[0.5, 0.4], [-0.5, 0.4], [-0.5, -0.4], [0.5, -0.4]]}])
def test_with_the_planner_dead_it_gets_home_round_a_new_obstacle(tmp_path, restarted, body):
    mission = yard(tmp_path, vehicle=body)
    drive = Drive(mission, ground(), planner_timeout=2)
    drive.run(60, lambda: drive.pose.x > 14)
    drive.planner, drive.layers, drive.trail = None, ground(disc(8, 5, 1)), []
    if restarted:
        drive.executor = Executor(mission, DriveSettings(planner_timeout=2))
        drive.executor.on_policy(drive.decisions[-1].return_policy.to_json())
        drive.executor.on_action(drive.decisions[-1].to_json(), drive.now)
    drive.run(90, lambda: drive.executor.status == "planner silent: at home").run(2)
    assert math.dist(drive.trail[-1], (3, 5)) < PARKED
    assert drive.speeds.linear == 0
    assert drive.nearest(8, 5) > 1 + RADIUS


@pytest.mark.parametrize("path", [[[1, 2, 3]], [[0, "x"]], [[0, 0], [math.nan, 1]], [[0, 0], [1e9, 0]], 5])
def test_a_malformed_path_is_refused(tmp_path, path):
    with pytest.raises(InputError, match="'path'"):
        alone(tmp_path).order(action="forward", path=path)


def test_an_action_dropped_unbegun_for_the_planners_silence_is_reported_when_it_is_back(tmp_path):
    drive = Drive(yard(tmp_path), ground())
    drive.planner.observe(drive.frame())
    first, drive.planner = drive.planner.decide(), None
    drive.executor.on_policy(first.return_policy.to_json())
    drive.executor.on_action(first.to_json(), 0.0)
    # As when the first message of a simulated clock comes after the first action.
    drive.ticks = 20_000
    drive.run(0.5).executor.on_heartbeat(drive.now)
    (report, _, _), *_ = drive.run(0.5).reports
    assert (report["id"], report["result"]) == (first.id, "planner silent")


def test_a_stall_is_reported_though_each_path_is_replaced_before_its_time_is_up(tmp_path):
    drive = Drive(yard(tmp_path), ground(), planner_timeout=100)
    drive.planner, drive.wall = None, lambda x, y: x > 3.05
    start, target = {"x": 3, "y": 5, "yaw": 0}, {"x": 5, "y": 5, "yaw": 0}
    path = np.linspace((3, 5), (5, 5), 11).tolist()
    for number in range(3):
        drive.order(id=number, action="forward", path=path, headings=[0] * 11, start=start, target=target)
        drive.run(1.8)
    assert [report["result"] for report, _, _ in drive.reports] == ["stalled"]
