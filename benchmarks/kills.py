"""Kills a planner at random moments, and checks after each that no progress is lost which it had published.

python -m benchmarks.kills [COUNT]. Each life is a fork of this process, and "publishes" down a pipe.
"""

import json
import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from safe_ltl_planner import Mission, Planner

from .hectares import Run, patrol_mission

# Seconds that a life lasts after its first decision, at most.
_LONGEST_LIFE = 0.25


def _live(mission: Mission, folder: Path, last: dict[str, float], pipe: int) -> None:
    run = Run(mission, folder)
    run.here = np.array([last["x"], last["y"]])
    run.now = last["time"]
    for decision in run.decisions():
        progress = run.planner.backend.progress
        told = {"id": decision.id, "x": decision.start.x, "y": decision.start.y, "time": run.now}
        os.write(pipe, json.dumps(told | {"rounds": progress.rounds, "goals": progress.collected[0]}).encode() + b"\n")


def _one_life(mission: Mission, folder: Path, last: dict[str, float], seconds: float) -> list[dict[str, float]]:
    """What it published."""
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            _live(mission, folder, last, writing)
        finally:
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as lines:
        first = lines.readline()
        time.sleep(seconds)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        return [json.loads(line) for line in (first, *lines)]


def survive(count: int, folder: Path) -> dict[str, int]:
    """Raises `AssertionError` at the first loss."""
    mission = patrol_mission(folder, 32, 27)
    Planner(mission).warm_up()
    rng = random.Random(0)
    last: dict[str, float] = {"id": -1, "x": mission.start.x, "y": mission.start.y, "time": 0, "rounds": 0, "goals": 0}
    in_a_write = 0
    for _ in range(count):
        published = _one_life(mission, folder, last, rng.uniform(0, _LONGEST_LIFE))
        assert published[0]["id"] > last["id"]
        last = published[-1]
        in_a_write += int((folder / "state-journal").exists())
        restored = Planner(mission)
        restored.restore(folder / "state")
        progress = restored.backend.progress
        goals = int(last["goals"])
        assert progress.rounds > last["rounds"] or (
            progress.rounds == last["rounds"] and progress.collected[0] & goals == goals
        )
    return {"kills": count, "in_a_write": in_a_write, "decisions": int(last["id"]), "rounds": int(last["rounds"])}


def main(count: str = "200") -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(survive(int(count), Path(folder))))


if __name__ == "__main__":
    main(*sys.argv[1:])
