"""Lidars, depth cameras and lasers at once."""

import math

import numpy as np
import pytest
from support import make_mission
from sweeps import CAMERA, EPOCH, FAN, LASER, LIDAR, RINGS, World, intake_with, laser_message

from safe_ltl_planner import InputError
from safe_ltl_planner.sensors.plain_messages import cloud_message

FRAMES = {"lidar": LIDAR, "depth": (0.4, 0, 0.6, 0, 0, 0), "laser": LASER, "rear": (-0.4, 0, 0.5, 0, 0, math.pi)}
TOPICS = {"lidar": "top/points", "depth": "/camera/points", "laser": "scan"}
MIXED = {"points": ("top/points", "/camera/points"), "scan": True}


def message_of(world, frame, time):
    if frame in ("laser", "rear"):
        return laser_message(world.ranges(FRAMES[frame], FAN, time), EPOCH + time, frame)
    beams = RINGS[::5] if frame == "lidar" else CAMERA[::3]
    return cloud_message(world.points(FRAMES[frame], beams, time), EPOCH + time, frame)


def frames_of(intake, topics, ticks, taken=lambda frame, time: time):
    """Each sensor's message comes before the pose of its time. It shows the time `taken`, or is lost for None."""
    world, frames = World(lambda time: (time, 0.0, 0.0)), []
    intake.offer("odom", world.odometry(0.0))
    for time in 0.1 * np.arange(1, ticks + 1):
        for frame, topic in topics.items():
            if (moment := taken(frame, time)) is not None:
                intake.offer(topic, message_of(world, frame, moment))
        intake.offer("odom", world.odometry(time))
        frames += map(intake.frame, iter(intake.streamed, None))
    return frames


def test_each_message_is_a_frame_of_its_own_though_all_have_one_stamp():
    frames = frames_of(intake_with(FRAMES, **MIXED), TOPICS, 3)
    assert [frame.scan.sensor.frame for frame in frames] == [*TOPICS] * 3


def test_a_laser_beside_a_cloud_is_a_plane_with_nan_for_no_echo():
    *clouds, laser = (frame.scan for frame in frames_of(intake_with(FRAMES, **MIXED), TOPICS, 1))
    assert [scan.is_planar for scan in (*clouds, laser)] == [False, False, True]
    assert set(np.nan_to_num(laser.points[:, 2], nan=-1).tolist()) == {0, -1}


def test_two_lasers_on_one_topic_with_one_stamp_both_give_their_grids():
    frames = frames_of(intake_with(FRAMES, scan=True), {"rear": "scan", "laser": "scan"}, 2)
    corners = [frame.occupancy.origin.x for frame in frames]
    assert np.diff(corners) == pytest.approx([0.5, -0.4, 0.5], abs=0.11)


def test_a_sensor_that_is_later_than_the_others_takes_neither_time_nor_the_pose_back():
    late = lambda frame, time: max(time - 0.25, 0) if frame == "depth" else time  # noqa: E731
    frames = frames_of(intake_with(FRAMES, **MIXED), TOPICS, 6, late)
    assert np.diff([(frame.time, frame.pose.x) for frame in frames], axis=0).min() >= 0


def test_nothing_is_decided_before_each_sensor_has_been_heard():
    intake = intake_with(FRAMES, **MIXED)
    assert frames_of(intake, TOPICS, 2, lambda frame, time: None if frame == "depth" else time) == []
    assert intake.missing() == ["/camera/points"]


@pytest.mark.parametrize(
    ("topics", "sensor", "dead", "name"),
    [
        (TOPICS, MIXED, "depth", "/camera/points"),
        ({"laser": "scan", "rear": "scan"}, {"scan": True}, "rear", "scan in rear"),
    ],
)
def test_a_sensor_that_falls_silent_is_named_while_the_others_go_on(topics, sensor, dead, name):
    intake = intake_with(FRAMES, **sensor)
    frames_of(intake, topics, 15, lambda frame, time: None if frame == dead and time > 0.25 else time)
    assert str(intake.health.fault) == f"'{name}' is silent"


def test_a_sensor_that_freezes_is_named_and_the_others_are_still_mapped():
    world, intake = World(lambda time: (time, 0.0, 0.0)), intake_with(FRAMES, **MIXED)
    frozen = message_of(world, "lidar", 0.0)
    for time in 0.1 * np.arange(8):
        intake.offer("odom", world.odometry(time))
        frozen.header = message_of(world, "lidar", time).header
        used = [
            bool(intake.offer(topic, frozen if frame == "lidar" else message_of(world, frame, time)))
            for frame, topic in TOPICS.items()
        ]
    assert intake.health.fault.source == "top/points"
    assert used == [False, True, True]


def mission_with(folder, sensor):
    sensor |= {"layers": ["occupancy", "height"]}
    return make_mission(folder, area={"width": 8, "height": 8}, vehicle={"radius": 0.4}, sensor=sensor)


def test_a_mission_lists_its_topics_and_keeps_a_lidars_defaults_beside_a_laser(tmp_path):
    sensor = mission_with(tmp_path, {"points": ["a/points", "b"], "scan": True}).sensor
    assert sensor.rangers == {"a/points": "points", "b": "points", "scan": "scan"}
    assert sensor.resolution == 0.1


@pytest.mark.parametrize(
    ("sensor", "cause"),
    [
        ({"points": "ture"}, "did you mean 'true'"),
        ({"points": "front/points"}, "go in a list"),
        ({"points": ["front points"]}, "no name of a ROS topic"),
        ({"points": ["odom"]}, "another input"),
        ({"points": ["front"], "scan": ["front"]}, "another input"),
        ({"points": [f"lidar{number}" for number in range(17)]}, "limit of 16"),
    ],
)
def test_a_list_of_topics_that_cannot_be_is_refused_with_its_cause(tmp_path, sensor, cause):
    with pytest.raises(InputError, match=cause):
        mission_with(tmp_path, sensor)
