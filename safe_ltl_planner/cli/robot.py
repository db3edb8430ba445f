"""Reads what `init` is told of a robot."""

import argparse
import sys

from ..errors import InputError, suggestion
from ..robot.chassis import Chassis
from ..robot.description import Description, describe
from ..robot.entries import Questions
from ..robot.nav2 import COSTMAPS, Nav2, name_in
from ..robot.outfit import Outfit, outfit_of
from ..robot.sample import DESCRIPTION, Sample, read_bag
from ..robot.urdf_file import parse_published, read_urdf
from ..robot.wiring import COMMANDS, nav2_odometry
from ..ros.entry import NO_ROS, ros_is_available
from ..topics import BATTERY, ODOM, POINTS, SCAN

_CHOICES = (ODOM, SCAN, POINTS, BATTERY, COMMANDS)


def read_robot(options: argparse.Namespace) -> tuple[Outfit, list[str]]:
    """And the keys that are only guesses. Files are read first, so that a bad one is refused at once."""
    for name, _ in options.remap:
        if name not in _CHOICES:
            raise InputError(f"--remap: unknown topic '{name}'; {suggestion(name, _CHOICES)}")
    nav2 = Nav2(options.nav2)
    urdf = describe(read_urdf(options.urdf, dict(options.xacro))) if options.urdf else None
    sample = _sample(options, nav2)
    questions = Questions(_ask if sys.stdin.isatty() and not options.json else None)
    return outfit_of(Chassis(urdf or _published(sample), nav2, sample), options.remap, questions), questions.unsure


def _sample(options: argparse.Namespace, nav2: Nav2) -> Sample:
    frame, odom = nav2.find(COSTMAPS[1], "global_frame"), nav2_odometry(nav2)
    sample = Sample(
        "the running robot" if options.live else options.bag.resolve().name if options.bag else "",
        options.map_frame.lstrip("/") if options.map_frame else name_in(frame) if frame else "map",
        dict(options.remap).get(ODOM, ""),
        name_in(odom) if odom else "",
    )
    if options.bag:
        read_bag(options.bag, sample)
    elif options.live:
        if not ros_is_available():
            raise InputError(f"init --live: {NO_ROS}. A bag needs no ROS")
        from ..ros.inputs.listening import sample_stack  # noqa: PLC0415 - ROS is optional

        sample_stack(sample)
    return sample


def _published(sample: Sample) -> Description | None:
    return describe(parse_published(sample.urdf, DESCRIPTION)) if sample.urdf else None


def _ask(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline()
