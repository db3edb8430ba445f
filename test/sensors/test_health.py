"""Inputs that lie, and inputs that only look as if they did."""

import math
from functools import partial

import numpy as np
import pytest
from scenes import SKID, scene, wall

from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.sensors.health.motion import Move
from safe_ltl_planner.sensors.health.views import CloudView, ThermalView
from safe_ltl_planner.simulation.forest.senses import Senses

POSTS = [[9, 2, 0.3], [11, 8, 0.3], [6, 8.5, 0.3], [5, 1.5, 0.3], [14.5, 3, 0.3], *wall((12, 1), (12, 2.5))]
YARD = [*wall((1, 1), (15, 1)), *wall((1, 9), (15, 9)), *wall((8.5, 4), (8.5, 6))]
CAMERA = {"camera": True, "layers": ["occupancy", "height", "temperature"]}
COSTMAP = {"layers": ["occupancy"]}
TOPICS = {"vlp16": "points", "laser": "scan", "grids": "occupancy"}


def stops(drive):
    return [status for status in drive.statuses if status.startswith("stopped: '")]


def lying(folder, lidar, fault, of, seconds=5, **keys):
    """It is at full speed, with the goal 7.5 m ahead, when the fault begins."""
    keys = {"stems": POSTS} | keys
    timed = {"by": "1.5 s"} if fault in ("loop", "lag") else {}
    faults = [{"fault": fault, "at": "4.5 s", "for": f"{seconds} s", **({"of": of} if of else {}), **timed}]
    drive = scene(folder, lidar, faults=faults, **keys).drive(4.5)
    assert drive.vehicle.speeds.linear > 0.5
    return drive


def check_stops_and_goes_on(drive, source, metres, seconds=5):
    driven = drive.conditions.driven
    drive.drive(seconds - 0.1)
    assert drive.conditions.driven - driven < metres
    assert any(f"'{source}'" in status for status in stops(drive))
    named = [decision for decision in drive.decisions if f"'{source}'" in decision.reason]
    assert named[0].return_bound == named[0].task_bound == 0
    assert named[0].return_risks == {"sensor": 1.0}
    assert drive.reaches(seconds=30)
    assert drive.decision.return_bound > 0.9


@pytest.mark.long
@pytest.mark.parametrize("fault", ["frozen", "loop"])
@pytest.mark.parametrize("sensor", TOPICS)
def test_a_sensor_that_repeats_itself_stops_the_vehicle_until_it_recovers(tmp_path, sensor, fault):
    check_stops_and_goes_on(lying(tmp_path, sensor, fault, TOPICS[sensor]), TOPICS[sensor], 1.3)


@pytest.mark.parametrize("sensor", TOPICS)
def test_a_sensor_that_goes_blank_erases_no_wall(tmp_path, sensor):
    drive = lying(tmp_path, sensor, "blank", TOPICS[sensor], stems=YARD).drive(4.9)
    assert drive.hazard_at(8.4, 5)
    assert f"'{TOPICS[sensor]}' has gone blank" in drive.executor.status
    assert drive.reaches()


@pytest.mark.long
@pytest.mark.parametrize("sensor", TOPICS)
@pytest.mark.parametrize("fault", ["frozen", "loop"])
def test_a_pose_that_repeats_itself_stops_the_vehicle_until_it_recovers(tmp_path, sensor, fault):
    check_stops_and_goes_on(lying(tmp_path, sensor, fault, "odom"), "odom", 1.0)


@pytest.mark.long
@pytest.mark.parametrize("source", ["odom", "points"])
def test_a_source_that_lags_from_the_start_is_named_and_tried_ever_more_seldom(tmp_path, source):
    faults = [{"fault": "pause", "for": "2 s"}, {"fault": "lag", "of": source, "by": "1.5 s", "for": "14 s"}]
    drive = scene(tmp_path, faults=faults, stems=POSTS).drive(14)
    assert drive.conditions.driven < 2.5
    assert all(status.startswith(f"stopped: '{source}'") for status in stops(drive)[:10])
    assert len(stops(drive)) > 120
    assert drive.reaches()


@pytest.mark.parametrize(
    "things", [{"ditch": (7.2, 5.0, math.pi / 2)}, {"stems": [[8, 5, 0.4]]}], ids=["ditch", "post"]
)
def test_a_lagging_lidar_is_found_by_one_thing_alone(tmp_path, things):
    faults = [{"fault": "pause", "for": "2 s"}, {"fault": "lag", "of": "points", "by": "1.5 s"}]
    drive = scene(tmp_path, faults=faults, **things).drive(5)
    assert "'points' lags" in stops(drive)[0]


