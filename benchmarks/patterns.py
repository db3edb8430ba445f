"""The usual mission patterns, from 2 places to 12: python -m benchmarks.patterns [PATTERN...] [--places N...]."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import yaml

from safe_ltl_planner import load_mission, simulate, translate
from safe_ltl_planner.simulation.run import Simulation

SPOTS = [[x, y] for x in (3, 9, 15, 21) for y in (3, 11, 19)]
# One move in 500 goes wrong, so that a run measures the task and not the drift.
STEADY = {"forward": [500, 0, 0, 1], "backward": [500, 0, 0, 1], "turn": [1, 500, 0]}


def each(template: str, n: int, ring: bool = True, step: int = 1) -> str:
    """The template for every place `a` and the one after it, `b`."""
    return " & ".join(template.format(a=f"p{k}", b=f"p{(k + 1) % n}") for k in range(0, n - (not ring), step))


def sequence(n: int) -> str:
    return " & ".join(f"F (p{k}" for k in range(n)) + ")" * n


PATTERNS: dict[str, Callable[[int], str]] = {
    "visit": lambda n: each("F {a}", n),
    "sequenced_visit": sequence,
    "ordered_visit": lambda n: f"{sequence(n)} & {each('(!{b} U {a})', n, ring=False)}",
    "fair_visit": lambda n: each("F {a} & G ({a} -> ({a} W (!{a} W {b})))", n),
    "patrol": lambda n: each("G F {a}", n),
    "sequenced_patrol": lambda n: f"G {sequence(n)}",
    "ordered_patrol": lambda n: " & ".join(
        [f"G {sequence(n)}", each("(!{b} U {a})", n, ring=False), each("G ({b} -> ({b} U (!{b} U {a})))", n)]
    ),
    "fair_patrol": lambda n: each("G F {a} & G ({a} -> ({a} W (!{a} W {b})))", n),
    "avoidance": lambda n: each("G F {a} & G !{b}", n, ring=False, step=2),
    "reaction": lambda n: each("F {a} & G ({a} -> F {b})", n, ring=False, step=2),
    "patrol_with_reaction": lambda n: each("G F {a} & G ({a} -> F {b})", n, ring=False, step=2),
}


def write_site(task: str, places: int, folder: Path) -> Path:
    """A level site of 12 × 12 cells."""
    mission = {
        "format": 1,
        "cell_size": 2,
        "task": f"G !o & {task}",
        "start": {"x": 1, "y": 1, "heading": "east"},
        "vehicle": STEADY,
        "regions": {f"p{k}": [SPOTS[k]] for k in range(places)},
        "world": {"features": "............\n" * 12},
    }
    (folder / "site.yaml").write_text(yaml.safe_dump(mission))
    return folder / "site.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=list(PATTERNS))
    parser.add_argument("--places", type=int, nargs="+", default=[2, 12])
    parser.add_argument("--moves", type=int, default=400)
    options = parser.parse_args()
    simulate(load_mission(), moves=3)
    print("| pattern | places | states | first move | median decision | ÷ that of the first row | satisfied |")
    print("|---" * 7 + "|")
    for name in options.patterns:
        medians = []
        for places in options.places:
            with tempfile.TemporaryDirectory() as folder:
                began = time.perf_counter()
                mission = load_mission(write_site(PATTERNS[name](places), places, Path(folder)))
            first = Simulation(mission, 0, 1)
            while first.decide().action == "look":
                pass
            seconds = time.perf_counter() - began
            outcome = simulate(mission, moves=options.moves)
            medians.append(outcome.decision_ms["p50"] or float("nan"))
            print(
                f"| {name.replace('_', ' ')} | {places} | {translate(mission.task, mission.propositions).states} "
                f"| {seconds:.1f} s | {medians[-1]:.1f} ms | {medians[-1] / medians[0]:.1f} "
                f"| {'yes' if outcome.satisfied else 'no'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
