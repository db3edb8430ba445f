"""The letters of a task that does things and hears of things: a place, at most one action, and the conditions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..config.actions import Doing
from ..config.propositions import subsets
from ..errors import FormulaError
from ..logic import Automaton
from ..synthesis.task import Label, Task
from .rounds import with_every_goal

NO_ACTION = -1
# States times letters. A table of this size takes some seconds to make.
_LARGEST_TABLE = 2_000_000


class Alphabet:
    """Letter `place + len(places) * (action + 1)` is one of `labels`. `whole` has them once for each set of conditions.

    A plan is made for the conditions as they stand, so it sees only one such part of `whole`.
    """

    def __init__(self, automaton: Automaton, places: Sequence[Label], doing: Doing) -> None:
        self.places = places
        layers = {name: each.action for name, each in doing.layers.items() if name in automaton.propositions}
        self.actions = [name for name in doing.actions if name in (*automaton.propositions, *layers.values())]
        self.conditions = [name for name in doing.conditions if name in automaton.propositions]
        needs = [doing.actions[name].at for name in self.actions]
        self.allows: Bools = np.array(
            [[not at or not place.isdisjoint(at) for place in places] for at in needs], bool
        ).reshape(len(self.actions), len(places))
        self.labels = list(places)
        for action, allowed in zip(self.actions, self.allows, strict=True):
            self.labels += [place | {action} if can else place for place, can in zip(places, allowed, strict=True)]
        # A layer with an action holds only in a letter of that action.
        self.labels = [
            label.difference(name for name, action in layers.items() if action and action not in label)
            for label in self.labels
        ]
        if automaton.states * len(self.labels) << len(self.conditions) > _LARGEST_TABLE:
            raise FormulaError("the task has too many events, actions and places together; leave some out")
        self.every_label = [label | held for held in subsets(self.conditions) for label in self.labels]
        self.whole = with_every_goal(Task.over(automaton, self.every_label), self.every_label)

    def with_action(self, place: Ints, action: Ints | int) -> Ints:
        return place + len(self.places) * (action + 1)

    def place_of(self, letter: int) -> int:
        return letter % len(self.places)

    def first_under(self, held: Label) -> int:
        """Where the letters of `whole` begin in which just these conditions hold."""
        return len(self.labels) * sum(1 << bit for bit, name in enumerate(self.conditions) if name in held)

    def task_under(self, held: Label) -> Task:
        first = self.first_under(held)
        part = np.s_[:, first : first + len(self.labels)]
        return replace(self.whole, following=self.whole.following[part].copy(), marks=self.whole.marks[part].copy())
