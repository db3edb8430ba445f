"""Reaching a set of states: a fast policy, kept up to date as the MDP changes."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .bound import repair_bound
from .mdp import Mdp
from .sweeps import PLAIN_PASSES, blocks, index_orders

GIVE_UP = -1
# Rounds of sweeps after which a warm start is dropped. The second only makes sure of an end.
_WARM_ROUNDS = 15
_COLD_ROUNDS = 10_000


class ReachSolver:
    """Minimises cost plus `price` times the chance of not arriving, σ included.

    The MDP's numbers may change in place between calls; `solve` is told where. No value is as much as a move's
    cost under that of its own choice, so the policy has no loop that it cannot leave.
    """

    def __init__(
        self, mdp: Mdp, target: Bools, price: float, orders: Ints | None = None, relative: float = 2e-4
    ) -> None:
        self._mdp = mdp
        self._target = target
        self._price = price
        self._orders = index_orders(mdp.states) if orders is None else orders
        self._tolerance = (0.05 * float(mdp.cost.min(initial=price)), relative)
        self.value = np.where(target, 0.0, price)
        self.policy = np.full(mdp.states, GIVE_UP, np.int32)
        # By choice, an outcome than which no other counts as better; -1 for none. Call `solve()` after a change.
        self.anchor = np.full(mdp.choices, -1, np.int32)
        self._bound = np.zeros(mdp.states)
        self._ranked = np.arange(mdp.states, dtype=np.int32)
        self._warm = False
        # What the bound was last repaired for: the policy, and by state whether its choices have changed since.
        self._bounded = self.policy.copy()
        self._changed = np.ones(mdp.states, bool)

    def solve(self, changed: Ints | None = None) -> None:
        """`changed` lists the states whose choices have changed; None starts afresh."""
        self._changed[slice(None) if changed is None else changed] = True
        if self._warm and changed is not None:
            stale = np.zeros(self._mdp.states, bool)
            touched = np.zeros(self._mdp.states, bool)
            stale[changed] = True
            # Under the old policy a rise spreads at once. Under the best one it would creep, a step's cost a sweep.
            if self._settle(stale, touched, True, _WARM_ROUNDS):
                self._settle(touched, stale, False, _COLD_ROUNDS)
                return
        self.value[:] = np.where(self._target, 0.0, self._price)
        self.policy[:] = GIVE_UP
        self._warm = True
        self._settle(~self._target, np.zeros(self._mdp.states, bool), False, _COLD_ROUNDS)

    def _nearest_first(self) -> Ints:
        self._ranked = self._ranked[np.argsort(self.value[self._ranked], kind="stable")]
        return self._ranked

    def _settle(self, stale: Bools, touched: Bools, rising: bool, rounds: int) -> bool:
        mdp = self._mdp
        links = (mdp.first_choice, mdp.first_outcome, mdp.successor, *mdp.predecessors, self.anchor, self.policy)
        numbers = (mdp.probability, mdp.cost, mdp.correction, self.value)
        flags = (self._target, stale, touched)
        scalars = (self._price, *self._tolerance)
        if _sweep(links, numbers, flags, scalars, rising, self._orders, (PLAIN_PASSES, mdp.states, 1)):
            return True
        return any(
            _sweep(links, numbers, flags, scalars, rising, self._nearest_first()[None], blocks(2))
            for _ in range(rounds)
        )

    def bound(self) -> Floats:
        """By state, a lower bound on the policy's chance of arriving."""
        changed = self._changed | (self.policy != self._bounded)
        # An order that is a little out of date costs less than a sort.
        order = self._nearest_first() if np.count_nonzero(changed) > len(changed) // 8 else self._ranked
        repair_bound(self._mdp, self.policy, self._target, order, self._bound, changed)
        self._bounded[:] = self.policy
        self._changed[:] = False
        return self._bound.copy()


@compiled
def _sweep(
    links: tuple[Ints, Ints, Ints, Ints, Ints, Ints, Ints],
    numbers: tuple[Floats, Floats, Floats, Floats],
    flags: tuple[Bools, Bools, Bools],
    scalars: tuple[float, float, float],
    rising: bool,
    orders: Ints,
    schedule: tuple[int, int, int],
) -> bool:
    """Returns whether a whole pass found nothing to change. Unsigned indices spare a test at every access."""
    first_choice, first_outcome, successor, first_source, source, anchor, policy = links
    chance, cost, correction, value = numbers
    target, stale, touched = flags
    price, absolute, relative = scalars
    passes, block, repeats = schedule
    one = np.uint64(1)
    for sweep in range(passes):
        settled = True
        order = orders[sweep % len(orders)]
        start = 0
        repeated = 0
        while start < len(order):
            moved = False
            for index in range(np.uint64(start), np.uint64(min(start + block, len(order)))):
                state = np.uint64(order[index])
                if not stale[state] or target[state]:
                    continue
                stale[state] = False
                touched[state] = True
                first = np.uint64(first_choice[state])
                last = np.uint64(first_choice[state + one])
                if rising:
                    first = np.uint64(max(policy[state], 0))
                    last = np.uint64(policy[state] + 1)
                best = price
                best_choice = np.int64(GIVE_UP)
                for choice in range(first, last):
                    total = cost[choice]
                    lost = 1.0 - correction[choice]
                    stay = 0.0
                    least = 0.0
                    if anchor[choice] >= 0:
                        least = value[successor[anchor[choice]]] if chance[anchor[choice]] > 0 else price
                    for outcome in range(
                        np.uint64(first_outcome[choice]), np.uint64(first_outcome[np.uint64(choice) + one])
                    ):
                        weight = chance[outcome]
                        after = np.uint64(successor[outcome])
                        lost -= weight
                        if after == state:
                            stay += weight
                        else:
                            total += weight * max(value[after], least)
                    total = (total + price * max(lost, 0.0)) / max(1.0 - stay, 1e-300)
                    if total < best:
                        best = total
                        best_choice = np.int64(choice)
                # The room lies above the true value. Below it, and worth more than a move, it could hide a loop.
                room = relative * best
                if (best - value[state] > absolute) if rising else (value[state] - best > 2 * absolute + 3 * room):
                    value[state] = min(best + room, price)
                    policy[state] = best_choice
                    moved = True
                    for link in range(np.uint64(first_source[state]), np.uint64(first_source[state + one])):
                        stale[np.uint64(source[link])] = True
                    stale[state] = False
            settled = settled and not moved
            repeated = repeated + 1
            if not moved or repeated == repeats:
                start = start + block
                repeated = 0
        if settled:
            return True
    return False
