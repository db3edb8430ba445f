"""The return bound beside the share that does get home, in forests made worse until missions fail.

python -m benchmarks.forest_calibration [MISSIONS]. The floor is 0, so that the vehicle sets out whatever its bound.
In every other mission the planner is killed in place of ordering the return.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binom

from safe_ltl_planner import load_mission
from safe_ltl_planner.simulation.forest.run import ForestSimulation

from .woodlands import write_woodland

MOVES = 12
CONDITIONS: list[dict[str, Any]] = [
    {},
    {"density": 0.15, "crossers": 15},
    {"noise": 2.5},
    {"noise": 6},
    {"pose_error": 0.3},
    {"pose_error": 0.45},
    {"pose_error": 0.6},
    {"pose_error": 0.9},
]


def trial(folder: Path, seed: int, forest: dict[str, Any]) -> tuple[float, bool, bool]:
    """The bound when the return began, whether the vehicle got home, and whether it had an accident."""
    mission = load_mission(write_woodland(folder, seed, forest, bounds={"return": 0}))
    simulation = ForestSimulation(mission, seed, MOVES)
    simulation.work()
    assert simulation.decision, "the first tick makes one"
    bound = simulation.decision.return_bound
    simulation.planner_alive = seed % 2 == 0
    return bound, simulation.come_home(), bool(simulation.accident)


def main(missions: str = "30") -> None:
    print("| conditions | missions | mean bound | got home | accidents | chance of so few, if the bound is exact |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for forest in CONDITIONS:
            bounds, home, lost = np.array([trial(Path(folder), seed, forest) for seed in range(int(missions))]).T
            name = ", ".join(f"`{key}: {value}`" for key, value in forest.items()) or "the defaults"
            chance = binom.cdf(home.sum(), len(home), bounds.mean())
            figures = f"{len(home)} | {bounds.mean():.3f} | {home.mean():.3f} | {lost.sum():.0f} | {chance:.2f}"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
