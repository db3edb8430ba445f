"""Decision time and memory beside Storm: python -m benchmarks.speed [MISSION...]. By default, on random forests."""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from safe_ltl_planner import load_mission
from safe_ltl_planner.analysis.export import export
from safe_ltl_planner.evaluation.run import Simulation

from .forests import write_forest

SIDES = (10, 16, 42, 100)
FIRST_DECISION = """
import sys
from safe_ltl_planner import load_mission
from safe_ltl_planner.evaluation.run import Simulation
simulation = Simulation(load_mission(sys.argv[1]), 0, 1)
action = simulation.decide().action
print(flush=True)
while action == "look":
    action = simulation.decide().action
print(flush=True)
"""


def storm_ms(path: Path) -> float:
    """The query alone, with Storm's default settings, on a model that is already loaded."""
    import stormpy  # noqa: PLC0415 - kept out of the process whose memory is measured

    with tempfile.TemporaryDirectory() as folder:
        export(load_mission(path), Path(folder))
        model = stormpy.build_model_from_drn(f"{folder}/model.drn")
        query = stormpy.parse_properties(Path(folder, "task.props").read_text())[0]
    times = []
    for _ in range(5):
        began = time.perf_counter()
        stormpy.model_checking(model, query)
        times.append(1e3 * (time.perf_counter() - began))
    return median(times)


def planner_figures(path: Path, moves: int) -> dict[str, float]:
    mission = load_mission(path)
    Simulation(load_mission(), 0, 3).run()
    began = time.perf_counter()
    simulation = Simulation(mission, 0, moves)
    built = time.perf_counter()
    while (first := simulation.decide()).action == "look":
        pass
    solved = time.perf_counter()
    simulation.act(first.action)
    times, work = simulation.run().decision_ms, simulation.planner.core.work
    lanes = len(work.task.stages.names)
    return {
        "states": lanes * work.models.hopeful.states,
        "transitions": lanes * int((work.models.hopeful.probability > 0).sum()),
        "build": built - began,
        "synthesis": solved - built,
        "p50": times["p50"] or 0,
        "p99": times["p99"] or 0,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def row(path: Path, moves: int) -> str:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        ours, storm = pool.apply(planner_figures, (path, moves)), pool.apply(storm_ms, (path,))
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", FIRST_DECISION, path], stdout=subprocess.PIPE) as fresh:
        first_decision, first_move = (time.perf_counter() - began for _ in fresh.stdout or ())
    cells = [
        path.stem,
        "{states:,} / {transitions:,}".format(**ours),
        "{build:.2f} s | {synthesis:.2f} s | {p50:.1f} ms | {p99:.0f} ms".format(**ours),
        f"{storm:.0f} ms | {ours['p50'] / storm:.2f} | {ours['p99'] / storm:.2f}",
        f"{ours['memory']:.0f} MB | {first_decision:.1f} s / {first_move:.1f} s",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", type=Path)
    parser.add_argument("--moves", type=int, default=400)
    options = parser.parse_args()
    heading = "forest|product states / transitions|build|first synthesis|median|p99|Storm|median ÷ Storm|p99 ÷ Storm"
    print(f"| {heading.replace('|', ' | ')} | peak memory | first decision / move |\n" + "|---" * 11 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for path in options.missions or (write_forest(side, 0, Path(folder)) for side in SIDES):
            print(row(path, options.moves), flush=True)


if __name__ == "__main__":
    main()
