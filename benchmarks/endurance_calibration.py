"""The return bound beside the share that gets home in time, when the vehicle stays out until it may not.

python -m benchmarks.endurance_calibration [MISSIONS]. The return constraint is off, so nothing calls the vehicle back.
It is ordered home when its bound first falls under a level drawn at random, or after its last move.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from safe_ltl_planner import load_mission
from safe_ltl_planner.evaluation.forest_run import ForestSimulation

from .woodlands import write_woodland

SECONDS = 300
# The keys of `world.forest`, and the mission's sections.
CONDITIONS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "battery": ({"range": 70}, {"battery": {"reserve": 0.1}}),
    "fire": ({"spread": 0.06}, {"fire": {"speed": 0.06}}),
}
BANDS = (0.0, 0.1, 0.5, 0.9, 1.01)


def trial(folder: Path, seed: int, condition: str) -> tuple[float, bool]:
    """The bound when the return began, and whether the vehicle got home with its reserve."""
    forest, sections = CONDITIONS[condition]
    mission = load_mission(write_woodland(folder, seed, forest, **sections))
    simulation, level = (
        ForestSimulation(mission, seed, SECONDS, unsafe=True),
        np.random.default_rng(seed).random() ** 0.3,
    )
    bound = 1.0
    while bound >= level and simulation.vehicle.time < SECONDS and not simulation.accident:
        bound = decision.return_bound if (decision := simulation.tick()) else bound
    reserve = mission.battery.reserve if mission.battery else 0.0
    return bound, simulation.come_home() and simulation.conditions.least_charge >= reserve


def main(missions: str = "30") -> None:
    print("| with | bound | missions | mean bound | got home |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for condition in CONDITIONS:
            bounds, home = np.array([trial(Path(folder), seed, condition) for seed in range(int(missions))]).T
            for band in np.unique(bands := np.digitize(bounds, BANDS)):
                inside, span = bands == band, f"{BANDS[band - 1]:g} to {min(BANDS[band], 1):g}"
                figures = f"{inside.sum()} | {bounds[inside].mean():.3f} | {home[inside].mean():.3f}"
                print(f"| a {condition} | {span} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
