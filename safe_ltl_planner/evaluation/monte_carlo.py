"""Many simulated missions, on all cores or on a cluster."""

import hashlib
import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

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


@dataclass(frozen=True)
class Share:
    """Of the missions, with its 95% interval."""

    value: float
    interval: tuple[float, float]

    @classmethod
    def of(cls, holds: Sequence[bool]) -> "Share":
        return cls(sum(holds) / len(holds), interval(sum(holds), len(holds)))


@dataclass(frozen=True)
class Summary:
    """`shares` is by `safe`, `satisfied` and `violated`."""

    shares: dict[str, Share]
    median_cost_per_round: float | None
    runs: list[tuple[Trial, Outcome]]

    def as_json(self) -> dict[str, object]:
        facts: dict[str, object] = {"missions": len(self.runs)}
        for name, share in self.shares.items():
            facts |= {name: share.value, f"{name}_interval": list(share.interval)}
        runs = [{"mission": trial.mission.name, "seed": trial.seed, **asdict(outcome)} for trial, outcome in self.runs]
        return facts | {"median_cost_per_round": self.median_cost_per_round, "runs": runs}


def summarise(planned: Sequence[Trial], outcomes: Sequence[Outcome]) -> Summary:
    shares = {
        "safe": Share.of([outcome.safe for outcome in outcomes]),
        "satisfied": Share.of([outcome.satisfied for outcome in outcomes]),
        "violated": Share.of([outcome.violated for outcome in outcomes]),
    }
    costs = [outcome.cost_per_round for outcome in outcomes if outcome.cost_per_round is not None]
    return Summary(shares, median(costs) if costs else None, list(zip(planned, outcomes, strict=True)))
