"""What the planner says for the page besides the ground: its status, and the entries of the time line."""

import time
import uuid
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from ..arrays import Floats
from ..causes import Cause
from ..config.maps.shapes import patches
from ..config.rules import HAZARD
from ..messages.decision import Decision
from ..messages.orders import Answer
from ..messages.picture import Entry, Level, Point, Progress, Sensor, Status
from ..messages.routed_policy import RoutedPolicy
from ..session.planner import Planner
from ..session.session import Session
from .words import errand_of, progress_of

# Metres by which a line on the page may leave the true one, at first; and its most points.
_TOLERANCE = 0.05
_MOST_POINTS = 150
# Of what is sensed: the chance at which it is shown, and the most patches of each kind.
_LIKELY = 0.9
_MOST_PATCHES = 30
# Seconds: after which a sensor is late, and before the same trouble is entered again.
_LATE = 1.0
_AGAIN = 30.0
# Someone must do something about these, or would want to know at once.
_ENDS = (Cause.FULFILLED, Cause.PARTLY_FULFILLED)
_PASSING = (Cause.WAY_BLOCKED, Cause.LOW_CHARGE)


class Feed:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._decision: Decision | None = None
        self._progress: Progress | None = None
        self._sensed: list[tuple[str, float, float]] = []
        self._plan: list[Point] = []
        self._way_home: list[Point] = []
        self._errors: Sequence[str] = ()
        self._noted: Decision | None = None
        self._entered: dict[str, float] = {}

    def status(self, ages: Mapping[str, float], timeout: float, errors: Sequence[str]) -> Status:
        """`ages` are by topic the seconds since it was heard. It is silent after `timeout`."""
        session = self._session
        if session.decision and session.decision is not self._decision:
            self._follow(session.decision)
        frame = session.frame
        battery = session.intake.battery
        missing = ", ".join(session.intake.missing())
        return Status(
            time=time.time(),
            stamp=frame.time if frame else None,
            pose=(round(frame.pose.x, 2), round(frame.pose.y, 2), round(frame.pose.yaw, 2)) if frame else None,
            is_paused=session.is_paused,
            progress=self._progress,
            sensed=self._sensed,
            plan=self._plan,
            way_home=self._way_home,
            charge=round(battery.percentage, 3) if battery and np.isfinite(battery.percentage) else None,
            sensors=self._sensors(ages, timeout),
            errors=list(errors) if session.decision else [f"it has nothing yet from {missing}"],
        )

    def _follow(self, decision: Decision) -> None:
        policy = decision.return_policy
        self._decision = decision
        planner = self._session.planner
        meaning = planner.mission.meaning if planner.has_own_task else ()
        self._progress = progress_of(decision, errand_of(planner.body, meaning) if planner.body else None)
        self._sensed = _sensed(planner)
        self._plan = _simplified(np.array([(pose.x, pose.y) for pose in planner.planned_path()]))
        self._way_home = _simplified(policy.route) if isinstance(policy, RoutedPolicy) else []

    def _sensors(self, ages: Mapping[str, float], timeout: float) -> list[Sensor]:
        session = self._session
        found: dict[str, tuple[Level, str]] = {
            topic: ("fault", "silent") if age > timeout else ("warning", "late") if age > _LATE else ("ok", "working")
            for topic, age in ages.items()
        }
        found |= {topic: ("ok", "working") for topic in session.mission.sensor.watch if topic not in found}
        faults = [*session.intake.health.contradictions, session.fault]
        found |= {fault.source: ("fault", fault.symptom) for fault in faults if fault}
        return [Sensor(name=name, level=level, note=note) for name, (level, note) in found.items()]

    def entries(self, errors: Sequence[str]) -> list[Entry]:
        """For what has changed since the last call."""
        entries = [
            _entry("fault", "Fault", error, "fault", calls=True) for error in errors if error not in self._errors
        ]
        if self._errors and not errors:
            entries.append(_entry("fault", "The fault is over"))
        self._errors = errors
        before, decision = self._noted, self._session.decision
        self._noted = decision
        if decision and (before is None or (before.cause, before.parked) != (decision.cause, decision.parked)):
            entries += _turn_of_events(before, decision)
        return [entry for entry in entries if self._is_news(entry)]

    def _is_news(self, entry: Entry) -> bool:
        """A trouble that comes and goes must not bury the rest."""
        now = time.monotonic()
        self._entered = {words: then for words, then in self._entered.items() if now - then < _AGAIN}
        words = f"{entry.title} {entry.detail}"
        is_news = words not in self._entered
        self._entered.setdefault(words, now)
        return is_news


def entry_of(order: str, answer: Answer) -> Entry:
    """`order` is in words."""
    title = f"{order[:1].upper()}{order[1:]}"
    if not answer.accepted:
        return _entry("order", f"Refused – {title}", answer.reason, "warning")
    return _entry("order", title, answer.reason, "warning" if answer.harm else "ok")


def _turn_of_events(before: Decision | None, decision: Decision) -> list[Entry]:
    progress = progress_of(decision)
    if before and before.cause is decision.cause:
        return [_entry("task", "Arrived home")] if decision.parked else []
    if decision.cause in _ENDS:
        return [_entry("task", progress.headline, progress.why, progress.level, calls=True)]
    if progress.level != "ok":
        return [_entry("fault", progress.headline, progress.why, progress.level, decision.cause not in _PASSING)]
    if before is None or progress_of(before).level != "ok":
        return [_entry("task", progress.headline)]
    return []


def _entry(kind: str, title: str, detail: str = "", level: Level = "ok", calls: bool = False) -> Entry:
    fields = {"kind": kind, "title": title, "detail": detail, "level": level, "calls": calls}
    return Entry.from_data(fields | {"id": uuid.uuid4().hex, "time": time.time()})


def _sensed(planner: Planner) -> list[tuple[str, float, float]]:
    """What the task names and the sensors have found, such as water: a point for each patch of cells."""
    grid = planner.mission.grid
    names = sorted(set(planner.backend.automaton.propositions).intersection(planner.mission.rules) - {HAZARD})
    found = []
    for name in names:
        if planner.body:
            places = planner.body.beliefs.places
            cells = [cell for cell, spot in places.spots.items() if name in places.labels.label(cell, spot.kind)]
            middles = {cell: places.place(cell).middle for cell in cells}
        else:
            cells = np.flatnonzero(planner.belief_map().chance[name] > _LIKELY).tolist()
            middles = {cell: grid.centres[cell] for cell in cells}
        for patch in patches(np.array(sorted(cells), int), grid)[:_MOST_PATCHES] if cells else ():
            x, y = middles[int(patch[len(patch) // 2])].round(1).tolist()
            found.append((name, x, y))
    return found


def _simplified(points: Floats) -> list[Point]:
    if len(points) < 2:
        return []
    tolerance = _TOLERANCE
    line = shapely.LineString(points)
    while len((thin := line.simplify(tolerance, preserve_topology=False)).coords) > _MOST_POINTS:
        tolerance *= 2
    return [(x, y) for x, y in shapely.get_coordinates(thin).round(2).tolist()]
