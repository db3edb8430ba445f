"""The task bound: what can be promised of the whole task with no more sensing."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints
from ...belief.belief import Belief
from ...belief.grid_mdp import drive_anchors, states_of, without_drift
from ...belief.heights import BLOCKED, CLIFF
from ...belief.motion import SLOTS
from ...grid import LEFT
from ...synthesis.product import EndComponents, Product
from ...synthesis.reach import ReachSolver
from ..letters import Letters

_TRUSTED_CELL, _TRUSTED_DRIVE = 2e-3, 1e-3
# The most that doubt about the patrolled ground may take from the bound.
_DOUBT_ALLOWANCE = 0.04
_LOSS_PRICE = 1e5


@dataclass(frozen=True, eq=False)
class Certificate:
    """A bound and the policy that has it, on a product over part of the map.

    The policy follows `prefix` into `target`. There it turns on the spot in a `resting` state,
    and otherwise draws among the choices of its end component.
    """

    bound: float
    product: Product
    start: int
    # The belief's choice for each choice in one layer of the product.
    choices: Ints
    components: list[EndComponents]
    resting: Bools
    prefix: Ints
    # By cell: the part of the map that the product covers, and the part that its end components do.
    region: Bools
    patrolled: Bools

    @property
    def target(self) -> Bools:
        return self.product.union(self.components) | self.resting

    @property
    def settled(self) -> bool:
        return bool(self.target[self.start])


class Certifier:
    def __init__(self, belief: Belief, letters: Letters) -> None:
        self._belief, self._letters = belief, letters
        self._drive_trusted = np.ones(belief.strict.choices, bool)
        self._drive_doubt = np.zeros(len(letters.doubt))
        # All that a cell gives to an end component. While it stays the same, so does the component.
        self._shape = np.zeros((len(letters.doubt), 4 * SLOTS + 4 * 4 + 1), np.int32)
        self._last: Certificate | None = None
        self._possible: dict[bytes, bool] = {}
        self.note(np.arange(len(letters.doubt)))

    def note(self, cells: Ints) -> None:
        """Takes in changed cells."""
        arrives, blocked, lost = self._belief.drive_chances(cells)
        doubt = 1 - np.maximum(arrives, blocked)
        trusted = (doubt <= _TRUSTED_DRIVE) | (lost > 1 - _TRUSTED_DRIVE)
        self._drive_trusted.reshape(-1, 4)[states_of(cells), :LEFT] = trusted.all(axis=2)
        # The hazard of a cell is counted with that cell. What remains here is doubt about slopes and hidden obstacles.
        edges = self._belief.heights.edges[cells]
        slopes = np.minimum(edges[..., BLOCKED] + edges[..., CLIFF], 1 - edges[..., BLOCKED])
        stuck = self._belief.motion.stuck(cells)
        doubts = np.hstack([slopes, np.minimum(stuck, 1 - stuck)])
        self._drive_doubt[cells] = (doubts * (doubts <= 2 * _TRUSTED_DRIVE)).sum(axis=1)
        per_cell = (
            self._belief.strict.probability.reshape(-1, 4 * SLOTS)[cells] > 0,
            self._drive_trusted.reshape(-1, 16)[cells],
        )
        shape = np.column_stack([*per_cell, self._letters.likeliest[cells]])
        if self._last and self._last.patrolled[cells[(shape != self._shape[cells]).any(axis=1)]].any():
            self._last = None
        self._shape[cells] = shape

    def certify(self, automaton_state: int, state: int, allowed: Bools) -> Certificate | None:
        """`automaton_state` is the one before the letter of `state`. The policy keeps to the `allowed` cells."""
        letters, task = self._letters, self._letters.task
        doubt = self._belief.labels.hazard + letters.doubt + self._drive_doubt
        trusted = allowed & (doubt <= _TRUSTED_CELL)
        if doubt[trusted].sum() > _DOUBT_ALLOWANCE:
            order = np.flatnonzero(trusted)[np.argsort(doubt[trusted])]
            trusted[order[np.cumsum(doubt[order]) > _DOUBT_ALLOWANCE]] = False
        can_rest = task.rests[:, np.unique(letters.likeliest[allowed])].any()
        if not can_rest and not self._can_accept(np.unique(letters.likeliest[trusted])):
            return None
        found = self._reused(trusted, automaton_state, state)
        if found is None:
            # A patrol is only ever certified on ground that has been seen, so its prefix needs no more than that.
            region = allowed & (can_rest | trusted | (self._belief.labels.evidence > 1))
            region[state // 4] = True
            found = self._last = self._components(region, trusted, automaton_state, state)
        # A static world is wrong about a cell once, however often the patrol passes it.
        charge = float(doubt[found.patrolled].sum())
        if found.settled:
            return replace(found, bound=1.0 if found.resting[found.start] else 1 - charge)
        options = [self._reach(replace(found, components=[]), 0.0)] if found.resting.any() else []
        options += [self._reach(found, charge)] if found.patrolled.any() else []
        return max(options, key=lambda option: option.bound, default=None)

    def _reused(self, trusted: Bools, automaton_state: int, state: int) -> Certificate | None:
        """The last certificate, if the vehicle is inside one of its end components and they still hold."""
        last = self._last
        if last is None or last.resting.any() or not last.region[state // 4] or not trusted[last.patrolled].all():
            return None
        moved = replace(last, start=_start(last.product, last.region, automaton_state, state))
        return moved if moved.settled else None

    def _can_accept(self, letters: Ints) -> bool:
        if (key := letters.tobytes()) not in self._possible:
            self._possible[key] = self._letters.task.accepts_some_word_of(letters)
        return self._possible[key]

    def _components(self, region: Bools, trusted: Bools, automaton_state: int, state: int) -> Certificate:
        letters, task = self._letters, self._letters.task
        base, choices = self._belief.strict.part(np.repeat(region, 4))
        cells = np.flatnonzero(region).repeat(4)
        moved = cells[base.successor] != cells[base.state_of[base.choice_of]]
        misread = base.by_choice((base.probability + base.wobble) * moved * letters.doubt[cells[base.successor]])
        product = Product.of(replace(base, correction=base.correction - misread), letters.likeliest[cells], task)
        usable = self._drive_trusted[choices] & trusted[cells[base.state_of]]
        components = self._dependable(product, np.tile(usable, len(product.layers)))
        resting = task.rests[product.layers][:, letters.likeliest[cells]].ravel()
        inside, patrolled = product.union(components), np.zeros(len(region), bool)
        if (inside & ~resting).any():
            patrolled[np.tile(cells, len(product.layers))[inside]] = True
        start, no_prefix = _start(product, region, automaton_state, state), np.full(product.mdp.states, -1)
        return Certificate(0.0, product, start, choices, components, resting, no_prefix, region, patrolled)

    def _dependable(self, product: Product, usable: Bools) -> list[EndComponents]:
        """Until the vehicle is seen to drift, a component must be one both with drift and without."""
        components = product.accepting_components(usable)
        if self._belief.motion.has_drifted:
            return components
        steady = replace(product, mdp=without_drift(product.mdp))
        for number, pair in enumerate(product.pairs):
            while True:
                (kept,) = replace(steady, pairs=(pair,)).accepting_components(components[number].choices)
                if np.array_equal(kept.choices, components[number].choices):
                    break
                (components[number],) = replace(product, pairs=(pair,)).accepting_components(kept.choices)
        return components

    def _reach(self, found: Certificate, charge: float) -> Certificate:
        solver = ReachSolver(found.product.mdp, found.target, _LOSS_PRICE * self._belief.unit_cost, relative=2e-3)
        solver.anchor[:] = drive_anchors(found.product.mdp, self._belief.motion.has_drifted)
        solver.solve()
        return replace(found, bound=max(0.0, float(solver.bound()[found.start]) - charge), prefix=solver.policy)


def _start(product: Product, region: Bools, automaton_state: int, state: int) -> int:
    return product.state(automaton_state, 4 * int(region[: state // 4].sum()) + state % 4)
