"""Whole drives on sensors that are skewed, tilted or several."""

import json

import numpy as np
import pytest
from scenes import SKID, rock, scene, wall
from support import run_json, write_mission

from safe_ltl_planner.cli import main
from safe_ltl_planner.sensors.timing import Order

STEMS = [[5, 2, 0.3], [6, 8, 0.3], [9, 1.5, 0.3], [11, 8, 0.3], [1, 8, 0.3], [8, 5, 0.4]]


@pytest.mark.long
@pytest.mark.parametrize("lidar", ["vlp16", "mid360", "laser"])
def test_a_skewed_sensor_is_found_to_be_so_on_the_way(tmp_path, lidar):
    drive = scene(tmp_path, lidar, forest={"sweep": True}, stems=STEMS + wall((2, 9), (12, 9.5)))
    assert drive.reaches()
    assert [ranger.deskewer.order for ranger in drive.session.intake.rangers] == [Order.AS_STATED]


@pytest.mark.long
@pytest.mark.parametrize("degrees", [2, -2])
def test_a_lidar_that_is_pitched_from_its_stated_mount_gets_there_and_is_named(tmp_path, degrees):
    drive = scene(tmp_path, forest={"mount_pitch": degrees, "slope": 2}, stems=STEMS)
    assert drive.reaches()
    (ranger,) = drive.session.intake.rangers
    assert np.degrees(ranger.estimator.error.pitch) == pytest.approx(degrees, abs=0.5)
    assert "the mount of 'lidar'" in drive.session.intake.warning


@pytest.mark.long
def test_two_cameras_and_a_laser_make_one_map(tmp_path):
    frames = {"front": [0.45, 0, 0.7, 0, 0.35, 0], "rear": [-0.45, 0, 0.7, 0, 0.35, np.pi]}
    sensor = {"points": ["front", "rear"], "scan": True}
    things = {"stems": [[3, 8, 0.4], [8, 5, 0.4]], "solids": [rock(0.8, 5, 0.25), rock(5.2, 3.8, 0.25)]}
    drive = scene(tmp_path, "d435", SKID | {"frames": frames}, sensor, **things).drive(1)
    # Behind and ahead: each rock is under the laser's plane, and is seen by one camera only.
    assert [drive.hazard_at(*place, 0.3) for place in ((0.8, 5), (5.2, 3.8))] == [True, True]
    assert drive.hazard_at(3, 7.8, 0.3), "the stem to the side, which only the laser sees"
    assert drive.reaches()


@pytest.mark.long
def test_a_drive_on_several_imperfect_sensors_is_replayed_as_it_was_decided_and_the_doctor_names_each(tmp_path, capsys):
    forest = {"ditch": False, "hollow": False, "fire": False, "slope": 0, "sweep": True, "mount_roll": 2}
    told = {
        "area": {"width": 14, "height": 10},
        "start": {"x": 3, "y": 5, "heading": "east"},
        "vehicle": {"radius": 0.4, "frames": {"top": [0.2, 0, 1, 0, 0, 0], "rear/low": [-0.3, 0, 0.7, 0, 0, 3]}},
        "sensor": {"points": ["top", "rear/low"], "layers": ["occupancy", "height"]},
    }
    mission = write_mission(tmp_path, task="F b", world={"forest": forest, "place": {"b": [[7, 5]]}}, **told)
    assert run_json(capsys, "simulate", mission, "--moves", 6, "--record", tmp_path / "bag")["safe"]
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", mission)["agreement"] == 1
    assert main(["doctor", str(tmp_path / "bag"), "--mission", str(mission), "--json"]) == 1
    examined = json.loads(capsys.readouterr().out)["inputs"]
    assert [examined[topic]["found"]["mount_error"] for topic in ("top", "rear/low")] == ["+2.0° in roll"] * 2
