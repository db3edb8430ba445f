"""Shares, times, positions and states as the reports of results write them."""

import math
from datetime import datetime, timezone
from itertools import pairwise

import numpy as np

from ..config import Mission
from ..messages.task_results import JobCause, JobResult, JobState, Results, SearchResult

# A simulator's clock starts at 0, and so does a computer's that was never set. This is 2001.
_FIRST_REAL_TIME = 1e9
# The year 9999, after which Python has no dates.
_LAST_REAL_TIME = 2.5e11


def percent(share: float) -> str:
    """Never 100% of what is not whole, nor 0% of what is not nothing."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{min(share, 0.999) if share < 1 else 1:.1%}".replace(".0%", "%")


def square_metres(area: float) -> str:
    return f"{area:.1f} m²" if area < 10 else f"{area:,.0f} m²"


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def iso_time(stamp: float | None) -> str | None:
    """None unless the clock told the time of day."""
    if stamp is None or not _FIRST_REAL_TIME < stamp < _LAST_REAL_TIME:
        return None
    return datetime.fromtimestamp(stamp, timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")


def moment(stamp: float | None, results: Results) -> str:
    """The time of day, or else the time since the track began."""
    if stamp is None:
        return ""
    if time := iso_time(stamp):
        return time.replace("T", " ").replace("Z", " UTC")
    began = results.track[0][0] if results.track else 0.0
    return f"after {duration(max(stamp - began, 0.0))}"


def position(x: float, y: float, mission: Mission) -> str:
    """Latitude first, as it is read out and typed into a receiver."""
    if mission.georeference is None:
        return f"x {x:.1f} m, y {y:.1f} m"
    longitude, latitude = mission.georeference.to_degrees(np.array([[x, y]]))[0]
    return f"{latitude:.6f}, {longitude:.6f}"


def state_of(job: JobResult) -> str:
    state = job.state.replace("_", " ")
    return f"{state}: {job.cause.words}" if job.cause else state


def coverage_of(search: SearchResult) -> str:
    return f"{percent(search.covered)} of {square_metres(search.square_metres)} covered"


def metres_driven(results: Results) -> float:
    return sum(math.dist(start[1:], end[1:]) for start, end in pairwise(results.track))


def track_of(results: Results, mission: Mission) -> str:
    if not results.track:
        return "No position was recorded."
    last, x, y = results.track[-1]
    driven = f"{metres_driven(results):,.0f} m in {duration(max(last - results.track[0][0], 0.0))}"
    when = f", {moment(last, results)}" if iso_time(last) else ""
    return f"{driven}, ending at {position(x, y, mission)}{when}"


def verdict(results: Results) -> tuple[JobState, str]:
    """The worst state of any job, and a sentence that names what is left."""
    states = {f"the search '{name}'": search.state for name, search in results.searches.items()}
    jobs = [job for job in (*results.finds, *results.places) if job.cause is not JobCause.NOT_ASKED]
    states |= {job.name or job.id: job.state for job in jobs}
    reported = [find.id for find in results.finds if find.cause is JobCause.NOT_ASKED]
    still_open = [name for name, state in states.items() if state is JobState.OPEN]
    beyond = [name for name, state in states.items() if state is JobState.OUT_OF_REACH]
    left = {"Still open": still_open, "Out of reach, wholly or in part": beyond, "Found, and not served": reported}
    details = "".join(f" {heading}: {_listed(names)}." for heading, names in left.items() if names)
    if still_open:
        return JobState.OPEN, f"Not finished.{details}"
    if beyond:
        return JobState.OUT_OF_REACH, f"Partly fulfilled.{details}"
    if reported:
        return JobState.OPEN, f"{'The search is done.' if results.searches else ''}{details}".strip()
    return JobState.DONE, "Nothing is left to search or to serve." if states else "There is no search, and no find."


def _listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
