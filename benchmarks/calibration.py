"""How slack the bounds are: python -m benchmarks.calibration MISSION..."""

import argparse
from collections import defaultdict

import numpy as np

from safe_ltl_planner import load_mission
from safe_ltl_planner.analysis.calibration import calibrate
from safe_ltl_planner.simulation.run import Simulation

STAGES = (5, 20, 60, 300)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="+")
    parser.add_argument("--worlds", type=int, default=300)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    pairs: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
    for seed, path in enumerate(options.missions):
        simulation = Simulation(load_mission(path), seed, max(STAGES))
        moves = 0
        while moves < max(STAGES) and (decision := simulation.decide()).action != "hold":
            moves += decision.action != "look"
            if decision.action != "look" and moves in STAGES:
                results = calibrate(simulation.planner, decision, options.worlds, rng)
                table = decision.return_policy.bounds
                home = results.home.mean(axis=0)
                pairs["`return_bound`", moves].append((decision.return_bound, home[simulation.vehicle.state]))
                grid = simulation.truth.grid
                near = grid.states_of(grid.around(np.array([simulation.vehicle.cell])))
                near = near[table[near] > 0]
                pairs["return bounds within a cell of it", moves] += zip(table[near], home[near], strict=True)
                pairs["every state's return bound", moves] += zip(table[table > 0], home[table > 0], strict=True)
                pairs["`task_bound`, where above 0", moves] += [(decision.task_bound, results.task.mean())] * (
                    decision.task_bound > 0
                )
            simulation.act(decision.action)
    print(
        "| bound | move | cases | mean bound | mean result | slack | above the result beyond sampling error |\n"
        + "|---" * 7
        + "|"
    )
    for (name, moves), cases in sorted(pairs.items()):
        if cases:
            bound, result = np.transpose(cases)
            above = (bound > result + 4 * np.sqrt(bound * (1 - bound) / options.worlds) + 2 / options.worlds).sum()
            means = f"{bound.mean():.4f} | {result.mean():.4f} | {(result - bound).mean():.4f}"
            print(f"| {name} | {moves} | {len(cases)} | {means} | {above} |")


if __name__ == "__main__":
    main()
