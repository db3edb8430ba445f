"""Cost per round against the optimum: python -m benchmarks.cost OPTIMUM.csv RESULTS...

RESULTS hold the output of `safe-ltl evaluate --json`, or one JSON line for each mission.
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np


def main() -> None:
    rows = csv.DictReader(Path(sys.argv[1]).read_text().splitlines())
    optimum = {row["forest"]: float(row["cost_per_round"]) for row in rows}
    for path in map(Path, sys.argv[2:]):
        runs = [run for line in map(json.loads, path.read_text().splitlines()) for run in line.get("runs", [line])]
        ratios = [
            run["cost_per_round"] / optimum[run.get("mission") or run["forest"]]
            for run in runs
            if run.get("cost_per_round")
        ]
        low, middle, high = np.percentile(ratios, [25, 50, 75])
        print(f"{path.name}: median {middle:.3f}, quartiles {low:.3f} and {high:.3f}, over {len(ratios)} missions")


if __name__ == "__main__":
    main()
