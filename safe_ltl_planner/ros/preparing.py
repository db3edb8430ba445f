"""Reads the mission for a launch file, which may run on a Python that lacks the planner's libraries."""

import argparse
import json
import sys
from pathlib import Path

import yaml

from ..config import load_mission
from ..errors import InputError
from ..simulation.forest.from_map import on_real_ground
from ..simulation.gazebo.world import needs_mock, write_world
from ..simulation.ground_truth import world_of
from .display import rviz


def main() -> int:
    """Prints what a launch file must know of the mission, as JSON."""
    parser = argparse.ArgumentParser(description="Used by the launch files; no part of the public interface.")
    parser.add_argument("mission")
    parser.add_argument("--world", type=Path, help="write Gazebo's world to this folder")
    parser.add_argument("--simulated", action="store_true", help="for the simulated vehicle")
    parser.add_argument("--mock", action="store_true", help="without Gazebo's sensors")
    parser.add_argument("--rviz", type=Path, help="fit this configuration to the mission, in place")
    parser.add_argument("--map-frame", default="map")
    options = parser.parse_args()
    try:
        mission = load_mission(options.mission)
        is_mocked = options.mock or needs_mock(mission)
        is_continuous = options.simulated and bool(world_of(on_real_ground(mission)).forest)
        if options.world:
            write_world(mission, options.world, mock=is_mocked)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    if options.rviz:
        fitted = rviz.for_mission(yaml.safe_load(options.rviz.read_bytes()), mission, options.map_frame)
        options.rviz.write_text(yaml.safe_dump(fitted, sort_keys=False), encoding="utf-8")
    print(json.dumps({"in_forest": is_continuous, "is_mocked": is_mocked}))
    return 0
