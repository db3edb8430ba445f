"""How far the letters read so far have got through the task."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ..arrays import Bools, Ints
from ..config.actions import Doing, left_of
from ..config.deadlines import Clocks, Deadline
from ..config.propositions import subsets
from ..config.rules import HAZARD
from ..logic import Automaton
from ..logic.automaton import Pair
from ..synthesis.stages import Stages
from ..synthesis.task import Label, Progress, Task
from .alphabet import Alphabet
from .hindsight import Hindsight
from .letters import BLANK

_Monitor = TypeVar("_Monitor", bound="TaskMonitor")


@dataclass(frozen=True, kw_only=True)
class MonitorRecord:
    """`lane` names the stage, and `clocks` has by deadline the seconds that are left."""

    progress: Progress
    lane: tuple[int, ...] | None
    letter: int
    risk_taken: float
    ever_read: list[int]
    has_counted: bool = False
    clocks: dict[str, float | None] = field(default_factory=dict)
    timed_at: float | None = None
    hindsight: list[tuple[list[str], int]] = field(default_factory=list)


class TaskMonitor:
    """`task` and `stages` are for the conditions that are `held` now. `letter` is that of the vehicle's place.

    `stage` is the one that the last plan was in, for as long as the letters have followed it.
    """

    def __init__(
        self, automaton: Automaton, places: Sequence[Label], doing: Doing, deadlines: Sequence[Deadline]
    ) -> None:
        self.automaton = automaton
        self._doing = doing
        self.hindsight = Hindsight()
        self.alphabet = Alphabet(automaton, places, doing)
        self.events = [name for name in self.alphabet.conditions if name in doing.events]
        self.progress = Progress.start(self.alphabet.whole)
        self.clocks = Clocks.started(deadlines)
        self.held: Label = frozenset()
        self.letter = -1
        self.stage: int | None = None
        self.risk_taken = 0.0
        self.ever_read = set[int]()
        self.on_letter: Callable[[Label], None] | None = None
        self._timed_at: float | None = None
        # Whether a round has ended since the vehicle came to its place, or last did something there.
        self._has_counted = False
        # By name and state, what `needs` has answered.
        self._answers: dict[tuple[str, int], bool] = {}
        self._tables: dict[tuple[int, int], tuple[Task, Stages]] = {}
        self.task, self.stages = self._tabulate()

    def _tabulate(self) -> tuple[Task, Stages]:
        task = self.alphabet.task_under(self.held)
        # Under other conditions the word may have come to a state that these never lead to.
        if not self.broken and self.progress.state not in task.following:
            task = replace(task, initial=self.progress.state)
        key = (self.alphabet.first_under(self.held), task.initial)
        if key not in self._tables:
            self._tables[key] = (task, Stages.of(task))
        return self._tables[key]

    def assume(self, held: Label) -> bool:
        """Sets the conditions that hold, and reads no letter. Returns whether the task can tell."""
        differs = self.alphabet.first_under(held) != self.alphabet.first_under(self.held)
        name = None if self.stage is None else self.stages.names[self.stage]
        self.held = held
        self.task, self.stages = self._tabulate()
        self.stage = self.stages.names.index(name) if name in self.stages.names else None
        return differs

    def home_letters(self) -> list[int]:
        """Those that the vehicle reads once it has nothing more to do."""
        return [BLANK]

    @property
    def broken(self) -> bool:
        return self.progress.state < 0

    @property
    def asks_nothing(self) -> bool:
        """With the conditions as they stand, the task holds on plain ground for ever, and at home."""
        return not self.broken and bool(self.task.rests[self.progress.state, self.home_letters()].all())

    @property
    def fulfilled(self) -> bool:
        """It asks nothing, and no event can change that."""
        if not (self.asks_nothing and self.events):
            return self.asks_nothing
        whole = self.alphabet.whole
        others = self.held.difference(self.events)
        firsts = [self.alphabet.first_under(others | events) for events in subsets(self.events)]
        letters = np.add.outer(firsts, self.home_letters()).ravel()
        return bool(whole.rests[whole.reached_from(self.progress.state, letters)][:, letters].all())

    @property
    def rests(self) -> bool:
        """Whether the task holds if the vehicle stays where it is for ever."""
        return not self.broken and self.letter >= 0 and bool(self.task.rests[self.progress.state, self.letter])

    @property
    def counts_cells(self) -> bool:
        """Whether a second plain cell can matter, as it does for `X`."""
        once = self.task.following[:, BLANK]
        once = once[once >= 0]
        return bool((self.task.following[once, BLANK] != once).any())

    def arrive(self, letter: int, label: Label) -> None:
        """At a place. `label` has all that holds there, whether this task names it or not."""
        self.letter = letter
        self._has_counted = False
        self.ever_read.add(letter)
        self.read(letter, label)

    def read_action(self, place: int, label: Label, action: str) -> None:
        """It was done at a place with that letter and label."""
        self._has_counted = False
        letter = place
        if action in self.alphabet.actions:
            letter = int(self.alphabet.with_action(np.array(place), self.alphabet.actions.index(action)))
        self.read(letter, label | {action})

    def read(self, letter: int, label: Label) -> None:
        rounds = self.progress.rounds
        was_fulfilled = rounds > 0 and self.asks_nothing
        self.progress = self.progress.after(self.task, letter)
        self.hindsight = self.hindsight.after(lambda names, state: self._step_otherwise(names, state, letter))
        # To stand somewhere is one round at most, and so is all of a task that has an end.
        if self._has_counted or was_fulfilled:
            self.progress = replace(self.progress, rounds=rounds)
        elif self.fulfilled:
            self.progress = replace(self.progress, rounds=rounds + 1)
        self._has_counted |= self.progress.rounds > rounds
        stage = -1 if self.stage is None else int(self.stages.following[self.stage, letter])
        self.stage = stage if stage >= 0 else None
        if self.alphabet.conditions or self.alphabet.actions:
            # A pulse and an action do not last until the next frame.
            self.clocks = self.clocks.at(self.alphabet.labels[letter] | self.held)
        if self.on_letter:
            self.on_letter(label | self.held)

    def _step_otherwise(self, names: Label, state: int, letter: int) -> int:
        """With those searches and rounds still open, and none of those finds reported."""
        place = self.alphabet.place_of(letter)
        letter += (
            self.alphabet.places.index(self.alphabet.places[place] - names.intersection(self._doing.layers)) - place
        )
        held = self.held.union(map(left_of, names.intersection(self._doing.searches)))
        held = held.difference(map(left_of, names.intersection(self._doing.detections)))
        return int(self.alphabet.whole.following[state, self.alphabet.first_under(held) + letter])

    def part(self, name: str) -> None:
        """From here it also keeps track of a task in which that job goes otherwise."""
        self.hindsight = self.hindsight.parting(name, self.progress.state)

    def turn_back(self, name: str) -> None:
        """It has gone otherwise."""
        if self.broken or not self.hindsight.knows(name):
            return
        state, self.hindsight = self.hindsight.taking(name)
        self._jump_to(state)

    def pass_over(self, name: str) -> None:
        """A round has ended with no letter, since its last places are out of reach."""

        def step(state: int) -> int:
            after, _ = self.automaton.step(state, {name, *self.held})
            return after if (self.alphabet.whole.following[after] >= 0).any() else state

        if self.broken:
            return
        self.part(name)
        self.hindsight = self.hindsight.after(lambda names, state: state if name in names else step(state))
        _, marks = self.automaton.step(self.progress.state, {name, *self.held})
        following = np.full((self.task.states, 1), step(self.progress.state))
        self.progress = self.progress.after(replace(self.task, following=following, marks=0 * following + marks), 0)
        self.stage = None
        self.assume(self.held)
        if self.on_letter:
            self.on_letter(self.held | {name})

    def _jump_to(self, state: int) -> None:
        self.progress = Progress(state, (0,) * len(self.task.pairs), self.progress.rounds)
        self.stage = None
        self.assume(self.held)

    def needs(self, name: str) -> bool:
        """Whether the task cannot be done from here without a letter that has this name, whatever else comes."""
        key = (name, self.progress.state)
        if key not in self._answers:
            letters = np.flatnonzero([name not in label for label in self.alphabet.every_label])
            self._answers[key] = not (self.broken or self.alphabet.whole.accepts_from(self.progress.state, letters))
        return self._answers[key]

    def wants(self, name: str) -> bool:
        """Whether a letter with this name can still make a difference, with the conditions as they stand."""
        labels = self.alphabet.labels
        pairs = [(letter, labels.index(label - {name})) for letter, label in enumerate(labels) if name in label]
        if self.broken or not pairs:
            return False
        having, lacking = np.array(pairs).T
        states = self.task.reached_from(self.progress.state, np.arange(len(labels)))
        tables = (self.task.following[states], self.task.marks[states])
        return any((table[:, having] != table[:, lacking]).any() for table in tables)

    def enter_hazard(self) -> None:
        """The vehicle is surely inside a keep-out zone."""
        if self.broken or HAZARD not in self.automaton.propositions:
            return
        after, _ = self.automaton.step(self.progress.state, {HAZARD, *self.held})
        if (self.alphabet.whole.following[after] < 0).all() or not self.automaton.can_accept_from(after):
            self.progress = replace(self.progress, state=-1)

    def pass_time(self, now: float) -> None:
        """Call it with each frame's time, after its letter. A deadline that passes breaks the task."""
        seconds = 0.0 if self._timed_at is None else max(now - self._timed_at, 0.0)
        self._timed_at = now
        if self.broken or not self.clocks.deadlines:
            return
        self.clocks = self.clocks.after(seconds)
        if self.clocks.missed:
            self.progress = replace(self.progress, state=-1)
        elif self.letter >= 0:
            self.clocks = self.clocks.at(self.alphabet.places[self.letter] | self.held)

    def aiming_at(self: _Monitor, name: str) -> _Monitor:
        """To plan with: the same prohibitions, and one place or action as its only goal."""
        holds = np.array([name in label for label in self.alphabet.labels])
        return self.aiming(np.tile(holds, (self.task.states, 1)))

    def aiming(self: _Monitor, is_goal: Bools) -> _Monitor:
        """Likewise, with a goal by state and letter."""
        aimed = copy.copy(self)
        aimed.task = replace(self.task, marks=is_goal.astype(np.int64), pairs=(Pair(0, 1),))
        aimed.stages = Stages.of(aimed.task)
        aimed.stage = None
        aimed.progress = Progress(self.progress.state, (0,))
        return aimed

    def aiming_once(self: _Monitor, is_goal: Bools, read_as: Ints) -> _Monitor:
        """Likewise, for the nearest goal alone: it leads to one more state. Each letter is `read_as` another."""
        aimed = copy.copy(self)
        end = np.full((1, len(read_as)), self.task.states, self.task.following.dtype)
        following = np.vstack([np.where(is_goal, end, self.task.following)[:, read_as], end])
        aimed.task = replace(self.task, initial=self.progress.state, following=following)
        return aimed.aiming(following == self.task.states)

    def aiming_once_at(self: _Monitor, name: str) -> _Monitor:
        holds = np.array([name in label for label in self.alphabet.labels])
        return self.aiming_once(holds & (self.task.following >= 0), np.arange(len(holds)))

    def take_over(self, other: "TaskMonitor", progress: Progress) -> None:
        """Goes on from where the monitor of another task stands."""
        self.progress = progress
        self.risk_taken = other.risk_taken
        self.clocks = other.clocks
        self._timed_at = other._timed_at
        read = {other.alphabet.places[letter] for letter in other.ever_read}
        self.ever_read = {letter for letter, label in enumerate(self.alphabet.places) if label in read}
        self.assume(other.held)

    def record(self) -> MonitorRecord:
        return MonitorRecord(
            progress=self.progress,
            lane=None if self.stage is None else self.stages.names[self.stage],
            letter=self.letter,
            risk_taken=self.risk_taken,
            ever_read=sorted(self.ever_read),
            has_counted=self._has_counted,
            clocks=dict(zip(map(str, self.clocks.deadlines), self.clocks.left, strict=True)),
            timed_at=self._timed_at,
            hindsight=[(sorted(names), state) for names, state in self.hindsight.states.items()],
        )

    def restore(self, record: MonitorRecord) -> None:
        self.progress = record.progress
        self.assume(self.held)
        self.stage = self.stages.names.index(record.lane) if record.lane in self.stages.names else None
        self.letter = record.letter
        self.risk_taken = record.risk_taken
        self.ever_read = set(record.ever_read)
        self._has_counted = record.has_counted
        self._timed_at = record.timed_at
        self.hindsight = Hindsight({frozenset(names): state for names, state in record.hindsight})
        # A deadline that the mission has gained or changed since starts anew.
        clocks = zip(self.clocks.deadlines, self.clocks.left, strict=True)
        self.clocks = replace(self.clocks, left=tuple(record.clocks.get(str(each), left) for each, left in clocks))
