"""Automata as tables over a fixed list of letters, and their conjunction."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Ints
from ..errors import FormulaError
from .automaton import MAX_STATES, Automaton, Edge, Pair, bits

Letters = tuple[frozenset[str], ...]
# Detections are the bits of a signed 64-bit number, and every pair needs one.
_MAX_MARKS = 63
# Up to this many goals are met in any order. A plan must remember each subset of them.
MAX_UNORDERED = 5


class TooLargeError(FormulaError):
    def __init__(self, limit: str = f"{MAX_STATES:,} states") -> None:
        super().__init__(f"the automaton needs more than the limit of {limit}")


@dataclass(frozen=True, eq=False)
class Condition:
    """An acceptance pair as sets of edges, each of shape (states, letters)."""

    finitely: Bools
    infinitely: tuple[Bools, ...]

    def at(self, states: Ints) -> "Condition":
        return Condition(self.finitely[states], tuple(edges[states] for edges in self.infinitely))


@dataclass(frozen=True, eq=False)
class Table:
    """`following` has shape (states, letters), and is -1 where the task is broken. State 0 is the first."""

    following: Ints
    conditions: tuple[Condition, ...]

    @classmethod
    def of(cls, automaton: Automaton, letters: Letters) -> "Table":
        order = np.roll(np.arange(automaton.states), -automaton.initial)
        steps = np.array([[automaton.step(state, letter) for letter in letters] for state in order.tolist()])
        marks = steps[..., 1]
        conditions = (
            Condition(marks & fin > 0, tuple(marks >> bit & 1 > 0 for bit in bits(inf))) for fin, inf in automaton.pairs
        )
        return cls((steps[..., 0] - automaton.initial) % automaton.states, tuple(conditions)).pruned()

    @property
    def states(self) -> int:
        return len(self.following)

    @property
    def effort(self) -> int:
        """About what a plan must tell apart: each state, at each stage of a round."""
        return self.states * sum(len(condition.infinitely) for condition in self.conditions)

    @property
    def is_empty(self) -> bool:
        """Of a pruned table: no word is accepted."""
        return bool((self.following[0] < 0).all())

    def _graph(self, edges: Bools) -> sparse.csr_matrix:
        links = (np.ones(edges.sum(), bool), (np.nonzero(edges)[0], self.following[edges]))
        return sparse.csr_matrix(links, shape=(self.states, self.states))

    def _cycling(self, barred: Bools, wanted: Sequence[Bools]) -> Bools:
        """By state: it lies on a cycle that has no `barred` edge, and one of each set in `wanted`."""
        edges = (self.following >= 0) & ~barred
        component = connected_components(self._graph(edges), connection="strong")[1]
        inner = edges & (component[self.following] == component[:, None])
        held = [np.bincount(component, (inner & each).any(axis=1)) > 0 for each in (inner, *wanted)]
        return np.all(held, axis=0)[component]

    def pruned(self) -> "Table":
        """With -1 for every state from which no word is accepted."""
        live = np.zeros(self.states, bool)
        for condition in self.conditions:
            live |= self._cycling(condition.finitely, condition.infinitely)
        if live.any():
            backwards = self._graph(self.following >= 0).T
            live = np.isfinite(dijkstra(backwards, indices=np.flatnonzero(live), unweighted=True, min_only=True))
        return Table(np.where(np.append(live, False)[self.following], self.following, -1), self.conditions)

    def _lean(self, condition: Condition) -> Condition:
        """Without needless marks: a plan must remember each one that is left."""
        cycling = self._cycling(condition.finitely, condition.infinitely)
        useful = np.append(cycling, False)[self.following]
        wanted = [edges & useful for edges in condition.infinitely] or [useful]

        def comes_with_another(edges: Bools, others: list[Bools]) -> bool:
            return any((edges >= other)[cycling].all() for other in others)

        def follows_in_time(edges: Bools, others: list[Bools]) -> bool:
            return not self._cycling(condition.finitely | edges, others).any()

        for needless in (comes_with_another, follows_in_time):
            # The rarest marks are kept, since they are the goals that end a round.
            for edges in sorted(wanted, key=lambda each: -int(each.sum())):
                others = [each for each in wanted if each is not edges]
                if others and needless(edges, others):
                    wanted = others
            # The second kind changes what counts as a round, so a few goals are all kept.
            if len(wanted) <= MAX_UNORDERED:
                break
        return Condition(condition.finitely & (self.following >= 0), tuple(wanted))

    def reduced(self) -> "Table":
        """The same language, with like states merged and none that cannot be reached."""
        table = self.pruned()
        conditions = [lean for lean in map(table._lean, self.conditions) if lean.infinitely[0].any()]
        marks = [edges for each in conditions for edges in (each.finitely, *each.infinitely)]
        kind = _numbered(np.packbits(np.hstack([table.following < 0, *marks]), axis=1))
        while (finer := _numbered(np.column_stack([kind, kind[table.following]]))).max() > kind.max():
            kind = finer
        first = np.unique(kind, return_index=True)[1]
        merged = np.append(kind, -1)[table.following[first]]
        return _explored([Table(merged, tuple(each.at(first) for each in conditions))])

    def automaton(self, formula: str, names: tuple[str, ...], letters: Letters) -> Automaton:
        """It has an edge for each of `letters` and for no other. Every pair must have an infinite mark."""
        marks = np.zeros(self.following.shape, np.int64)
        pairs = []
        used = 0
        for condition in self.conditions:
            sets = [condition.finitely] if condition.finitely.any() else []
            finitely = len(sets) << used
            sets = [*sets, *condition.infinitely]
            if used + len(sets) > _MAX_MARKS:
                raise TooLargeError(f"{_MAX_MARKS} acceptance marks")
            for bit, edges in enumerate(sets, used):
                marks |= edges.astype(np.int64) << bit
            pairs.append(Pair(finitely, (2 ** len(sets) - 1 << used) - finitely))
            used += len(sets)
        holds = [sum(1 << names.index(name) for name in letter) for letter in letters]
        lacks = [2 ** len(names) - 1 - letter for letter in holds]
        targets = np.where(self.following < 0, self.states, self.following)
        broken = (Edge(0, 0, self.states, 0),)
        rows = [tuple(map(Edge, holds, lacks, *row)) for row in np.stack([targets, marks], axis=1).tolist()]
        if (self.following < 0).any():
            rows.append(broken)
        return Automaton(formula, names, 0, tuple(rows), tuple(pairs))


def conjunction(tables: Sequence[Table]) -> Table:
    """Only the combinations of states that some word reaches are built."""
    if prod(len(table.conditions) for table in tables) > _MAX_MARKS:
        raise TooLargeError(f"{_MAX_MARKS} acceptance pairs")
    return _explored(tables).reduced()


def _explored(tables: Sequence[Table]) -> Table:
    found = [(0,) * len(tables)]
    number = {found[0]: 0}
    rows = []
    for states in found:
        after = zip(*(table.following[s].tolist() for table, s in zip(tables, states, strict=True)), strict=True)
        row = []
        for target in after:
            if -1 not in target and number.setdefault(target, len(found)) == len(found):
                found.append(target)
            row.append(number.get(target, -1))
        rows.append(row)
        if len(found) > MAX_STATES:
            raise TooLargeError
    lifted = [[each.at(own) for each in t.conditions] for t, own in zip(tables, np.array(found).T, strict=True)]
    conditions = (
        Condition(np.any([each.finitely for each in met], axis=0), tuple(e for each in met for e in each.infinitely))
        for met in product(*lifted)
    )
    return Table(np.array(rows), tuple(conditions))


def _numbered(rows: Ints) -> Ints:
    """Equal rows get one number, in order of first appearance."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows])
