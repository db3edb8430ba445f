"""One find, or one place of a layer."""

from dataclasses import dataclass

from ...messages.task_results import JobCause, JobResult, JobState

# Tries that a job gets by itself after it was out of reach. A way that flickers must not keep the vehicle out for ever.
MOST_RETRIES = 6
# Seconds before the first of them. Each later one waits twice as long.
_FIRST_WAIT = 2.0


@dataclass
class Job:
    """It `is_used` once its action is done. It has a `cause` while it is out of reach, and has had since `failed_at`.

    `is_used` and `reports` are the keys of earlier saved states.
    """

    x: float
    y: float
    reports: int = 1
    is_used: bool = False
    found_at: float | None = None
    done_at: float | None = None
    cause: JobCause | None = None
    failed_at: float = 0.0
    retries: int = 0
    # Of a load: whether it is on the vehicle, and where it was put down.
    is_on_board: bool = False
    left_at: tuple[float, float] | None = None
    # Of a find: the seconds between its reports, the latest in its mean, and whether they went on after its action.
    period: float = 0.0
    latest: tuple[float, float] | None = None
    stays: bool = False

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y

    @property
    def is_open(self) -> bool:
        return not (self.is_used or self.cause)

    def finish(self, now: float, is_carried: bool) -> None:
        self.is_used = True
        self.cause = None
        self.done_at = now
        self.is_on_board = is_carried

    def give_up(self, cause: JobCause, now: float, is_final: bool) -> None:
        """One that `is_final` waits for an operator."""
        self.cause = cause
        self.failed_at = now
        self.retries = MOST_RETRIES if is_final else self.retries

    def may_retry(self, now: float) -> bool:
        has_waited = not 0 <= now - self.failed_at < _FIRST_WAIT * 2**self.retries
        return bool(self.cause) and self.retries < MOST_RETRIES and has_waited

    def retry(self) -> None:
        self.cause = None
        self.retries += 1

    def reopen(self) -> None:
        self.cause = None
        self.retries = 0

    def result(self, name: str, kind: str, own_name: str | None = None, is_asked: bool = True) -> JobResult:
        is_done = self.is_used and not self.is_on_board
        waiting = JobCause.ON_BOARD if self.is_on_board else JobCause.NOT_YET if is_asked else JobCause.NOT_ASKED
        return JobResult(
            id=name,
            kind=kind,
            x=round(self.x, 2),
            y=round(self.y, 2),
            state=JobState.DONE if is_done else JobState.OUT_OF_REACH if self.cause else JobState.OPEN,
            cause=None if is_done else self.cause or waiting,
            name=own_name,
            found_at=self.found_at,
            done_at=self.done_at if is_done else None,
        )
