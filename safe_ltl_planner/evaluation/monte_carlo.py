"""Many simulated missions, on all cores or on a cluster."""

import hashlib
import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

from scipy.special import betaincinv

from ..simulation.judge import Outcome
from .cluster import run_on_cluster
from .journal import Journal, code_digest, mission_digest
from .trial import Trial


def run_all(
    planned: Sequence[Trial], jobs: int | None = None, scheduler: str | None = None, resume: Path | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Each outcome with its trial's place in `planned`, as they end. Those in the file `resume` are not run again."""
    journal, keys = (Journal(resume), _keys(planned)) if resume else (None, [])
    done = {number: journal.outcomes[key] for number, key in enumerate(keys) if journal and key in journal.outcomes}
    yield from done.items()
    if not (numbers := [number for number in range(len(planned)) if number not in done]):
        return
    left = [planned[number] for number in numbers]
    for place, outcome in run_on_cluster(left, scheduler) if scheduler else _run_here(left, jobs):
        if journal:
            journal.add(keys[numbers[place]], outcome)
        yield numbers[place], outcome


def _keys(planned: Sequence[Trial]) -> list[str]:
    """Two trials have the same key only if they must have the same outcome."""
    missions = {id(trial.mission): trial.mission for trial in planned}
    digests = {key: mission_digest(mission) for key, mission in missions.items()}
    names = ((code_digest(), digests[id(trial.mission)], trial.seed, trial.moves, trial.unsafe) for trial in planned)
    return [hashlib.sha256(repr(name).encode()).hexdigest() for name in names]


def _run_here(planned: Sequence[Trial], jobs: int | None) -> Iterator[tuple[int, Outcome]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(jobs or cores, len(planned))
    if jobs <= 1:
        yield from enumerate(map(Trial.run, planned))
        return
    # The missions are the parallel work; threads inside each would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        futures = {pool.submit(trial.run): number for number, trial in enumerate(planned)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def interval(successes: int, count: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95% interval of a share."""
    low = float(betaincinv(successes, count - successes + 1, 0.025)) if successes else 0.0
    high = float(betaincinv(successes + 1, count - successes, 0.975)) if successes < count else 1.0
    return round(low, 4), round(high, 4)


def summarise(planned: Sequence[Trial], outcomes: Sequence[Outcome]) -> dict[str, Any]:
    summary: dict[str, Any] = {"missions": len(outcomes)}
    for name in ("safe", "satisfied", "violated"):
        count = sum(getattr(outcome, name) for outcome in outcomes)
        summary |= {name: count / len(outcomes), f"{name}_interval": interval(count, len(outcomes))}
    costs = [outcome.cost_per_round for outcome in outcomes if outcome.cost_per_round is not None]
    runs = [
        {"mission": trial.mission.name, "seed": trial.seed, **asdict(outcome)}
        for trial, outcome in zip(planned, outcomes, strict=True)
    ]
    return summary | {"median_cost_per_round": median(costs) if costs else None, "runs": runs}
