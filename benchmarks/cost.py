"""Cost per round against the optimum on the known map: python -m benchmarks.cost FOLDER RESULTS...

FOLDER holds the forests. RESULTS hold the output of `safe-ltl evaluate --json`, or one JSON line for each mission.
"""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np

from safe_ltl_planner import load_mission, translate
from safe_ltl_planner.grid import Grid
from safe_ltl_planner.simulation.ground_truth import GroundTruth
from safe_ltl_planner.synthesis.exact import best_reach
from safe_ltl_planner.synthesis.policies import FAST, Suffix
from safe_ltl_planner.synthesis.product import Product
from safe_ltl_planner.synthesis.task import Task


@cache
def optimum(path: Path) -> float:
    """The least long-run cost of a round, with no looks, on ground from which home has chance 1."""
    truth = GroundTruth(mission := load_mission(path))
    mdp = truth.mdp()
    alphabet, letter = truth.letters()
    sure = best_reach(mdp, np.isin(Grid.cell_of(np.arange(mdp.states)), mission.home)).probability > 1 - 1e-9
    task = Task.over(translate(mission.task, mission.propositions), alphabet)
    product = Product.of(mdp.part(sure)[0], Grid.by_state(letter)[sure], task)
    return min(
        Suffix(product, components, pair, int(entry), np.zeros(product.mdp.choices), FAST).cost_per_round
        for pair, components in zip(product.pairs, product.accepting_components(), strict=True)
        for number, entry in zip(*np.unique(components.number, return_index=True), strict=True)
        if number >= 0
    )


def main(folder: str, *results: str) -> None:
    for path in map(Path, results):
        runs = [run for line in map(json.loads, path.read_text().splitlines()) for run in line.get("runs", [line])]
        ratios = [
            run["cost_per_round"] / optimum(Path(folder, f"{run.get('mission') or run['forest']}.yaml"))
            for run in runs
            if run.get("cost_per_round")
        ]
        low, middle, high = np.percentile(ratios, [25, 50, 75])
        print(f"{path.name}: median {middle:.3f}, quartiles {low:.3f} and {high:.3f}, over {len(ratios)} missions")


if __name__ == "__main__":
    main(*sys.argv[1:])
