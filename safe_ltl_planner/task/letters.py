"""From what a cell may hold to the letters that the task reads."""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..belief.labels import LabelBelief
from ..config import Mission
from ..config.propositions import subsets
from ..config.rules import HAZARD
from ..logic import Automaton
from ..synthesis.task import Task

BLANK = 0


def names_in_letters(mission: Mission, automaton: Automaton) -> frozenset[str]:
    """The task's, and the places that its actions need or use up."""
    names = set(automaton.propositions) - {HAZARD}
    names.update([layer.action for name, layer in mission.doing.layers.items() if name in names and layer.action])
    actions = names.intersection(mission.doing.actions)
    names.update(*(mission.doing.actions[action].at for action in actions))
    names.update(name for name, detection in mission.doing.detections.items() if detection.used_by in actions)
    return frozenset(names)


class Letters:
    """`options[cell]` are the letters that a cell may show if it is no hazard, and `chance[cell]` their chances.

    The letters tell apart the names of the task, and the places where its actions can be done.
    """

    def __init__(self, mission: Mission, automaton: Automaton, labels: LabelBelief) -> None:
        self._labels = labels
        self._automaton = automaton
        used = names_in_letters(mission, automaton)
        kinds = [used.intersection(np.array(labels.names)[holds].tolist()) for holds in labels.holds]
        sensed = list(dict.fromkeys(kinds))
        self._merge = np.array([[kind == option for option in sensed] for kind in kinds], float)
        names = sorted(used & set(mission.regions))
        membership = np.column_stack([np.zeros(mission.grid.cells, bool), *map(mission.region_mask, names)])
        patterns, pattern = np.unique(membership, axis=0, return_inverse=True)
        labelled = [[option.union(np.array(names)[inside[1:]].tolist()) for option in sensed] for inside in patterns]
        fixed = list(dict.fromkeys([frozenset[str](), *(label for row in labelled for label in row)]))
        self.options = np.array([[fixed.index(label) for label in row] for row in labelled], np.int32)[pattern.ravel()]
        # Detections and searches come and go, so each fixed letter is there with any of those.
        self.marks = [name for name in mission.doing.marks if name in used]
        self._fixed = len(fixed)
        self.alphabet = [label | marked for marked in subsets(self.marks) for label in fixed]
        self.chance = np.zeros(self.options.shape)
        self.likeliest = np.zeros(mission.grid.cells, np.int32)
        self.doubt = np.zeros(mission.grid.cells)
        self.refresh(np.arange(mission.grid.cells))

    @cached_property
    def task(self) -> Task:
        return Task.over(self._automaton, self.alphabet)

    def mark(self, name: str, cells: Ints, holds: Bools) -> None:
        """Says for some cells whether a detection or a search holds there."""
        if name not in self.marks:
            return
        stride = self._fixed << self.marks.index(name)
        held = self.options[cells, 0] // stride % 2
        self.options[cells] += (stride * (holds - held))[:, None].astype(np.int32)
        self.refresh(cells)

    def refresh(self, cells: Ints) -> None:
        chance = self._labels.chance[cells, :-1] @ self._merge
        self.chance[cells] = chance = chance / chance.sum(axis=1, keepdims=True)
        self.likeliest[cells] = self.options[cells, chance.argmax(axis=1)]
        self.doubt[cells] = (chance * (self.options[cells] != self.likeliest[cells, None])).sum(axis=1)

    def expected(self, by_letter: Floats, cells: Ints) -> Floats:
        return np.asarray((self.chance[cells] * by_letter[self.options[cells]]).sum(axis=-1))

    def of_found(self, cells: Ints, kinds: Ints) -> Ints:
        """The letter of each of `cells` if it is of the given kind, which is not the hazard."""
        return self.options[cells, self._merge.argmax(axis=1)[kinds]]

    def of_kinds(self, kinds: Ints) -> Ints:
        """By cell, the letter if the cell were of the given kind, which is not the hazard."""
        return np.take_along_axis(self.options, self._merge.argmax(axis=1)[kinds, None], axis=1)[:, 0]
