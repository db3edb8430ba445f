"""Seeded random forests whose task can be done without risk: python -m benchmarks.forests SIDE COUNT FOLDER."""

import argparse
from pathlib import Path

import numpy as np
import yaml
from scipy import ndimage

from safe_ltl_planner.analysis.known_map import KnownMap
from safe_ltl_planner.arrays import Array, Floats
from safe_ltl_planner.config import load_mission
from safe_ltl_planner.logic import translate
from safe_ltl_planner.simulation.ground_truth import GroundTruth
from safe_ltl_planner.synthesis.exact import best_reach
from safe_ltl_planner.synthesis.product import Product
from safe_ltl_planner.synthesis.rounds import RoundSolver
from safe_ltl_planner.synthesis.stages import Stages
from safe_ltl_planner.synthesis.task import Task

TASK = "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
FIRST_ROUND_COST_PER_SIDE = 50


def _patch(rng: np.random.Generator, side: int, rows: int, columns: int) -> tuple[slice, slice]:
    row = rng.integers(side - rows + 1)
    column = rng.integers(side - columns + 1)
    return slice(row, row + rows), slice(column, column + columns)


def _ground(rng: np.random.Generator, side: int) -> tuple[Array, Floats]:
    heights = ndimage.gaussian_filter(rng.normal(size=(side, side)), 3)
    heights *= 0.12 / max(np.abs(np.diff(heights, axis=axis)).max() for axis in (0, 1))
    features = np.full((side, side), ".")
    hundreds = side * side / 100
    for _ in range(max(1, round(hundreds / 1.5))):
        hill = _patch(rng, side, 3, 2) if rng.random() < 0.5 else _patch(rng, side, 2, 3)
        ramp = np.array([0.36, 0.72, 1.08])[:: rng.choice([1, -1])]
        heights[hill] += ramp[:, None] if heights[hill].shape[0] == 3 else ramp
        valley = np.zeros((side, side), bool)
        valley[_patch(rng, side, *rng.integers(2, 5, 2))] = True
        rim = ndimage.binary_dilation(valley, np.ones((3, 3)))
        heights[rim] = np.median(heights[rim])
        heights[valley] -= rng.uniform(0.6, 0.7)
        features.flat[rng.choice(np.flatnonzero(valley))] = "h"
        features[_patch(rng, side, *rng.integers(1, 3, 2))] = "F"
    for mark, density in (("T", 3), ("h", 0.7), ("w", 0.3), ("b", 0.3)):
        features.flat[rng.choice(np.flatnonzero(features == "."), max(1, round(density * hundreds)), replace=False)] = (
            mark
        )
    return features, heights + rng.uniform(-50, 900)


def _riskless(path: Path) -> bool:
    """Whether the task has chance 1 on ground from which home has chance 1."""
    mission = load_mission(path)
    if KnownMap.solve(mission, automaton := translate(TASK)).probability < 1 - 1e-9:
        return False
    truth = GroundTruth(mission)
    mdp = truth.mdp()
    alphabet, letter = truth.letters()
    sure = best_reach(mdp, np.isin(np.arange(mdp.states) // 4, mission.home)).probability > 1 - 1e-9
    task = Task.over(automaton, alphabet)
    product = Product.of(mdp.part(sure)[0], np.repeat(letter, 4)[sure], task)
    reach = best_reach(product.mdp, product.union(product.accepting_components()))
    start = product.state(task.initial, int(sure[: mission.start_state].sum()))
    if reach.probability[start] < 1 - 1e-9:
        return False
    # A forest whose only safe route waits for a rare drift at every corner measures luck, not planning.
    sure_part = mdp.part(sure)[0]
    lanes = Stages.of(task)
    letters = np.repeat(letter, 4)[sure, None].astype(np.int32)
    solver = RoundSolver(sure_part, lanes, letters, np.zeros(letters.shape), price=1e9, tolerance=0.01)
    solver.solve(np.arange(sure_part.states), settle=np.inf, passes=1)
    first_round = solver.value[int(sure[: mission.start_state].sum()), lanes.names.index((task.initial, 0, 0))]
    return bool(first_round < FIRST_ROUND_COST_PER_SIDE * mission.grid.rows)


def write_forest(side: int, seed: int, folder: Path) -> Path:
    rng = np.random.default_rng([side, seed])
    path = folder / f"random_{side}x{side}_{seed:02}.yaml"
    while True:
        features, heights = _ground(rng, side)
        row, column = (int(rng.choice([0, side - 1])) for _ in range(2))
        if features[row, column] != ".":
            continue
        start = {
            "x": 2.0 * column + 1,
            "y": 2.0 * (side - 1 - row) + 1,
            "heading": str(rng.choice(["east", "north", "west", "south"])),
        }
        world = {"features": "\n".join(map("".join, features)), "heights": heights.round(2).tolist()}
        mission = {"format": 1, "name": path.stem, "cell_size": 2.0, "task": TASK, "start": start, "world": world}
        path.write_text(yaml.safe_dump(mission, default_flow_style=None, sort_keys=False))
        if _riskless(path):
            return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, kind in (("side", int), ("count", int), ("folder", Path)):
        parser.add_argument(name, type=kind)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(options.count):
        print(write_forest(options.side, seed, options.folder))


if __name__ == "__main__":
    main()
