"""The product of an MDP and a task, and its accepting end components."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from ..logic.automaton import Pair
from .mdp import Mdp
from .task import Task


@dataclass(frozen=True, eq=False)
class EndComponents:
    """`number` is by state, -1 outside every component; `choices` are those that stay inside theirs."""

    number: Ints
    choices: Bools


@dataclass(frozen=True, eq=False)
class Product:
    """State (q, s): the MDP is in s, and the automaton is in q and about to read the letter of s."""

    mdp: Mdp
    marks: Ints
    pairs: tuple[Pair, ...]
    base_states: int
    # The automaton state of each layer. States from which the task is lost get none.
    layers: Ints

    @classmethod
    def of(cls, mdp: Mdp, letter: Ints, task: Task) -> "Product":
        layers = np.union1d(task.following[task.following >= 0], [task.initial])
        following = np.where(task.following >= 0, np.searchsorted(layers, task.following), -1)[layers]
        product = mdp.with_memory(following[:, letter[mdp.state_of[mdp.choice_of]]])
        return cls(product, task.marks[layers][:, letter].ravel(), task.pairs, mdp.states, layers)

    def state(self, automaton_state: int, base_state: int) -> int:
        return int(np.searchsorted(self.layers, automaton_state)) * self.base_states + base_state

    def accepting_components(self, allowed: Bools | None = None) -> list[EndComponents]:
        """By pair, the maximal end components that avoid its finite marks and hold all its infinite ones."""
        mdp = self.mdp
        found = []
        usable = (mdp.loss() == 0) & (True if allowed is None else allowed)
        for finitely, infinitely in self.pairs:
            components = end_components(mdp, usable & (self.marks & finitely == 0)[mdp.state_of])
            inside = components.number >= 0
            held = np.zeros(mdp.states, np.int64)
            np.bitwise_or.at(held, components.number[inside], self.marks[inside])
            inside &= held[components.number] & infinitely == infinitely
            found.append(
                EndComponents(np.where(inside, components.number, -1), components.choices & inside[mdp.state_of])
            )
        return found

    def union(self, components: list[EndComponents]) -> Bools:
        """The paper's S_Ξ."""
        return np.any([np.zeros(self.mdp.states, bool), *(each.number >= 0 for each in components)], axis=0)


def end_components(mdp: Mdp, allowed: Bools) -> EndComponents:
    """The maximal end components among the allowed choices, which must have no loss."""
    choices = allowed.copy()
    number = np.zeros(mdp.states, np.int32)
    structure: tuple[Ints, Ints, Ints, Floats] = (mdp.first_choice, mdp.first_outcome, mdp.successor, mdp.probability)
    _prune(*structure, number, choices)
    while True:
        starts, targets = _links(*structure, choices)
        graph = sparse.csr_matrix((np.ones(len(targets)), targets, starts), shape=(mdp.states, mdp.states))
        number = connected_components(graph, connection="strong")[1].astype(np.int32)
        if not _prune(*structure, number, choices):
            return EndComponents(number, choices)


@compiled
def _prune(
    first_choice: Ints, first_outcome: Ints, successor: Ints, chance: Floats, number: Ints, choices: Bools
) -> bool:
    """Drops choices that can leave their component, and states left with none, until none is left to drop."""
    states = len(number)
    dropped = False
    again = True
    backwards = False
    while again:
        again = False
        backwards = not backwards
        for step in range(states):
            state = states - 1 - step if backwards else step
            if number[state] < 0:
                continue
            stays = False
            for choice in range(first_choice[state], first_choice[state + 1]):
                for outcome in range(first_outcome[choice], first_outcome[choice + 1]):
                    if choices[choice] and chance[outcome] > 0 and number[successor[outcome]] != number[state]:
                        choices[choice] = False
                        dropped = True
                stays |= choices[choice]
            if not stays:
                number[state] = -1
                again = True
    return dropped


@compiled
def _links(
    first_choice: Ints, first_outcome: Ints, successor: Ints, chance: Floats, choices: Bools
) -> tuple[Ints, Ints]:
    """The graph of the given choices with each link once, as SciPy's search needs."""
    states = len(first_choice) - 1
    count = 0
    starts = np.zeros(states + 1, np.int32)
    targets = np.empty(len(successor), np.int32)
    last_source = np.full(states, -1)
    for state in range(states):
        for choice in range(first_choice[state], first_choice[state + 1]):
            for outcome in range(first_outcome[choice], first_outcome[choice + 1]):
                target = successor[outcome]
                if choices[choice] and chance[outcome] > 0 and last_source[target] != state:
                    last_source[target] = state
                    targets[count] = target
                    count += 1
        starts[state + 1] = count
    return starts, targets[:count]
