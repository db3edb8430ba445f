"""The task's actions: the one under way, the tries at each place, and what has been learnt of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..config.task_settings import Action

# Before any call, an action counts as having failed once and succeeded nine times.
_PRIOR_FAILURES = 1.0
_PRIOR_SUCCESSES = 9.0
# Seconds: a first guess for a service that the mission gives no time for, and the pause before another try.
_CALL_SECONDS = 5.0
_RETRY_PAUSE = 1.0


@dataclass
class Tally:
    successes: int = 0
    failures: int = 0
    seconds: float = 0.0


@dataclass
class Attempt:
    """One action in one cell, through all its tries. `first_call` and `call` number its first and its latest.

    `is_placed` is False on plain ground. `since` is when the latest try began or, once that has failed, ended.
    """

    action: str
    cell: int
    is_placed: bool
    first_call: int
    call: int = 0
    since: float = -math.inf
    is_under_way: bool = False
    failures: int = 0
    # Why it was given up, and whether a try may have taken effect all the same.
    fault: str | None = None
    may_have_worked: bool = False
    # A job is out of reach for it, so it does not bar its place to others.
    is_passed_on: bool = False


@dataclass(frozen=True)
class ActionsRecord:
    calls: int = 0
    tallies: dict[str, Tally] = field(default_factory=dict)
    job: Attempt | None = None
    given_up: list[Attempt] = field(default_factory=list)


class Actions:
    """Times are on the frames' clock. `ended` and `pass_time` return the job that has just succeeded, if one has."""

    def __init__(self, settings: Mapping[str, Action]) -> None:
        self._settings = settings
        self._tallies = {name: Tally() for name in settings}
        self._calls = 0
        self.job: Attempt | None = None
        self.given_up: list[Attempt] = []

    @property
    def under_way(self) -> Attempt | None:
        return self.job if self.job and self.job.is_under_way else None

    @property
    def barring(self) -> list[Attempt]:
        """Those that were given up, and keep the vehicle from trying again at their places."""
        return [each for each in self.given_up if not each.is_passed_on]

    @property
    def call(self) -> int | None:
        """The number of the service call that is awaited."""
        job = self.under_way
        return job.call if job and self._settings[job.action].service else None

    def seconds(self, name: str) -> float:
        """The mean time until it has succeeded."""
        action = self._settings[name]
        tally = self._tallies[name]
        if not action.service:
            return action.seconds
        calls = tally.successes + tally.failures
        each = ((action.seconds or _CALL_SECONDS) + tally.seconds) / (1 + calls)
        return each * (_PRIOR_SUCCESSES + _PRIOR_FAILURES + calls) / (_PRIOR_SUCCESSES + tally.successes)

    def risk(self, name: str) -> float:
        """That all its tries at one place fail, by the Beta belief about its chance of failing."""
        action = self._settings[name]
        tally = self._tallies[name]
        if not action.service:
            return 0.0
        failures = _PRIOR_FAILURES + tally.failures
        calls = failures + _PRIOR_SUCCESSES + tally.successes
        return math.prod((failures + more) / (calls + more) for more in range(action.tries))

    def may_start(self, now: float) -> bool:
        return self.job is None or not (self.job.is_under_way or 0 <= now - self.job.since < _RETRY_PAUSE)

    def next_call(self, name: str) -> int | None:
        return self._calls + 1 if self._settings[name].service else None

    def start(self, name: str, cell: int, is_placed: bool, now: float) -> None:
        self._calls += 1
        if self.job is None or (self.job.action, self.job.cell) != (name, cell):
            self.job = Attempt(name, cell, is_placed, self._calls)
        self.job.call = self._calls
        self.job.since = now
        self.job.is_under_way = True

    def interrupt(self) -> None:
        """A time to stand starts anew. A call cannot be taken back, so its answer still counts when it comes."""
        if self.job and not self._settings[self.job.action].service:
            self.job = None

    def ended(self, call: int, success: bool, now: float) -> Attempt | None:
        """A success counts even if it comes late, since the thing was done."""
        jobs = [*self.given_up, *filter(None, [self.job])]
        job = next((each for each in jobs if each.first_call <= call <= each.call), None)
        if job and success:
            return self._succeed(job, now)
        if job and job.is_under_way and call == job.call:
            self._fail(job, now, "its service refused or failed", is_known=True)
        return None

    def pass_time(self, now: float) -> Attempt | None:
        if (job := self.under_way) is None:
            return None
        action = self._settings[job.action]
        job.since = min(job.since, now)
        if not action.service and now - job.since >= action.seconds:
            return self._succeed(job, now)
        if action.service and now - job.since > action.timeout:
            self._fail(job, now, f"its service '{action.service}' did not answer", is_known=False)
        return None

    def _succeed(self, job: Attempt, now: float) -> Attempt:
        tally = self._tallies[job.action]
        tally.successes += 1
        if job.is_under_way:
            tally.seconds += now - job.since
        self.given_up = [each for each in self.given_up if each is not job]
        if job is self.job:
            self.job = None
        return job

    def _fail(self, job: Attempt, now: float, cause: str, is_known: bool) -> None:
        """`is_known` if the call surely had no effect."""
        action = self._settings[job.action]
        tally = self._tallies[job.action]
        tally.failures += 1
        tally.seconds += now - job.since
        job.failures += 1
        job.may_have_worked |= not is_known
        job.since = now
        job.is_under_way = False
        if job.failures >= action.tries:
            job.fault = f"'{job.action}' was given up after try {job.failures}: {cause}"
        elif not (is_known or action.repeatable):
            job.fault = f"'{job.action}' may or may not have been done, and is not repeatable: {cause}"
        if job.fault:
            self.given_up.append(job)
            self.job = None

    def record(self) -> ActionsRecord:
        return ActionsRecord(self._calls, self._tallies, self.job, self.given_up)

    def restore(self, record: ActionsRecord) -> None:
        """The answer to a call that was under way went to the node that has ended."""
        self._calls = record.calls
        self._tallies |= {name: tally for name, tally in record.tallies.items() if name in self._settings}
        self.given_up = [job for job in record.given_up if job.action in self._settings]
        if record.job and record.job.action in self._settings:
            self.job = record.job
        self.interrupt()
        if job := self.under_way:
            self._fail(job, job.since, "the planner was restarted during its call", is_known=False)
