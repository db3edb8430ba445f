"""Many simulated missions, on all cores."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any

from scipy.special import betaincinv

from ..mission import Mission
from ..simulation.judge import Outcome
from .run import simulate


@dataclass(frozen=True)
class Trial:
    mission: Mission
    seed: int
    moves: int
    unsafe: bool

    def run(self) -> Outcome:
        return simulate(self.mission, self.seed, self.moves, unsafe=self.unsafe)


def trials(missions: Sequence[Mission], seeds: int, first_seed: int, moves: int, unsafe: bool) -> list[Trial]:
    """Every trial has a seed of its own, so that no two share their luck."""
    return [
        Trial(missions[number // seeds], first_seed + number, moves, unsafe) for number in range(len(missions) * seeds)
    ]


def run_all(planned: Sequence[Trial], jobs: int | None = None) -> Iterator[Outcome]:
    """The outcomes in the order of the trials."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(jobs or cores, len(planned))
    if jobs <= 1:
        yield from map(Trial.run, planned)
        return
    # The missions are the parallel work; threads inside each would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        yield from pool.map(Trial.run, planned)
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
