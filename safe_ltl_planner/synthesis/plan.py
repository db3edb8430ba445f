"""Task and return policies for an MDP built by hand."""

from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InfeasibleError, InputError
from ..logic import Automaton, translate
from .exact import best_reach, reachable
from .mdp import ROUNDING, Mdp
from .policies import FAST, SLACK, Prefix, Suffix, prefix_policy
from .product import Product
from .task import Task


def synthesize(
    mdp: Mdp,
    labels: Mapping[Hashable, Collection[str]],
    task: str | Automaton,
    start: Hashable,
    *,
    home: Collection[Hashable] | None = None,
    task_bound: float = 0.9,
    return_bound: float = 0.8,
    solver: str = FAST,
) -> "Plan":
    """A plan that meets both bounds, or `InfeasibleError`.

    `labels` gives the propositions of each state that has any. `home` defaults to the start.
    `solver` is "fast", or the name of a PuLP solver for the paper's linear programs.
    """
    if not (0 <= task_bound <= 1 and 0 <= return_bound <= 1):
        raise InputError("task_bound and return_bound must be from 0 to 1")
    label_of = [frozenset[str]()] * mdp.states
    for state, label in labels.items():
        label_of[mdp.index_of(state)] = frozenset([label] if isinstance(label, str) else label)
    automaton = (
        translate(task, frozenset[str]().union(*label_of), letters=set(label_of)) if isinstance(task, str) else task
    )
    homes = [mdp.index_of(state) for state in ([start] if home is None else home)]
    return Plan(mdp, label_of, automaton, mdp.index_of(start), homes, (task_bound, return_bound), solver)