def test_a_lag_that_grows_slowly_is_found_at_the_next_bend(tmp_path):
    steps = [
        {"fault": "lag", "of": "scan", "by": f"{k / 10} s", "at": f"{1 + k / 5} s", "for": "0.2 s"} for k in range(1, 9)
    ]
    faults = [*steps, {"fault": "lag", "of": "scan", "by": "0.9 s", "at": "2.8 s"}]
    drive = scene(tmp_path, "laser", faults=faults, stems=[*YARD, *POSTS]).drive(12)
    assert "'scan' lags" in stops(drive)[0]


@pytest.mark.long
@pytest.mark.parametrize("fault", ["frozen", "loop", "blank"])
def test_a_thermal_camera_that_fails_stops_the_vehicle_until_it_recovers(tmp_path, fault):
    check_stops_and_goes_on(lying(tmp_path, "vlp16", fault, "thermal", sensor=CAMERA), "thermal", 1.3)


def test_a_thermal_camera_that_lags_is_found_in_a_turn(tmp_path):
    told = {"start": {"x": 13, "y": 5, "heading": "east"}, "place": {"b": [[3, 5]]}}
    faults = [{"fault": "pause", "for": "2.5 s"}, {"fault": "lag", "of": "thermal", "by": "2 s"}]
    drive = scene(tmp_path, sensor=CAMERA, told=told, faults=faults, fire=(17.5, 5.5, 0.4)).drive(5)
    assert "'thermal' lags" in stops(drive)[0]


def test_a_frozen_heightmap_beside_a_live_occupancy_grid(tmp_path):
    check_stops_and_goes_on(lying(tmp_path, "grids", "frozen", "heightmap"), "heightmap", 1.3)


def test_a_costmap_that_rolls_on_without_its_lidar_stops_the_vehicle(tmp_path):
    keys = {"sensor": COSTMAP, "forest": {"noise": 0, "shadows": False}}
    check_stops_and_goes_on(lying(tmp_path, "grids", "dead_lidar", None, **keys), "occupancy", 1.3)


def test_a_silent_lidar_takes_the_bounds_with_it(tmp_path):
    drive = lying(tmp_path, "laser", "silent", "scan").drive(4.9)
    assert drive.decision.reason == "'scan' gives nothing fresh that can be used"
    assert drive.decision.return_bound == 0
    assert drive.reaches()


@pytest.mark.long
@pytest.mark.parametrize(("fault", "source"), [("frozen", "points"), ("frozen", "odom"), ("blank", "points")])
def test_with_the_planner_dead_it_stops_and_then_goes_on_home(tmp_path, fault, source):
    faults = [
        {"fault": "crash", "of": "planner", "at": "6 s"},
        {"fault": fault, "of": source, "at": "21 s", "for": "4 s"},
    ]
    drive = scene(tmp_path, faults=faults, stems=POSTS).drive(21)
    assert abs(drive.vehicle.speeds.linear) > 0.4
    driven = drive.conditions.driven
    drive.drive(3.9)
    assert drive.conditions.driven - driven < 1.1
    assert drive.executor.status.startswith(f"stopped: '{source}'")
    assert drive.drive(20, lambda: "at home" in drive.executor.status).distance(3, 5) < 0.7


CORRIDOR = [*wall((0, 3.5), (16, 3.5)), *wall((0, 6.5), (16, 6.5))]
INNOCENT = {
    "a bare lawn": {},
    "no noise": {"forest": {"noise": 0, "pose_error": 0}},
    "a corridor with no noise": {"forest": {"noise": 0, "pose_error": 0}, "stems": CORRIDOR},
    "mud": {"stems": POSTS, "mud": [[7, 5, 2]]},
    "a pose that jumps": {"stems": POSTS, "forest": {"pose_error": 0.2, "pose_jumps": 2}},
    "walkers": {"forest": {"walkers": 3}},
}


@pytest.mark.parametrize("sensor", [*TOPICS, pytest.param("d435", marks=pytest.mark.long)])
@pytest.mark.parametrize("day", INNOCENT)
def test_no_false_stop(tmp_path, sensor, day):
    drive = scene(tmp_path, sensor, faults=[{"fault": "pause", "at": "4 s", "for": "2 s"}], **INNOCENT[day])
    assert drive.reaches(x=9.5)
    assert not [status for status in drive.statuses[10:] if status.startswith("stopped")]


