"""A body learns the ground from how each stretch went."""

import math

import numpy as np
import pytest
from field import Drive, disc, frame_of, ground, yard
from scenes import scene

from safe_ltl_planner import BatteryReading, Planner, Pose
from safe_ltl_planner.navigation.experience import Experience, StretchOutcome

SHUTTLE = {"task": "G !o & G F a & G F b", "regions": {"a": [[3, 5]], "b": [[17, 5]]}, "vehicle": {"speed": 1.0}}
MUD = disc(10, 5, 2)


def muddy(folder, **sections):
    drive = Drive(yard(folder, **SHUTTLE | sections), ground(), linear_speed=1.0)
    drive.grip = lambda x, y: 1 / 3 if MUD(x, y) else 1.0
    return drive


def seconds_in_mud(drive, rounds):
    before = len(drive.trail)
    drive.run(100, lambda: drive.decisions and drive.decisions[-1].rounds >= rounds)
    return MUD(*drive.path[:, before:]).sum() / 20


def test_it_goes_round_mud_from_the_second_round_on_and_after_a_restart(tmp_path):
    drive = muddy(tmp_path)
    first_crossing = seconds_in_mud(drive, 1)
    assert first_crossing > 10
    drive.planner.save(tmp_path / "state")
    drive.planner = Planner(drive.planner.mission)
    drive.planner.restore(tmp_path / "state")
    # Six more crossings, which only graze its edge.
    assert seconds_in_mud(drive, 4) < first_crossing * 6 / 8


def test_what_it_has_learnt_shows_on_the_belief_map(tmp_path):
    drive = muddy(tmp_path)
    seconds_in_mud(drive, 1)
    shown = drive.planner.belief_map().slowness

    def at(x, y):
        return shown.values[int((y - shown.origin[1]) / shown.pixel), int((x - shown.origin[0]) / shown.pixel)]

    assert (at(10, 5), at(4.5, 5)) == (pytest.approx(2 / 3, abs=0.1), pytest.approx(0, abs=0.05))
    assert math.isnan(at(10, 9.5))


def test_mud_on_the_way_home_counts_in_the_charge_and_the_time_left(tmp_path):
    decisions = []
    for share in (1.0, 0.25):
        mission = yard(tmp_path, battery={"reserve": 0.1}, fire={"at": [[3, 40, 1]], "speed": 0.05})
        planner = Planner(mission)
        for x in np.arange(3, 14.0):
            frame = frame_of(ground(), Pose(x, 5))
            planner.observe(type(frame)(**vars(frame) | {"battery": BatteryReading(0.9, 0.0)}))
            planner.hear("done", True, None, [[x, y, 0, share] for y in (3, 5, 7)])
        decisions.append(planner.decide())
    firm, soft = decisions
    assert soft.charge_needed > firm.charge_needed + 0.1
    assert soft.time_left < firm.time_left - 30


def test_a_hill_that_stalled_it_lowers_the_bound_behind_it(tmp_path):
    bounds = []
    for share in (1.0, 0.0):
        planner = Planner(yard(tmp_path))
        for x in np.arange(3, 14.0):
            planner.observe(frame_of(ground(height=lambda x, y: -0.19 * np.clip(x - 6, 0, 5)), Pose(x, 5)))
        planner.hear("done", True, None, [[8.5, 5, math.pi, share]])
        bounds.append(planner.decide().return_bound)
    assert bounds[0] > 0.995
    assert 0.9 < bounds[1] < 0.97


def test_it_avoids_another_slope_like_the_one_that_stalled_it(tmp_path):
    def mounds(x, y):
        return sum(0.19 * np.maximum(2.5 - np.hypot(x - east, y - 5), 0) for east in (7.5, 13.5))

    closest = []
    for stalls in ([], [[6, 5, 0, 0.0]]):
        drive = Drive(yard(tmp_path, regions={"b": [[19, 5]]}), ground(height=mounds))
        drive.planner.observe(frame_of(drive.layers, Pose(4.5, 5)))
        drive.planner.hear("done", True, None, stalls)
        closest.append(drive.run(80, lambda drive=drive: drive.pose.x > 17).nearest(13.5, 5))
    assert closest[0] < 1
    assert closest[1] > 2


def test_the_bonus_makes_it_try_a_short_cut_over_a_kind_of_ground_that_has_been_slow(tmp_path):
    """It knows a good way round by y = 9, and much of the level ground elsewhere has been slow."""
    detour = [
        *((x, 9) for x in range(7, 14)),
        *((3 + d, 5 + d) for d in range(4)),
        *((17 - d, 5 + d) for d in range(4)),
    ]
    closest = []
    for gain in (0, 10):
        drive = Drive(yard(tmp_path, area={"width": 20, "height": 30}, exploration={"motion_gain": gain}), ground())
        for x in range(3, 18, 2):
            for y in (5, 9):
                drive.planner.observe(frame_of(ground(), Pose(x, y)))
        drive.planner.hear("done", True, None, [[x, y, 0, 1] for x, y in detour] * 3)
        drive.planner.hear("done", True, None, [[10, 25, 0, 0.2]] * 80)
        closest.append(drive.run(80, lambda drive=drive: drive.pose.x > 16).nearest(10, 5))
    assert closest[0] > 3
    assert closest[1] < closest[0] - 1


def test_doubt_adds_to_the_mean_risk_and_fades_with_experience(tmp_path):
    experience, far, kind = Experience(yard(tmp_path)), np.array([[19.0, 9.0]]), np.array([2])
    experience.note(np.array([3.0, 3.0]), 2, StretchOutcome.NEARLY_LOST)
    before = experience.at(far, kind)
    assert before.loss[0] == pytest.approx(0.1 / 13, rel=0.25)
    assert before.risk()[0] > 1.3 * before.loss[0]
    for _ in range(100):
        experience.note(np.array([3.0, 8.0]), 2, StretchOutcome.DRIVEN)
    assert experience.at(far, kind).risk()[0] < before.risk()[0] / 5


@pytest.mark.long
def test_a_body_on_a_lidar_goes_round_the_simulators_mud_though_its_wheels_report_no_loss(tmp_path):
    told = {"task": "G !o & G F a & G F b", "regions": {"a": [[3, 5]]}}
    drive = scene(tmp_path, told=told, forest={"heading_error": 1}, mud=[[8, 5, 1.5]])
    drive.drive(60, lambda: drive.decision and drive.decision.rounds >= 2)
    in_mud = disc(8, 5, 1.5)(*np.array(drive.poses).T[:2])
    turned = np.array(drive.poses)[:, 0].argmax()
    assert in_mud[:turned].sum() / 20 > 7
    assert (drive.decision.rounds, in_mud[turned:].sum() / 20 < 1.5) == (2, True)
