"""The vehicle learns its brakes before it depends on them."""

import math
from collections import deque

import numpy as np
import pytest
from scenes import CAR, SKID, scene, wall

from safe_ltl_planner import Pose
from safe_ltl_planner.control.braking import Brakes, Speedometer

STATED = 1.5
TICK = 0.05


def drive_at_a_wall(folder, vehicle, east, faults, seconds=8):
    """On a path that leads through it."""
    drive = scene(folder, "laser", vehicle, faults=faults, stems=wall((east, 3), (east, 7)))
    drive.kill_planner()
    return drive.drive(0.5).hand_over(1, np.linspace((3, 5, 0), (13, 5, 0), 101)).drive(seconds)


@pytest.mark.parametrize(("vehicle", "east"), [(SKID, 4.3), (SKID, 7), pytest.param(CAR, 7, marks=pytest.mark.long)])
def test_weak_brakes_stop_it_short_of_the_first_obstacle(tmp_path, vehicle, east):
    drive = drive_at_a_wall(tmp_path, vehicle, east, [{"fault": "weak_brakes"}])
    nose = drive.vehicle.pose.x + vehicle["footprint"][0][0]
    assert 0.05 < east - 0.16 - nose < 0.5
    has_room_for_a_test = east > 5
    assert drive.executor.faults["brakes less than stated"] == has_room_for_a_test


def test_sound_brakes_cost_about_a_second_and_are_no_fault(tmp_path):
    drive = drive_at_a_wall(tmp_path, SKID, 15, [], seconds=4)
    with_no_test = 3 + 4 - SKID["delay"] - 1 / (2 * STATED)
    assert drive.vehicle.pose.x > with_no_test - 1.1
    assert not drive.executor.faults["brakes less than stated"]


def cruise(brakes, true, top=1.0, late=2, every=1, noise=0.0, has_twist=True):
    """15 s of a vehicle that obeys `late` ticks after a command, with odometry at `every` tick."""
    rng, speedometer, commands = np.random.default_rng(0), Speedometer(), deque([0.0] * late)
    x = speed = command = 0.0
    for tick in range(300):
        now = tick * TICK
        if tick % every == 0:
            odometry = Pose(x, 0), has_twist * (speed + noise * rng.normal()), now
        command = min(command + STATED * TICK, top, brakes.speed_limit)
        brakes.test(command, speedometer.read(*odometry), odometry[2], now)
        commands.append(command)
        speed += np.clip(commands.popleft() - speed, -true * TICK, STATED * TICK)
        x += speed * TICK
    return brakes


ODOMETRY = [{}, {"late": 8}, {"every": 2}, {"noise": 0.01}, {"has_twist": False}]


@pytest.mark.parametrize("odometry", ODOMETRY)
def test_sound_brakes_are_confirmed(odometry):
    assert cruise(Brakes(STATED), 2 * STATED, **odometry).counted_on == STATED


@pytest.mark.parametrize("odometry", ODOMETRY)
@pytest.mark.parametrize("true", [0.15, 0.6, 1.1])
def test_weak_brakes_are_measured(true, odometry):
    assert cruise(Brakes(STATED), true, **odometry).counted_on == pytest.approx(true, rel=0.1)


def test_a_vehicle_that_only_creeps_counts_on_a_quarter():
    assert cruise(Brakes(STATED), STATED, top=0.1).counted_on == STATED / 4


def test_brakes_that_were_found_weak_at_a_low_speed_are_tested_again_at_a_higher():
    brakes = cruise(Brakes(STATED), 0.6, top=0.3)
    assert cruise(brakes, STATED).counted_on == STATED


def test_a_speed_that_never_falls_confirms_nothing_and_does_not_hold_the_vehicle():
    brakes = cruise(Brakes(STATED), 0.0)
    assert brakes.counted_on == STATED / 4
    assert brakes.speed_limit == math.inf


def test_brakes_that_fade_are_measured_at_the_next_hard_stop():
    brakes = cruise(Brakes(STATED), STATED)
    for now in np.arange(0, 3, TICK):
        brakes.watch(max(1 - STATED * now, 0), max(1 - 0.5 * now, 0), now)
    assert brakes.counted_on == pytest.approx(0.5)
