"""Exact values by policy iteration, for known models."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu, spsolve

from ..arrays import Bools, Floats, Ints
from .mdp import Mdp
from .precise import PreciseMdp
from .reach import GIVE_UP, ReachSolver

_TIE = 1e-10
# A linear solve is off by about this many times the rounding of one number.
_MOST_STEPS = 1e7
# Long decimals take about a second for this many states.
_FEW_STATES = 3000


@dataclass(frozen=True, eq=False)
class Reach:
    """By state: a choice (-1 at the target and where there is no chance), its value, and its expected cost."""

    policy: Ints
    probability: Floats
    cost: Floats


def best_reach(mdp: Mdp, target: Bools, counted: Bools | None = None, *, careful: bool = False) -> Reach:
    """The greatest chance of reaching `target`, σ included; among such policies, the cheapest.

    Only the `counted` choices cost anything. With `careful`, the model may be one that mixes slowly.
    """
    costs = mdp.cost if counted is None else mdp.cost * counted
    found = _in_floats(mdp, target, costs)
    # Floats give up where the target is a long run of luck away, though it may be tried for again and again.
    abandoned = (found.policy < 0)[mdp.state_of] & ~target[mdp.state_of] & (mdp.correction == 0)
    if careful and (mdp.states <= _FEW_STATES or mdp.expected(found.probability)[abandoned].any()):
        return _in_decimals(mdp, target, costs, found)
    return found


def _in_decimals(mdp: Mdp, target: Bools, costs: Floats, found: Reach) -> Reach:
    precise = PreciseMdp(mdp)
    policy = found.policy.copy()
    ends = target * 1.0
    before = np.array(precise.total_reward(weights_of(mdp, policy), mdp.correction, ends)[:-1], float)
    best, tied = precise.improve(policy, mdp.correction, ~target[mdp.state_of], ends)
    if (best - before).max() <= 10 * _TIE:
        # A gain as small as the rounding of the model's own numbers is no reason for a dearer policy.
        return Reach(found.policy, np.clip(before, 0, 1), found.cost)
    saved = precise.improve(policy, -costs, tied & (policy >= 0)[mdp.state_of], 0 * ends)[0]
    chance = np.array(precise.total_reward(weights_of(mdp, policy), mdp.correction, ends)[:-1], float)
    return Reach(policy, np.clip(chance, 0, 1), -saved)


def _in_floats(mdp: Mdp, target: Bools, costs: Floats) -> Reach:
    first = ReachSolver(mdp, target, 1e6 * float(mdp.cost.max(initial=1)))
    first.solve()
    policy = first.policy
    ends = target.astype(float)
    while True:
        value = _improve(mdp, policy, mdp.correction, ~target[mdp.state_of], ends)
        hopeless = (policy >= 0) & (value <= _TIE / 10)
        if not hopeless.any():
            break
        policy[hopeless] = GIVE_UP
    # Any policy of these choices that ends at all has the best chance; cost picks one that ends soon.
    tied = (mdp.expected(value) + mdp.correction >= value[mdp.state_of] - _TIE) & (policy >= 0)[mdp.state_of]
    cost = -_improve(mdp, policy, -costs, tied, np.zeros(mdp.states))
    return Reach(policy, np.clip(total_reward(mdp, weights_of(mdp, policy), mdp.correction, ends), 0, 1), cost)


def weights_of(mdp: Mdp, policy: Ints) -> Floats:
    """A deterministic policy as a chance for each choice."""
    weights = np.zeros(mdp.choices)
    weights[policy[policy >= 0]] = 1
    return weights


def total_reward(mdp: Mdp, weights: Floats, reward: Floats, ends: Floats) -> Floats:
    """By state, the rewards of choices summed until the policy stops, plus `ends` of where it stops."""
    system = sparse.identity(mdp.states, format="csc") - mdp.chain(weights).tocsc()
    # SciPy raises this for a system that is singular as far as floats can tell.
    with suppress(RuntimeError):
        factors = splu(system)
        steps = factors.solve(np.ones(mdp.states))
        if ((steps > 0) & (steps < _MOST_STEPS)).all():
            return factors.solve(np.bincount(mdp.state_of, weights * reward, mdp.states) + ends)
    return np.array(PreciseMdp(mdp).total_reward(weights, reward, ends)[:-1], float)


def _improve(mdp: Mdp, policy: Ints, reward: Floats, allowed: Bools, ends: Floats) -> Floats:
    """Improves `policy` in place. It changes only for a strict gain, so a policy that ends still does."""
    while True:
        value = total_reward(mdp, weights_of(mdp, policy), reward, ends)
        worth = np.where(allowed, reward + mdp.expected(value), -np.inf)
        here = value[mdp.state_of]
        better = np.flatnonzero(worth > here + _TIE * (1 + np.abs(here)))
        better = better[better != policy[mdp.state_of[better]]]
        if not len(better):
            return value
        better = better[np.argsort(worth[better])]
        policy[mdp.state_of[better]] = better


def reachable(graph: sparse.csr_matrix, start: int) -> Bools:
    found = np.zeros(graph.shape[0], bool)
    found[breadth_first_order(graph, start, return_predecessors=False)] = True
    return found


def cost_per_round(mdp: Mdp, weights: Floats, round_chance: Floats, start: int) -> float:
    """The long-run cost of a round under a policy; the worst, if it can settle in several ways."""
    chain = mdp.chain(weights)
    number = connected_components(chain, connection="strong")[1]
    source, target = chain.nonzero()
    worst = 0.0
    for closed in np.setdiff1d(number[reachable(chain, start)], number[source[number[source] != number[target]]]):
        states = np.flatnonzero(number == closed)
        balance = (sparse.identity(len(states)) - chain[states][:, states]).T.tolil()
        balance[0] = 1
        visits = np.zeros(mdp.states)
        visits[states] = spsolve(balance.tocsc(), np.eye(1, len(states))[0])
        use = visits[mdp.state_of] * weights
        worst = max(worst, float(use @ mdp.cost / (use @ round_chance)) if use @ round_chance > 0 else np.inf)
    return worst
