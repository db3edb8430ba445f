"""How far an edited task has got, from how far the task had got before the edit."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import FormulaError
from ..logic import Automaton
from ..synthesis.task import Label, Progress, Task


@dataclass(frozen=True)
class Carrying:
    """The steps that led to the `old` task's progress are read by the `new` one.

    What happened at a `void` name no longer counts, such as a visit to a place that has moved since. The names in
    `pending` hold throughout, such as that an area which was redrawn is still to be searched.
    """

    old: Automaton
    new: Automaton
    void: Label = frozenset()
    pending: Label = frozenset()

    def word(self, progress: Progress) -> list[Label]:
        """Where to forget a visit would break the task, as after a load at a place that has moved, it still counts."""
        word = _shortest_word(self.old, progress)
        for letters in ([label - self.void | self.pending for label in word], [label | self.pending for label in word]):
            if self.new.can_accept_from(_after(self.new, letters).state):
                return letters
        return []

    def __call__(self, progress: Progress) -> Progress:
        carried = replace(_after(self.new, self.word(progress)), rounds=progress.rounds)
        return replace(carried, state=-1) if progress.state < 0 else carried


def _start(automaton: Automaton) -> Progress:
    return Progress(automaton.initial, (0,) * len(automaton.pairs))


def _step(automaton: Automaton, progress: Progress, target: int, marks: int) -> Progress:
    """It counts no rounds."""
    edge = Task(0, np.array([[target]]), np.array([[marks]]), automaton.pairs)
    return Progress(target, Progress(0, progress.collected).after(edge, 0).collected)


def _after(automaton: Automaton, word: list[Label]) -> Progress:
    progress = _start(automaton)
    for label in word:
        # Two places that overlapped may do so no longer.
        with suppress(FormulaError):
            progress = _step(automaton, progress, *automaton.step(progress.state, label))
    return progress


def _shortest_word(automaton: Automaton, goal: Progress) -> list[Label]:
    """With as few names as may be, so that it claims no visit that the progress does not prove."""
    goal = replace(goal, rounds=0)
    words: dict[Progress, list[Label]] = {_start(automaton): []}
    queue = deque(words)
    while queue and goal not in words and goal.state >= 0:
        progress = queue.popleft()
        for edge in sorted(automaton.edges[progress.state], key=lambda each: each.holds.bit_count()):
            after = _step(automaton, progress, edge.target, edge.marks)
            if after not in words:
                names = frozenset(name for bit, name in enumerate(automaton.propositions) if edge.holds >> bit & 1)
                words[after] = [*words[progress], names]
                queue.append(after)
    return words.get(goal, next((word for progress, word in words.items() if progress.state == goal.state), []))
