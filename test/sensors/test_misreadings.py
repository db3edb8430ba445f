"""What real drivers and detectors send, and the right reading of it or the cause of its refusal."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest
from sweeps import CAMERA, EPOCH, FAN, LASER, World, intake_with, laser_message
from test_sources import at, header

from safe_ltl_planner import InputError
from safe_ltl_planner.config.task_settings import Detection
from safe_ltl_planner.map.camera import Camera
from safe_ltl_planner.map.layers import NO_ECHO
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.plausibility import misread_heat
from safe_ltl_planner.sensors.decoding import read_image
from safe_ltl_planner.sensors.detections import read_detections
from safe_ltl_planner.sensors.plain_messages import cloud_message
from safe_ltl_planner.sensors.sources.cloud import read_points

OPTICAL = (0.4, 0, 0.6, -math.pi / 2, 0, -math.pi / 2)
X_AHEAD = (0.4, 0, 0.6, 0, 0, 0)
LAWN = World(lambda time: (0.0, 0.0, 0.0), stems=0)


def after_one(topic, message, **frames):
    intake = intake_with(frames, range=5.0, **{topic: True})
    intake.offer("odom", LAWN.odometry(0.0))
    intake.offer(topic, message)
    return intake


def grid_of(ranges, range_max=3.5):
    return after_one("scan", laser_message(ranges, EPOCH, range_max=range_max), laser=LASER).latest("occupancy")


@pytest.mark.parametrize("no_return", [3.5, 3.4999, np.inf])
def test_a_reading_at_the_end_of_the_range_is_no_echo(no_return):
    grid = grid_of(np.full(720, no_return))
    assert np.nanmax(grid.values) == NO_ECHO
    np.testing.assert_array_equal([at(grid, 3.0, 0), at(grid, 4.0, 0)], [NO_ECHO, np.nan])


def test_with_an_infinite_range_max_the_whole_grid_is_in_reach():
    assert at(grid_of(np.full(720, np.inf), math.inf), 4.5, 0) == NO_ECHO


@pytest.mark.parametrize(("lost", "behind"), [(10, np.nan), (60, NO_ECHO)], ids=["failed readings", "a door"])
def test_infinite_readings_in_a_wall_free_the_ground_behind_only_if_the_body_fits_through(lost, behind):
    ranges = np.full(720, 2.0)
    ranges[360 - lost // 2 : 360 + lost // 2] = np.inf
    grid = grid_of(ranges)
    np.testing.assert_array_equal([at(grid, 1.5, 0), at(grid, 3.0, 0)], [NO_ECHO, behind])


@pytest.mark.parametrize(("no_return", "is_named"), [(0.0, True), (11.0, True), (np.inf, False), (np.nan, False)])
def test_a_laser_whose_open_beams_free_nothing_is_named(no_return, is_named):
    message = laser_message(np.where(FAN[:, 0] < -0.5, 2.0, no_return), EPOCH)
    assert ("frees no ground" in (after_one("scan", message, laser=LASER).warning or "")) is is_named


@pytest.mark.parametrize(("axes", "stated"), [(X_AHEAD, OPTICAL), (OPTICAL, X_AHEAD), (OPTICAL, OPTICAL)])
def test_a_cloud_whose_axes_are_not_its_frames_is_named(axes, stated):
    points = LAWN.points(X_AHEAD, CAMERA, 0.0) @ Placement.of_mount(axes).matrix
    warning = after_one("points", cloud_message(points, EPOCH, "depth"), depth=stated).warning
    assert ("lies on its side" in (warning or "")) is (axes != stated)


def test_a_cloud_on_the_sensors_own_clock_is_refused_with_the_drivers_setting():
    with pytest.raises(InputError, match="TIME_FROM_ROS_TIME"):
        after_one("points", cloud_message(CAMERA, 731.0, "depth"), depth=X_AHEAD)


@pytest.mark.parametrize("step", [0, 4, 48, 144], ids=["none", "items in a row", "right", "all the bytes"])
def test_rows_with_no_room_for_padding_are_read_whatever_their_stated_step(step):
    values = np.arange(36, dtype="<f4")
    cloud = cloud_message(values.reshape(-1, 3), EPOCH, "depth")
    cloud.height, cloud.width, cloud.row_step = 3, 4, step
    image = Message(height=3, width=12, step=step, encoding="32FC1", is_bigendian=0, data=values.tobytes())
    np.testing.assert_array_equal(read_points(cloud).ravel(), values)
    np.testing.assert_array_equal(read_image(image, 1, 0)[::-1].ravel(), values)


def test_a_cloud_whose_rows_do_not_fit_its_bytes_is_refused_by_its_row_step():
    cloud = cloud_message(np.ones((13, 3)), EPOCH, "depth")
    cloud.height, cloud.width, cloud.row_step = 3, 4, 100
    with pytest.raises(InputError, match="row_step of 100"):
        read_points(cloud)


LEPTON = Camera(160, 120, (140, 140), (79.5, 59.5), (0.0,) * 8)


@pytest.mark.parametrize("rows", [121, 122])
def test_an_image_with_rows_of_telemetry_is_refused_and_a_binned_one_is_not(rows):
    LEPTON.check_size(80, 60)
    with pytest.raises(InputError, match=f"160 × {rows}"):
        LEPTON.check_size(160, rows)


@pytest.mark.parametrize("pitch", [0.0, 0.43, 0.8])
def test_an_image_in_a_frame_with_x_ahead_is_refused_and_one_in_an_optical_frame_is_not(pitch):
    LEPTON.check_sees_ground(Placement.of_mount(OPTICAL))
    with pytest.raises(InputError, match="optical frame"):
        LEPTON.check_sees_ground(Placement.of_mount((0, 0, 1, 0, pitch, 0)))


def test_64ths_of_a_kelvin_are_no_ground_and_a_cold_sky_is_no_wrong_scale():
    assert "thermal_scale" in misread_heat(np.full(100, 293.15 * 0.64 - 273.15))
    assert misread_heat(np.repeat([-70.0, -5.0], [70, 30])) is None


def locate(header):
    return Placement.of_mount({"map": (0,) * 6, "base_link": (5, 5, 0, 0, 0, 0), "camera": OPTICAL}[header.frame_id])


def point(x, y, z):
    return Message(x=x, y=y, z=z)


def detected(frame, *position):
    message = Message(header=header(1, frame), point=point(*position))
    return read_detections(message, Detection(topic="found"), locate)


def boxes(*pairs):
    """Each pair is a box's centre and the position of its result."""
    detections = [
        Message(
            header=header(1, ""),
            bbox=Message(center=Message(position=point(*centre))),
            results=[
                Message(
                    hypothesis=Message(score=0.9, class_id="person"),
                    pose=Message(pose=Message(position=point(*position))),
                )
            ],
        )
        for centre, position in pairs
    ]
    message = Message(header=header(1, "camera"), detections=detections)
    return np.array(read_detections(message, Detection(topic="found", type="array"), locate))


@pytest.mark.parametrize("position", [(0, 0, 0), (math.nan,) * 3, (208, 150, 0)])
def test_a_detection_with_no_depth_is_refused(position):
    with pytest.raises(InputError, match="no depth"):
        detected("camera", *position)


def test_the_origin_of_the_map_or_of_the_base_frame_is_a_place():
    assert detected("map", 0, 0, 0) + detected("base_link", 0, 0, 0) == [(0, 0), (5, 5)]


def test_a_box_in_pixels_is_placed_by_its_result_and_one_with_no_depth_costs_the_others_nothing():
    found = boxes(((208, 150, 0), (0, 0, 4)), ((208, 150, 0), (0, 0, 0)), ((1, 0, 3), (0, 0, 0)))
    np.testing.assert_allclose(found, [(4.4, 0), (3.4, -1)], atol=1e-9)
