"""Reaching a set of states: a fast policy, and a bound on its chance that is true at every iteration."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .mdp import Mdp

GIVE_UP = -1
_WARM_PASSES = 60
_COLD_PASSES = 100_000
_BOUND_SWEEPS = 2000
_BOUND_TOLERANCE = 1e-8


def index_orders(states: int) -> Ints:
    forwards = np.arange(states, dtype=np.int32)
    return np.stack([forwards, forwards[::-1]])


class ReachSolver:
    """Minimises cost plus `price` times the chance of not arriving, σ included.

    The MDP's numbers may change in place between calls; `solve` is told where. Values only ever
    descend from above, so the policy has no loop that it cannot leave.
    """

    def __init__(
        self, mdp: Mdp, target: Bools, price: float, orders: Ints | None = None, relative: float = 2e-4
    ) -> None:
        self._mdp, self._target, self._price = mdp, target, price
        self._orders = index_orders(mdp.states) if orders is None else orders
        self._tolerance = (0.01 * float(mdp.cost.min(initial=price)), relative)
        self.value = np.where(target, 0.0, price)
        self.policy = np.full(mdp.states, GIVE_UP, np.int32)
        # By choice, an outcome than which no other counts as better; -1 for none. Call `solve()` after a change.
        self.anchor = np.full(mdp.choices, -1, np.int32)
        self._warm = False

    def solve(self, changed: Ints | None = None) -> None:
        """`changed` lists the states whose choices have changed; None starts afresh."""
        if self._warm and changed is not None:
            stale, touched = np.zeros(self._mdp.states, bool), np.zeros(self._mdp.states, bool)
            stale[changed] = True
            # Under the old policy a rise spreads at once. Under the best one it would creep, a step's cost a sweep.
            if self._sweep(stale, touched, True, _WARM_PASSES):
                self._sweep(touched, stale, False, _COLD_PASSES)
                return
        self.value[:], self.policy[:], self._warm = np.where(self._target, 0.0, self._price), GIVE_UP, True
        self._sweep(~self._target, np.zeros(self._mdp.states, bool), False, _COLD_PASSES)

    def _sweep(self, stale: Bools, touched: Bools, rising: bool, passes: int) -> bool:
        mdp = self._mdp
        return _sweep(
            (mdp.first_choice, mdp.first_outcome, mdp.successor, *mdp.predecessors),
            (mdp.probability, mdp.cost, mdp.correction, self.value),
            (self._target, stale, touched),
            self._orders,
            self.policy,
            self.anchor,
            (self._price, *self._tolerance),
            rising,
            passes,
        )

    def bound(self) -> Floats:
        """By state, a lower bound on the policy's chance of arriving."""
        acting = np.flatnonzero(self.policy >= 0)
        return lower_bound(self._mdp, self.policy, self._target, acting[np.argsort(self.value[acting])])


def lower_bound(mdp: Mdp, policy: Ints, target: Bools, order: Ints) -> Floats:
    """The chance that `policy` reaches `target`, less σ and the wobble, rising from 0.

    `order` lists the states that act; it converges fastest with those nearest the target first.
    """
    value = target.astype(float)
    _ascend(mdp.first_outcome, mdp.successor, mdp.probability, mdp.wobble, mdp.correction, policy, order, value)
    return value


@compiled
def _sweep(
    links: tuple[Ints, Ints, Ints, Ints, Ints],
    numbers: tuple[Floats, Floats, Floats, Floats],
    flags: tuple[Bools, Bools, Bools],
    orders: Ints,
    policy: Ints,
    anchor: Ints,
    scalars: tuple[float, float, float],
    rising: bool,
    passes: int,
) -> bool:
    first_choice, first_outcome, successor, first_source, source = links
    chance, cost, correction, value = numbers
    target, stale, touched = flags
    price, absolute, relative = scalars
    for sweep in range(passes):
        settled = True
        for state in orders[sweep % len(orders)]:
            if not stale[state] or target[state]:
                continue
            stale[state], touched[state] = False, True
            first, last = first_choice[state], first_choice[state + 1]
            if rising:
                first, last = max(policy[state], 0), policy[state] + 1
            best, best_choice = price, GIVE_UP
            for choice in range(first, last):
                total, lost, stay = cost[choice], 1.0 - correction[choice], 0.0
                least = 0.0
                if anchor[choice] >= 0:
                    least = value[successor[anchor[choice]]] if chance[anchor[choice]] > 0 else price
                for outcome in range(first_outcome[choice], first_outcome[choice + 1]):
                    lost -= chance[outcome]
                    if successor[outcome] == state:
                        stay += chance[outcome]
                    else:
                        total += chance[outcome] * max(value[successor[outcome]], least)
                total = (total + price * max(lost, 0.0)) / max(1.0 - stay, 1e-300)
                if total < best:
                    best, best_choice = total, choice
            tolerance = absolute + relative * min(best, value[state])
            if (best - value[state] > tolerance) if rising else (value[state] - best > 2 * tolerance):
                value[state], policy[state], settled = best, best_choice, False
                for link in range(first_source[state], first_source[state + 1]):
                    stale[source[link]] = source[link] != state
        if settled:
            return True
    return False


@compiled
def _ascend(
    first_outcome: Ints,
    successor: Ints,
    chance: Floats,
    wobble: Floats,
    correction: Floats,
    policy: Ints,
    order: Ints,
    value: Floats,
) -> None:
    # The chain is packed in sweep order, which the cache reads several times faster than the MDP.
    starts, fixed = np.zeros(len(order) + 1, np.int32), np.zeros((len(order), 3))
    targets, weights = np.empty(len(successor), np.int32), np.empty(len(successor))
    count = 0
    for row, state in enumerate(order):
        choice, stay, loose = policy[state], 0.0, 0.0
        for outcome in range(first_outcome[choice], first_outcome[choice + 1]):
            loose += wobble[outcome]
            if successor[outcome] == state:
                stay += chance[outcome] - wobble[outcome]
            elif chance[outcome] > 0:
                targets[count], weights[count] = successor[outcome], chance[outcome] - wobble[outcome]
                count += 1
        starts[row + 1] = count
        if stay + loose < 1 - 1e-12:
            fixed[row, 0], fixed[row, 1], fixed[row, 2] = loose, 1 / (1 - stay), 1 / (1 - stay - loose)
    corrections = correction[policy[order]]
    settled = 0
    for _ in range(_BOUND_SWEEPS):
        first_moved = len(order)
        for row in range(settled, len(order)):
            total, worst = corrections[row], 1.0
            for link in range(starts[row], starts[row + 1]):
                total += weights[link] * value[targets[link]]
                worst = min(worst, value[targets[link]])
            # The loose probability goes to the worst outcome, which may be staying put.
            bound = min((total + fixed[row, 0] * worst) * fixed[row, 1], total * fixed[row, 2], 1.0)
            state = order[row]
            if bound > value[state]:
                if bound > value[state] + _BOUND_TOLERANCE + 1e-5 * (1 - bound):
                    first_moved = min(first_moved, row)
                value[state] = bound
        if first_moved == len(order) and settled == 0:
            return
        # Rows settle from the target outwards. A last whole sweep confirms it.
        settled = 0 if first_moved == len(order) else first_moved * 9 // 10
