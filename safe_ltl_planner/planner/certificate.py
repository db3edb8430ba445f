"""The task bound: what can be promised of the whole task with no more sensing."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..belief.belief import Belief
from ..belief.grid_mdp import states_of
from ..grid import LEFT
from ..synthesis.product import EndComponents, Product
from ..synthesis.reach import ReachSolver
from .letters import Letters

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
        self.note(np.arange(len(letters.doubt)))

    def note(self, cells: Ints) -> None:
        """Takes in changed cells."""
        arrives, blocked, lost = self._belief.drive_chances(cells)
        doubt = 1 - np.maximum(arrives, blocked)
        trusted = (doubt <= _TRUSTED_DRIVE) | (lost > 1 - _TRUSTED_DRIVE)
        self._drive_trusted.reshape(-1, 4)[states_of(cells), :LEFT] = trusted.all(axis=2)
        # The hazard of a cell is counted with that cell. What remains here is doubt about slopes and hidden obstacles.
        edges = self._belief.heights.edges[cells]
        slopes = np.minimum(edges[..., 0] + edges[..., 1], 1 - edges[..., 0])
        stuck = self._belief.motion.stuck(cells)
        doubts = np.hstack([slopes, np.minimum(stuck, 1 - stuck)])
        self._drive_doubt[cells] = (doubts * (doubts <= 2 * _TRUSTED_DRIVE)).sum(axis=1)

    def certify(self, automaton_state: int, state: int, allowed: Bools) -> Certificate | None:
        """`automaton_state` is the one before the letter of `state`. The policy keeps to the `allowed` cells."""
        letters, task, cell = self._letters, self._letters.task, state // 4
        doubt = self._belief.labels.hazard + letters.doubt + self._drive_doubt
        trusted = allowed & (doubt <= _TRUSTED_CELL)
        if doubt[trusted].sum() > _DOUBT_ALLOWANCE:
            order = np.flatnonzero(trusted)[np.argsort(doubt[trusted])]
            trusted[order[np.cumsum(doubt[order]) > _DOUBT_ALLOWANCE]] = False
        can_rest = task.rests[:, np.unique(letters.likeliest[allowed])].any()
        # A patrol is only ever certified on ground that has been seen, so its prefix needs no more than that.
        region = allowed & (can_rest | trusted | (self._belief.labels.evidence > 1))
        region[cell] = True
        base, choices = self._belief.strict.part(np.repeat(region, 4))
        cells = np.flatnonzero(region).repeat(4)
        moved = cells[base.successor] != cells[base.state_of[base.choice_of]]
        misread = base.by_choice((base.probability + base.wobble) * moved * letters.doubt[cells[base.successor]])
        product = Product.of(replace(base, correction=base.correction - misread), letters.likeliest[cells], task)
        layers = len(product.layers)
        usable = self._drive_trusted[choices] & trusted[cells[base.state_of]]
        components = product.accepting_components(np.tile(usable, layers))
        resting = task.rests[product.layers][:, letters.likeliest[cells]].ravel()
        patrolled = product.union(components)
        if not (resting | patrolled).any():
            return None
        start = product.state(automaton_state, 4 * int(region[:cell].sum()) + state % 4)
        # A static world is wrong about a cell once, however often the patrol passes it.
        charge = float(doubt[np.unique(np.tile(cells, layers)[patrolled & ~resting])].sum())
        certificate = Certificate(1.0, product, start, choices, components, resting, np.full(product.mdp.states, -1))
        if certificate.settled:
            return certificate if resting[start] else replace(certificate, bound=1 - charge)
        options = [(resting, 0.0), (resting | patrolled, charge)] if (patrolled & ~resting).any() else [(resting, 0.0)]
        return max(
            (self._reach(certificate, target, cost) for target, cost in options if target.any()), key=lambda c: c.bound
        )

    def _reach(self, certificate: Certificate, target: Bools, charge: float) -> Certificate:
        solver = ReachSolver(certificate.product.mdp, target, _LOSS_PRICE * self._belief.unit_cost, relative=2e-3)
        solver.solve()
        bound: Floats = solver.bound()
        components = certificate.components if (target != certificate.resting).any() else []
        return replace(
            certificate,
            bound=max(0.0, float(bound[certificate.start]) - charge),
            prefix=solver.policy,
            components=components,
        )
