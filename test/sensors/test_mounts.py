"""A mount that is not as stated is found, and the lie of the land is not taken for one."""

import math

import numpy as np
import pytest
from sweeps import CAMERA, EPOCH, LIDAR, RINGS, World, intake_with

from safe_ltl_planner.sensors.plain_messages import cloud_message

GROUNDS = {
    "level": lambda x, y: 0 * x,
    "a slope": lambda x, y: 0.1 * x + 0.05 * y,
    "a ramp ahead": lambda x, y: 0.06 * np.maximum(x - 1, 0),
    "a bank alongside": lambda x, y: 0.07 * np.maximum(y - 0.5, 0),
    "a bowl": lambda x, y: 0.004 * ((x - 4) ** 2 + y**2),
    "rolling": lambda x, y: 0.2 * np.sin(x / 2 + 1) + 0.15 * np.sin(y / 1.7 + x / 5),
}


def after(metres, ground, beams=RINGS, off=(0, 0, 0), is_planar=False, grass=0.0):
    """The intake after a drive east. The true mount is `off` by a height, and by a roll and a pitch in degrees."""
    world = World(lambda time: (time, 0.0, 0.0), GROUNDS.get(ground, ground), grass, stems=25)
    intake = intake_with({"lidar": LIDAR}, grass, points=True)
    true = np.add(LIDAR, (0, 0, off[0], *np.radians(off[1:]), 0))
    for time in np.arange(0, metres + 0.1, 0.26):
        intake.offer("odom", world.odometry(time, is_planar))
        intake.offer("points", cloud_message(world.points(true, beams, time), EPOCH + time, "lidar"))
    return intake


def error_of(intake):
    (ranger,) = intake.rangers
    height, roll, pitch = ranger.estimator.error
    return [height, math.degrees(roll), math.degrees(pitch)]


@pytest.mark.parametrize("ground", ["level", "a slope"])
def test_a_tilt_shows_in_the_first_scan_where_the_ground_is_one_plane(ground):
    assert error_of(after(0, ground, off=(0, -1, 2))) == pytest.approx([0, -1, 2], abs=0.15)


def test_the_scan_is_placed_by_the_estimate():
    intake = after(0, "level", off=(0.1, 1, -2))
    scan = intake.frame(intake.stamps()).scan
    assert np.nanquantile(scan.sensor.into_map(scan.points)[:, 2], [0.05, 0.5]) == pytest.approx([0, 0], abs=0.02)


def test_the_warning_names_the_frame_and_the_error():
    assert "the mount of 'lidar' is off by +2.0° in pitch" in after(0, "level", off=(0, 0, 2)).warning


@pytest.mark.parametrize(
    ("ground", "beams"), [("rolling", RINGS), ("a bank alongside", CAMERA)], ids=["lidar", "camera"]
)
def test_a_tilt_shows_on_any_ground_once_the_vehicle_has_driven_over_it(ground, beams):
    assert error_of(after(12, ground, beams, off=(0, 2, -2))) == pytest.approx([0, 2, -2], abs=0.5)


@pytest.mark.parametrize("ground", ["a ramp ahead", "a bank alongside", "a bowl", "rolling"])
@pytest.mark.parametrize("beams", [RINGS, CAMERA], ids=["lidar", "camera"])
def test_the_lie_of_the_land_is_no_error_of_the_mount(ground, beams):
    assert error_of(after(7, ground, beams)) == [0, 0, 0]


@pytest.mark.parametrize(("ground", "beams"), [("a ramp ahead", RINGS), ("a bowl", CAMERA), ("rolling", CAMERA)])
def test_nor_is_it_under_a_pose_with_no_height_and_no_tilt(ground, beams):
    assert error_of(after(12, ground, beams, is_planar=True)) == [0, 0, 0]


def test_under_such_a_pose_a_cameras_tilt_shows_on_a_floor():
    assert error_of(after(9, "level", CAMERA, off=(0, 0, 2), is_planar=True)) == pytest.approx([0, 0, 2], abs=0.3)


def test_the_drift_in_height_of_a_satellite_fix_is_no_error_of_the_mount():
    world, intake = World(lambda time: (time, 0.0, 0.0)), intake_with({"lidar": LIDAR}, points=True, pose_error=1.0)
    for time in np.arange(0, 9, 0.26):
        odometry = world.odometry(time)
        odometry.pose.pose.position.z = 0.04 * time
        intake.offer("odom", odometry)
        intake.offer("points", cloud_message(world.points(LIDAR, RINGS, time), EPOCH + time, "lidar"))
    assert error_of(intake) == [0, 0, 0]


def test_a_wheel_on_a_stone_is_no_error_of_the_mount():
    assert error_of(after(0, lambda x, y: 0.03 * (np.hypot(x - 0.4, y) < 0.1))) == [0, 0, 0]


@pytest.mark.parametrize("height", [0.15, 0.3])
def test_grass_is_no_error_of_the_mount(height):
    assert error_of(after(7, "level", grass=height)) == [0, 0, 0]
