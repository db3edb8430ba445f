"""From what a cell may hold to the letters that the task reads."""

import numpy as np

from ..arrays import Floats, Ints
from ..belief.labels import LabelBelief
from ..logic import Automaton
from ..mission import Mission
from ..mission.rules import HAZARD
from ..synthesis.task import Task

BLANK = 0


class Letters:
    """`options[cell]` are the letters that a cell may show if it is no hazard, and `chance[cell]` their chances."""

    def __init__(self, mission: Mission, automaton: Automaton, labels: LabelBelief) -> None:
        self._labels, used = labels, frozenset(automaton.propositions) - {HAZARD}
        kinds = [used.intersection(np.array(labels.names)[holds].tolist()) for holds in labels.holds]
        sensed = list(dict.fromkeys(kinds))
        self._merge = np.array([[kind == option for option in sensed] for kind in kinds], float)
        names = sorted(used & set(mission.regions))
        membership = np.column_stack([np.zeros(mission.grid.cells, bool), *map(mission.region_mask, names)])
        patterns, pattern = np.unique(membership, axis=0, return_inverse=True)
        labelled = [[option.union(np.array(names)[inside[1:]].tolist()) for option in sensed] for inside in patterns]
        self.alphabet = list(dict.fromkeys([frozenset[str](), *(label for row in labelled for label in row)]))
        self.options = np.array([[self.alphabet.index(label) for label in row] for row in labelled], np.int32)[
            pattern.ravel()
        ]
        self.task = Task.over(automaton, self.alphabet)
        self.chance = np.zeros(self.options.shape)
        self.likeliest, self.doubt = np.zeros(mission.grid.cells, np.int32), np.zeros(mission.grid.cells)
        self.refresh(np.arange(mission.grid.cells))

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
