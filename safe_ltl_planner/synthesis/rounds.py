"""The fast task solver: least cost per round, on a product that is never built.

Values have shape (states, lanes), so one pass over the MDP's outcomes serves every lane. An inner
iteration finds the cheapest way to finish the round, given what each place of finishing is worth.
An outer one moves that worth towards the cost of the rounds after it.
"""

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..jit import compiled
from .lanes import Lanes
from .mdp import Mdp
from .sweeps import index_orders

_WARM_PASSES = 80
_COLD_PASSES = 20_000


class RoundSolver:
    """Arriving in state s, the plan may read any `letter[s, k]` for `letter_price[s, k]`; column 0 is the cheapest.

    Failure costs `price`. Each later round counts `foresight` times the one before; at 1 the
    policy has the least long-run cost per round. The arrays may change in place between calls.
    """

    def __init__(
        self,
        mdp: Mdp,
        lanes: Lanes,
        letter: Ints,
        letter_price: Floats,
        *,
        price: float,
        tolerance: float,
        foresight: float = 1.0,
        orders: Ints | None = None,
    ) -> None:
        self._mdp, self._lanes, self._letter, self._letter_price = mdp, lanes, letter, letter_price
        self._price, self._tolerance, self._foresight = price, tolerance, foresight
        self._orders = index_orders(mdp.states) if orders is None else orders
        self._fresh = np.unique(lanes.following[lanes.completes])
        shape = (mdp.states, len(lanes.names))
        self.value, self._arrival, self._ending = np.full(shape, price), np.full(shape, price), np.zeros(shape)
        self._loops = np.zeros(shape, np.uint8)
        self._stale = np.ones(mdp.states, bool)
        self._warm = False

    def solve(self, changed: Ints, settle: float, passes: int) -> None:
        """Updates the states in `changed`, then runs outer passes until none moves a value by more than `settle`."""
        self._stale[changed] = True
        for _ in range(passes):
            never_looked_ahead = not self._ending.any()
            moved = self._warm and self._look_ahead() > settle
            if not self._warm or (moved and never_looked_ahead) or not self._sweep(_WARM_PASSES):
                # Values that must rise far, as at the first look ahead, only creep up. From above they fall fast.
                self.value[:], self._arrival[:], self._loops[:], self._stale[:] = self._price, self._price, 0, True
                self._sweep(_COLD_PASSES)
                moved, self._warm = moved or not self._warm, True
            if not moved and self._look_ahead(apply=False) <= settle:
                return

    def forget(self) -> None:
        """Start afresh: once no round is possible, the values would keep saying so to one another."""
        self._ending[:], self._warm = 0, False

    def worth(self, state: int) -> Floats:
        """Shape (choices of `state`, lanes): the cost of each choice and all that follows."""
        mdp, rows = self._mdp, []
        for choice in mdp.choices_at(state):
            outcomes = slice(mdp.first_outcome[choice], mdp.first_outcome[choice + 1])
            chance = mdp.probability[outcomes]
            lost = max(0.0, 1 - chance.sum())
            rows.append(mdp.cost[choice] + self._price * lost + chance @ self._arrival[mdp.successor[outcomes]])
        return np.array(rows)

    def _look_ahead(self, apply: bool = True) -> float:
        scalars = (self._price, 10 * self._tolerance, self._foresight)
        return _look_ahead(self.value, self._ending, self._fresh, self._stale, scalars, apply)

    def _sweep(self, passes: int) -> bool:
        mdp, lanes = self._mdp, self._lanes
        return _sweep(
            (mdp.first_choice, mdp.first_outcome, mdp.successor, *mdp.predecessors),
            (mdp.probability, mdp.cost),
            (
                self._letter,
                self._letter_price,
                np.ascontiguousarray(lanes.following.T),
                np.ascontiguousarray(lanes.completes.T),
                lanes.commits,
            ),
            (self.value, self._arrival, self._ending),
            self._loops,
            self._stale,
            self._orders,
            (self._price, self._tolerance),
            passes,
        )


