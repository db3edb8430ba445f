"""One mission in a 28 m corner of ever larger level sites: python -m benchmarks.large_site [SIDE...], in cells."""

import argparse
import multiprocessing
import resource
import tempfile
import tracemalloc
from pathlib import Path

import yaml

from safe_ltl_planner import Planner, load_mission

from .forests import TASK
from .timing import timed

SIDES = (100, 316, 1000)
PLACES = {
    "h": [[21.0, 7.0]],
    "b": [[25.0, 23.0]],
    "w": [[7.0, 19.0]],
    "T": [[11.0, 9.0], [15.0, 21.0], [23.0, 15.0], [5.0, 27.0]],
}


def row(side: int, moves: int) -> str:
    site = {"width": 2.0 * side, "height": 2.0 * side}
    start = {"x": 1.0, "y": 1.0, "heading": "north"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.yaml")
        state = Path(folder, "state")
        sections = {"format": 1, "cell_size": 2.0, "task": TASK, "start": start, "area": site}
        path.write_text(yaml.safe_dump(sections | {"world": {"place": PLACES}}), encoding="utf-8")
        timing = timed(mission := load_mission(path), moves)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        # Tracing slows a mission down, so the planner's own memory is that of one restored from its end.
        timing.planner.save(state)
        tracemalloc.start()
        (planner := Planner(mission)).restore(state)
        planner.decide()
        own = tracemalloc.get_traced_memory()[0] / 2**20
    times = f"{timing.first_move:.2f} s | {1e3 * timing.p50:.1f} ms | {1e3 * timing.p99:.0f} ms"
    sizes = f"{timing.longest_message / 1e3:.0f} kB | {own:.0f} MB | {peak:.0f} MB"
    return f"| {side} × {side} | {timing.outcome.rounds} | {times} | {sizes} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", nargs="*", type=int, default=SIDES)
    parser.add_argument("--moves", type=int, default=400)
    options = parser.parse_args()
    print(
        "| cells | rounds | first move | median | p99 | return policy | planner's memory | process's |\n"
        + "|---" * 8
        + "|"
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for side in options.sides:
            print(pool.apply(row, (side, options.moves)), flush=True)


if __name__ == "__main__":
    main()
