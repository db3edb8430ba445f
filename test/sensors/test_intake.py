"""What real stacks publish, and what the intake must make of it."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest
from test_sources import at, costmap, header, intake_for, odom, pose

from safe_ltl_planner import InputError
from safe_ltl_planner.bags.transforms import Transforms
from safe_ltl_planner.config.sensor import Sensor
from safe_ltl_planner.config.settings import Vehicle
from safe_ltl_planner.sensors.intake import Intake

ONLY_OCCUPANCY = {"layers": ("occupancy",)}


def with_deviation(message, metres, radians=0.0):
    message.pose.covariance[[0, 7]] = metres**2
    message.pose.covariance[35] = radians**2
    return message


def errors_of(intake):
    intake.offer("occupancy", costmap(np.zeros((60, 60))))
    frame = intake.frame(intake.stamps())
    return frame.pose_error, frame.heading_error


def test_the_localisers_error_counts_and_odometrys_does_not():
    intake = Intake(Sensor(localiser="amcl_pose", **ONLY_OCCUPANCY), Vehicle(radius=0.4), Transforms("map").locate)
    with pytest.raises(InputError, match=r"waits for the localiser.*amcl_pose"):
        intake.offer("odom", odom())
    intake.offer("localiser", with_deviation(odom(), 0.7, 0.2))
    intake.offer("odom", with_deviation(odom(), 30))
    assert errors_of(intake) == pytest.approx((0.7, 0.2))


def test_a_stated_error_stands_for_a_covariance_that_grows_without_end():
    intake, _ = intake_for(pose_error=0.1, heading_error=3, **ONLY_OCCUPANCY)
    intake.offer("odom", with_deviation(odom(), 30, 2))
    assert errors_of(intake) == pytest.approx((0.1, math.radians(3)))


def test_the_odometry_of_a_sensor_is_moved_to_the_body():
    vehicle = Vehicle(radius=0.4, frames=(("lidar", (0.5, 0, 0.8, 0, 0, 0)),))
    intake, message = Intake(Sensor(), vehicle, Transforms("map").locate), odom()
    message.child_frame_id, message.pose.pose = "lidar", pose(5, 5, 0.8)
    intake.offer("odom", message)
    assert intake.base.shift == pytest.approx((4.5, 5, 0))
    message.child_frame_id = "zed_camera"
    intake.offer("odom", message)
    assert "vehicle.base_frame" in intake.warning


@pytest.mark.parametrize("order", [(0.1, 1.0), (1.0, 0.1)])
def test_a_full_pack_does_not_hide_an_empty_one(order):
    intake, _ = intake_for()
    for bay, charge in enumerate(order):
        intake.offer("battery", Message(location=f"bay {bay}", percentage=charge, power_supply_status=4 * int(charge)))
    assert (intake.battery.percentage, intake.battery.full) == (0.1, False)


def test_a_watched_topic_is_silent_until_heard_and_again_after_its_timeout():
    watch = intake_for(watch=("scan",), watch_timeout=0.5)[0].health.watch
    watch.pass_time(10)
    assert watch.fault.source == "scan"
    watch.hear("scan")
    watch.pass_time(10.4)
    assert watch.fault is None
    watch.pass_time(10.6)
    assert watch.fault.source == "scan"


def test_inflation_over_unknown_ground_leaves_it_unknown():
    (intake, _), values = intake_for(inflated=True, **ONLY_OCCUPANCY), np.zeros((60, 60))
    values[:, 30:] = -1
    values[9:12, 26:35] = 99
    values[10, 30] = 100
    intake.offer("occupancy", costmap(values))
    grid = intake.latest("occupancy")
    np.testing.assert_array_equal([at(grid, x, 3.05) for x in (4.75, 5.05, 5.35)], [0, 100, np.nan])


def test_a_patch_for_a_window_that_may_have_rolled_on_is_refused():
    intake, _ = intake_for(inflated=True, **ONLY_OCCUPANCY)
    intake.offer("occupancy", costmap(np.zeros((60, 60))))
    moved = odom(9)
    moved.pose.pose = pose(6, 5)
    intake.offer("odom", moved)
    patch = Message(header=header(9), x=3, y=3, width=1, height=1, data=np.array([100], np.int8))
    with pytest.raises(InputError, match="always_send_full_costmap"):
        intake.offer("occupancy_updates", patch)


def test_an_image_whose_grid_was_lost_is_not_laid_on_another_moments_ground():
    intake, _ = intake_for(radius=0, layers=("occupancy", "height"))
    for time in (1, 2, 3):
        heights = np.full((60, 60), time, "<f4").view(np.uint8).ravel()
        size = {"height": 60, "width": 60, "step": 240, "is_bigendian": 0}
        intake.offer("heightmap", Message(header=header(time), encoding="32FC1", data=heights, **size))
        if time < 3:
            intake.offer("occupancy", costmap(np.zeros((60, 60)), time))
    assert intake.frame(intake.stamps()).height.values[0, 0] == 2
