"""What a vehicle makes of the ground by its own rays, in short drives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import SKID, log, rock, scene

from safe_ltl_planner import Planner
from safe_ltl_planner.map.camera import Camera
from safe_ltl_planner.map.heat import read_heat
from safe_ltl_planner.map.held_window import HeldWindow
from safe_ltl_planner.map.layers import HEIGHT
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.scan import ThermalImage
from safe_ltl_planner.map.view import View
from safe_ltl_planner.simulation.forest import site

MEADOW = [[8, 5, 9]]
CAMERA = {"camera": True, "layers": ["occupancy", "height", "temperature"]}


@pytest.mark.long
@pytest.mark.parametrize("lidar", ["vlp16", "hdl32", "os1_64", "mid360", "d435"])
def test_each_kind_of_sensor_goes_round_a_log_and_through_grass(tmp_path, lidar):
    drive = scene(tmp_path, lidar, solids=[log(8, 0, 6)], grass=[[10.5, 5, 2.2], [5, 9, 2]])
    assert drive.reaches()
    assert (drive.y_at(8) > 6.4, drive.hazard_at(8, 5)) == (True, True)


@pytest.mark.parametrize(("radius", "lift"), [(0.1, 0.33), (0.12, 0.11)], ids=["raised", "lying"])
def test_a_low_log_stays_on_the_map_when_rays_pass_under_or_beside_it(tmp_path, radius, lift):
    drive = scene(tmp_path, forest={"pose_error": 0.08}, solids=[log(7, 1, 3.6, radius, lift)])
    assert drive.reaches()
    assert [drive.hazard_at(7, y, 0.3) for y in (1.6, 2.2, 2.8, 3.4)] == [True] * 4


def test_a_log_that_is_seen_only_along_its_length_is_mapped_along_all_of_it(tmp_path):
    drive = scene(tmp_path, forest={"pose_error": 0.08}, solids=[[7, 4.0, 0.17, 10.5, 4.1, 0.17, 0.18]])
    drive.drive(20, lambda: drive.vehicle.pose.x > 8.5)
    assert [drive.hazard_at(x, 4.2, 0.2) for x in np.arange(7.2, 10.4, 0.4)] == [True] * 8


def test_a_rock_in_grass_of_its_height_is_not_driven_over(tmp_path):
    drive = scene(tmp_path, solids=[rock(8, 5, 0.3)], grass=[[9, 5, 3]])
    assert (drive.reaches(), abs(drive.y_at(8) - 5) > 0.5, drive.hazard_at(8, 5)) == (True, True, True)


@pytest.mark.parametrize("radius", [0.16, 0.18, 0.2])
def test_sixteen_rings_find_a_stone_deep_in_grass_that_is_just_too_high_to_cross(tmp_path, radius):
    drive = scene(tmp_path, solids=[rock(9, 5, radius)], grass=[[9, 5, 3]])
    assert (drive.reaches(), drive.hazard_at(9, 5)) == (True, True)


def test_a_dense_sensor_finds_no_rocks_in_a_meadow(tmp_path):
    drive, specks = scene(tmp_path, "d435", SKID | {"step": 0.12, "speed": 2.0}, grass=MEADOW), []
    drive.observers.append(lambda moment: specks.append((moment.snapshot().belief.ground.values == 1).sum()))
    assert (drive.reaches(seconds=10), max(specks) <= 3) == (True, True)


def test_blades_inside_the_blind_ring_make_no_slope_to_swerve_from(tmp_path):
    drive = scene(tmp_path, "d435", SKID | {"step": 0.12, "speed": 2.0}, grass=MEADOW).drive(2.2)
    assert abs(drive.y_at(4.5) - 5) < 0.1


@pytest.mark.parametrize("lidar", ["vlp16", "hdl32"])
def test_no_hill_grows_in_the_blind_ring_of_a_vehicle_that_waits_in_grass(tmp_path, lidar):
    drive = scene(tmp_path, lidar, forest={"grass_height": 0.35}, grass=MEADOW)
    drive.session.pause()
    tiles = drive.drive(4).planner.ground.tiles
    assert np.nanmax(tiles.read(tiles.around(3, 5, 2), HEIGHT)) < 0.05


@pytest.mark.long
def test_grass_is_a_doubt_in_the_bound_and_a_wall_to_a_vehicle_that_may_not_enter_it(tmp_path):
    belt = [[8, y, 2] for y in range(0, 11, 2)]
    bare, grown = scene(tmp_path), scene(tmp_path, grass=belt)
    assert (bare.reaches(), grown.reaches()) == (True, True)
    assert 0.9 < grown.decision.return_bound < bare.decision.return_bound
    assert max(x for x, _, _ in scene(tmp_path, vehicle=SKID | {"vegetation": 0}, grass=belt).drive(12).poses) < 6.5


def test_a_bough_over_the_body_is_in_the_way_of_a_sensor_on_a_mast(tmp_path):
    drive = scene(tmp_path, "hdl32", SKID | {"height": 0.5}, solids=[log(8, 3, 6.5, 0.05, 1.1)])
    assert (drive.reaches(), drive.hazard_at(8, 5), abs(drive.y_at(8) - 5) > 1.5) == (True, True, True)


@pytest.mark.parametrize(("lift", "passes_under"), [(0.7, False), (1.3, True)])
def test_a_bough_is_in_the_way_only_under_the_vehicles_height(tmp_path, lift, passes_under):
    drive = scene(tmp_path, solids=[log(8, 3, 6.5, 0.05, lift)])
    assert drive.reaches()
    assert (abs(drive.y_at(8) - 5) < 0.5) == passes_under


@pytest.mark.parametrize(
    ("lidar", "bearing", "speed", "grass"),
    [("vlp16", 90, 2.0, False), ("vlp16", 35, 1.0, True), ("hdl32", 60, 1.0, False), ("d435", 90, 1.0, False)],
)
def test_a_ditch_is_gone_round(tmp_path, lidar, bearing, speed, grass):
    plants = {"grass": MEADOW} if grass else {}
    ditch = (8.5, 4.0, math.radians(bearing))
    assert scene(tmp_path, lidar, SKID | {"speed": speed}, ditch=ditch, **plants).reaches(seconds=60)


@pytest.mark.parametrize("drift", [0, 0.15])
def test_a_narrow_ditch_is_not_bridged_where_it_is_seen_squarely(tmp_path, drift):
    drive = scene(tmp_path, ditch=(9, 4, math.pi / 2), ditch_size=(7, 0.44))
    drive.drive(5, lambda: drive.vehicle.pose.x > 5.2).conditions.error[0] += drift
    assert (drive.reaches(), drive.y_at(9) > 7.5) == (True, True)


def test_a_ditch_in_a_sloping_meadow_is_on_the_map_from_end_to_end(tmp_path):
    bearing = math.radians(60)
    drive = scene(tmp_path, ditch=(8.5, 4.5, bearing), grass=MEADOW, forest={"slope": 8})
    assert drive.reaches()
    middles = np.arange(-3, 3.1, 0.5)[:, None] * (math.cos(bearing), math.sin(bearing)) + (8.5, 4.5)
    assert [drive.hazard_at(x, y, 0) for x, y in middles] == [True] * 13


def test_water_that_returns_nothing_is_kept_out_of_without_a_camera(tmp_path):
    told = {"place": {"b": [[13, 5]], "w": [[8, 5]]}}
    drive = scene(tmp_path, forest={"solid_places": True}, told=told)
    assert (drive.reaches(), abs(drive.y_at(8) - 5) > 0.8, drive.hazard_at(8, 5)) == (True, True, True)


def test_a_decision_waits_for_a_new_image_but_not_for_one_from_after_the_action(tmp_path):
    drive, heard = scene(tmp_path, sensor=CAMERA), {}
    drive.observers.append(lambda moment: heard.update(moment.messages))
    intake = drive.drive(1).session.intake
    intake.decided(99)
    intake.action_done('{"id": 99, "stamp": 50.0}')
    stamps = dict.fromkeys(intake.live, 50.1) | {"thermal": 49.9}
    assert not intake.is_after_action(stamps)
    intake.offer("thermal", heard["thermal"])
    assert intake.is_after_action(stamps)
    assert not intake.is_after_action(stamps | {"occupancy": 49.9})


def test_a_pond_is_no_smaller_on_the_map_than_it_is(tmp_path):
    drive = scene(tmp_path, forest={"solid_places": True}, told={"place": {"b": [[13, 5]], "w": [[9, 5]]}})
    drive.drive(20, lambda: drive.vehicle.pose.x > 8)
    shore = [(9 + 0.6 * math.cos(angle), 5 + 0.6 * math.sin(angle)) for angle in np.arange(16) * math.pi / 8]
    assert all(drive.hazard_at(*(point + drive.conditions.error[:2]), within=0) for point in shore)


def test_a_slope_that_it_could_not_climb_back_is_not_entered(tmp_path):
    drive = scene(tmp_path, hollow=(8.5, 3.5, math.tan(math.radians(20))))
    assert (drive.reaches(), drive.y_at(8.5) > 6) == (True, True)


@pytest.mark.parametrize(("degrees", "enters"), [(8, True), (18, False)])
def test_sixteen_rings_do_not_take_their_line_of_sight_over_grass_for_the_slope(tmp_path, degrees, enters):
    hollow = (11, 5, math.tan(math.radians(degrees)))
    drive = scene(tmp_path, told={"place": {"b": [[11, 5]]}}, hollow=hollow, grass=[[11, 5, 5.5]])
    # The rim is 3.1 m from the middle.
    assert (drive.drive(12, lambda: drive.distance(11, 5) < 2.8).distance(11, 5) < 2.8) == enters


def test_who_steps_over_a_log_leaves_nothing_behind_and_does_not_erase_it(tmp_path):
    drive = scene(tmp_path, solids=[log(6.6, 3, 7)])
    drive.drive(3, lambda: drive.vehicle.pose.x > 4.2)
    drive.executor.step = lambda now: (replace(drive.vehicle.speeds, linear=0.0, angular=0.0), None)
    for x in np.arange(5.6, 9, 0.1):
        drive.site.walkers, drive.conditions._strides = np.array([[x, 5.0]]), np.zeros((1, 2))
        drive.drive(0.1)
    drive.drive(1)
    assert [drive.hazard_at(x, 5, 0.15) for x in (5.7, 6.5, 7.6)] == [False, True, False]


def test_much_dust_and_a_wandering_pose_leave_a_lawn_clear(tmp_path):
    drive = scene(tmp_path, forest={"noise": 3, "pose_error": 0.15})
    assert drive.reaches(seconds=14)
    assert not drive.hazard_at(8, 5, within=4)


def test_ground_out_of_sight_stays_level_with_the_rest_while_the_vehicle_waits(tmp_path):
    drive = scene(tmp_path, "d435", forest={"pose_error": 0.15}).drive(3)
    drive.session.pause()
    heights = drive.drive(15).planner.belief_map().height
    assert np.ptp(heights[1:4, 1:5]) < 0.06


def test_a_blind_ring_is_named_with_the_setting_that_mends_it(tmp_path):
    drive = scene(tmp_path, sensor={"blind": 0.2}).drive(4)
    # A beam 15° down from 0.7 m meets the ground at 2.6 m, and the body's corner is at 0.58 m.
    assert "blind ring reaches 2.6 m" in drive.decision.reason
    assert "set sensor.blind to 2.1" in drive.decision.reason
    assert scene(tmp_path, sensor={"blind": 2.1}).reaches()


@pytest.mark.long
@pytest.mark.parametrize(("air", "coat", "water"), [(20, 36, 8), (2, 17, -7), (33, 37, 21)])
def test_a_person_and_water_are_found_by_contrast_and_never_touched(tmp_path, monkeypatch, air, coat, water):
    legend = {".": air, "h": coat, "w": water}
    felt = {mark: replace(each, temperature=legend.get(mark, 300)) for mark, each in site.DEFAULT_LEGEND.items()}
    monkeypatch.setattr(site, "DEFAULT_LEGEND", felt)
    told = {"task": "G !o & F (h & F w)", "place": {"h": [[9, 7]], "w": [[13, 3]]}}
    drive = scene(tmp_path, vehicle=SKID | {"reach": 1.6}, sensor=CAMERA, forest={"solid_places": True}, told=told)
    drive.drive(40, lambda: drive.decision and drive.decision.mode == "done")
    nearest = [min(math.dist(pose[:2], place) for pose in drive.poses) for place in ((9, 7), (13, 3))]
    assert (drive.decision.mode, max(nearest) < 1.6) == ("done", True)


def test_the_counts_are_the_same_however_often_they_are_written_back(tmp_path, monkeypatch):
    def counted():
        drive = scene(tmp_path, forest={"slope": 5}, solids=[rock(6, 6, 0.3)], grass=[[6, 3, 1]])
        return drive.drive(1).planner.ground.terrain.counts.values

    def hold_anew(held, window):
        assert held.tiles
        hold(held, window)

    seldom, hold = counted(), HeldWindow.hold
    monkeypatch.setattr(HeldWindow, "hold", hold_anew)
    np.testing.assert_array_equal(counted(), seldom)


def test_ground_behind_a_rise_does_not_take_on_the_heat_of_the_rise():
    x = (np.arange(120) + 0.5) * 0.1 - 6
    surface = np.tile(np.where(abs(x - 3) < 0.3, 0.4, 0.0), (120, 1)).astype(np.float32)
    eye = Placement.of_mount((6, 6, 1, -math.radians(110), 0, -math.pi / 2))
    image = ThermalImage(np.full((40, 40), 35.0), Camera(40, 40, (20, 20), (19.5, 19.5), (0.0,) * 8), eye)
    heat = read_heat(image, 0.0, surface, 0 * surface, View(6.0, 6.0, 0.1, 5.9))
    # The rise ends 3.3 m ahead, so its shadow reaches 5.5 m.
    np.testing.assert_array_equal(heat[60, [80, 90, 105, 117]], [35, 35, np.nan, 35])


def test_a_restart_keeps_a_log_that_no_ray_reaches_any_more(tmp_path):
    drive = scene(tmp_path, solids=[log(7, 0, 6)])
    drive.drive(10, lambda: drive.vehicle.pose.x > 6)
    drive.planner.save(tmp_path / "state")
    drive.session.planner = Planner(drive.planner.mission)
    drive.planner.restore(tmp_path / "state")
    assert (drive.drive(0.5).hazard_at(7, 5.8), drive.reaches()) == (True, True)
