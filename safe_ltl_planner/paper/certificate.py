"""Step 4 of a decision: the task bound, which is what can be promised of the whole task with no more sensing."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..grid import LEFT, Grid
from ..synthesis.product import EndComponents, Product
from ..synthesis.reach import ReachSolver
from ..task.letters import Letters
from .belief.grid_mdp import by_move, by_slot, drive_anchors, without_drift
from .belief.heights import BLOCKED, CLIFF
from .belief.models import Models
from .way_home import LOSS_PRICE

# The most risk of a cell, and of one drive, that a patrol may use: twenty such cells use up the allowance.
_TRUSTED_CELL = 2e-3
_TRUSTED_DRIVE = 1e-3
# The most that uncertainty about the patrolled ground may take from the bound.
_RISK_ALLOWANCE = 0.04
# The prefix is solved ten times more coarsely than the way home: its bound is proved whatever the policy.
_TOLERANCE = 2e-3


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
    """Keeps its last end components for as long as the cells under them stay as they were."""

    def __init__(self, models: Models, letters: Letters, floor: float) -> None:
        self._models = models
        self._belief = models.belief
        self._letters = letters
        self._floor = floor
        self._drive_trusted = np.ones(models.strict.choices, bool)
        self._drive_risk = np.zeros(models.grid.cells)
        # By cell, all that it gives to an end component. While that stays the same, so does the component.
        self._shape = np.zeros_like(self._shape_of(np.arange(models.grid.cells)))
        self._last: Certificate | None = None
        self._possible: dict[bytes, bool] = {}
        self._revision = 0

    def _take_in(self, cells: Ints) -> None:
        states = Grid.states_of(cells)
        arrives, blocked, lost = self._models.courses[:, states]
        trusted = (1 - np.maximum(arrives, blocked) <= _TRUSTED_DRIVE) | (lost > 1 - _TRUSTED_DRIVE)
        by_move(self._drive_trusted)[states, :LEFT] = trusted.all(axis=2)
        # The hazard of a cell is counted with that cell. What remains here is the risk of slopes and hidden obstacles.
        edges = self._belief.heights.edges[cells]
        slopes = np.minimum(edges[..., BLOCKED] + edges[..., CLIFF], 1 - edges[..., BLOCKED])
        stuck = self._belief.motion.stuck(cells)
        risks = np.hstack([slopes, np.minimum(stuck, 1 - stuck)])
        self._drive_risk[cells] = (risks * (risks <= 2 * _TRUSTED_DRIVE)).sum(axis=1)
        shape = self._shape_of(cells)
        if self._last and self._last.patrolled[cells[(shape != self._shape[cells]).any(axis=1)]].any():
            self._last = None
        self._shape[cells] = shape

    def _shape_of(self, cells: Ints) -> Ints:
        outcomes = Grid.by_cell(by_slot(self._models.strict.probability))[cells] > 0
        drives = Grid.by_cell(by_move(self._drive_trusted))[cells]
        flags = np.concatenate([outcomes, drives], axis=2).reshape(len(cells), -1)
        return np.column_stack([flags, self._letters.likeliest[cells]])

    def certify(self, automaton_state: int, state: int, return_bound: Floats) -> Certificate | None:
        """`automaton_state` is the one before the letter of `state`. The policy stays above the return floor."""
        letters = self._letters
        task = self._letters.task
        allowed = np.minimum.reduce(tuple(Grid.by_cell(return_bound).T)) >= self._floor
        can_rest = task.rests[:, self._letters_in(allowed)].any()
        risk = self._models.hazard + letters.doubt
        if not can_rest and not self._can_accept(self._letters_in(allowed & (risk <= _TRUSTED_CELL))):
            return None
        if len(changed := self._models.changed_since(self._revision)):
            self._take_in(changed)
        self._revision = self._models.revision
        risk = risk + self._drive_risk
        trusted = allowed & (risk <= _TRUSTED_CELL)
        if risk[trusted].sum() > _RISK_ALLOWANCE:
            order = np.flatnonzero(trusted)[np.argsort(risk[trusted])]
            trusted[order[np.cumsum(risk[order]) > _RISK_ALLOWANCE]] = False
        if not can_rest and not self._can_accept(self._letters_in(trusted)):
            return None
        found = self._reused(trusted, automaton_state, state)
        if found is None:
            # A patrol is only ever certified on ground that has been seen, so its prefix needs no more than that.
            region = allowed & (can_rest | trusted | (self._belief.labels.evidence > 1))
            region[Grid.cell_of(state)] = True
            found = self._last = self._components(region, trusted, automaton_state, state)
        # A static world is wrong about a cell once, however often the patrol passes it.
        charge = float(risk[found.patrolled].sum())
        if found.settled:
            return replace(found, bound=1.0 if found.resting[found.start] else 1 - charge)
        options = [self._reach(replace(found, components=[]), 0.0)] if found.resting.any() else []
        options += [self._reach(found, charge)] if found.patrolled.any() else []
        return max(options, key=lambda option: option.bound, default=None)

    def _letters_in(self, cells: Bools) -> Ints:
        return np.flatnonzero(np.bincount(self._letters.likeliest[cells]))

    def _reused(self, trusted: Bools, automaton_state: int, state: int) -> Certificate | None:
        """The last certificate, if the vehicle is inside one of its end components and they still hold."""
        last = self._last
        if (
            last is None
            or last.resting.any()
            or not last.region[Grid.cell_of(state)]
            or not trusted[last.patrolled].all()
        ):
            return None
        moved = replace(last, start=_start(last.product, last.region, automaton_state, state))
        return moved if moved.settled else None

    def _can_accept(self, letters: Ints) -> bool:
        if (key := letters.tobytes()) not in self._possible:
            self._possible[key] = self._letters.task.accepts_some_word_of(letters)
        return self._possible[key]

    def _components(self, region: Bools, trusted: Bools, automaton_state: int, state: int) -> Certificate:
        letters = self._letters
        task = self._letters.task
        base, choices = self._models.strict.part(Grid.by_state(region))
        cells = Grid.by_state(np.flatnonzero(region))
        moved = cells[base.successor] != cells[base.state_of[base.choice_of]]
        misread = base.by_choice((base.probability + base.shortfall) * moved * letters.doubt[cells[base.successor]])
        product = Product.of(replace(base, correction=base.correction - misread), letters.likeliest[cells], task)
        usable = self._drive_trusted[choices] & trusted[cells[base.state_of]]
        components = self._dependable(product, np.tile(usable, len(product.layers)))
        resting = task.rests[product.layers][:, letters.likeliest[cells]].ravel()
        inside = product.union(components)
        patrolled = np.zeros(len(region), bool)
        if (inside & ~resting).any():
            patrolled[np.tile(cells, len(product.layers))[inside]] = True
        start = _start(product, region, automaton_state, state)
        no_prefix = np.full(product.mdp.states, -1)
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
        solver = ReachSolver(found.product.mdp, found.target, LOSS_PRICE * self._models.unit_cost, relative=_TOLERANCE)
        solver.anchor[:] = drive_anchors(found.product.mdp, self._belief.motion.has_drifted)
        solver.solve()
        return replace(found, bound=max(0.0, float(solver.bound()[found.start]) - charge), prefix=solver.policy)


def _start(product: Product, region: Bools, automaton_state: int, state: int) -> int:
    return product.state(automaton_state, Grid.state(int(region[: Grid.cell_of(state)].sum()), Grid.heading_of(state)))
