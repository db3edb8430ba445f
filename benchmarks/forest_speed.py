"""Times of fusing a frame, of an executor's tick and of a decision, and memory, over one long mission on one core.

python -m benchmarks.forest_speed [MOVES]. The peer is what a plain costmap does with the same frame in SciPy:
a median filter, a slope from a blur, and a distance transform.
"""

import resource
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from safe_ltl_planner import Frame, load_mission
from safe_ltl_planner.control.warm_up import warm_up_executor, warm_up_planner
from safe_ltl_planner.planner.planner import TerrainPlanner
from safe_ltl_planner.simulation.forest.run import ForestSimulation
from safe_ltl_planner.simulation.moment import Moment, milliseconds

_REPORTS = 5


def plain_costmap(frame: Frame) -> None:
    height = ndimage.median_filter(np.nan_to_num(frame.height.values), 3)
    steep = np.hypot(*np.gradient(ndimage.gaussian_filter(height, 2), frame.height.resolution)) > 0.25
    ndimage.distance_transform_edt(~(steep | (frame.occupancy.values > 50)))


def main(moves: str = "1000", mission: str = "woodland") -> None:
    simulation = ForestSimulation(load_mission(mission), 0, int(moves))
    core = simulation.planner.backend
    times = defaultdict[str, list[float]](list)
    assert isinstance(core, TerrainPlanner), "a forest's vehicle has a body"
    warm_up_planner(core.mission, core.automaton)
    warm_up_executor(core.mission)

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            result = function(*arguments)
            times[name + ", planner dead" * (not simulation.planner_alive)].append(time.thread_time() - began)
            return result

        return call

    reported = set[int]()
    peer = timed("a plain costmap's frame", plain_costmap)

    def watch(moment: Moment) -> None:
        if isinstance(moment.frame, Frame):
            peer(moment.frame)
        if (part := simulation.judge.moves * _REPORTS // int(moves)) not in reported:
            reported.add(part)
            tiles = len(core.beliefs.ground.tiles.cells)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"after {simulation.conditions.driven:.0f} m: {tiles} tiles, peak memory {peak:.1f} MB")

    simulation.observers.append(watch)
    executor = simulation.executor
    vars(executor).update(on_sensor=timed("a sensor's message", executor.on_sensor))
    vars(executor).update(step=timed("a tick", executor.step))
    vars(simulation.planner).update(decide=timed("a decision", simulation.planner.decide))
    simulation.work()
    simulation.planner_alive = False
    print(f"came home alone: {simulation.come_home()}\n\n| what | count | median | p99 |\n|---|---|---|---|")
    for name, seconds in sorted(times.items()):
        print("| {} | {} | {p50} ms | {p99} ms |".format(name, len(seconds), **milliseconds(seconds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
