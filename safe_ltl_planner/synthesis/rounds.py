"""The fast task solver: least cost per round, on a product that is never built.

Values have shape (states, stages), so one pass over the MDP's outcomes serves every stage. An inner
iteration finds the cheapest way to finish the round, given what each place of finishing is worth.
An outer one moves that worth towards the cost of the rounds after it.
"""

import math

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..jit import compiled
from .mdp import Mdp
from .stages import Stages
from .sweeps import index_orders

# Values fall fast, but rise by only a loop's cost in a sweep. Those that have risen over this many sweeps, two in
# each direction, are lifted so that they can fall.
_CREEPING_SWEEPS = 8
# The first lift is this many times the last sweep's greatest rise, and each further one so many times more again.
# A high lift ends sooner, but where work is short the vehicle drives on values that have yet to fall.
_LIFT = 32.0
_GENTLE_LIFT = 4.0
# A lift of so many rises has reached the price of failure. If values still rise, all start afresh.
_HIGHEST_LIFT = 2.0**40
# Out of focus a value is solved to this much of the cheapest move: under 1, so that a loop that creeps still shows.
_BLUR = 0.6
# A value above the vehicle's own is seldom on its way, and needs only this share of the excess.
_EXCESS_SLACK = 0.05
# About the sweeps that a change of all values takes to settle.
_SETTLING_SWEEPS = 16
# No solve comes near this. It only makes sure of an end.
_MOST_SWEEPS = 20_000


