"""What a decision and its save cost as the ground seen grows, and over long missions. Give each a process of its own.

python -m benchmarks.hectares seen SIDE [far]   a patrol once SIDE² metres have been seen, in a corner or of all four
python -m benchmarks.hectares trek METRES       to a place so far away, and back
python -m benchmarks.hectares patrol HOURS      round three places of a hectare

It is the node's own loop, a `Session` with a state file, on a driver that follows each path exactly at 1 m/s.
"""

import json
import math
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from safe_ltl_planner import Decision, Frame, Mission, Planner, Pose, Raster, load_mission
from safe_ltl_planner.arrays import Floats
from safe_ltl_planner.messages.action_done import Feedback
from safe_ltl_planner.navigation.paths import lengths, points_at
from safe_ltl_planner.session.session import Session

SPEED = 1.0
START = (7.0, 7.0)
# Metres: the side of a frame, the way between two frames, and the side of a square with one stem in it.
VIEW = 6.0
STRIDE = 0.4
SPACING = 5.0
_REPORT = Feedback(follows_paths=True, speed=SPEED)


class Wood:
    """Gentle ground with a stem at a random place in each square, and noisy heights."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(1)
        self._offsets = self._rng.uniform(0.3, 0.7, (31, 37, 2)) * SPACING
        self._offsets[1, 1] = 0.9 * SPACING
        self._pixels = (np.arange(60) + 0.5) * VIEW / 60

    def frame(self, x: float, y: float, yaw: float, now: float) -> Frame:
        corner = Pose(round(x - VIEW / 2, 1), round(y - VIEW / 2, 1))
        east, north = np.meshgrid(corner.x + self._pixels, corner.y + self._pixels)
        stem = self._offsets[(north // SPACING).astype(int) % 31, (east // SPACING).astype(int) % 37]
        is_stem = np.hypot(east % SPACING - stem[..., 0], north % SPACING - stem[..., 1]) < 0.14
        height = 0.2 * np.sin(east / 7) + 0.2 * np.cos(north / 8) + self._rng.normal(0, 0.01, east.shape)
        layers = (100.0 * is_stem, height + 1.5 * is_stem, np.full(east.shape, 20.0))
        occupancy, heights, heat = (Raster(layer, corner, VIEW, VIEW) for layer in layers)
        return Frame(Pose(x, y, yaw), occupancy, heights, heat, pose_error=0.05, time=now)


def _bytes_written() -> int:
    fields = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(fields["wchar"])


class Run:
    def __init__(self, mission: Mission, folder: Path) -> None:
        self.mission = mission
        self.path = folder / "state"
        self.planner = Planner(mission)
        self.planner.warm_up()
        self._session = Session(self.planner, state_file=self.path)
        self._wood = Wood()
        self.now = 0.0
        self.here = np.array(START)
        # By decision: processor seconds, bytes written, and the policy's length.
        self.costs: list[tuple[float, int, int]] = []

    def glide(self, path: Floats, stride: float, stops_when_due: bool = True) -> None:
        length = float(lengths(path)[-1])
        marks = np.linspace(0, length, math.ceil(length / stride) + 1)[1:] if length else np.zeros(1)
        for point in points_at(path, marks):
            step = point - self.here
            self.now += max(float(np.hypot(*step)) / SPEED, 0.1)
            self.here = point
            self._session.show(self._wood.frame(point[0], point[1], math.atan2(step[1], step[0]), self.now))
            if stops_when_due and self.planner.is_due:
                return

    def decisions(self) -> Iterator[Decision]:
        self.glide(self.here[None], STRIDE)
        while True:
            began = time.process_time()
            written = _bytes_written()
            decision = self._session.decide(_REPORT).decision
            policy = decision.return_policy.to_json()
            self.costs.append((time.process_time() - began, _bytes_written() - written, len(policy)))
            yield decision
            path = np.array(decision.path or [self.here])
            to_target = lengths(path) < math.dist(path[0], (decision.target.x, decision.target.y))
            self.glide(np.vstack([path[to_target], (decision.target.x, decision.target.y)]), STRIDE)

    def summary(self, skipped: int = 0) -> dict[str, float]:
        seconds, written, policy = np.array(self.costs[skipped:]).T
        figures = {
            "decisions": len(seconds),
            "median_ms": 1e3 * np.median(seconds),
            "p99_ms": 1e3 * np.percentile(seconds, 99),
            "slowest_ms": 1e3 * seconds.max(),
            "written_kB": np.median(written) / 1e3,
            "policy_kB": policy.max() / 1e3,
            "stored_MB": self.path.stat().st_size / 1e6,
            "peak_MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "restart_s": self._restart(),
        }
        return {name: round(float(value), 1) for name, value in figures.items()}

    def _restart(self) -> float:
        """From the file to the first decision, with the program loaded."""
        self._session.close()
        began = time.process_time()
        planner = Planner(self.mission)
        planner.restore(self.path)
        planner.observe(self._wood.frame(self.here[0], self.here[1], 0.0, self.now + 10))
        assert planner.decide().return_bound > 0
        return time.process_time() - began


def _mission(folder: Path, size: tuple[float, float], places: list[list[float]], task: str, **more: Any) -> Mission:
    told = {
        "format": 1,
        "cell_size": 2,
        "task": task,
        "start": {"x": START[0], "y": START[1], "heading": "east"},
        "area": {"width": size[0], "height": size[1]},
        "regions": {name: [place] for name, place in zip("abc", places, strict=False)},
        "vehicle": {"radius": 0.4, "speed": SPEED},
    }
    (folder / "mission.yaml").write_text(yaml.safe_dump(told | more), encoding="utf-8")
    return load_mission(folder / "mission.yaml")


def patrol_mission(folder: Path, side: float, far: float) -> Mission:
    return _mission(folder, (side, side), [[far, 5], [far, far], [5, far]], "G !o & G F a & G F b & G F c")


def seen(folder: Path, side: str, far: str = "") -> dict[str, float]:
    size = float(side)
    run = Run(patrol_mission(folder, size, size - 5 if far else 27), folder)
    run.planner.hear()
    lanes = np.arange(3, size, VIEW - 0.5)
    ends = [(x, y) for row, y in enumerate(lanes) for x in ((3, size - 3), (size - 3, 3))[row % 2]]
    run.glide(np.array([START, *ends, START]), 2.5, stops_when_due=False)
    for _ in zip(range(60), run.decisions(), strict=False):
        pass
    return run.summary(skipped=5)


def trek(folder: Path, metres: str) -> dict[str, float]:
    """With the default chance of a mishap, the floor would turn it back after 2 km."""
    goal = START[0] + float(metres)
    run = Run(_mission(folder, (goal + 7, 30), [[goal, 15]], "G !o & F a", belief={"mishap": 1e-5}), folder)
    last = next(decision for decision in run.decisions() if decision.parked)
    return run.summary() | {"fulfilled": last.mode == "done", "minutes": round(run.now / 60)}


def patrol(folder: Path, hours: str) -> dict[str, float]:
    run = Run(patrol_mission(folder, 100, 95), folder)
    last = next(decision for decision in run.decisions() if run.now > 3600 * float(hours) or decision.parked)
    return run.summary() | {"rounds": last.rounds, "minutes": round(run.now / 60)}


def main(kind: str, *arguments: str) -> None:
    runs: dict[str, Any] = {"seen": seen, "trek": trek, "patrol": patrol}
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(runs[kind](Path(folder), *arguments)))


if __name__ == "__main__":
    main(*sys.argv[1:])
