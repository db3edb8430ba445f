"""A sweep on a Dask cluster. The scheduler gives the missions of a lost worker to the others."""

import pickle
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError

from ..errors import InputError
from ..simulation.judge import Outcome
from .journal import code_digest
from .trial import Trial

# Seconds. A scheduler that is up answers at once.
_CONNECT_TIMEOUT = 10.0


def run_on_cluster(planned: Sequence[Trial], address: str) -> Iterator[tuple[int, Outcome]]:
    """Each outcome with its trial's place in `planned`, as they end."""
    try:
        import distributed  # noqa: PLC0415 - an extra
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package with its [cluster] extra") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise InputError(f"--scheduler: no Dask scheduler answers at '{address}': {cause}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"the cluster at {address} has no worker yet; waiting for one", stacklevel=1)
        # A mission is sent once. As a task, and not as scattered data, it outlives the worker that holds it.
        missions = {id(trial.mission): trial.mission for trial in planned}
        sent = {key: client.submit(bytes, pickle.dumps(mission), pure=False) for key, mission in missions.items()}
        futures = {
            client.submit(
                _run, code_digest(), sent[id(trial.mission)], trial.seed, trial.moves, trial.unsafe, pure=False
            ): number
            for number, trial in enumerate(planned)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            trial = planned[futures[future]]
            try:
                yield futures[future], future.result()
            except (distributed.KilledWorker, CancelledError, OSError) as cause:
                raise InputError(
                    f"--scheduler: the cluster lost {trial.mission.name} with seed {trial.seed}: {cause}"
                ) from None


def _run(code: str, mission: bytes, seed: int, moves: int, unsafe: bool) -> Outcome:
    if code != code_digest():
        raise InputError("--scheduler: a worker has another version of safe_ltl_planner; install the same on all")
    return Trial(pickle.loads(mission), seed, moves, unsafe).run()
