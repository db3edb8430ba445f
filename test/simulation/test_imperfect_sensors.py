"""Whole drives on sensors that are skewed, tilted or several."""

import numpy as np
import pytest
from scenes import SKID, rock, scene, wall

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
    assert drive.reaches()
