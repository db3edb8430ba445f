"""All the jobs of a mission, and the cells where their propositions hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Ints
from ...config import Mission
from ...config.actions import left_of
from ...map.ground_map import GroundMap
from ...messages.task_results import JobCause, JobState, Results
from ...synthesis.task import Label
from .finds import Finds
from .job import Job
from .rounds import Order, Round
from .sweep import Sweep, SweepRecord

# Jobs that a reason names. It counts the rest.
_NAMED = 3


@dataclass(frozen=True)
class JobsRecord:
    orders: dict[str, Order] = field(default_factory=dict)
    sweeps: dict[str, SweepRecord] = field(default_factory=dict)


class Jobs:
    """By the name of their proposition. `holds` is by that and by cell, as of the last `mark`."""

    def __init__(self, mission: Mission, ground: GroundMap) -> None:
        self._mission = mission
        doing = mission.doing
        self.finds = {name: Finds(name, mission) for name in doing.detections}
        self.rounds = {name: Round(name, mission) for name in doing.layers}
        self.sweeps = {name: Sweep(name, mission, ground) for name in doing.searches}
        self.holds = {name: np.zeros(mission.grid.cells, bool) for name in doing.marks}
        self._marked: dict[str, Ints] = {name: np.zeros(0, int) for name in doing.marks}
        # By cell, where in it a marked job lies.
        self.points: dict[int, tuple[float, float]] = {}
        # The names that the task's letters tell apart, and the kinds of find that it asks to be served one and all.
        self.asked: Label = frozenset()
        self.served: Label = frozenset()
        self.mark()

    @property
    def kinds(self) -> dict[str, Finds | Round]:
        return {**self.finds, **self.rounds}

    @property
    def conditions(self) -> Label:
        finds = [name for name in self.finds if len(self._marked[name])]
        searches = [name for name, sweep in self.sweeps.items() if sweep.coverage.is_open]
        return frozenset(map(left_of, [*finds, *searches]))

    @property
    def absent(self) -> Label:
        """The detections that have no place now."""
        return frozenset(name for name in self.finds if not len(self._marked[name]))

    @property
    def unfinished(self) -> Label:
        """The rounds that the next place does not end."""
        return frozenset(name for name, each in self.rounds.items() if len(each.left) > 1)

    def cells_of(self, name: str) -> Ints:
        return self._marked[name]

    def detected_in(self, cell: int) -> Label:
        return frozenset(name for name in self.finds if self.holds[name][cell])

    def marked(self, name: str) -> list[Job]:
        """A find that is out of reach stays a place for a task that asks for any one, so that it can say why not."""
        kind = self.kinds[name]
        if isinstance(kind, Finds) and name not in self.served:
            return [job for job in kind.jobs if not (job.is_used and kind.action)]
        return kind.marked

    def mark(self) -> dict[str, Ints]:
        """Follows the jobs' states. Returns by name the cells where `holds` has changed."""
        self.points.clear()
        wanted = {name: self._cell_to_search(sweep) for name, sweep in self.sweeps.items()}
        for name, kind in self.kinds.items():
            wanted[name] = [cell for job in self.marked(name) for cell in kind.cells_of(job)]
            for job in reversed(self.marked(name)):
                if len(own := kind.cells_of(job)) == 1 and not self._is_in_a_place(own[0], kind):
                    self.points[own[0]] = job.point
        changed = {name: np.setxor1d(self._marked[name], np.array(cells, int)) for name, cells in wanted.items()}
        for name, cells in changed.items():
            self.holds[name][cells] ^= True
            self._marked[name] = np.unique(np.array(wanted[name], int))
        return {name: cells for name, cells in changed.items() if len(cells)}

    def _cell_to_search(self, sweep: Sweep) -> list[int]:
        """Until it is first steered, any cell in reach will do."""
        aim = sweep.state.aim and self._mission.grid.cell_at(*sweep.state.aim)
        return [self._mission.home[0] if aim is None else aim] if sweep.coverage.is_open else []

    def _is_in_a_place(self, cell: int, kind: Finds | Round) -> bool:
        """A region that the task names holds in the whole of its cell, and a job there goes with it."""
        own = {kind.layer.region} if isinstance(kind, Round) else set()
        regions = self._mission.regions
        return any(cell in regions[name] for name in self.asked.intersection(regions) - own)

    def served_by(self, action: str, cell: int) -> Iterator[tuple[Finds | Round, Job]]:
        """Of each kind, the job that an action in a cell is for. One whose action was given up may yet succeed."""
        for name, kind in self.kinds.items():
            if kind.action == action and (name in self.finds or name in self.asked):
                failed = [job for job in kind.jobs if job.cause is JobCause.ACTION_FAILED]
                if job := next((job for job in [*self.marked(name), *failed] if cell in kind.cells_of(job)), None):
                    yield kind, job

    def unload(self, action: str, point: tuple[float, float], now: float) -> None:
        for kind in self.kinds.values():
            if self._mission.doing.unloads.get(kind.action) == action:
                for job in filter(lambda job: job.is_on_board, kind.jobs):
                    job.is_on_board = False
                    job.left_at = point
                    job.done_at = now

    @property
    def shortfall(self) -> str | None:
        """In words, the task's jobs that are out of reach."""
        searches = [
            f"{max(100 * sweep.coverage.out_of_reach, 0.1):.1f}% of '{name}'"
            for name, sweep in self.sweeps.items()
            if name in self.asked and sweep.coverage.has_ended_short
        ]
        failed = [
            kind for name, kind in self.kinds.items() if name in self.asked and any(job.cause for job in kind.jobs)
        ]
        jobs = [job for kind in failed for job in kind.results() if job.state is JobState.OUT_OF_REACH]
        named = [f"{job.id} ({job.cause.words})" for job in jobs[:_NAMED] if job.cause]
        more = [f"{len(jobs) - _NAMED} more"] if len(jobs) > _NAMED else []
        return f"out of reach: {', '.join([*searches, *named, *more])}" if searches or jobs else None

    def progress_of(self, name: str) -> str:
        """In words, for a search or a round."""
        if name in self.sweeps:
            return f"searching '{name}', of which {self.sweeps[name].coverage.covered:.0%} is seen"
        each = self.rounds[name]
        return (
            f"{sum(job.is_used for job in each.jobs)} of the {len(each.jobs)} places of '{each.layer.region}' are done"
        )

    def results(self) -> Results:
        return Results(
            searches={name: sweep.coverage.result() for name, sweep in self.sweeps.items()},
            finds=tuple(job for name, each in self.finds.items() for job in each.results(name in self.asked)),
            places=tuple(job for each in self.rounds.values() for job in each.results()),
        )

    def things(self) -> dict[str, list[Job]]:
        return {name: kind.jobs for name, kind in self.kinds.items()}

    def record(self) -> JobsRecord:
        orders = {name: each.order for name, each in self.rounds.items()}
        return JobsRecord(orders, {name: sweep.record() for name, sweep in self.sweeps.items()})

    def stored(self) -> dict[str, Array]:
        return {name: array for sweep in self.sweeps.values() for name, array in sweep.stored().items()}

    def restore(self, things: Mapping[str, list[Job]], record: JobsRecord, arrays: Mapping[str, Array]) -> None:
        for name, finds in self.finds.items():
            finds.jobs = list(things.get(name, ()))
        for name, each in self.rounds.items():
            each.restore(things.get(name, ()), record.orders.get(name))
        for name, sweep in self.sweeps.items():
            sweep.restore(record.sweeps.get(name), arrays)
        self.mark()
