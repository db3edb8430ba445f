"""Decision time and memory beside Storm: python -m benchmarks.speed [MISSION...]. By default, on random forests."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path
from statistics import median

from safe_ltl_planner import load_mission
from safe_ltl_planner.analysis.export import export

from .forests import write_forest
from .timing import timed

SIDES = (10, 16, 42, 100)


def storm_ms(path: Path) -> float:
    """The query alone, with Storm's default settings, on a model that is already loaded."""
    import stormpy  # noqa: PLC0415 - kept out of the process whose memory is measured

    with tempfile.TemporaryDirectory() as folder:
        export(load_mission(path), Path(folder))
        model = stormpy.build_model_from_drn(f"{folder}/model.drn")
        query = stormpy.parse_properties(Path(folder, "task.props").read_text())[0]
    times = []
    for _ in range(5):
        began = time.process_time()
        stormpy.model_checking(model, query)
        times.append(1e3 * (time.process_time() - began))
    return median(times)


def planner_figures(path: Path, moves: int) -> tuple[float, float, float, float, float]:
    timing = timed(load_mission(path), moves)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return timing.first_move, 1e3 * timing.p50, 1e3 * timing.p99, 1e3 * timing.slowest_after_first, memory


def row(path: Path, moves: int) -> str:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        first, p50, p99, slowest, memory = pool.apply(planner_figures, (path, moves))
        storm = pool.apply(storm_ms, (path,))
    ours = f"{first:.2f} s | {p50:.1f} ms | {p99:.0f} ms | {slowest:.0f} ms | {memory:.0f} MB"
    return f"| {path.stem} | {ours} | {storm:.0f} ms | {p50 / storm:.3f} | {p99 / storm:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", type=Path)
    parser.add_argument("--moves", type=int, default=400)
    options = parser.parse_args()
    heading = "forest|first move|median|p99|slowest since|peak memory|Storm|median ÷ Storm|p99 ÷ Storm"
    print(f"| {heading.replace('|', ' | ')} |\n" + "|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for path in options.missions or (write_forest(side, 0, Path(folder)) for side in SIDES):
            print(row(path, options.moves), flush=True)


if __name__ == "__main__":
    main()
