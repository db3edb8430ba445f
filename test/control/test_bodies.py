"""Bodies with a heading, with the planner and with the executor alone."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import CAR, SKID, rock, scene, wall

from safe_ltl_planner import Pose
from safe_ltl_planner.control.pursuit import Drive, Motion, roll_out
from safe_ltl_planner.simulation.forest.body import gaps

FAST = SKID | {"speed": 2.0, "braking": 2.0, "turn_rate": 1.5}
EXACT = {"pose_error": 0.0}


def least_gap(drive, *discs):
    """Between the body and any of those rows of x, y and diameter, over the whole drive."""
    discs = np.array(discs)
    return min((gaps(drive.site, Pose(*pose), discs[:, :2]) - discs[:, 2] / 2).min() for pose in drive.poses)


def test_it_takes_a_gap_that_its_circle_would_not_fit(tmp_path):
    # The gap is 0.9 m, the body 0.6 m, and its circle 1.17 m.
    stems = wall((8, 0), (8, 5.47)) + wall((8, 6.53), (8, 10))
    drive = scene(tmp_path, "laser", FAST, forest=EXACT, stems=stems)
    assert drive.reaches(seconds=15)


def test_it_does_not_try_a_gap_that_is_narrower_than_itself(tmp_path):
    drive = scene(tmp_path, "laser", forest=EXACT, stems=wall((7, 0), (7, 4.65)) + wall((7, 5.35), (7, 10)))
    drive.drive(60, lambda: drive.decision and drive.decision.reason.startswith("at home"))
    assert "no 'b' is within safe reach" in drive.decision.reason


@pytest.mark.parametrize(("vehicle", "alone"), [(SKID, False), (SKID, True), (CAR, True)])
@pytest.mark.long
def test_it_backs_out_of_a_lane_in_which_it_cannot_turn(tmp_path, vehicle, alone):
    lane = wall((9.5, 4.42), (14.5, 4.42), (14.5, 5.58), (9.5, 5.58))
    drive = scene(tmp_path, "laser", vehicle, forest=EXACT, stems=lane)
    drive.drive(30, lambda: drive.vehicle.pose.x > 11.5)
    drive.kill_planner() if alone else drive.planner.return_home()
    assert drive.reaches(3, 5, seconds=70)
    assert min(linear for linear, _ in drive.velocities) < -0.1


def test_a_car_turns_round_between_walls_by_reversing(tmp_path):
    street = wall((0, 3.6), (15, 3.6)) + wall((0, 6.4), (15, 6.4))
    told = {"start": {"x": 9, "y": 5, "heading": "east"}, "place": {"b": [[1, 5]]}}
    drive = scene(tmp_path, "hdl32", CAR, told=told, stems=street)
    assert drive.reaches(1, 5)
    assert abs(drive.vehicle.pose.yaw) > 2.5


@pytest.mark.parametrize("alone", [False, True])
def test_at_two_metres_a_second_it_slows_for_a_walker_and_then_goes_on(tmp_path, alone):
    drive = scene(tmp_path, vehicle=FAST, forest={"latency": 0.1}, told={"task": "G !o & F G b"})
    if alone:
        assert drive.reaches()
        drive.drive(3).kill_planner()
    start, goal = (13, 3) if alone else (3, 13)
    drive.drive(30, lambda: abs(drive.vehicle.pose.x - start) > 2.5)
    crossing = drive.vehicle.pose.x + (-3.5 if alone else 3.5)
    drive.site.walkers, drive.conditions._strides = np.array([[crossing, 3.2]]), np.array([[0.0, 1.2]])
    before = len(drive.velocities)
    assert drive.reaches(goal, 5, seconds=20)
    speeds = [linear for linear, _ in drive.velocities[before:]]
    assert (max(speeds[:10]) > 1.5, min(speeds[:60]) < 0.8) == (True, True)


def test_a_planner_that_dies_while_someone_bars_the_way_home_leaves_its_last_route(tmp_path):
    drive = scene(tmp_path, "laser", forest=EXACT, stems=wall((7, 0), (7, 4.4)) + wall((7, 5.6), (7, 10)))
    drive.drive(20, lambda: drive.vehicle.pose.x > 9)
    drive.kill_planner()
    driver = drive.executor
    driver.on_policy(replace(drive.decision.return_policy, route=np.zeros((0, 2))).to_json())
    assert drive.reaches(3, 5)


def test_a_body_that_brakes_hard_in_a_bend_keeps_to_the_bend():
    drive = Drive(braking=2.0, turn_rate=2.0, turn_acceleration=8.0, curvature=np.inf, steering_rate=np.inf, step=0.05)
    angles = np.arange(0, 2, 0.025)
    bend = 2 * np.column_stack([np.sin(angles), 1 - np.cos(angles)])
    _, _, poses, speeds = roll_out(Motion(0.0, 0.0, 0.0, 2.0, 1.0, 0.0), bend, 0, 1.0, (0.25, 16, 0.0), drive)
    assert (speeds[-1], np.abs(np.hypot(poses[:, 0], poses[:, 1] - 2) - 2).max() < 0.04) == (0, True)


def test_odometry_that_comes_late_does_not_carry_it_past_the_end_of_its_path(tmp_path):
    drive = scene(tmp_path, "laser", FAST, forest=EXACT)
    drive.kill_planner()
    driver, late = drive.executor, []
    on_pose = driver.on_pose
    driver.on_pose = lambda *told: (late.append(told), on_pose(*late[max(len(late) - 8, 0)]))
    path = {"path": [[x, 5] for x in np.arange(3, 7.1, 0.25)], "headings": [0] * 17}
    drive.drive(0.5)
    driver.on_action(json.dumps({"id": 1, "action": "forward", **path}), 1 + drive.vehicle.time)
    assert drive.drive(6).vehicle.pose.x == pytest.approx(7, abs=0.15)


def test_an_action_without_headings_is_steered_by_the_executor(tmp_path):
    drive = scene(tmp_path, "laser", CAR, forest=EXACT, stems=[[5.5, 5.2, 0.4]])
    drive.kill_planner()
    drive.drive(0.5)
    action = '{"id": 1, "action": "forward", "target": {"x": 7.5, "y": 6, "yaw": 0}}'
    drive.executor.on_action(action, 1 + drive.vehicle.time)
    assert drive.drive(9.5).distance(7.5, 6) < 0.4


@pytest.mark.long
def test_it_visits_a_pond_from_the_edge_of_its_reach_and_risks_little(tmp_path):
    told = {"task": "G !o & G F w & G F b", "place": {"w": [[11, 5]], "b": [[5, 5]]}}
    heat = {"camera": True, "layers": ["occupancy", "height", "temperature"]}
    forest = {"solid_places": True, "pose_error": 0.1}
    drive = scene(tmp_path, "vlp16", SKID | {"reach": 1.5}, heat, forest, told)
    drive.drive(90, lambda: drive.decision and drive.decision.rounds >= 3)
    nearest = np.hypot(*(np.array(drive.poses)[:, :2] - (11, 5)).T).min()
    assert drive.decision.rounds >= 3
    assert 1.1 < nearest < 1.5
    assert drive.decision.risk_taken < 0.03


def test_its_tail_keeps_clear_of_a_rock_in_the_blind_ring_as_it_turns_away(tmp_path):
    # With these errors the rock may be 0.08 m from where the map has it.
    errors = {"pose_error": 0.1, "heading_error": 1.0}
    drive = scene(tmp_path, sensor=errors, forest=EXACT, solids=[rock(6.8, 4.2, 0.25)])
    drive.kill_planner()
    drive.drive(1).hand_over(1, np.array([(x, 5, 0) for x in np.arange(3, 7.1, 0.2)])).drive(6.5)
    turns = np.linspace(0, math.pi / 2, 8)
    bend = np.column_stack([0.4 + 0.2 * np.sin(turns), 0.2 - 0.2 * np.cos(turns), turns])
    away = np.vstack([(0, 0, 0), (0.2, 0, 0), bend, [(0.6, y, math.pi / 2) for y in np.arange(0.4, 2.1, 0.2)]])
    drive.hand_over(2, away + np.array([*drive.poses[-1][:2], 0])).drive(6)
    assert (least_gap(drive, (6.8, 4.2, 0.5)) > 0.2, drive.vehicle.pose.y > 6.8) == (True, True)


@pytest.mark.parametrize(("ledge", "passes"), [(0.3, False), (0.7, True)])
def test_it_passes_a_hollow_only_with_its_wheels_on_the_ledge(tmp_path, ledge, passes):
    # The rim lies at y = 5.5, and falls away at 18°. The vehicle may have to back off and line up.
    drive = scene(tmp_path, stems=wall((8, 5.6 + ledge), (8, 10)), hollow=(8, 2.4, 0.33))
    assert drive.reaches(seconds=25) == passes


def test_it_parks_beside_a_home_that_only_a_disc_of_its_width_would_fit(tmp_path):
    # Each stem leaves 0.53 m from home, and no heading keeps the body's corners clear of all three.
    stems = [
        [5 + 0.63 * math.cos(bearing), 5 + 0.63 * math.sin(bearing), 0.2] for bearing in np.radians([75, 180, 285])
    ]
    told = {
        "start": {"x": 9, "y": 5, "heading": "west"},
        "home": [[5, 5]],
        "task": "G !o",
        "area": {"width": 14, "height": 10},
    }
    long = SKID | {"footprint": [[0.8, 0.3], [-0.8, 0.3], [-0.8, -0.3], [0.8, -0.3]], "reach": 1.5}
    drive = scene(tmp_path, "laser", long, forest=EXACT, told=told, stems=stems)
    assert drive.come_home(seconds=15)


def test_ground_is_dear_wherever_a_wheel_would_be_over_a_rim(tmp_path):
    drive = scene(tmp_path, forest=EXACT, hollow=(8, 1.2, 0.38)).drive(5)
    bearings = np.radians([70, 80, 90, 100])
    outwards = np.column_stack([np.cos(bearings), np.sin(bearings)])
    lattice = drive.planner.backend.beliefs.lattice
    on_rim, clear = (lattice.appraise((8, 1.2) + (3.1 + gap) * outwards).price for gap in (0.05, 1.0))
    assert on_rim.min() > 10 > 2 > clear.max()


def test_it_keeps_back_from_a_brink_whose_far_side_its_lowest_beam_skims(tmp_path):
    # The goal lies in the hollow, whose rim is 3.1 m from there. The body's nose is 0.5 m ahead.
    drive = scene(tmp_path, forest=EXACT, told={"place": {"b": [[11, 5]]}}, hollow=(11, 5, 0.38)).drive(7)
    assert 3.1 + 0.5 < min(math.dist(pose[:2], (11, 5)) for pose in drive.poses) < 4.5


@pytest.mark.parametrize("then", ["a tighter bend", "hold", "no path"])
def test_a_car_that_is_too_fast_for_its_next_command_brakes_along_the_old_path(tmp_path, then):
    # The run-up has room for the brake test.
    told = {"start": {"x": 1, "y": 5, "heading": "east"}}
    drive = scene(tmp_path, "mid360", CAR | {"speed": 2.0, "braking": 1.1, "turn_rate": 1.5}, forest=EXACT, told=told)
    drive.kill_planner()

    def run(seconds, until=lambda: False):
        drive.drive(seconds, lambda: drive.executor.on_heartbeat(1 + drive.vehicle.time) or until())

    def arc(x, y, yaw, radius, length):
        turns = np.linspace(0, length / radius, 30)
        points = complex(x, y) + 1j * radius * np.exp(1j * yaw) * (1 - np.exp(1j * turns))
        return np.column_stack([points.real, points.imag, yaw + turns])

    run(1)
    # Steering that is frozen in a bend would follow it, so the other commands come just before a sharp one.
    entry, radius = (6, 3) if then == "a tighter bend" else (7, 1.4)
    bend = arc(entry, 5, 0, radius, 4.5)
    drive.hand_over(1, np.vstack([[(x, 5, 0) for x in np.arange(1, entry, 0.2)], bend]))
    run(10, lambda: drive.vehicle.pose.x > 6.3)
    assert drive.vehicle.speeds.linear > 1.7
    if then == "a tighter bend":
        drive.hand_over(2, arc(*vars(drive.vehicle.pose).values(), -1.3, 2.0))
    else:
        command = {"id": 2, "action": "hold" if then == "hold" else "backward"}
        drive.executor.on_action(json.dumps(command), 1 + drive.vehicle.time)
    run(3, lambda: drive.vehicle.speeds.linear < 0.3)
    assert drive.vehicle.speeds.linear < 0.3
    off = bend - drive.poses[-1]
    assert min(off.tolist(), key=lambda each: math.hypot(*each[:2])) == pytest.approx([0, 0, 0], abs=0.2)


@pytest.mark.parametrize(("stem", "outcome"), [((7.5, 5.65), (1, False)), ((12, 8), (0, True))], ids=["near", "far"])
def test_it_asks_for_a_new_path_when_it_has_overshot_a_turn_beside_a_stem(tmp_path, stem, outcome):
    drive = scene(tmp_path, "grids", SKID | {"braking": 1.2}, forest=EXACT, stems=[[*stem, 0.25]])
    drive.kill_planner()
    drive.drive(1).hand_over(1, np.array([(x, 5, 0) for x in np.arange(3, 9.1, 0.2)]))
    x = drive.drive(9, lambda: drive.vehicle.pose.x > 6.55).vehicle.pose.x
    turn = [(x, 5, yaw) for yaw in np.linspace(0, math.pi / 2, 7)]
    drive.hand_over(2, np.array([*turn, *((x, y, math.pi / 2) for y in np.arange(5.2, 7.1, 0.2))])).drive(7)
    assert (drive.executor.faults["off target"], drive.vehicle.pose.y > 6.8) == outcome


@pytest.mark.parametrize(
    ("sensor", "margin", "stems"),
    [("grids", 0.4, [[3, 4.5, 0.3]]), ("laser", 0.045, [[x, 4.6, 0.15] for x in (3.1, 3.25, 3.4, 3.55)])],
    ids=["well inside its margin", "touching, by the map"],
)
def test_it_drives_away_past_stems_that_it_stands_too_near(tmp_path, sensor, margin, stems):
    drive = scene(tmp_path, sensor, SKID | {"margin": margin}, forest=EXACT, stems=stems)
    drive.kill_planner()
    drive.drive(1).hand_over(1, np.array([(3 + x, 5 + 0.01 * x, 0.01) for x in np.arange(0, 4.1, 0.2)]))
    assert drive.reaches(6, 5, seconds=8)


def test_a_wandering_pose_does_not_wear_down_the_gap_that_it_keeps(tmp_path):
    # The path leads into a funnel. Half the margin is 0.175 m, of which the map's pixels may hide 0.05 m.
    stems = wall((5, 5.8), (9, 5.45)) + wall((5, 4.2), (9, 4.55))
    drive = scene(tmp_path, "grids", SKID | {"margin": 0.3}, forest={"pose_error": 0.1}, stems=stems)
    drive.kill_planner()
    drive.drive(1).hand_over(1, np.array([(x, 5, 0) for x in np.arange(3, 11.1, 0.2)])).drive(10)
    assert drive.vehicle.pose.x > 6
    assert least_gap(drive, *stems) > 0.125
