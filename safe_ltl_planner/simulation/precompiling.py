"""Compiles the inner loops ahead of time, on several cores, by running what calls them."""

import gc
import hashlib
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numba

from .. import jit
from ..config import Mission, load_mission
from ..config.reader import BUNDLED
from ..config.sensor import LASER_RANGE, LASER_RESOLUTION
from ..session.executor import Executor
from ..session.planner import Planner
from .run import simulate

Rehearsal = Callable[[], object]
# Each has its own compiler in memory, and more would only wait for each other.
_MOST_WORKERS = 4
# Seconds between looks at the workers' progress.
_LOOK = 0.2
# Enough for a vehicle among cells to turn, drive and come back.
_MOVES_AMONG_CELLS = 3
# In a worker, the queue to its parent, which can be handed over only at its start.
_NAMES: list[Any] = []


def _warm_up_planner(mission: Mission) -> None:
    Planner(mission).warm_up()


def _warm_up_executor(mission: Mission) -> None:
    Executor(mission.without_world()).warm_up()


def _rehearsals(mission: Mission) -> list[Rehearsal]:
    """The executor starts on the sensor's loops, and a planner with plain grids on the searches, side by side."""
    if not mission.vehicle.has_body:
        return [partial(simulate, mission, moves=_MOVES_AMONG_CELLS)]
    return [
        partial(_warm_up_executor, mission),
        partial(_warm_up_planner, replace(mission, sensor=mission.sensor.as_grids())),
        partial(simulate, mission, moves=1),
        partial(_warm_up_planner, mission),
    ]


def every_kind() -> list[Mission]:
    """With a lidar and a camera, with grids, among cells, and with a laser."""
    lidar, grids, cells = (load_mission(BUNDLED / f"{name}.yaml") for name in ("rescue", "woodland", "forest"))
    laser = replace(
        lidar.sensor.as_grids(), scan=True, layers=("occupancy",), resolution=LASER_RESOLUTION, range=LASER_RANGE
    )
    return [lidar, grids, cells, replace(lidar, sensor=laser)]


def is_compiled(mission: Mission) -> bool:
    return _receipt(mission).exists()


def precompile(missions: Sequence[Mission], on_compiled: Callable[[str], object]) -> None:
    """For missions with a world. `on_compiled` is given the name of each loop that was not in the cache."""
    # A mission's later rehearsals would wait for its first, so the others' first go before them.
    plans = [_rehearsals(mission) for mission in missions]
    rehearsals = [*plans[0][:2], *(each for plan in plans[1:] for each in plan), *plans[0][2:]]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    context = multiprocessing.get_context("spawn")
    names = context.SimpleQueue()
    pool = ProcessPoolExecutor(min(cores, _MOST_WORKERS), context, _start_worker, (names,))
    try:
        pending = {pool.submit(_rehearse, rehearsal) for rehearsal in rehearsals}
        while pending:
            done, pending = wait(pending, _LOOK, FIRST_EXCEPTION)
            while not names.empty():
                on_compiled(names.get())
            for each in done:
                each.result()
    finally:
        pool.shutdown(cancel_futures=True)
    for mission in missions:
        _receipt(mission).touch()


def _start_worker(names: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _NAMES.append(names)
    # The compiler makes millions of objects that live on, and to look through them for garbage is slow.
    gc.set_threshold(100_000, 50)


def _rehearse(rehearsal: Rehearsal) -> None:
    with jit.sharing_work(_NAMES[0].put):
        rehearsal()


def _receipt(mission: Mission) -> Path:
    """An empty file in the cache for missions of this kind, whose name changes with all that would empty that."""
    vehicle, sensor = mission.vehicle, mission.sensor
    kind = [bool(each) for each in (vehicle.radius, vehicle.footprint, sensor.points, sensor.scan, sensor.camera)]
    sources = sorted((file.name, file.stat().st_mtime_ns) for file in Path(jit.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(repr((kind, sources, sys.version, numba.__version__)).encode()).hexdigest()
    return jit.cache_folder() / f"compiled-{digest[:16]}"