def test_a_vehicle_that_pitches_among_tall_stems_sees_them_stay_where_they_are(tmp_path):
    """Two views from one place, level and nose down."""
    intake = scene(tmp_path).executor.intake
    angles, heights = np.meshgrid(np.arange(0.1, 6.2, 0.5), np.arange(0.0, 3.0, 0.12))
    stems = np.column_stack([8 * np.cos(angles.ravel()), 8 * np.sin(angles.ravel()), heights.ravel()])
    seen = []
    for pitch in (0.0, 0.12):
        base = Placement.of_mount((0, 0, 0, 0, pitch, 0))
        lidar = base.carrying(Placement((0.0, 0.0, 0.8)))
        seen.append(CloudView(lidar.from_map(stems), partial(intake.rangers._level_mount, lidar, base)).landmarks)
    level, pitched = seen
    assert len(level.points) == 13
    assert pitched.shows(level.after([Move(0j, 0.0)])[0]).all()


def test_a_noiseless_lidar_with_fixed_beams_rightly_repeats_itself_on_a_bare_lawn(tmp_path, monkeypatch):
    drive = scene(tmp_path, forest={"noise": 0, "pose_error": 0})
    beams = drive._senses._instruments._beams()
    monkeypatch.setattr(drive._senses._instruments, "_beams", lambda: beams)
    assert drive.reaches()
    assert not stops(drive)


def test_wheels_that_spin_under_an_exact_pose_are_a_stall_and_no_fault(tmp_path, monkeypatch):
    drive = scene(tmp_path, "grids", forest={"noise": 0, "pose_error": 0})
    grip = drive.vehicle._grip
    is_stuck = lambda: 6 < drive.vehicle.pose.x < 6.3 and not drive.executor.faults["stalled"]  # noqa: E731
    monkeypatch.setattr(drive.vehicle, "_grip", lambda climbing: 0.0 if is_stuck() else grip(climbing))
    assert drive.reaches()
    assert drive.executor.faults["stalled"] == 1
    assert not stops(drive)


def test_a_pause_and_resume_take_a_sensor_at_its_word_again(tmp_path):
    """A long barrier on a bare lawn is taken away between two scans."""
    barrier = {"fault": "barrier", "from": [7, 0], "to": [7, 10], "for": "2 s"}
    drive = scene(tmp_path, "laser", faults=[barrier, {"fault": "pause", "at": "5 s", "for": "1 s"}]).drive(4.9)
    assert "'scan' has gone blank" in drive.executor.status
    assert not drive.drive(3).executor.status.startswith("stopped")


def test_a_covariance_of_zero_is_an_error_that_grows_and_turns_the_vehicle_back(tmp_path):
    told = {"task": "G !o & G F b & G F h", "place": {"b": [[13, 5]], "h": [[5, 5]]}, "regions": {"h": [[5, 5]]}}
    drive = scene(tmp_path, "laser", told=told, faults=[{"fault": "no_covariance"}])
    drive.drive(60, lambda: drive.decision and drive.decision.cause == "under_floor")
    assert "covariance is 0" in drive.decision.reason
    # Past 0.47 m, less than 0.8 of a Gaussian that is 0.4 m off lies within 1 m. At 2% that is 22 m, with the way back.
    assert drive.conditions.driven + drive.distance(3, 5) == pytest.approx(23, abs=3)


def test_a_correction_past_the_covariance_widens_the_error_from_then_on(tmp_path, monkeypatch):
    believed = Senses.believed

    def drifting(senses, base):
        drive.conditions.error[1] = 0.06 * drive.conditions.driven * (drive.conditions.driven < 7)
        return believed(senses, base)

    monkeypatch.setattr(Senses, "believed", drifting)
    drive = scene(tmp_path, "laser", vehicle=SKID, stems=POSTS)
    drive.drive(40, lambda: drive.conditions.driven > 6.5)
    assert drive.session.frame.pose_error == pytest.approx(0.03)
    drive.drive(40, lambda: drive.conditions.driven > 14.5)
    assert drive.session.frame.pose_error == pytest.approx(math.hypot(0.03, 0.42 / 2), abs=0.03)
    assert not stops(drive)


@pytest.mark.long
def test_weak_brakes_are_counted_on_at_a_barrier(tmp_path):
    faults = [{"fault": "weak_brakes"}, {"fault": "barrier", "from": [11, 0], "to": [11, 10], "at": "1 s"}]
    drive = scene(tmp_path, "laser", told={"task": "G !o & F (h & F b)", "regions": {"h": [[3, 9]]}}, faults=faults)
    drive.drive(25)
    assert drive.executor.faults["brakes less than stated"] == 1


@pytest.mark.parametrize(("columns", "is_frozen"), [(np.s_[20:50], True), (np.s_[26:56], False)])
def test_someone_who_walks_along_with_a_turn_is_no_frozen_image(columns, is_frozen):
    before, after = np.full((2, 96, 128), 20.0)
    before[:60, 20:50] = after[:60, columns] = 27
    assert ThermalView(after).ignores_turn(ThermalView(before), Move(0j, 0.4)) == is_frozen