class RoundSolver:
    """Arriving in state s, the plan may read any `letter[s, k]` for `letter_price[s, k]`; column 0 is the cheapest.

    Failure costs `price`. Each later round counts `foresight` times the one before; at 1 the
    policy has the least long-run cost per round. The arrays may change in place between calls. A solve updates about
    `work` states at most; that is `scarce` if it is too little to settle a change of all values.
    """

    def __init__(
        self,
        mdp: Mdp,
        stages: Stages,
        letter: Ints,
        letter_price: Floats,
        *,
        price: float,
        tolerance: float,
        foresight: float = 1.0,
        orders: Ints | None = None,
        work: float = math.inf,
    ) -> None:
        self._mdp = mdp
        self._stages = stages
        self._letter = letter
        self._letter_price = letter_price
        self._price = price
        self._tolerance = tolerance
        self._foresight = foresight
        self._orders = index_orders(mdp.states) if orders is None else orders
        self._fresh = np.unique(stages.following[stages.completes])
        shape = (mdp.states, len(stages.names))
        self.value = np.full(shape, price)
        self.arrival = np.full(shape, price)
        self._ending = np.zeros(shape)
        self._before_rise = np.zeros((2, *shape))
        self._loops = np.zeros(shape, np.uint8)
        self._stale = np.ones(mdp.states, bool)
        self._links = (mdp.first_choice, mdp.first_outcome, mdp.successor, *mdp.predecessors)
        self._tables = (
            np.ascontiguousarray(stages.following.T),
            np.ascontiguousarray(stages.completes.T),
            stages.commits,
        )
        self._work = work
        self.scarce = work < _SETTLING_SWEEPS * mdp.states
        self._warm = self._unfinished = False
        # By state, the tolerance that it has been solved to, and the value above which values have had more.
        self._slack = np.full(mdp.states, tolerance)
        self._par = self._last_par = math.inf
        # A rise of less than this in a sweep is a loop that converges by itself.
        self._creep = float(mdp.cost.min(initial=price))
        # Sweeps in all, those in a row that raised a value, and the lifts that they have led to.
        self._sweeps = self._rising = self._lifts = 0

    def focus(self, near: Ints, par: float) -> None:
        """From now on, full precision is for the states `near` and for values up to about `par`, the vehicle's own."""
        self._stale[near] |= self._slack[near] > self._tolerance
        self._slack[:] = max(_BLUR * self._creep, self._tolerance)
        self._slack[near] = self._tolerance
        # So far above par the slack would hide a loop that creeps, so it is dropped while the vehicle's value climbs.
        if par > min(self._par, self._last_par) + self._creep / _EXCESS_SLACK:
            self._stale |= self._par < math.inf
            self._par = math.inf
        else:
            self._par = min(self._par, par)
        self._last_par = par

    def solve(self, changed: Ints, settle: float, passes: int) -> bool:
        """Updates the states in `changed`, then runs outer passes until none moves a value by more than `settle`.

        Once its work is spent it stops, returns False, and goes on at the next call. A first solve ends.
        """
        self._stale[changed] = True
        work = self._work
        # Where work is short, later rounds are worked out only as finely as they are discounted, and only if
        # that would move them notably.
        coarseness = max(self._tolerance / 100, (1 - self._foresight) * self.scarce)
        if not self._warm:
            self._restart()
            self._warm = True
            work = math.inf
            passes = passes - 1
            self._settle(work)
        for _ in range(passes):
            # Until the values have settled, they say little of the rounds to come.
            if not self._unfinished and not (self.scarce and self._look_ahead(coarseness, apply=False) <= settle):
                never_looked_ahead = not self._ending.any()
                if self._look_ahead(coarseness) > settle and never_looked_ahead:
                    self._restart()
                    work = math.inf
            work = self._settle(work)
            if self._unfinished or self._look_ahead(coarseness, apply=False) <= settle:
                break
        return not self._unfinished

    def _restart(self) -> None:
        self.value[:], self.arrival[:], self._loops[:], self._stale[:] = self._price, self._price, 0, True

    def _settle(self, work: float) -> float:
        """Sweeps until nothing moves. Returns the work left."""
        for _ in range(_MOST_SWEEPS):
            updated, rise = self._sweep()
            # To look through the states costs about a twentieth of updating them.
            self._rising = self._rising + 1 if rise > self._creep else 0
            work = work - updated - len(self._stale) // 20
            if self._rising == 1:
                self._before_rise[:] = self.value, self.arrival
            elif self._rising > _CREEPING_SWEEPS:
                self._lift(rise)
            elif not self._rising:
                self._lifts = 0
            self._unfinished = bool(self._stale.any())
            if not self._unfinished or work <= 0:
                break
        return work

    def _lift(self, rise: float) -> None:
        self._rising = 0
        self._lifts = self._lifts + 1
        factor = (_GENTLE_LIFT if self.scarce else _LIFT) ** self._lifts
        if factor > _HIGHEST_LIFT:
            self._restart()
            return
        risen = np.zeros(len(self._stale), bool)
        for values, before in zip((self.value, self.arrival), self._before_rise, strict=True):
            creeping = values > before + self._creep
            values[creeping] = np.minimum(values[creeping] + rise * factor, self._price)
            risen |= creeping.any(axis=1)
        first_source, source = self._mdp.predecessors
        self._stale[source[np.repeat(risen, np.diff(first_source))]] = self._stale[risen] = True

    def forget(self) -> None:
        """Start afresh: once no round is possible, the values would keep saying so to one another."""
        self._ending[:] = 0
        self._warm = False

    def worth(self, state: int) -> Floats:
        """Shape (choices of `state`, stages): the cost of each choice and all that follows."""
        mdp = self._mdp
        rows = []
        for choice in mdp.choices_at(state):
            outcomes = slice(mdp.first_outcome[choice], mdp.first_outcome[choice + 1])
            chance = mdp.probability[outcomes]
            lost = max(0.0, 1 - chance.sum())
            rows.append(mdp.cost[choice] + self._price * lost + chance @ self.arrival[mdp.successor[outcomes]])
        return np.array(rows)

    def _look_ahead(self, coarseness: float, apply: bool = True) -> float:
        scalars = (self._price, 10 * self._tolerance, self._foresight, coarseness)
        return _look_ahead(self.value, self._ending, self._fresh, self._stale, scalars, apply)

    def _sweep(self) -> tuple[int, float]:
        self._sweeps += 1
        return _sweep(
            self._links,
            (self._mdp.probability, self._mdp.cost),
            (self._letter, self._letter_price, *self._tables),
            (self.value, self.arrival, self._ending),
            self._loops,
            self._stale,
            self._orders[self._sweeps % len(self._orders)],
            self._slack,
            (self._price, self._par, _EXCESS_SLACK),
        )


