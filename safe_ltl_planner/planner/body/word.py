"""The task, and how far the vehicle's drive has got through it."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief.blocks import WHERE_WRONG_ONE_IN
from ...errors import FormulaError, suggestion
from ...logic import Automaton
from ...logic.automaton import Pair
from ...mission.deadlines import Clocks, Deadline
from ...navigation.home import chance_within
from ...navigation.lattice import Lattice
from ...navigation.zones import Zone
from ...synthesis.lanes import Lanes
from ...synthesis.task import Label, Progress
from ..letters import BLANK, Letters
from .allowance import NEGLIGIBLE
from .places import Place, Places
from .rounds import with_every_goal

# A place is entered so deeply that the pose's error undoes that less than once in a thousand times.
_DEVIATIONS = 3.3
# However poor the pose, to be within this share of the reach is a visit.
_LEAST_REACH = 0.3
# Ground with no survey gives each label a chance under this.
_LEAST_HINT = 0.02
# The weight of a zone whose letter does not fail the task but would move it on unplanned, and of one that may later.
_UNPLANNED, _FORBIDDEN_LATER = 0.02, 0.5


class Word:
    """A letter is read for each cell entered, once the vehicle is surely where it holds, and for each planned stay.

    A letter that breaks the task is read as soon as the vehicle believes itself there at all.
    """

    def __init__(self, automaton: Automaton, places: Places, lattice: Lattice, deadlines: Sequence[Deadline]) -> None:
        mission = lattice.ground.mission
        for name in sorted(set(automaton.propositions) - set(mission.propositions)):
            known = suggestion(name, mission.propositions)
            raise FormulaError(f"{mission.task_source}: unknown proposition '{name}'; {known}")
        self.automaton, self.places, self._lattice, self._grid = automaton, places, lattice, mission.grid
        self.letters = Letters(mission, automaton, places.labels)
        self.task = with_every_goal(self.letters.task, self.letters.alphabet)
        self._home = np.array(mission.home)
        self.clocks = Clocks.started(deadlines)
        self._timed_at: float | None = None
        # Whether a round has ended since the vehicle came to its cell.
        self._has_counted = False
        self.lanes, self.progress = Lanes.of(self.task), Progress.start(self.task)
        self.lane: int | None = None
        self.cell, self.letter = -1, -1
        self.risk_taken, self.mission, self.ever_read = 0.0, mission, set[int]()
        # By cell: how near its middle the vehicle can get, where something stands there.
        self.nearest: dict[int, float] = {}
        self.on_letter: Callable[[Label], None] | None = None

    @property
    def broken(self) -> bool:
        return self.progress.state < 0

    @property
    def fulfilled(self) -> bool:
        """Nothing more is asked: the task holds on plain ground for ever, and at home."""
        letters = [BLANK, *self.found(self._home)]
        return not self.broken and bool(self.task.rests[self.progress.state, letters].all())

    @property
    def rests(self) -> bool:
        """Whether the task holds if the vehicle stays where it is for ever."""
        return not self.broken and self.letter >= 0 and bool(self.task.rests[self.progress.state, self.letter])

    @property
    def counts_cells(self) -> bool:
        """Whether a second plain cell can matter, as it does for `X`."""
        once = self.task.following[:, BLANK]
        return bool((once[once[once >= 0]] != once[once >= 0]).any())

    def found(self, cells: Ints) -> Ints:
        """The letter of each cell by what has been found there, whatever may be hoped."""
        return self.letters.of_found(cells, np.maximum(self.places.kind[cells], 0))

    def hinted(self, chance: Floats) -> Bools:
        """Whether a label's chance is well above what the survey's own error gives any cell."""
        return chance >= max(2 * self.mission.belief.survey_error / WHERE_WRONG_ONE_IN, _LEAST_HINT)

    def _error(self, place: Place) -> float:
        """Of the vehicle's position relative to a place, m. A sensed one has been seen since the pose last wandered."""
        uncertainty = self._lattice.body.uncertainty
        if place.sensed:
            return math.hypot(uncertainty.seen_from(self.mission.reach).deviation, uncertainty.pixel / 2)
        return uncertainty.position

    def reach(self, place: Place) -> float:
        """The vehicle is surely at a place within this distance of its middle."""
        own, error = self.mission.reach - place.offset, self._error(place)
        sure = max(min(max(own, place.depth) - _DEVIATIONS * error, 0.9 * own), _LEAST_REACH * own)
        return max(sure, min(self.nearest.get(place.cell, 0.0), own - error))

    def is_too_shallow(self, place: Place) -> bool:
        """Whether the pose's error may put the vehicle outside a wide place here, and less so further in."""
        wanted = _DEVIATIONS * self._error(place) + _LEAST_REACH * self.mission.reach
        return max(self.mission.reach, place.depth) < min(wanted, place.deepest)

    def miss(self, place: Place) -> float:
        """The chance that a visit was none."""
        radius = max(self.mission.reach - place.offset, place.depth)
        return 1 - float(chance_within(radius, self.reach(place), self._error(place)))

    def risk_of_unsearched(self, cells: Ints, states: Ints) -> float:
        """That the unseen part of one of `cells` holds a label that matters in one of the automaton's `states`."""
        cells, states = cells[self.places.kind[cells] < 0], np.unique(states)
        following, tiles = self.task.following[states], self._lattice.ground.tiles
        differs = (following[:, self.letters.options[cells]] != following[:, self.found(cells), None]).any(axis=0)
        unseen = 1 - self._lattice.ground.share_searched(tiles.slot.ravel()[cells])
        return float((self.letters.chance[cells] * differs).sum(axis=1) @ unseen)

    def read_at(self, point: Floats, centred: bool = False) -> None:
        """With `centred`, the vehicle goes from centre to centre, and is at a cell's place when it is in the cell."""
        cell = self._grid.cell_at(*point)
        if cell is None:
            return
        place = self.places.place(cell) if centred else self._place_at(point, cell)
        letter = int(self.found(np.array([place.cell]))[0])
        if (place.cell, letter) == (self.cell, self.letter):
            return
        depth = -float(place.zone.distance(point))
        is_sure = math.dist(point, place.middle) <= self.reach(place) and not self.is_too_shallow(place)
        deep = centred or self.cell < 0 or is_sure
        # A little depth is asked even of plain ground, or a pose that trembles on a border would read many letters.
        plain = letter in (BLANK, self.letter) and depth > self._lattice.spacing / 2
        fatal = not self.broken and self.task.following[self.progress.state, letter] < 0 and depth > 0
        if deep or plain or fatal:
            state, self.cell, self.letter = self.progress.state, place.cell, letter
            self._has_counted = False
            self.stay()
            self.ever_read.add(letter)
            if is_sure and letter != BLANK and self.progress.state != state and self.miss(place) > NEGLIGIBLE:
                self.risk_taken += self.miss(place)

    def _place_at(self, point: Floats, cell: int) -> Place:
        """A small patch's reach may cross into the next cell, and so may any place's if the mission widens it."""
        near = [cell, *self._grid.neighbours[cell].tolist()]
        is_wide = self.mission.reach > self._grid.cell_size / 2
        patches = [self.places.place(each) for each in near if each in self.places.spots or (is_wide and each >= 0)]
        inside = [
            place for place in patches if place.zone.distance(point) < 0 and self.found(np.array([place.cell]))[0]
        ]
        return min(inside, key=lambda place: math.dist(point, place.middle), default=self.places.place(cell))

    def stay(self) -> None:
        """Reads the last letter once more."""
        rounds, was_fulfilled = self.progress.rounds, self.progress.rounds > 0 and self.fulfilled
        self.progress = self.progress.after(self.task, self.letter)
        # To stand somewhere is one round at most, and so is all of a task that has an end.
        if self._has_counted or was_fulfilled:
            self.progress = replace(self.progress, rounds=rounds)
        elif self.fulfilled:
            self.progress = replace(self.progress, rounds=rounds + 1)
        self._has_counted |= self.progress.rounds > rounds
        lane = -1 if self.lane is None else int(self.lanes.following[self.lane, self.letter])
        self.lane = lane if lane >= 0 else None
        if self.on_letter:
            self.on_letter(self.places.labels.label(self.cell, max(int(self.places.kind[self.cell]), 0)))

    def pass_time(self, now: float) -> None:
        """Call it with each frame's time, after `read_at`. A deadline that passes breaks the task."""
        seconds = 0.0 if self._timed_at is None else max(now - self._timed_at, 0.0)
        self._timed_at = now
        if self.broken or not self.clocks.deadlines:
            return
        self.clocks = self.clocks.after(seconds)
        if self.clocks.missed:
            self.progress = replace(self.progress, state=-1)
        elif self.letter >= 0:
            self.clocks = self.clocks.at(self.letters.alphabet[self.letter])

    def aiming_at(self, name: str) -> "Word":
        """To plan with: the same prohibitions, and one place as its only goal."""
        holds = np.array([name in label for label in self.letters.alphabet], np.int64)
        aimed = copy.copy(self)
        aimed.task = replace(self.task, marks=np.tile(holds, (self.task.states, 1)), pairs=(Pair(0, 1),))
        aimed.lanes, aimed.lane = Lanes.of(aimed.task), None
        aimed.progress = Progress(self.progress.state, (0,))
        return aimed

    def take_over(self, other: "Word", progress: Progress) -> None:
        """Goes on from where the word of another task stands."""
        self.progress, self.cell, self.risk_taken, self.nearest = progress, other.cell, other.risk_taken, other.nearest
        self.clocks, self._timed_at = other.clocks, other._timed_at
        self.letter = int(self.found(np.array([self.cell]))[0]) if self.cell >= 0 else -1
        read = {other.letters.alphabet[letter] for letter in other.ever_read}
        self.ever_read = {letter for letter, label in enumerate(self.letters.alphabet) if label in read}

    def zones(self, state: int, by_letter: Floats | None = None) -> dict[int, Zone]:
        """By mapped cell, where not to go in an automaton state. `by_letter` gives other weights."""
        if state < 0:
            return {}
        following, cells = self.task.following[state], self._lattice.ground.tiles.cells
        if by_letter is None:
            by_letter = np.where(following < 0, 1.0, _UNPLANNED * (following != state))
            by_letter[BLANK] = following[BLANK] < 0
        weights = by_letter[self.found(cells)]
        minded = zip(cells[weights > 0].tolist(), weights[weights > 0].tolist(), strict=True)
        return {cell: replace(self.places.place(cell).zone, weight=weight) for cell, weight in minded}

    def fatal_zones(self, state: int) -> list[Zone]:
        return [zone for zone in self.zones(state).values() if zone.weight == 1]

    def zones_on_the_way(self, goal: int) -> list[Zone]:
        """To a cell. The rest of its own place is no detour."""
        letter = self.found(np.array([goal]))[0]
        return [
            zone
            for cell, zone in self.zones(self.progress.state).items()
            if cell != goal and (zone.weight == 1 or self.found(np.array([cell]))[0] != letter)
        ]

    def zones_going_home(self) -> list[Zone]:
        """A return policy has no memory, so it minds what later states forbid too."""
        if self.broken:
            return []
        state = self.progress.state
        weights = np.where(self.task.following[state] < 0, 1.0, _FORBIDDEN_LATER * self.task.forbidden_later(state))
        # If plain ground is all that is ever forbidden later, there is nothing to steer by.
        weights[BLANK] = self.task.following[state, BLANK] < 0
        return list(self.zones(state, weights).values())

    def record(self) -> dict[str, Any]:
        lane = None if self.lane is None else self.lanes.names[self.lane]
        read = {
            "cell": self.cell,
            "letter": self.letter,
            "risk_taken": self.risk_taken,
            "ever_read": sorted(self.ever_read),
            "has_counted": self._has_counted,
            "nearest": list(self.nearest.items()),
            "clocks": {
                str(deadline): left for deadline, left in zip(self.clocks.deadlines, self.clocks.left, strict=True)
            },
            "timed_at": self._timed_at,
        }
        return {"automaton": self.automaton.to_json(), "progress": vars(self.progress), "lane": lane, **read}

    def restore(self, record: Mapping[str, Any]) -> None:
        progress, lane = record["progress"], tuple(record["lane"] or ())
        self.progress = Progress(progress["state"], tuple(progress["collected"]), progress["rounds"])
        self.lane = self.lanes.names.index(lane) if lane in self.lanes.names else None
        self.cell, self.letter, self.risk_taken = record["cell"], record["letter"], record["risk_taken"]
        self.ever_read = set(record["ever_read"])
        self._has_counted = record.get("has_counted", False)
        self.nearest = dict(record.get("nearest", ()))
        # A deadline that the mission has gained or changed since starts anew.
        clocks = zip(self.clocks.deadlines, self.clocks.left, strict=True)
        self.clocks = replace(
            self.clocks, left=tuple(record.get("clocks", {}).get(str(each), left) for each, left in clocks)
        )
        self._timed_at = record.get("timed_at")
