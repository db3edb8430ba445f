"""The online planner on the paper's linear programs."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..config.settings import PlannerSettings
from ..errors import InfeasibleError
from ..grid import LEFT
from ..synthesis.exact import best_reach
from ..synthesis.policies import Suffix, prefix_policy
from ..synthesis.programs import solver_named
from .belief.grid_mdp import by_move
from .belief.models import Models
from .belief.printed import printed_correction
from .certificate import Certificate
from .way_home import WayHome

# Replanning would hand a cheapest plan the whole allowance at every step, so it may spend only this much.
_SPENDABLE = 1e-3


class Programs:
    """Solves the prefix or the suffix program on the certificate's product, and draws a move from its policy."""

    def __init__(self, settings: PlannerSettings, models: Models, floor: float) -> None:
        self._settings = settings
        self._models = models
        self._floor = floor
        solver_named(settings.lp_solver)
        self.printed = settings.sigma == "printed"
        self._correction: Floats = np.zeros(models.strict.choices)
        self._revision = 0

    def next_move(
        self, certificate: Certificate | None, way: WayHome, least: float, collected: tuple[int, ...], draw: int
    ) -> int:
        """Raises `InfeasibleError` if no policy has a chance of `least`. `draw` seeds this decision's randomness."""
        if certificate is None or certificate.bound < least:
            raise InfeasibleError("the prefix program is infeasible")
        product = certificate.product
        start = certificate.start
        solver = self._settings.lp_solver
        own = np.tile(certificate.choices, len(product.layers))
        correction, after_step = self._charges(way)
        mdp = replace(product.mdp, cost=product.mdp.cost - self._models.bonus[own])
        if self.printed:
            mdp = replace(mdp, correction=correction[own], shortfall=0 * mdp.shortfall)
        margin = after_step[own] - self._floor
        if certificate.resting[start]:
            return LEFT
        if certificate.settled:
            pair = next(number for number, each in enumerate(certificate.components) if each.number[start] >= 0)
            suffix = Suffix(
                replace(product, mdp=mdp),
                certificate.components[pair],
                product.pairs[pair],
                start,
                margin,
                solver,
                collected[pair],
            )
            choices, weights = suffix.options(suffix.first_stage, start)
        else:
            wanted = least if self.printed else max(least, certificate.bound - _SPENDABLE)
            choices = np.array(mdp.choices_at(start))
            try:
                weights = prefix_policy(mdp, start, certificate.target, wanted, margin, solver).weights[choices]
            except InfeasibleError:
                weights = np.zeros(len(choices))
        if not weights.any():
            raise InfeasibleError("the prefix program is infeasible")
        return int(
            mdp.action[np.random.default_rng([self._settings.seed, draw]).choice(choices, p=weights / weights.sum())]
        )

    def _charges(self, way: WayHome) -> tuple[Floats, Floats]:
        """By choice of the belief: σ, and E v*(s') + σ."""
        mdp = self._models.strict
        bound = way.bound
        if self.printed:
            models = self._models
            changed = self._models.changed_since(self._revision)
            # In pieces, since the quadrature takes 100 kB a cell.
            for cells in np.array_split(changed, 1 + len(changed) // 200):
                by_move(self._correction)[models.grid.states_of(cells)] = printed_correction(models, cells)
            self._revision = models.revision
            mdp = replace(mdp, correction=self._correction, shortfall=0 * mdp.shortfall)
            bound = best_reach(mdp, way.home).probability
        return mdp.correction, np.maximum(mdp.expected(bound) + mdp.correction, 0)
