"""The latest that the nodes have said, as every viewer is to see it. Times are on the server's steady clock."""

import math
import uuid
from collections.abc import Mapping
from typing import Any

from ..messages.picture import Entry, GroundUpdate, Level, Point, Site, Status, Summary, Whereabouts
from ..messages.task_results import JobResult, JobState
from .pyramid import Pyramid

_MOST_ENTRIES = 500
# Seconds after which a node counts as lost. The planner may take a second or two over an order.
SILENT = 5.0
# Seconds for which the executor's pose goes before the planner's.
_FRESH_POSE = 1.0


class Board:
    """A viewer is sent each of the `parts` that differs, and of `jobs` and `entries` each value.

    So they are replaced, and never changed. Only the `track` grows in place.
    """

    def __init__(self) -> None:
        self.site: Site | None = None
        self.parts: dict[str, Any] = {}
        self.jobs: dict[str, Any] = {}
        self.entries: dict[str, Any] = {}
        self.ground = Pyramid()
        self.track: list[Point] = []
        self.lacks_ground = False
        # The last `results`, as they came.
        self.results: str | None = None
        # When the planner was last heard, and what it said.
        self.heard: float | None = None
        self._status: Status | None = None
        # When the executor last said where the vehicle is.
        self.placed = -math.inf
        self._executor_heard: float | None = None
        self._lost = set[str]()
        self._next_update = ("", 0)
        # What cannot be timed before the planner has said what its clocks read.
        self._untimed: list[Entry] = []
        self._finds: dict[str, JobResult] = {}
        self._found: dict[str, JobState] = {}

    def planners_time(self, now: float) -> float | None:
        return self._status.time + now - self.heard if self._status and self.heard is not None else None

    def take_site(self, site: Site) -> None:
        self.site = site
        self.parts = self.parts | {
            "site": site.model_dump(mode="json", exclude={"source", "digest", "ground", "edits"})
        }

    def take_status(self, status: Status, now: float) -> None:
        if self._status is None and not self._next_update[0]:
            # The planner may be in the middle of a stream to another listener.
            self.lacks_ground = True
        self.heard = now
        self._status = status
        is_placed = now - self.placed < _FRESH_POSE
        self.parts = self.parts | status.model_dump(
            mode="json", exclude={"time", "stamp", *(["pose"] if is_placed else [])}
        )
        self._is_back("planner", now)
        while self._untimed:
            self.take_entry(self._untimed.pop(0))
        self._enter_finds()

    def take_entry(self, entry: Entry) -> None:
        if self._status is None or self.heard is None:
            self._untimed.append(entry)
        else:
            self._enter(entry, self.heard + entry.time - self._status.time)

    def _enter(self, entry: Entry, time: float) -> None:
        if entry.id in self.entries:
            return
        entries = self.entries | {entry.id: entry.model_dump(mode="json") | {"time": round(time, 1)}}
        if len(entries) > _MOST_ENTRIES:
            del entries[next((name for name, each in entries.items() if each["kind"] != "find"), next(iter(entries)))]
        self.entries = entries

    def take_results(self, summary: Summary, text: str) -> None:
        self.results = text
        self.parts = self.parts | {"searches": summary.model_dump(include={"searches"})["searches"]}
        self.jobs = {job.id: _job(job, False) for job in summary.places} | {
            job.id: _job(job, True) for job in summary.finds
        }
        # A planner that starts afresh counts its finds from 1 again.
        self._finds = {f"{find.id} {find.found_at}": find for find in summary.finds}
        self._enter_finds()

    def _enter_finds(self) -> None:
        if self._status is None or self._status.stamp is None or self.heard is None:
            return
        for name, find in self._finds.items():
            before = self._found.get(name)
            self._found[name] = find.state
            if before is None:
                self._enter_find(name, find, f"Found: {find.id}", find.found_at, find.state is not JobState.DONE)
            if find.state is JobState.DONE and before is not find.state:
                self._enter_find(f"{name} done", find, f"Done: {find.id}", find.done_at, False)
            if find.state is JobState.OUT_OF_REACH and before is not find.state:
                self._enter_find(f"{name} {find.cause}", find, f"Out of reach: {find.id}", None, True)

    def _enter_find(self, name: str, find: JobResult, title: str, stamp: float | None, calls: bool) -> None:
        latest = self._status and self._status.stamp
        time = (self.heard or 0.0) - (max(latest - stamp, 0.0) if latest and stamp is not None else 0.0)
        detail = find.cause.words if find.cause and find.state is JobState.OUT_OF_REACH and stamp is None else ""
        at = (round(find.x, 2), round(find.y, 2))
        self._enter(
            Entry(id=name, time=time, kind="find", title=title, detail=detail, calls=calls, job=find.id, at=at), time
        )

    def take_ground(self, update: GroundUpdate) -> None:
        """It `lacks_ground` if some before this are missing, and the planner must then send all anew."""
        if update.number == 0:
            self.ground = Pyramid()
            self.track = []
        self.lacks_ground = update.number > 0 and (update.stream, update.number) != self._next_update
        if not self.lacks_ground:
            self._next_update = (update.stream, update.number + 1)
            self.ground.take(update)
            self.track += update.track

    def take_executor(self, values: Mapping[str, str], error: str | None, now: float) -> None:
        """From its diagnostics."""
        self._executor_heard = now
        self._is_back("executor", now)
        state = values["state"]
        is_guided = state in ("driving", "waiting")
        status = error or ("following the planner" if is_guided else values["status"])
        executor = {"state": state, "status": status, "is_guided": is_guided, "is_faulty": bool(error)}
        self.parts = self.parts | {"executor": executor}

    def take_pose(self, whereabouts: Whereabouts, now: float) -> None:
        self.placed = now
        self.parts = self.parts | {"pose": list(whereabouts.pose)}
        if whereabouts.ground:
            self.ground.sketch(whereabouts.ground)

    def pass_time(self, now: float) -> None:
        for node, heard in (("planner", self.heard), ("executor", self._executor_heard)):
            if heard is not None and now - heard > SILENT and node not in self._lost:
                self._lost.add(node)
                self._note(f"The {node} is silent", now, "fault")
        if "executor" in self._lost:
            silent = {"state": "silent", "status": "the executor is silent", "is_guided": False, "is_faulty": True}
            self.parts = self.parts | {"executor": silent}

    def _is_back(self, node: str, now: float) -> None:
        if node in self._lost:
            self._lost.remove(node)
            self._note(f"The {node} is back", now, "ok")

    def _note(self, title: str, now: float, level: Level) -> None:
        self._enter(
            Entry(id=uuid.uuid4().hex, time=now, kind="fault", title=title, level=level, calls=level != "ok"), now
        )


def _job(job: JobResult, is_find: bool) -> dict[str, object]:
    return {
        "id": job.id,
        "name": job.name or job.id,
        "at": (round(job.x, 2), round(job.y, 2)),
        "state": job.state,
        "cause": job.cause and job.cause.words,
        "is_find": is_find,
    }
