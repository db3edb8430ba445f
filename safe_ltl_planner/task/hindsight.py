"""Where the task would stand if some jobs had gone otherwise, so that it can be put there once they do.

A find that proves out of reach is taken back, as if it had never been reported. A search or a round that ended with
something out of reach is taken up again, as if it had never ended.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..synthesis.task import Label


@dataclass(frozen=True)
class Hindsight:
    """`states` has the automaton's state for each set of names of the jobs that went otherwise."""

    states: Mapping[Label, int] = field(default_factory=dict)

    def knows(self, name: str) -> bool:
        return self.states.get(frozenset([name]), -1) >= 0

    def parting(self, name: str, state: int) -> "Hindsight":
        """From here on, where the task is in that state, a job may go either way."""
        states = self.without(name).states
        return Hindsight({**states, **{names | {name}: each for names, each in {**states, frozenset(): state}.items()}})

    def without(self, name: str) -> "Hindsight":
        return Hindsight({names: state for names, state in self.states.items() if name not in names})

    def taking(self, name: str) -> tuple[int, "Hindsight"]:
        """The job has gone the other way. Returns the task's state, and what is left to keep track of."""
        states = {names - {name}: state for names, state in self.states.items() if name in names}
        return states.pop(frozenset()), Hindsight(states)

    def after(self, step: Callable[[Label, int], int]) -> "Hindsight":
        return Hindsight({names: step(names, state) if state >= 0 else -1 for names, state in self.states.items()})
