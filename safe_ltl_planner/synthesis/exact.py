"""Exact values by policy iteration, for known models."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import spsolve

from ..arrays import Bools, Floats, Ints
from .mdp import Mdp
from .reach import GIVE_UP, ReachSolver

_TIE = 1e-10


@dataclass(frozen=True, eq=False)
class Reach:
    """By state: a choice (-1 at the target and where there is no chance), its value, and its expected cost."""

    policy: Ints
    probability: Floats
    cost: Floats


def best_reach(mdp: Mdp, target: Bools) -> Reach:
    """The greatest chance of reaching `target`, σ included; among such policies, the cheapest."""
    first = ReachSolver(mdp, target, 1e6 * float(mdp.cost.max(initial=1)))
    first.solve()
    policy, ends = first.policy, target.astype(float)
    while True:
        value = _improve(mdp, policy, mdp.correction, ~target[mdp.state_of], ends)
        hopeless = (policy >= 0) & (value <= _TIE / 10)
        if not hopeless.any():
            break
        policy[hopeless] = GIVE_UP
    # Any policy of these choices that ends at all has the best chance; cost picks one that ends soon.
    tied = (mdp.expected(value) + mdp.correction >= value[mdp.state_of] - _TIE) & (policy >= 0)[mdp.state_of]
    cost = -_improve(mdp, policy, -mdp.cost, tied, np.zeros(mdp.states))
    return Reach(policy, np.clip(total_reward(mdp, weights_of(mdp, policy), mdp.correction, ends), 0, 1), cost)


def weights_of(mdp: Mdp, policy: Ints) -> Floats:
    """A deterministic policy as a chance for each choice."""
    weights = np.zeros(mdp.choices)
    weights[policy[policy >= 0]] = 1
    return weights


def total_reward(mdp: Mdp, weights: Floats, reward: Floats, ends: Floats) -> Floats:
    """By state, the rewards of choices summed until the policy stops, plus `ends` of where it stops."""
    system = sparse.identity(mdp.states, format="csc") - mdp.chain(weights).tocsc()
    return np.atleast_1d(spsolve(system, np.bincount(mdp.state_of, weights * reward, mdp.states) + ends))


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
