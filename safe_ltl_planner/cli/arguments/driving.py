"""The flags of demo, simulate, replay and doctor."""

import argparse
from pathlib import Path

from .common import MISSION, Commands, add_length, add_trial, at_least, command, output, remapping


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"expected a port up to 65535, found '{text}'")
    return int(text)


def declare(commands: Commands) -> None:
    demo = command(commands, "demo", "driving", "run a mission on the ROS nodes, and draw it")
    add_length(demo, 200)
    demo.add_argument("--picture", type=output, default=Path("demo.png"), metavar="FILE.png", help="default demo.png")
    demo.add_argument(
        "--page", type=_port, metavar="PORT", help="serve the operator's page instead, in real time and until Ctrl-C"
    )

    simulate = command(commands, "simulate", "driving", "run one mission without ROS")
    add_length(simulate, 400)
    add_trial(simulate)
    simulate.add_argument("--record", type=Path, metavar="BAG", help="write a rosbag2 (MCAP) to this new folder")

    replay = command(commands, "replay", "replaying", "run the planner on a bag", mission=False)
    add_trial(replay)
    replay.add_argument("bag", type=Path, metavar="BAG", help="MCAP, sqlite3 or ROS 1; a folder or a file")

    doctor = command(commands, "doctor", "examining", "say what is wrong with a vehicle's inputs", mission=False)
    doctor.add_argument("bag", nargs="?", type=Path, metavar="BAG", help="without one, it listens to the running stack")
    doctor.add_argument("--seconds", type=at_least(1), default=5, metavar="N", help="how long it listens (default 5)")
    for sub in (replay, doctor):
        sub.add_argument("--mission", metavar="MISSION", help=MISSION)
        sub.add_argument(
            "--remap",
            type=remapping,
            action="append",
            default=[],
            metavar="NAME:=TOPIC",
            help="such as odom:=/odometry/filtered",
        )
        sub.add_argument(
            "--map-frame",
            metavar="FRAME",
            help="the frame of the mission's positions (default the launch file's, or map)",
        )
