"""From a detector's reports to the things that they are of."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...config import Mission
from ...errors import MessageError
from ...messages.task_results import JobResult, Point
from .job import Job

# A thing lies at the mean of its first so many reports. Later ones change nothing.
_REPORTS_AVERAGED = 10
# Of one detection. A detector that reports more is broken, and would slow every decision.
_MOST_THINGS = 1000
# Seconds. A stamp that is further from the last frame's is of another clock.
OLDEST_REPORT = 10.0
# Seconds after an action in which a report may still show the scene before it.
_LAG = 1.0
# A thing is taken to have gone with its action if it is then silent for so many seconds, and of its own periods.
_SILENCE = 4.0
_SILENT_PERIODS = 3


class Finds:
    """Of one detection, in the order in which they were found."""

    def __init__(self, name: str, mission: Mission) -> None:
        self.name = name
        self._grid = mission.grid
        self._settings = mission.doing.detections[name]
        self._body = mission.vehicle.outer_radius
        self.action = self._settings.used_by
        self.is_carried = self.action in mission.doing.unloads
        self.jobs: list[Job] = []

    def cells_of(self, job: Job) -> tuple[int, ...]:
        return (int(self._grid.cells_at(np.array(job.x), np.array(job.y))),)

    @property
    def marked(self) -> list[Job]:
        """Those that a plan may make for."""
        return [job for job in self.jobs if job.is_open]

    def report(self, point: Point, beside: Sequence[Point], time: float, vehicle: Point) -> bool:
        """`beside` are other things that the detector saw at the same `time`. False if it is nothing new."""
        if self._grid.cell_at(*point) is None:
            raise MessageError(f"({point[0]:.10g}, {point[1]:.10g}) is outside the mission's area")
        points = [(x, y) for x, y in beside if not self._is_a_load((x, y), vehicle)]
        if self._is_a_load(point, vehicle):
            return False
        points.append(point)
        matched = self._match(points, time)
        new = [each for number, each in enumerate(points) if number not in matched and self._is_inside(each)]
        if len(self.jobs) + len(new) > _MOST_THINGS:
            raise MessageError(f"the limit is {_MOST_THINGS} places of '{self.name}'")
        for job in self.jobs:
            if job.latest in new:
                # That report has turned out to be of something else.
                job.x, job.y = _mean_without(job, new)
                job.reports -= 1
                job.latest = None
        own = matched.get(len(points) - 1)
        has_moved = own is not None and self._average(own, point, time)
        stayed = [job for job in matched.values() if job.is_used and not job.stays and _since(job, time) > _LAG]
        for job in stayed:
            job.stays = True
        self.jobs += [Job(*each, found_at=time) for each in new]
        return bool(new or stayed or has_moved)

    def _is_inside(self, point: Point) -> bool:
        return self._grid.cell_at(*point) is not None

    def _is_a_load(self, point: Point, vehicle: Point) -> bool:
        """A detector may see whoever is on board, or has been put down."""
        on_board = any(job.is_on_board for job in self.jobs) and math.dist(point, vehicle) <= self._body
        reach = self._body + self._settings.radius
        return on_board or any(math.dist(point, job.left_at) <= reach for job in self.jobs if job.left_at)

    def _match(self, points: Sequence[Point], time: float) -> dict[int, Job]:
        """By point, a thing of its own within `radius`, if there is one. One that is not done yet comes first."""
        radius = self._settings.radius
        jobs = [job for job in self.jobs if self._may_be_there(job, time)]
        offsets = np.array(points)[:, None] - np.reshape([_mean_without(job, points[:-1]) for job in jobs], (-1, 2))
        distance = np.linalg.norm(offsets, axis=2)
        too_far = 2 * radius * len(points) + 1
        cost = np.where(distance <= radius, distance + radius * np.array([job.is_used for job in jobs]), too_far)
        pairs = zip(*linear_sum_assignment(cost), strict=True)
        return {int(point): jobs[job] for point, job in pairs if distance[point, job] <= radius}

    def _may_be_there(self, job: Job, time: float) -> bool:
        if not job.is_used:
            return True
        if self.is_carried:
            return _since(job, time) <= _LAG
        silence = max(_SILENCE, _SILENT_PERIODS * job.period)
        return not self.action or self._settings.stays or job.stays or _since(job, time) <= _LAG + silence

    def _average(self, job: Job, point: Point, time: float) -> bool:
        is_nearest = all(math.dist(point, job.point) <= math.dist(point, other.point) for other in self.jobs)
        if job.is_used or job.reports >= _REPORTS_AVERAGED or not is_nearest:
            return False
        if job.reports == 1 and job.found_at is not None:
            job.period = abs(time - job.found_at)
        elif job.found_at is not None:
            job.period = min(job.period, abs(time - job.found_at) / job.reports)
        job.reports += 1
        job.latest = point
        job.x += (point[0] - job.x) / job.reports
        job.y += (point[1] - job.y) / job.reports
        return True

    def results(self, is_asked: bool = True) -> list[JobResult]:
        return [
            job.result(f"{self.name}-{number}", self.name, None, is_asked) for number, job in enumerate(self.jobs, 1)
        ]


def _mean_without(job: Job, points: Sequence[Point]) -> Point:
    """Of its reports, less the latest if that is one of the points."""
    if job.latest is None or job.latest not in points:
        return job.point
    x, y = job.latest
    return job.x + (job.x - x) / (job.reports - 1), job.y + (job.y - y) / (job.reports - 1)


def _since(job: Job, time: float) -> float:
    """Seconds since its action. A time long before that is of a clock that has been set back since."""
    seconds = math.inf if job.done_at is None else time - job.done_at
    return math.inf if seconds < -OLDEST_REPORT else seconds
