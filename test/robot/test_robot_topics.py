"""`init` on a robot's topics, and `doctor` on what it wrote."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from robots import NAV2, constant, laser, lidar, localiser, odometry, rover, transforms, write_bag
from support import run_json, run_refused

from safe_ltl_planner import load_mission
from safe_ltl_planner.cli import main
from safe_ltl_planner.robot.launch_file import read_arguments
from safe_ltl_planner.topics import TYPES

LIDAR = (0.1, 0, 0.7, 0, 0, 0)
LASER = (0.4, 0, 0.35, 0, 0, 0)
LOCALISED = transforms(("map", "odom", (3, 2, 0, 0, 0, math.pi / 2)))
WITH_LASER = {"/tf": LOCALISED, "/amcl_pose": localiser(), "/odom": odometry(), "/front/scan": laser("laser", LASER)}
WITH_LIDAR = {"/tf": LOCALISED, "/odom": odometry(), "/velodyne_points": lidar("velodyne", LIDAR)}
TWIST = constant("geometry_msgs/msg/Twist")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.urdf").write_text(rover())
    Path("nav2.yaml").write_text(NAV2)


def init(capsys, topics, *more):
    run_json(capsys, "init", "--bag", write_bag(Path("bag"), topics), *more)
    return load_mission("mission.yaml")


def arguments():
    return read_arguments(Path("mission.yaml"))


def doctor(capsys):
    main(["doctor", "bag", "--mission", "mission.yaml", "--json"])
    return json.loads(capsys.readouterr().out)


def problems(report):
    return [problem for finding in report["inputs"].values() for problem in finding["problems"]]


@pytest.mark.parametrize(
    ("topics", "steering"), [(WITH_LASER, 0), (WITH_LASER, 0.6), (WITH_LIDAR, 0)], ids=["laser", "car", "lidar"]
)
def test_the_doctor_passes_what_init_wrote(capsys, topics, steering):
    Path("r.urdf").write_text(rover(steering=steering))
    renamed = {"/wheels/pose" if topic == "/odom" else topic: each for topic, each in topics.items()}
    init(capsys, renamed, "--urdf", "r.urdf", "--nav2", "nav2.yaml")
    report = doctor(capsys)
    assert problems(report) == []
    assert report["sets_off"]


def test_the_doctor_names_a_battery_that_counts_in_percent(capsys):
    battery = constant(TYPES["battery"], percentage=80.0, present=True)
    init(capsys, WITH_LASER | {"/battery_state": battery}, "--urdf", "r.urdf")
    assert any("percentage" in problem for problem in problems(doctor(capsys)))


def test_the_start_is_where_the_robot_stood_in_the_map(capsys):
    start = init(capsys, WITH_LASER | {"/odom": odometry(x=1.0)}).start
    assert (start.x, start.y, start.yaw) == pytest.approx((3, 3, math.pi / 2))


def test_with_no_localiser_the_mission_is_in_odometrys_frame(capsys):
    init(capsys, {"/odom": odometry(), "/scan": laser("laser", LASER)}, "--urdf", "r.urdf")
    assert arguments()["map_frame"] == "odom"
    assert doctor(capsys)["sets_off"]


def test_blind_reaches_to_the_lowest_ring(capsys):
    mission = init(capsys, WITH_LIDAR, "--urdf", "r.urdf")
    ring = 0.7 / math.tan(math.radians(15))
    assert mission.sensor.blind + mission.vehicle.outer_radius == pytest.approx(ring + 0.05, abs=0.06)


def test_published_transforms_win_over_the_description(capsys):
    moved = transforms(("base_link", "velodyne", (0.1, 0, 0.9, 0, 0.2, 0)))
    mounts = dict(init(capsys, WITH_LIDAR | {"/tf_static": moved}, "--urdf", "r.urdf").vehicle.frames)
    assert mounts["velodyne"] == (0.1, 0, 1.1, 0, 0.2, 0)


def test_without_a_description_base_footprint_is_the_ground(capsys):
    fixed = transforms(
        ("base_link", "base_footprint", (0, 0, -0.2, 0, 0, 0)), ("base_link", "laser", (0.4, 0, 0.15, 0, 0, 0))
    )
    assert dict(init(capsys, WITH_LASER | {"/tf_static": fixed}).vehicle.frames)["laser"] == LASER


def test_the_published_description_serves_for_a_file(capsys):
    description = constant("std_msgs/msg/String", data=rover())
    assert init(capsys, WITH_LASER | {"/robot_description": description}).vehicle.height == 0.75


def test_a_sensor_counts_once_and_a_map_not_at_all(capsys):
    copies = {
        "/velodyne_points_filtered": lidar("velodyne", LIDAR),
        "/scan": laser("base_link", LIDAR),
        "/cloud_map": lidar("map", LIDAR),
    }
    sensor = init(capsys, WITH_LIDAR | WITH_LASER | copies, "--urdf", "r.urdf").sensor
    assert sensor.rangers == {"velodyne_points": "points", "front/scan": "scan"}


def test_of_two_topics_of_a_laser_it_takes_the_one_that_nav2_reads(capsys):
    topics = WITH_LASER | {"/scan": laser("laser", LASER)}
    assert init(capsys, topics, "--urdf", "r.urdf", "--nav2", "nav2.yaml").sensor.scan == ("front/scan",)


def test_a_chosen_sensor_is_the_only_one(capsys):
    sensor = init(capsys, WITH_LIDAR | WITH_LASER, "--urdf", "r.urdf", "--remap", "scan:=/front/scan").sensor
    assert sensor.rangers == {"front/scan": "scan"}


def test_with_no_raw_sensor_it_reads_the_costmap(capsys):
    mission = init(capsys, {"/odom": odometry(), "/local_costmap/costmap": constant(TYPES["occupancy"])})
    assert mission.sensor.inflated
    assert arguments()["occupancy_topic"] == "/local_costmap/costmap"


def test_an_initial_pose_is_no_localiser(capsys):
    assert not init(capsys, WITH_LIDAR | {"/initialpose": localiser()}).sensor.localiser


def test_fused_odometry_is_preferred(capsys):
    init(capsys, WITH_LASER | {"/odometry/filtered": odometry()})
    assert arguments()["odom_topic"] == "/odometry/filtered"


def test_of_two_robots_the_user_chooses_one(capsys):
    topics = {f"/{name}{topic}": each for name in "ab" for topic, each in (WITH_LASER | {"/cmd_vel": TWIST}).items()}
    assert "--remap odom:=TOPIC" in run_refused(capsys, "init", "--bag", write_bag(Path("both"), topics))
    assert init(capsys, topics, "--remap", "odom:=/b/odom").sensor.scan == ("b/front/scan",)
    assert (arguments()["tf_topic"], arguments()["cmd_vel_topic"]) == ("/b/tf", "/b/cmd_vel")


@pytest.mark.parametrize(("absent", "cause"), [("/odom", "nav_msgs/msg/Odometry"), ("/front/scan", "no laser scan")])
def test_a_missing_input_is_named(capsys, absent, cause):
    bag = write_bag(Path("bag"), {topic: each for topic, each in WITH_LASER.items() if topic != absent})
    assert cause in run_refused(capsys, "init", "--bag", bag)


def write_map(origin):
    Image.fromarray(np.full((60, 80), 254, np.uint8)).save("hall.pgm")
    Path("hall.yaml").write_text(
        f"image: hall.pgm\nresolution: 0.1\norigin: {origin}\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return "hall.yaml"


def test_on_a_map_home_is_where_the_robot_stood(capsys):
    mission = init(capsys, WITH_LASER, write_map([-0.13, -0.21, 0]), "--urdf", "r.urdf")
    assert mission.grid.centre(mission.home[0]) == pytest.approx((3, 2))


def test_a_robot_that_is_off_its_map_is_refused(capsys):
    bag = write_bag(Path("bag"), WITH_LASER)
    assert "localised on this map" in run_refused(capsys, "init", write_map([10, 10, 0]), "--bag", bag)
