"""The task's monitor on real ground: when the vehicle is at a place, and where it must not go."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..belief.blocks import WHERE_WRONG_ONE_IN
from ..config.deadlines import Deadline
from ..errors import FormulaError, suggestion
from ..logic import Automaton
from ..map.layers import CLEARANCE
from ..navigation.home import PARKING, chance_within
from ..navigation.uncertainty import DEVIATIONS
from ..navigation.zones import LEAVING, Zone
from ..synthesis.task import Label, Progress
from ..task.letters import BLANK, Letters
from ..task.monitor import MonitorRecord, TaskMonitor
from ..task.urgent import urgent_letters
from .allowance import NEGLIGIBLE
from .beliefs import Beliefs
from .places import Place

# A place is entered so deeply that the pose's error undoes that less than once in a thousand times.
_DEVIATIONS = 3.3
# However poor the pose, to be within this share of the reach is a visit.
_LEAST_REACH = 0.3
# Sides from which the room round a solid place is measured.
_BEARINGS = 16
# Ground with no survey gives each label a chance under this.
_LEAST_HINT = 0.02
# The weight of a zone whose letter does not fail the task but would move it on unplanned, and of one that may later.
_UNPLANNED = 0.02
_FORBIDDEN_LATER = 0.5


@dataclass(frozen=True, kw_only=True)
class PlaceRecord(MonitorRecord):
    cell: int
    nearest: list[tuple[int, float]] = field(default_factory=list)


class PlaceMonitor(TaskMonitor):
    """A letter is read for each cell entered, once the vehicle is surely where it holds, and for each planned stay.

    A letter that breaks the task is read as soon as the vehicle believes itself there at all.
    """

    def __init__(self, automaton: Automaton, beliefs: Beliefs, deadlines: Sequence[Deadline]) -> None:
        self.mission = mission = beliefs.mission
        for name in sorted(set(automaton.propositions) - set(mission.propositions)):
            known = suggestion(name, mission.propositions)
            raise FormulaError(f"{mission.task_source}: unknown proposition '{name}'; {known}")
        self.places = beliefs.places
        self.letters = Letters(mission, automaton, self.places.labels)
        super().__init__(automaton, self.letters.alphabet, mission.doing, deadlines)
        self._lattice = beliefs.lattice
        self._jobs = beliefs.jobs
        self._grid = mission.grid
        self._home = np.array(mission.home)
        alphabet = self.letters.alphabet
        self._without_searches = np.array(
            [alphabet.index(label.difference(mission.doing.searches)) for label in alphabet]
        )
        self.cell = -1
        self._urgent: dict[tuple[int, int], Bools] = {}
        # By cell: how near its middle the vehicle can get, where something stands there.
        self.nearest: dict[int, float] = {}
        for name in self.letters.marks:
            self.follow_jobs(name, self._jobs.cells_of(name))

    def copy(self, on_letter: Callable[[Label], None]) -> "PlaceMonitor":
        """To plan with. It may stay, but not arrive anywhere."""
        other = copy.copy(self)
        other.nearest = dict(self.nearest)
        other.on_letter = on_letter
        return other

    def follow_jobs(self, name: str, cells: Ints) -> None:
        """A kind of job has come to some cells, or gone from them."""
        self.letters.mark(name, cells, self._jobs.holds[name][cells])

    def read(self, letter: int, label: Label) -> None:
        """A layer's proposition holds only at the last place of its round."""
        alphabet = self.alphabet
        if self._jobs.rounds:
            place = alphabet.place_of(letter)
            letter += self.letters.alphabet.index(alphabet.places[place] - self._jobs.unfinished) - place
            label |= alphabet.labels[letter].intersection(self._jobs.rounds)
            for name in sorted(label.intersection(self._jobs.rounds)):
                if any(job.cause for job in self._jobs.rounds[name].jobs):
                    self.part(name)
        super().read(letter, label)

    def job_in(self, letter: int) -> str | None:
        """The kind of job that a letter is for, if it is for one that can be out of reach."""
        jobs = self._jobs
        label = self.alphabet.labels[letter]
        finds = (name for name in jobs.served if jobs.finds[name].action in label)
        return next((name for name in (*jobs.sweeps, *jobs.rounds, *sorted(finds)) if name in label), None)

    def leaves_more(self, letter: int) -> bool:
        """Whether a plan with this letter covers only the next of the jobs of a kind."""
        name = self.job_in(letter)
        jobs = self._jobs
        return bool(name) and (name in (*jobs.sweeps, *jobs.unfinished) or len(jobs.marked(name or "")) > 1)

    def urgent(self) -> "PlaceMonitor | None":
        """To plan with, if a find or an event is to be served before a search or a round goes on."""
        state = self.progress.state
        key = (self.alphabet.first_under(self.held), state)
        if key not in self._urgent:
            self._urgent[key] = urgent_letters(self.alphabet, self.mission.doing, self.held, state)
        is_goal = self._urgent[key]
        idle = self.task.following[state, BLANK]
        if not is_goal[[state, idle]].any():
            return None
        place = np.arange(len(self.alphabet.labels)) % len(self.alphabet.places)
        return self.aiming_once(is_goal, np.arange(len(place)) - place + self._without_searches[place])

    def never_allowed(self) -> Bools:
        """By cell, whether its place breaks the task now, and in every state that may follow."""
        is_allowed = self.allowed_letters()
        if is_allowed[: len(self.alphabet.places)].all():
            return np.zeros(self._grid.cells, bool)
        return ~is_allowed[self.placed(np.arange(self._grid.cells))]

    def allowed_letters(self) -> Bools:
        whole = self.alphabet.whole
        states = whole.reached_from(self.progress.state, np.arange(whole.following.shape[1]))
        return np.asarray((whole.following[states] >= 0).reshape(-1, len(self.alphabet.labels)).any(axis=0))

    def home_letters(self) -> list[int]:
        return [BLANK, *self.placed(self._home)]

    def found(self, cells: Ints) -> Ints:
        """The letter of each cell by what has been found there, whatever may be hoped."""
        return self.letters.of_found(cells, np.maximum(self.places.kind[cells], 0))

    def placed(self, cells: Ints) -> Ints:
        """The letter that the vehicle would read there. A search has left a cell before the vehicle gets to it."""
        return self._without_searches[self.found(cells)]

    def letter_of(self, cell: int) -> int:
        return int(self.placed(np.array([cell]))[0])

    def label_of(self, cell: int) -> Label:
        return self.places.labels.label(cell, max(int(self.places.kind[cell]), 0)) | self._jobs.detected_in(cell)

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
        own = self.mission.reach - place.offset
        error = self._error(place)
        sure = max(min(max(own, place.depth) - _DEVIATIONS * error, 0.9 * own), _LEAST_REACH * own)
        return max(sure, min(self.nearest.get(place.cell, 0.0), own - error))

    def is_solid(self, place: Place) -> bool:
        """Whether rays show a hazard in its middle, as they do of a person or of open water."""
        ground = self._lattice.ground
        if not (ground.terrain and self.places.is_patch(place.cell)):
            return False
        return bool(ground.distance(place.middle[None], CLEARANCE, 0.0)[0] < self._lattice.body.radius)

    def safest_reach(self, place: Place) -> float:
        """Of a solid place: where the chances of touching it and of missing it are least together."""
        lattice = self._lattice
        own = self.mission.reach - place.offset
        bearings = np.linspace(0, math.tau, _BEARINGS, endpoint=False)
        rim = place.middle + own * np.column_stack([np.cos(bearings), np.sin(bearings)])
        misplaced = lattice.body.uncertainty.remembered()
        enough = min(own, lattice.body.radius + 2 * DEVIATIONS * misplaced.deviation)
        # Other things stand on some sides, so the roomier half counts.
        room = np.sort(lattice.ground.distance(rim, CLEARANCE, enough))[3 * _BEARINGS // 4 - 1] - lattice.body.radius
        reaches = np.linspace(_LEAST_REACH * own, own, 50)
        touches = misplaced.chance_beyond(room - (own - reaches) - PARKING / 2)
        misses = 1 - chance_within(own, reaches, self._error(place))
        return float(reaches[(touches + misses).argmin()])

    def is_too_shallow(self, place: Place) -> bool:
        """Whether the pose's error may put the vehicle outside a wide place here, and less so further in."""
        wanted = _DEVIATIONS * self._error(place) + _LEAST_REACH * self.mission.reach
        return max(self.mission.reach, place.depth) < min(wanted, place.deepest)

    def miss(self, place: Place, growth: float = 0.0) -> float:
        """The chance that a visit was none, if the position's error has grown by `growth` before it."""
        radius = max(self.mission.reach - place.offset, place.depth)
        error = self._error(place) + (0.0 if place.sensed else growth)
        return 1 - float(chance_within(radius, self.reach(place), error))

    def risks_of_unsearched(self, cells: Ints, states: Ints) -> Floats:
        """By cell, that its unseen part holds a label that matters in one of the automaton's `states`."""
        is_unsearched = self.places.kind[cells] < 0
        cells = cells[is_unsearched]
        following = self.task.following[states]
        differs = (following[:, self.letters.options[cells]] != following[:, self.found(cells), None]).any(axis=0)
        unseen = 1 - self.places.share_searched(cells)
        risks = np.zeros(len(is_unsearched))
        risks[is_unsearched] = (self.letters.chance[cells] * differs).sum(axis=1) * unseen
        return risks

    def read_at(self, point: Floats) -> None:
        cell = self._grid.cell_at(*point)
        if cell is None:
            return
        place = self._place_at(point, cell)
        letter = self.letter_of(place.cell)
        if (place.cell, letter) == (self.cell, self.letter):
            return
        depth = -float(place.zone.distance(point))
        is_sure = math.dist(point, place.middle) <= self.reach(place) and not self.is_too_shallow(place)
        is_deep = self.cell < 0 or is_sure
        # A little depth is asked even of plain ground, or a pose that trembles on a border would read many letters.
        is_plain = letter in (BLANK, self.letter) and depth > self._lattice.spacing / 2
        is_fatal = not self.broken and self.task.following[self.progress.state, letter] < 0 and depth > 0
        if not (is_deep or is_plain or is_fatal):
            return
        state = self.progress.state
        self.cell = place.cell
        self.arrive(letter, self.label_of(place.cell))
        if is_sure and letter != BLANK and self.progress.state != state and self.miss(place) > NEGLIGIBLE:
            self.risk_taken += self.miss(place)

    def _place_at(self, point: Floats, cell: int) -> Place:
        """A small patch's reach may cross into the next cell, and so may any place's if the mission widens it."""
        near = [cell, *self._grid.neighbours[cell].tolist()]
        is_wide = self.mission.reach > self._grid.cell_size / 2
        cells = np.array([each for each in near if self.places.is_patch(each) or (is_wide and each >= 0)], int)
        patches = map(self.places.place, cells[self.placed(cells) != BLANK].tolist() if len(cells) else ())
        inside = [place for place in patches if place.zone.distance(point) < 0]
        return min(inside, key=lambda place: math.dist(point, place.middle), default=self.places.place(cell))

    def stay(self) -> None:
        """Reads the last letter once more."""
        self.read(self.letter, self.label_of(self.cell))

    def notice_loss(self) -> None:
        """The vehicle's place may have been used up. No letter is read."""
        if self.cell >= 0 and self.letter_of(self.cell) != self.letter:
            self.letter = BLANK if self.letter == BLANK else self.letter_of(self.cell)

    def leave_job(self) -> None:
        """The next one may be in the same cell, and the vehicle is not at that yet."""
        if self.cell in self._jobs.points or any(self._jobs.holds[name][self.cell] for name in self._jobs.rounds):
            self.letter = BLANK

    def take_over(self, other: TaskMonitor, progress: Progress) -> None:
        assert isinstance(other, PlaceMonitor), "one planner has one kind of monitor"
        super().take_over(other, progress)
        self.cell = other.cell
        self.nearest = dict(other.nearest)
        self.letter = self.letter_of(self.cell) if self.cell >= 0 else -1

    def zones(self, state: int, by_letter: Floats | None = None) -> dict[int, Zone]:
        """By mapped cell, where not to go in an automaton state. `by_letter` gives other weights."""
        if state < 0:
            return {}
        following = self.task.following[state]
        if by_letter is None:
            by_letter = np.where(following < 0, 1.0, _UNPLANNED * (following != state))
            by_letter[BLANK] = following[BLANK] < 0
        cells = self._lattice.ground.tiles.cells
        weights = by_letter[self.placed(cells)]
        minded = zip(cells[weights > 0].tolist(), weights[weights > 0].tolist(), strict=True)
        return {cell: replace(self.places.place(cell).zone, weight=weight) for cell, weight in minded}

    def fatal_zones(self, state: int) -> list[Zone]:
        return [zone for zone in self.zones(state).values() if zone.weight == 1]

    def zones_on_the_way(self, goal: int, state: int) -> list[Zone]:
        """To a cell, in an automaton state. The rest of its own place is no detour."""
        letter = self.letter_of(goal)
        zones = {
            cell: zone for cell, zone in self.zones(state).items() if zone.weight == 1 or self.letter_of(cell) != letter
        }
        after = int(self.task.following[state, letter])
        if after != state:
            # What the visit forbids must be kept out of from the moment of the visit.
            place = self.places.place(goal)
            near = place.zone.half + place.zone.rim + _DEVIATIONS * self._lattice.body.pose_error
            zones |= {
                cell: zone
                for cell, zone in self.zones(after).items()
                if zone.weight == 1 and self.letter_of(cell) != letter and zone.distance(place.middle) < near
            }
        return self._zone_to_leave() + [zone for cell, zone in zones.items() if cell != goal]

    def zones_going_home(self, here: Floats) -> list[Zone]:
        """A return policy has no memory, so it minds what later states forbid too."""
        if self.broken:
            return self._zone_to_leave()
        state = self.progress.state
        following = self.task.following[state]
        weights = np.where(following < 0, 1.0, _FORBIDDEN_LATER * self.task.forbidden_later(state))
        # If plain ground is all that is ever forbidden later, there is nothing to steer by.
        weights[BLANK] = following[BLANK] < 0
        # It is out of the place where it stands before that is forbidden, so it risks no touch to leave sooner.
        near = _DEVIATIONS * math.hypot(self._lattice.body.pose_error, self._lattice.ground.tiles.pixel)
        return self._zone_to_leave() + [
            replace(zone, weight=_UNPLANNED) if zone.weight < 1 and zone.distance(here) < near else zone
            for zone in self.zones(state, weights).values()
        ]

    def _zone_to_leave(self) -> list[Zone]:
        grid = self._grid
        return [
            Zone(*grid.centre(cell), grid.cell_size / 2, 0.0, LEAVING) for cell in self._lattice.ground.fences.lifted
        ]

    def record(self) -> PlaceRecord:
        return PlaceRecord(**vars(super().record()), cell=self.cell, nearest=list(self.nearest.items()))

    def restore(self, record: MonitorRecord) -> None:
        assert isinstance(record, PlaceRecord), "one planner has one kind of monitor"
        super().restore(record)
        self.cell = record.cell
        self.nearest = dict(record.nearest)
