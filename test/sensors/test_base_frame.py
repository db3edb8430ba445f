"""Odometry of a sensor, and a tree of frames that says where the body is."""

from types import SimpleNamespace as Message

import pytest
from test_sources import header, odom

from safe_ltl_planner.bags.transforms import Transforms
from safe_ltl_planner.config.sensor import Sensor
from safe_ltl_planner.config.settings import Vehicle
from safe_ltl_planner.sensors.intake import Intake


def base_of(child, links, static=True, named=""):
    """Odometry has its child at (5, 5, 0). Each link is a parent, a child and how far ahead that is."""
    tree, message = Transforms("map"), odom()
    for parent, frame, ahead in links:
        rigid = Message(translation=Message(x=ahead, y=0, z=0), rotation=Message(x=0, y=0, z=0, w=1))
        tree.add(Message(transforms=[Message(header=header(1, parent), child_frame_id=frame, transform=rigid)]), static)
    message.child_frame_id = child
    intake = Intake(Sensor(), Vehicle(radius=0.4, base_frame=named), tree)
    intake.offer("odom", message)
    return intake.base.shift[0]


@pytest.mark.parametrize(
    ("child", "links", "east"),
    [
        ("imu", [("imu", "base_link", -0.4)], 4.6),
        ("imu", [("base_link", "mast", 0.1), ("mast", "imu", 0.3)], 4.6),
        ("imu", [("base_footprint", "base_link", 0.1), ("base_link", "imu", 0.4)], 4.5),
        ("one/imu", [("one/base_link", "one/imu", 0.4)], 4.6),
        ("lidar_base", [("base_link", "lidar_base", 0.4)], 4.6),
        ("base_link", [("base_footprint", "base_link", 0.1)], 5.0),
    ],
)
def test_the_base_frame_is_the_one_that_is_fixed_to_odometrys_child(child, links, east):
    assert base_of(child, links) == pytest.approx(east)


def test_a_transform_that_may_change_fixes_nothing():
    assert base_of("imu", [("imu", "base_link", -0.4)], static=False) == 5


def test_a_named_base_frame_comes_before_the_usual_ones():
    assert base_of("imu", [("imu", "base_link", -0.4), ("imu", "hull", -0.2)], named="hull") == pytest.approx(4.8)
