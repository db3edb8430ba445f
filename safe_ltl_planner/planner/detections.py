"""Places that come and go: what other nodes have detected, and what a search has not covered yet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Floats, Ints
from ..config import Mission
from ..config.actions import left_of
from ..errors import MessageError
from ..messages.task_results import JobCause, JobResult, JobState, Results
from ..synthesis.task import Label

# A thing lies at the mean of its first so many reports. Later ones change nothing.
_REPORTS_AVERAGED = 10
# Of one detection. A detector that reports more is broken, and would slow every decision.
_MOST_THINGS = 1000


@dataclass
class Thing:
    x: float
    y: float
    reports: int = 1
    is_used: bool = False


class Detections:
    """`holds` is by name and cell. Each method that changes it returns, by name, the cells where it did."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._doing = mission.doing
        self._things: dict[str, list[Thing]] = {name: [] for name in self._doing.detections}
        self.holds = {name: np.zeros(mission.grid.cells, bool) for name in self._doing.marks}
        # By cell, where in it a thing lies that is not used up.
        self.points: dict[int, tuple[float, float]] = {}
        self.start_searches()

    def start_searches(self) -> None:
        for name, cells in self._doing.areas.items():
            self.holds[name][list(cells)] = True

    @property
    def conditions(self) -> Label:
        return frozenset(left_of(name) for name, holds in self.holds.items() if holds.any())

    @property
    def absent(self) -> Label:
        """The detections that have no place now."""
        return frozenset(name for name in self._things if not self.holds[name].any())

    def detected_in(self, cell: int) -> Label:
        return frozenset(name for name in self._things if self.holds[name][cell])

    def detect(self, name: str, x: float, y: float) -> dict[str, Ints]:
        """Empty if the report is nothing new."""
        if self._mission.grid.cell_at(x, y) is None:
            raise MessageError(f"({x:.10g}, {y:.10g}) is outside the mission's area")
        things = self._things[name]
        thing = min(things, key=lambda each: math.dist((each.x, each.y), (x, y)), default=None)
        if thing is None or math.dist((thing.x, thing.y), (x, y)) > self._doing.detections[name].radius:
            if len(things) >= _MOST_THINGS:
                raise MessageError(f"the limit is {_MOST_THINGS} places of '{name}'")
            things.append(Thing(x, y))
        elif thing.is_used or thing.reports >= _REPORTS_AVERAGED:
            return {}
        else:
            thing.reports += 1
            thing.x += (x - thing.x) / thing.reports
            thing.y += (y - thing.y) / thing.reports
        return self._place_things()

    def use_up(self, action: str, cell: int) -> dict[str, Ints]:
        """Of each detection that the action uses, one thing in that cell."""
        for name, things in self._things.items():
            there = [thing for thing in things if not thing.is_used and self._cell_of(thing) == cell]
            if there and self._doing.detections[name].used_by == action:
                there[0].is_used = True
        return self._place_things()

    def _cell_of(self, thing: Thing) -> int:
        return int(self._mission.grid.cells_at(np.array(thing.x), np.array(thing.y)))

    def _place_things(self) -> dict[str, Ints]:
        changed = {}
        self.points.clear()
        for name, things in self._things.items():
            points = {self._cell_of(thing): (thing.x, thing.y) for thing in reversed(things) if not thing.is_used}
            cells = np.array(list(points), int)
            changed[name] = np.setxor1d(np.flatnonzero(self.holds[name]), cells)
            self.holds[name][changed[name]] ^= True
            self.points.update(points)
        return changed

    def cover(self, point: Floats) -> dict[str, Ints]:
        """The vehicle is at a point."""
        grid = self._mission.grid
        changed = {}
        for name, search in self._doing.searches.items():
            # A cell must be covered before the vehicle can be at it, or to be there would end the search.
            cells = grid.cells_near(point, max(search.sight, self._mission.reach + grid.cell_size))
            changed[name] = cells[self.holds[name][cells]]
            self.holds[name][cells] = False
        return changed

    def out_of_reach(self, reachable: Ints, considered: Ints) -> dict[str, Ints]:
        """By search that has no `reachable` cell left, the cells that it has left: those `considered`, or else all."""
        found = {}
        for name in self._doing.searches:
            holds = self.holds[name]
            if holds.any() and not holds[reachable].any():
                found[name] = considered[holds[considered]] if holds[considered].any() else np.flatnonzero(holds)
        return found

    def give_up(self, cells: Mapping[str, Ints]) -> None:
        """Takes them for covered."""
        for name, given_up in cells.items():
            self.holds[name][given_up] = False

    def results(self) -> Results:
        finds = [
            JobResult(
                id=f"{name}-{number}",
                kind=name,
                x=thing.x,
                y=thing.y,
                state=JobState.DONE if thing.is_used else JobState.OPEN,
                cause=None if thing.is_used else JobCause.NOT_YET,
            )
            for name, things in self._things.items()
            for number, thing in enumerate(things, 1)
        ]
        return Results(finds=tuple(finds))

    def record(self) -> dict[str, list[Thing]]:
        return self._things

    def stored(self) -> dict[str, Array]:
        return {f"search.{name}": self.holds[name] for name in self._doing.searches}

    def restore(self, record: Mapping[str, list[Thing]], arrays: Mapping[str, Array]) -> None:
        for name, things in self._things.items():
            things[:] = record.get(name, ())
        self._place_things()
        for name in self._doing.searches:
            self.holds[name][:] = arrays.get(f"search.{name}", self.holds[name])
