"""The paper's prefix and suffix linear programs, over occupation measures."""

from dataclasses import dataclass

import numpy as np
import pulp
from scipy import sparse

from ..arrays import Bools, Floats
from ..errors import InfeasibleError, InputError, suggestion
from .mdp import Mdp

_UNUSED = 1e-9


@dataclass(frozen=True, eq=False)
class Solution:
    """`weights` is the chance of each choice in its state, all 0 in a state that the policy never visits."""

    weights: Floats
    cost: float


def solver_named(name: str) -> pulp.LpSolver:
    known = {each.lower(): each for each in pulp.listSolvers()}
    if name.lower() in known and (solver := pulp.getSolver(known[name.lower()], msg=False)).available():
        return solver
    raise InputError(f"no PuLP solver '{name}' is installed; {suggestion(name, pulp.listSolvers(onlyAvailable=True))}")


def solve_prefix(
    mdp: Mdp, start: int, target: Bools, acting: Bools, task_bound: float, margin: Floats, solver: str
) -> Solution:
    """The cheapest policy whose chance of `target`, σ included, is at least `task_bound`.

    The run ends on leaving `acting`. `margin` is by choice: its return value less the return bound.
    """
    program = _Program(mdp, acting, margin)
    program.require(program.balance, pulp.LpConstraintEQ, (np.flatnonzero(acting) == start).astype(float))
    program.require(
        program.row(mdp.expected(target * 1.0) + mdp.correction), pulp.LpConstraintGE, np.array([task_bound])
    )
    return program.solve("prefix", solver)


def solve_suffix(mdp: Mdp, acting: Bools, round_chance: Floats, margin: Floats, solver: str) -> Solution:
    """The steady state of least cost per round. `round_chance` is each choice's chance of ending a round."""
    program = _Program(mdp, acting, margin)
    program.require(program.balance, pulp.LpConstraintEQ, np.zeros(acting.sum()))
    program.require(program.row(round_chance), pulp.LpConstraintEQ, np.ones(1))
    return program.solve("suffix", solver)


class _Program:
    """One variable for each choice of an acting state: how often it is taken."""

    def __init__(self, mdp: Mdp, acting: Bools, margin: Floats) -> None:
        self._mdp = mdp
        self._used = np.flatnonzero(acting[mdp.state_of])
        self._problem = pulp.LpProblem("policy", pulp.LpMinimize)
        self._variables = [self._problem.add_variable(f"x{choice}", 0) for choice in self._used]
        self._problem.setObjective(self._sum(self.row(mdp.cost), 0))
        owner = mdp.state_of[self._used]
        owns = sparse.csr_matrix((np.ones(len(owner)), (owner, np.arange(len(owner)))), (mdp.states, len(owner)))
        self.balance = (owns - mdp.matrix()[self._used].T).tocsr()[np.flatnonzero(acting)]
        # Any state may be the first of a later decision, so each mixes its choices to keep the return bound.
        tight = np.unique(owner[margin[self._used] < 0])
        self.require(
            (owns @ sparse.diags(margin[self._used])).tocsr()[tight], pulp.LpConstraintGE, np.zeros(len(tight))
        )

    def row(self, by_choice: Floats) -> sparse.csr_matrix:
        return sparse.csr_matrix(by_choice[None, self._used])

    def _sum(self, rows: sparse.csr_matrix, row: int) -> pulp.LpAffineExpression:
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        terms = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
        return pulp.lpSum([value * self._variables[column] for column, value in terms] or [0 * self._variables[0]])

    def require(self, rows: sparse.csr_matrix, sense: int, sides: Floats) -> None:
        for row, side in enumerate(sides.tolist()):
            total = self._sum(rows, row)
            self._problem += total == side if sense == pulp.LpConstraintEQ else total >= side

    def solve(self, name: str, solver: str) -> Solution:
        result = self._problem.solve(solver_named(solver))
        # PuLP 3 returns the status, and PuLP 4 a record that holds it. In both, 1 is optimal.
        if int(getattr(result, "status", result)) != 1:
            raise InfeasibleError(f"the {name} program is infeasible")
        use = np.zeros(self._mdp.choices)
        use[self._used] = [variable.varValue or 0.0 for variable in self._variables]
        use[use < _UNUSED] = 0
        visits = np.bincount(self._mdp.state_of, use, self._mdp.states)[self._mdp.state_of]
        return Solution(use / np.maximum(visits, _UNUSED), float(use @ self._mdp.cost))
