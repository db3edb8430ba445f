"""The places of one layer, and the order in which they are taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...config import Mission
from ...messages.task_results import JobCause, JobResult
from .job import Job


@dataclass
class Order:
    """`places` are numbers of jobs, and `metres` the way to each from the one before. It `is_due` to be made anew.

    With a charger, the place `last_of_trip` is the last that this charge is planned for.
    """

    places: list[int] = field(default_factory=list)
    metres: list[float] = field(default_factory=list)
    is_due: bool = True
    last_of_trip: int | None = None


class Round:
    """Only its next place is marked, so a plan is as small for a thousand places as for one."""

    def __init__(self, name: str, mission: Mission) -> None:
        self.name = name
        self.layer = layer = mission.doing.layers[name]
        self.action = layer.action
        self.is_carried = self.action in mission.doing.unloads
        self._is_shared = sum(other.region == layer.region for other in mission.doing.layers.values()) > 1
        self.jobs: list[Job] = []
        self.order = Order()
        self.start()

    def start(self) -> None:
        self.jobs = [Job(x, y) for x, y in self.layer.points]
        self.order = Order(list(range(len(self.jobs))), [math.inf] * len(self.jobs))

    def number_of(self, job: Job) -> int:
        return next(number for number, each in enumerate(self.jobs) if each is job)

    def cells_of(self, job: Job) -> tuple[int, ...]:
        return self.layer.features[self.number_of(job)].cells

    @property
    def left(self) -> list[int]:
        return [number for number in self.order.places if self.jobs[number].is_open]

    @property
    def marked(self) -> list[Job]:
        return [self.jobs[number] for number in self.left[:1]]

    @property
    def metres_to_next(self) -> float:
        """As the order was planned."""
        return self.order.metres[self.order.places.index(self.left[0])]

    def expect(self, metres: float) -> None:
        self.order.metres[self.order.places.index(self.left[0])] = metres

    def reorder(self, places: Sequence[int], metres: Sequence[float], last_of_trip: int | None) -> None:
        """The open ones. The others keep their turn, for the next round."""
        others = [
            row for row in zip(self.order.places, self.order.metres, strict=True) if not self.jobs[row[0]].is_open
        ]
        self.order = Order([*(row[0] for row in others), *places], [*(row[1] for row in others), *metres])
        self.order.is_due = False
        self.order.last_of_trip = last_of_trip

    def put_first(self, job: Job) -> None:
        left = sorted(self.left, key=lambda number: self.jobs[number] is not job)
        self.reorder(left, [math.inf] * len(left), None)
        self.order.is_due = True

    def renew(self) -> None:
        """For another round, in the same order. A place with no way to it waits for one to open."""
        for job in self.jobs:
            if job.cause is not JobCause.SKIPPED:
                job.retries = 0
            if job.is_used or job.cause is JobCause.ACTION_FAILED:
                job.is_used = False
                job.cause = None
        self.order.metres[0] = math.inf
        self.order.is_due |= self.order.last_of_trip is not None

    def restore(self, jobs: Sequence[Job], order: Order | None) -> None:
        """A place that has moved in the mission since is a new one."""
        saved = {(number, job.point): job for number, job in enumerate(jobs)}
        self.jobs = [saved.get((number, job.point), job) for number, job in enumerate(self.jobs)]
        if order and sorted(order.places) == list(range(len(self.jobs))):
            self.order = order

    def results(self) -> list[JobResult]:
        region = self.layer.region
        suffix = f"-{self.action}" if self._is_shared and self.action else ""
        return [
            job.result(f"{region}-{number}{suffix}", region, feature.name or None)
            for number, (job, feature) in enumerate(zip(self.jobs, self.layer.features, strict=True), 1)
        ]
