"""A sparse Markov decision process."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints
from ..errors import InputError

ROUNDING = 1e-9


@dataclass(frozen=True)
class Choice:
    """One action in one state. Whatever `outcomes` lack of 1 is the chance of being lost.

    `correction` is the paper's σ ≤ 0: what a bound is charged for doubt about `outcomes`.
    """

    state: Hashable
    action: str
    outcomes: Mapping[Hashable, float]
    cost: float = 1.0
    correction: float = 0.0


@dataclass(frozen=True, eq=False)
class Mdp:
    """State s owns choices `first_choice[s]:first_choice[s + 1]`, and a choice owns its outcomes likewise.

    Build one with `Mdp.from_choices`.
    """

    first_choice: Ints
    first_outcome: Ints
    successor: Ints
    probability: Floats
    # By outcome: -E min(0, p - mean), the part of its probability that may belong to a worse outcome.
    shortfall: Floats
    cost: Floats
    correction: Floats
    action: Ints
    action_names: tuple[str, ...]
    state_names: tuple[Hashable, ...] = ()

    @classmethod
    def from_choices(cls, choices: Iterable[Choice]) -> "Mdp":
        """States are any hashable values. A state with no choice is a dead end."""
        given = list(choices)
        if not given:
            raise InputError("an MDP needs at least one choice")
        names = tuple(dict.fromkeys([c.state for c in given] + [s for c in given for s in c.outcomes]))
        index = {name: number for number, name in enumerate(names)}
        given.sort(key=lambda choice: index[choice.state])
        seen: set[tuple[Hashable, str]] = set()
        for choice in given:
            _check(choice, repeated=(choice.state, choice.action) in seen)
            seen.add((choice.state, choice.action))
        actions = tuple(dict.fromkeys(choice.action for choice in given))
        probability = np.array([p for choice in given for p in choice.outcomes.values()], float)
        return cls(
            _starts(np.bincount([index[choice.state] for choice in given], minlength=len(names))),
            _starts(np.array([len(choice.outcomes) for choice in given])),
            np.array([index[state] for choice in given for state in choice.outcomes], np.int32),
            probability,
            np.zeros_like(probability),
            np.array([choice.cost for choice in given], float),
            np.array([choice.correction for choice in given], float),
            np.array([actions.index(choice.action) for choice in given], np.int32),
            actions,
            names,
        )

    @property
    def states(self) -> int:
        return len(self.first_choice) - 1

    @property
    def choices(self) -> int:
        return len(self.first_outcome) - 1

    @cached_property
    def state_of(self) -> Ints:
        """By choice."""
        return np.repeat(np.arange(self.states, dtype=np.int32), np.diff(self.first_choice))

    @cached_property
    def choice_of(self) -> Ints:
        """By outcome."""
        return np.repeat(np.arange(self.choices, dtype=np.int32), np.diff(self.first_outcome))

    @cached_property
    def predecessors(self) -> tuple[Ints, Ints]:
        """Row starts and states. Outcomes of probability 0 count, so it outlives changes of probability."""
        links = (np.ones(len(self.successor), bool), self.successor, self.first_outcome[self.first_choice])
        graph = sparse.csr_matrix(links, shape=(self.states, self.states)).tocsc()
        graph.sum_duplicates()
        return graph.indptr.astype(np.int32), graph.indices.astype(np.int32)

    def index_of(self, name: Hashable) -> int:
        if name not in self._index:
            raise InputError(f"the MDP has no state {name!r}")
        return self._index[name]

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {name: number for number, name in enumerate(self.state_names or range(self.states))}

    def choices_at(self, state: int) -> range:
        return range(self.first_choice[state], self.first_choice[state + 1])

    def by_choice(self, values: Floats) -> Floats:
        """Sums of values by outcome."""
        return np.asarray(np.bincount(self.choice_of, values, self.choices), float)

    def expected(self, values: Floats) -> Floats:
        """By choice, the mean of the next state's value, with 0 for being lost."""
        return self.by_choice(self.probability * values[self.successor])

    def loss(self) -> Floats:
        missing = 1 - self.by_choice(self.probability)
        return np.where(missing > ROUNDING, missing, 0.0)

    def matrix(self) -> sparse.csr_matrix:
        """Shape (choices, states)."""
        real = self.probability > 0
        entries = (self.probability[real], (self.choice_of[real], self.successor[real]))
        return sparse.csr_matrix(entries, shape=(self.choices, self.states))

    def chain(self, weights: Floats) -> sparse.csr_matrix:
        """The Markov chain of a policy that takes each choice with the given chance."""
        used = np.flatnonzero(weights)
        return (
            sparse.csr_matrix((weights[used], (self.state_of[used], used)), (self.states, self.choices)) @ self.matrix()
        )

    def part(self, states: Bools, choices: Bools | None = None) -> tuple["Mdp", Ints]:
        """The MDP on `states`, renumbered in order, and the old numbers of its choices. To leave it is to be lost."""
        kept_states = np.flatnonzero(states)
        kept = _ranges(self.first_choice, kept_states)
        kept = kept if choices is None else kept[choices[kept]]
        outcomes = _ranges(self.first_outcome, kept)
        number = np.cumsum(states, dtype=np.int32) - 1
        inside = states[self.successor[outcomes]]
        part = Mdp(
            _starts(np.bincount(number[self.state_of[kept]], minlength=len(kept_states))),
            _starts(self.first_outcome[kept + 1] - self.first_outcome[kept]),
            np.where(inside, number[self.successor[outcomes]], number[self.state_of[self.choice_of[outcomes]]]),
            self.probability[outcomes] * inside,
            self.shortfall[outcomes] * inside,
            self.cost[kept],
            self.correction[kept].copy(),
            self.action[kept],
            self.action_names,
        )
        part.correction[:] -= part.by_choice(self.shortfall[outcomes] * ~inside)
        return part, kept

    def with_memory(self, following: Ints) -> "Mdp":
        """The product with a finite memory: state `memory * states + state`, and choices likewise.

        `following[memory, outcome]` is the memory after that outcome, or -1 where it fails the task.
        """
        size = len(following)
        alive = following >= 0
        product = Mdp(
            _starts(np.tile(np.diff(self.first_choice), size)),
            _starts(np.tile(np.diff(self.first_outcome), size)),
            (np.maximum(following, 0) * self.states + self.successor).astype(np.int32).ravel(),
            (self.probability * alive).ravel(),
            (self.shortfall * alive).ravel(),
            np.tile(self.cost, size),
            np.tile(self.correction, size),
            np.tile(self.action, size),
            self.action_names,
        )
        product.correction[:] -= product.by_choice((self.shortfall * ~alive).ravel())
        return product


def _check(choice: Choice, repeated: bool) -> None:
    chances = list(choice.outcomes.values())
    faults = {
        "is given twice": repeated,
        "needs probabilities from 0 that sum to at most 1": not (
            all(p >= 0 for p in chances) and sum(chances) <= 1 + ROUNDING
        ),
        "needs a finite cost above 0": not 0 < choice.cost < math.inf,
        "needs a finite correction of at most 0": not -math.inf < choice.correction <= 0,
    }
    for fault, found in faults.items():
        if found:
            raise InputError(f"action '{choice.action}' in state {choice.state!r} {fault}")


def _starts(counts: Ints) -> Ints:
    starts = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    return starts


def _ranges(starts: Ints, rows: Ints) -> Ints:
    """The members of the given rows, end to end."""
    counts = starts[rows + 1] - starts[rows]
    return np.repeat(starts[rows] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