@compiled
def _look_ahead(
    value: Floats, ending: Floats, fresh: Ints, stale: Bools, scalars: tuple[float, float, float, float], apply: bool
) -> float:
    """Moves the worth of each ending towards the value of a fresh round there. Returns the widest gap."""
    price, tolerance, foresight, coarseness = scalars
    least = price
    widest = 0.0
    for state in range(len(value)):
        for stage in fresh:
            least = min(least, value[state, stage])
    for state in range(len(value)):
        for stage in fresh:
            # Only differences matter, and without this the values would grow with every round.
            aim = price if value[state, stage] >= price else foresight * (value[state, stage] - least)
            gap = aim - ending[state, stage]
            # A place that is much worse than the best need not be known as exactly.
            if abs(gap) > tolerance + coarseness * aim:
                widest = max(
                    widest, abs(gap) if min(aim, ending[state, stage]) < 1e-3 * price or abs(gap) > 0.1 * aim else 0.0
                )
                if apply:
                    # Half steps stop rounds that alternate from swinging; a trap needs no such care.
                    ending[state, stage] += gap if abs(gap) > 1e-3 * price else gap / 2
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
    order: Ints,
    tolerance: Floats,
    scalars: tuple[float, float, float],
) -> tuple[int, float]:
    """Updates the stale states once each. Returns their number, and the greatest rise of a value.

    Indices are unsigned, which spares the compiled code a test for negative ones at every access.
    """
    first_choice, first_outcome, successor, first_source, source = links
    chance, cost = numbers
    letter, letter_price, following, completes, commits = labels
    value, arrival, ending = values
    price, par, excess_slack = scalars
    stages = np.uint64(value.shape[1])
    one = np.uint64(1)
    best = np.empty(stages)
    total = np.empty(stages)
    arrive = np.empty(stages)
    loop = np.empty(stages, np.uint8)
    updated = 0
    rise = 0.0
    for index in range(len(order)):
        state = np.uint64(order[index])
        if not stale[state]:
            continue
        stale[state] = False
        updated = updated + 1
        for stage in range(stages):
            best[stage] = price
            arrive[stage] = price
            loop[stage] = 0
        for choice in range(np.uint64(first_choice[state]), np.uint64(first_choice[state + one])):
            only = np.uint64(first_outcome[choice])
            if first_outcome[np.uint64(choice) + one] == only + one and chance[only] == 1 and successor[only] != state:
                # As every move of a body is.
                for stage in range(stages):
                    best[stage] = min(best[stage], cost[choice] + arrival[np.uint64(successor[only]), stage])
                continue
            lost = 1.0
            stay = 0.0
            # Outcomes are summed three at a time, since a loop over so few stages is mostly its own overhead.
            first = second = third = 0.0
            one_of = state
            two_of = state
            three_of = state
            carried = False
            for outcome in range(np.uint64(first_outcome[choice]), np.uint64(first_outcome[np.uint64(choice) + one])):
                weight = chance[outcome]
                target = np.uint64(successor[outcome])
                lost -= weight
                if target == state:
                    stay += weight
                elif weight > 0:
                    if first:
                        for stage in range(stages):
                            total[stage] = (total[stage] if carried else 0.0) + first * arrival[one_of, stage]
                        carried = True
                    first = second
                    second = third
                    third = weight
                    one_of = two_of
                    two_of = three_of
                    three_of = target
            fixed = cost[choice] + (price * lost if lost > 1e-12 else 0.0)
            retries = 1 / max(1 - stay, 1e-12)
            for stage in range(stages):
                onward = (total[stage] if carried else 0.0) + first * arrival[one_of, stage]
                onward = onward + second * arrival[two_of, stage] + third * arrival[three_of, stage]
                # Where staying put changes nothing, the retries are summed in closed form.
                once = fixed + onward + stay * arrival[state, stage]
                looped = (once - stay * value[state, stage]) * retries
                best[stage] = min(best[stage], looped if loops[state, stage] else once)
        for row in range(len(commits)):
            best[commits[row, 0]] = min(best[commits[row, 0]], best[commits[row, 1]])
        dearest = price
        for option in range(letter.shape[1]):
            extra = letter_price[state, option]
            read = np.uint64(letter[state, option])
            if extra >= dearest:
                continue
            dearest = 0.0
            for stage in range(stages):
                if following[read, stage] >= 0:
                    after = np.uint64(following[read, stage])
                    worth = extra + (ending[state, after] if completes[read, stage] else best[after])
                    if worth < arrive[stage]:
                        arrive[stage] = worth
                        loop[stage] = after == stage and not completes[read, stage]
                dearest = max(dearest, arrive[stage])
        moved = False
        for stage in range(stages):
            # A value that is mostly risk needs no more than five digits.
            slack = tolerance[state] * (1 + 2e-6 * best[stage]) + excess_slack * max(best[stage] - par, 0.0)
            change = best[stage] - value[state, stage]
            moved |= (abs(change) > slack) | (abs(arrive[stage] - arrival[state, stage]) > slack)
            rise = max(rise, change if change > slack else 0.0)
        if moved:
            for stage in range(stages):
                value[state, stage] = best[stage]
                arrival[state, stage] = arrive[stage]
                loops[state, stage] = loop[stage]
            for link in range(np.uint64(first_source[state]), np.uint64(first_source[state + one])):
                stale[np.uint64(source[link])] = True
    return updated, rise
