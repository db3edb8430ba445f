"""What a bag's tree of frames says of a frame that it cannot place."""

from types import SimpleNamespace as Message

import pytest

from safe_ltl_planner.bags.transforms import Transforms
from safe_ltl_planner.errors import MessageError


def header(frame):
    return Message(frame_id=frame, stamp=Message(sec=1, nanosec=0))


def link(parent, child):
    still = Message(translation=Message(x=0, y=0, z=0), rotation=Message(x=0, y=0, z=0, w=1))
    return Message(header=header(parent), child_frame_id=child, transform=still)


@pytest.mark.parametrize(
    ("links", "remedy"),
    [
        ([], "record /tf,"),
        ([("map", "base_link")], "nothing places 'laser'.*/tf_static.*vehicle.frames"),
        ([("map", "odom"), ("base_link", "laser")], "nothing places 'base_link'"),
        ([("world", "base_link"), ("base_link", "laser")], "start from world; name the map frame"),
    ],
    ids=["no tf", "no mount", "no pose", "another map frame"],
)
def test_the_missing_link_is_named(links, remedy):
    tree = Transforms("map")
    tree.add(Message(transforms=[link(*each) for each in links]), static=False)
    with pytest.raises(MessageError, match=remedy):
        tree.locate(header("laser"))