class Plan:
    """The result of `synthesize`. Probabilities include σ, so they are lower bounds."""

    def __init__(
        self,
        mdp: Mdp,
        labels: list[frozenset[str]],
        automaton: Automaton,
        start: int,
        homes: list[int],
        bounds: tuple[float, float],
        solver: str,
    ) -> None:
        alphabet = list(dict.fromkeys([frozenset[str](), *labels]))
        self._mdp = mdp
        self._solver = solver
        self._task = Task.over(automaton, alphabet)
        self._letter = np.array([alphabet.index(label) for label in labels])
        self._return = best_reach(mdp, np.isin(np.arange(mdp.states), homes), careful=True)
        self._product = product = Product.of(mdp, self._letter, self._task)
        after_step = np.maximum(mdp.expected(self._return.probability) + mdp.correction, 0)
        self._margin = np.tile(after_step - bounds[1] + ROUNDING, len(product.layers))
        # A choice that is in doubt cannot be repeated for ever.
        self._components = product.accepting_components((self._margin >= 0) & (product.mdp.correction == 0))
        self._start = product.state(self._task.initial, start)
        self._accepting = product.union(self._components)
        self._finished = self._finishing_dead_ends()
        self._prefix = self._prefix_within(*bounds, float(self._return.probability[start]))
        self._suffixes: dict[tuple[int, int], Suffix] = {}
        self.task_probability = self._prefix.probability
        self.prefix_cost = self._prefix.cost
        self.return_probability = float(self._return.probability[start])

    def _prefix_within(self, task_bound: float, return_bound: float, way_home: float) -> Prefix:
        product = self._product
        counted = self._unfinished()[self._product.mdp.state_of]
        if way_home < return_bound - SLACK:
            raise InfeasibleError(
                f"the best chance to get home from the start is {way_home:.4g}, "
                f"under the return bound of {return_bound:g}"
            )
        arguments = product.mdp, self._start, self._accepting | self._finished
        if self._solver != FAST:
            # A program has tolerances, which a slowly mixing model passes. The surest policy then stands in.
            with suppress(InfeasibleError):
                prefix = prefix_policy(
                    *arguments, task_bound, self._margin, self._solver, counted=counted, careful=True
                )
                if prefix.probability >= task_bound - SLACK:
                    return prefix
        prefix = prefix_policy(*arguments, 0, self._margin, FAST, counted=counted, careful=True)
        if prefix.probability >= task_bound - SLACK:
            return prefix
        anywhere = product.union(product.accepting_components(product.mdp.correction == 0)) | self._finished
        unbound = best_reach(product.mdp, anywhere, careful=True).probability[self._start]
        if unbound < task_bound - SLACK:
            raise InfeasibleError(f"the task's best chance is {unbound:.8g}, under the task bound of {task_bound:g}")
        raise InfeasibleError(
            f"the return bound of {return_bound:g} cannot be kept: with that way home the task's best chance is "
            f"{prefix.probability:.8g}, and without it {unbound:.8g}"
        )

    def _finishing_dead_ends(self) -> Bools:
        """By product state: it has no choice, and its letter ends the task. Any other dead end is a loss."""
        task = self._task
        layers = self._product.layers
        before = np.repeat(layers, self._mdp.states)
        after = task.following[layers][:, self._letter].ravel()
        is_done = (after >= 0) & task.rests[after, 0]
        is_just_done = ~task.rests[before, 0]
        is_beyond_harm = (task.following[after] == after[:, None]).all(axis=1) & task.rests[after].all(axis=1)
        has_no_choice = np.diff(self._product.mdp.first_choice) == 0
        return np.asarray(has_no_choice & is_done & (is_just_done | is_beyond_harm))

    def _unfinished(self) -> Bools:
        """By product state: the prefix goes on, even once this state's own letter has been read."""
        layers = self._product.layers
        states = self._mdp.states
        after: Ints = self._task.following[layers][:, self._letter].ravel()
        # Two states that differ only in where the automaton was before that letter have the same future.
        future = after.astype(np.int64) * states + np.tile(np.arange(states), len(layers))
        fulfilled = (after >= 0) & self._task.rests[after, 0]
        return ~(fulfilled | np.isin(future, future[self._accepting]))

    @cached_property
    def cost_per_round(self) -> float:
        """In the dearest accepting end component that the prefix can enter."""
        entries = reachable(self._product.mdp.chain(self._prefix.weights), self._start) & self._accepting
        return max((self._suffix_at(int(state)).cost_per_round for state in np.flatnonzero(entries)), default=np.inf)

    def return_action(self, state: Hashable) -> str | None:
        """None at home, and where there is no way home."""
        choice = self._return.policy[self._mdp.index_of(state)]
        return None if choice < 0 else self._mdp.action_names[self._mdp.action[choice]]

    def controller(self, seed: int = 0) -> "Controller":
        """A fresh run of the task policy. `seed` matters only to randomised policies."""
        return Controller(self, np.random.default_rng(seed))

    def _suffix_at(self, state: int) -> Suffix:
        pair = next(number for number, each in enumerate(self._components) if each.number[state] >= 0)
        key = pair, int(self._components[pair].number[state])
        if key not in self._suffixes:
            product = self._product
            self._suffixes[key] = Suffix(
                product, self._components[pair], product.pairs[pair], state, self._margin, self._solver
            )
        return self._suffixes[key]


class Controller:
    """Holds the task policy's memory. Call `act` once for each state of the run, the start first."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self._plan = plan
        self._rng = rng
        self._automaton_state = plan._task.initial
        self._suffix: Suffix | None = None
        self._stage = 0

    def act(self, state: Hashable) -> str:
        """The action to take. Raises `InfeasibleError` once the task can no longer be done."""
        plan = self._plan
        mdp = self._plan._product.mdp
        base = plan._mdp.index_of(state)
        before = self._automaton_state
        if before < 0 or plan._task.following[before, plan._letter[base]] < 0:
            raise InfeasibleError(f"the task is broken in state {state!r}")
        here = plan._product.state(before, base)
        if plan._finished[here]:
            raise InfeasibleError(f"the task is done, and state {state!r} has no action")
        self._automaton_state = int(plan._task.following[before, plan._letter[base]])
        if self._suffix is None or not self._suffix.members[here]:
            self._suffix = plan._suffix_at(here) if plan._accepting[here] else None
            self._stage = 0
        if self._suffix is None:
            choices = np.array(mdp.choices_at(here), int)
            options = choices, plan._prefix.weights[choices]
        else:
            self._stage = self._suffix.stage_after(self._stage, here)
            options = self._suffix.options(self._stage, here)
        if not options[1].any():
            raise InfeasibleError(f"the task cannot be done from state {state!r}")
        return mdp.action_names[mdp.action[self._rng.choice(options[0], p=options[1] / options[1].sum())]]
