"""An automaton tabulated over the letters that can occur."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import networkx as nx
import numpy as np

from ..arrays import Bools, Ints
from ..logic.automaton import Automaton, Pair

Label = frozenset[str]
# Sets of letters whose live states a task keeps.
_REMEMBERED = 64


@dataclass(frozen=True, eq=False)
class Task:
    """`following` and `marks` have shape (automaton states, letters). `following` is -1 where the task is broken."""

    initial: int
    following: Ints
    marks: Ints
    pairs: tuple[Pair, ...]

    @classmethod
    def over(cls, automaton: Automaton, alphabet: Sequence[Label]) -> "Task":
        steps = np.array([[automaton.step(state, label) for label in alphabet] for state in range(automaton.states)])
        following = steps[..., 0]
        marks = steps[..., 1]
        live = _live_states(following, marks, automaton.pairs)
        return cls(automaton.initial, np.where(live[following], following, -1).astype(np.int32), marks, automaton.pairs)

    @property
    def states(self) -> int:
        return len(self.following)

    def accepts(self, recurring: int) -> bool:
        """Whether a run that sees just these marks for ever is accepted."""
        return any(not recurring & fin and recurring & inf == inf for fin, inf in self.pairs)

    def accepts_some_word_of(self, letters: Ints) -> bool:
        """From any state."""
        return bool(self._live_on(letters).any())

    def accepts_from(self, state: int, letters: Ints) -> bool:
        """Whether some word of these letters is accepted from a state."""
        return bool(self._live_on(letters)[state])

    def _live_on(self, letters: Ints) -> Bools:
        """One decision after another asks of the same letters."""
        key = tuple(letters.tolist())
        if key not in self._live:
            if len(self._live) == _REMEMBERED:
                self._live.clear()
            self._live[key] = _live_states(self.following[:, letters], self.marks[:, letters], self.pairs)
        return self._live[key]

    @cached_property
    def _live(self) -> dict[tuple[int, ...], Bools]:
        return {}

    def reached_from(self, state: int, letters: Ints) -> Ints:
        """The state, and those that words of these letters lead to without breaking the task."""
        reached = np.array([state])
        while True:
            following = self.following[reached][:, letters]
            more = np.union1d(reached, following[following >= 0])
            if len(more) == len(reached):
                return reached
            reached = more

    @cached_property
    def rests(self) -> Bools:
        """By state and letter: the task holds if that letter repeats for ever."""
        rests = np.zeros(self.following.shape, bool)
        for start, letter in np.ndindex(rests.shape):
            state = start
            path = dict[int, int]()
            while state >= 0 and state not in path:
                path[state] = len(path)
                state = int(self.following[state, letter])
            if state >= 0:
                rests[start, letter] = self.accepts(reduce(or_, self.marks[list(path)[path[state] :], letter].tolist()))
        return rests

    def forbidden_later(self, state: int) -> Bools:
        """By letter: it breaks the task here, or in some state that may follow."""
        states = self.reached_from(state, np.arange(self.following.shape[1]))
        return np.any(self.following[states] < 0, axis=0)


def _live_states(following: Ints, marks: Ints, pairs: Sequence[Pair]) -> Bools:
    """The states from which some word is still accepted."""
    edges = {
        (s, int(following[s, letter]), int(marks[s, letter])) for s, letter in np.argwhere(following >= 0).tolist()
    }
    cycling = set()
    for finitely, infinitely in pairs:
        allowed = [edge for edge in edges if not edge[2] & finitely]
        graph = nx.DiGraph(edge[:2] for edge in allowed)
        component = {s: n for n, states in enumerate(nx.strongly_connected_components(graph)) for s in states}
        seen: dict[int, int] = {}
        for source, target, mask in allowed:
            if component[source] == component[target]:
                seen[component[source]] = seen.get(component[source], 0) | mask
        accepting = {number for number, mask in seen.items() if mask & infinitely == infinitely}
        cycling |= {state for state, number in component.items() if number in accepting}
    backwards = nx.DiGraph([(target, source) for source, target, _ in edges] + [(-1, state) for state in cycling])
    backwards.add_node(-1)
    return np.isin(np.arange(len(following)), list(nx.descendants(backwards, -1)))


@dataclass(frozen=True)
class Progress:
    """How far a word has got: the automaton's state (-1 once broken), and by pair the marks of this round."""

    state: int
    collected: tuple[int, ...]
    rounds: int = 0

    @classmethod
    def start(cls, task: Task) -> "Progress":
        return cls(task.initial, (0,) * len(task.pairs))

    def after(self, task: Task, letter: int) -> "Progress":
        if self.state < 0 or task.following[self.state, letter] < 0:
            return Progress(-1, self.collected, self.rounds)
        state = int(task.following[self.state, letter])
        marks = int(task.marks[self.state, letter])
        pairs = list(zip(self.collected, task.pairs, strict=True))
        if any(not marks & fin and (had | marks) & inf == inf for had, (fin, inf) in pairs):
            return Progress(state, (0,) * len(pairs), self.rounds + 1)
        return Progress(
            state, tuple(0 if marks & fin else (had | marks) & inf for had, (fin, inf) in pairs), self.rounds
        )