@compiled
def _look_ahead(
    value: Floats, ending: Floats, fresh: Ints, stale: Bools, scalars: tuple[float, float, float], apply: bool
) -> float:
    """Moves the worth of each ending towards the value of a fresh round there. Returns the widest gap."""
    price, tolerance, foresight = scalars
    least, widest = price, 0.0
    for state in range(len(value)):
        for lane in fresh:
            least = min(least, value[state, lane])
    for state in range(len(value)):
        for lane in fresh:
            # Only differences matter, and without this the values would grow with every round.
            aim = price if value[state, lane] >= price else foresight * (value[state, lane] - least)
            gap = aim - ending[state, lane]
            if abs(gap) > tolerance * (1 + 1e-3 * aim):
                widest = max(
                    widest, abs(gap) if min(aim, ending[state, lane]) < 1e-3 * price or abs(gap) > 0.1 * aim else 0.0
                )
                if apply:
                    # Half steps stop rounds that alternate from swinging; a trap needs no such care.
                    ending[state, lane] += gap if abs(gap) > 1e-3 * price else gap / 2
                    stale[state] = True
    return widest


@compiled
def _sweep(
    links: tuple[Ints, Ints, Ints, Ints, Ints],
    numbers: tuple[Floats, Floats],
    labels: tuple[Ints, Floats, Ints, Bools, Ints],
    values: tuple[Floats, Floats, Floats],
    loops: Array,
    stale: Bools,
    orders: Ints,
    scalars: tuple[float, float],
    passes: int,
) -> bool:
    first_choice, first_outcome, successor, first_source, source = links
    chance, cost = numbers
    letter, letter_price, following, completes, commits = labels
    value, arrival, ending = values
    price, tolerance = scalars
    lanes = value.shape[1]
    best, total, arrive, loop = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes, np.uint8)
    for sweep in range(passes):
        settled = True
        for state in orders[sweep % len(orders)]:
            if not stale[state]:
                continue
            stale[state] = False
            best[:] = price
            for choice in range(first_choice[state], first_choice[state + 1]):
                total[:], lost, stay = 0.0, 1.0, 0.0
                for outcome in range(first_outcome[choice], first_outcome[choice + 1]):
                    weight, target = chance[outcome], successor[outcome]
                    lost -= weight
                    if target == state:
                        stay += weight
                    elif weight > 0:
                        for lane in range(lanes):
                            total[lane] += weight * arrival[target, lane]
                fixed = cost[choice] + (price * lost if lost > 1e-12 else 0.0)
                retries = 1 / max(1 - stay, 1e-12)
                for lane in range(lanes):
                    # Where staying put changes nothing, the retries are summed in closed form.
                    once = fixed + total[lane] + stay * arrival[state, lane]
                    looped = (once - stay * value[state, lane]) * retries
                    best[lane] = min(best[lane], looped if loops[state, lane] else once)
            for row in range(len(commits)):
                best[commits[row, 0]] = min(best[commits[row, 0]], best[commits[row, 1]])
            arrive[:], loop[:], dearest = price, 0, price
            for option in range(letter.shape[1]):
                extra, read = letter_price[state, option], letter[state, option]
                if extra >= dearest:
                    continue
                dearest = 0.0
                for lane in range(lanes):
                    after = following[read, lane]
                    if after >= 0:
                        worth = extra + (ending[state, after] if completes[read, lane] else best[after])
                        if worth < arrive[lane]:
                            arrive[lane], loop[lane] = worth, after == lane and not completes[read, lane]
                    dearest = max(dearest, arrive[lane])
            moved = False
            for lane in range(lanes):
                slack = tolerance * (1 + 2e-6 * best[lane])
                moved |= (
                    abs(best[lane] - value[state, lane]) > slack or abs(arrive[lane] - arrival[state, lane]) > slack
                )
            if moved:
                settled = False
                for lane in range(lanes):
                    value[state, lane], arrival[state, lane], loops[state, lane] = best[lane], arrive[lane], loop[lane]
                for link in range(first_source[state], first_source[state + 1]):
                    stale[source[link]] = True
        if settled:
            return True
    return False
