"""Woodlands whose only goal lies in the hollow, which the vehicle can drive into but not out of.

python -m benchmarks.hollows COUNT FOLDER
"""

import sys
from pathlib import Path

from safe_ltl_planner import load_mission

from .woodlands import write_woodland


def main(count: str, folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for seed in range(int(count)):
        world = load_mission(write_woodland(Path(folder), seed, {})).world
        hollow = world.forest.hollow if world and world.forest else None
        assert hollow, "a woodland has one"
        floor = [float(metres) for metres in hollow[:2]]
        write_woodland(Path(folder), seed, {}, task="G !o & F goal", regions={"goal": [floor]})


if __name__ == "__main__":
    main(*sys.argv[1:])
