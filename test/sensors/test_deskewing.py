"""Sweeps that were taken in motion, with each driver's way of telling the time."""

import math

import numpy as np
import pytest
from sweeps import (
    EPOCH,
    FAN,
    LASER,
    LIDAR,
    PERIOD,
    RINGS,
    World,
    intake_with,
    laser_message,
    timed_cloud,
    turn_of,
)

from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.sensors.deskew import Track
from safe_ltl_planner.sensors.sources.cloud import read_points, read_times

# The field's name and type, the stamp's place in the sweep, and the field's value from the stamp and a point's time.
DRIVERS = {
    "velodyne": ("time", "f4", PERIOD, lambda stamp, time: time - stamp),
    "ouster": ("t", "u4", 0.0, lambda stamp, time: np.round((time - stamp) * 1e9)),
    "hesai": ("timestamp", "f8", 0.0, lambda stamp, time: EPOCH + time),
    "livox": ("timestamp", "f8", 0.0, lambda stamp, time: (EPOCH + time) * 1e9),
}
# Metres: the noise of the ranges, and a little more.
SHARP = 0.03


def spin(time):
    return 0.0, 0.0, 1.2 * max(time - 0.2, 0)


def bend(time):
    yaw = 0.8 * max(time - 0.2, 0)
    return 2 * math.sin(yaw), 2 * (1 - math.cos(yaw)) - 0.5, yaw


def straight(time):
    return 2.0 * time, 0.0, 0.0


def drive(world, intake, topic, message_at, sweeps=6):
    """Each message comes when its sweep has ended. Returns the last frame."""
    intake.offer("odom", world.odometry(0.0))
    for start in PERIOD * np.arange(sweeps):
        for share in (0.5, 1):
            intake.offer("odom", world.odometry(start + share * PERIOD))
        intake.offer(topic, message_at(start))
    return intake.frame(intake.stamps())


def miss_of(world, scan):
    points = scan.sensor.into_map(scan.points)
    return world.miss(points[points[:, 2] > 0.3])


def clouds(world, driver, prepare=lambda points, times, stamp: points):
    name, kind, stamped, value = DRIVERS[driver]

    def message_at(start):
        times, stamp = start + turn_of(RINGS), start + stamped
        points = prepare(world.points(LIDAR, RINGS, times), times, stamp)
        return timed_cloud(points, EPOCH + stamp, name, kind, value(stamp, times))

    return message_at


def scan_after(world, message_at, sweeps=6):
    return drive(world, intake_with({"lidar": LIDAR}, points=True), "points", message_at, sweeps).scan


@pytest.mark.parametrize("driver", DRIVERS)
def test_each_drivers_times_are_read_as_seconds_after_the_stamp(driver):
    message = clouds(World(spin), driver)(0.0)
    stamped = DRIVERS[driver][2]
    times = read_times(message, read_points(message), EPOCH + stamped)
    np.testing.assert_allclose(times, turn_of(RINGS) - stamped, atol=1e-5)


def test_times_on_a_clock_of_their_own_are_centred_on_the_stamp():
    message = timed_cloud(RINGS, EPOCH, "timestamp", "f8", 731.0 + turn_of(RINGS))
    times = read_times(message, RINGS, EPOCH)
    assert times.min() == pytest.approx(-times.max())


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_field_of_times_that_was_never_filled_is_not_read(value):
    assert read_times(timed_cloud(RINGS, EPOCH, "time", "f4", value), RINGS, EPOCH) is None


@pytest.mark.parametrize(("driver", "route"), [("velodyne", spin), ("ouster", bend), ("livox", straight)])
def test_a_raw_cloud_is_deskewed(driver, route):
    world = World(route)
    assert miss_of(world, scan_after(world, clouds(world, driver))) < SHARP


def test_the_same_cloud_with_no_times_is_smeared():
    world = World(spin)
    scan = scan_after(
        world, lambda start: timed_cloud(read_points(clouds(world, "ouster")(start)), EPOCH + start, "ring", "u4", 0)
    )
    assert miss_of(world, scan) > 5 * SHARP


@pytest.mark.parametrize("route", [spin, bend, straight])
def test_a_cloud_that_is_deskewed_already_is_left_alone(route):
    world, given = World(route), []

    def deskewed(points, times, stamp):
        eye_at = lambda time: world.base(time).carrying(Placement.of_mount(LIDAR))  # noqa: E731
        for time in np.unique(times):
            points[times == time] = eye_at(stamp).from_map(eye_at(time).into_map(points[times == time]))
        given.append(np.float32(points))
        return points

    scan = scan_after(world, clouds(world, "velodyne", deskewed))
    np.testing.assert_array_equal(scan.points, given[-1])


def test_a_simulators_cloud_that_was_taken_at_once_is_left_alone_though_it_has_times():
    world = World(bend)
    at_once = clouds(world, "velodyne", lambda points, times, stamp: world.points(LIDAR, RINGS, stamp))
    assert miss_of(world, scan_after(world, at_once)) < SHARP


def test_returns_from_the_vehicles_own_mast_stay_inside_its_outline():
    world = World(straight)

    def with_mast(points, times, stamp):
        points[0] = -0.68, 0.0, 0.0
        return points

    scan = scan_after(world, clouds(world, "velodyne", with_mast))
    assert scan.mount.into_map(scan.points[0]) == pytest.approx([-0.48, 0, 0.8], abs=1e-4)


def test_a_jump_of_the_pose_is_no_motion():
    bases = [Placement((0.05 * step, float(step > 3), 0.0)) for step in range(7)]
    velocities = Track(0.05 * np.arange(7), bases).velocities(np.array([0.17]))
    assert velocities[0] == pytest.approx([1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("order", [1, -1], ids=["as the message says", "last beam first"])
def test_a_lasers_scan_is_deskewed(order):
    world, intake = World(spin), intake_with({"laser": LASER}, scan=True, resolution=0.02, range=6.0)

    def message_at(start):
        return laser_message(world.ranges(LASER, FAN, start + turn_of(FAN)[::order]), EPOCH + start, seconds=PERIOD)

    grid = drive(world, intake, "scan", message_at).occupancy
    centres = lambda value: (np.argwhere(grid.values == value)[:, ::-1] + 0.5) * 0.02 + (grid.origin.x, grid.origin.y)  # noqa: E731
    assert world.miss(centres(100)) < SHARP + 0.02
    assert np.linalg.norm(centres(0)[::7, None] - world.stems, axis=2).min() > 0.12
