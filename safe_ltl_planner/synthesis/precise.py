"""Values in long decimals, for models that mix too slowly for floating point.

Where a run takes 10¹² steps, a linear solve loses 12 of its 16 digits, and a better choice gains too little in one
step to be noticed. Removing states one at a time needs no subtraction, so it loses none.
"""

import heapq
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext

import numpy as np

from ..arrays import Bools, Floats, Ints
from .mdp import Mdp

# A gain must stand well clear of the rounding. These find the best policy for runs of up to about 10⁹⁰ steps.
_DIGITS = Context(prec=120)
_LEAST_GAIN = Decimal("1e-100")
_LOST = -1
_Row = dict[int, Decimal]


class PreciseMdp:
    def __init__(self, mdp: Mdp) -> None:
        self._mdp = mdp
        with localcontext(_DIGITS):
            self._rows = [self._row(choice) for choice in range(mdp.choices)]

    def _row(self, choice: int) -> _Row:
        """Outcomes that sum to 1, being lost included. What is missing by rounding alone is not a loss."""
        span = slice(*self._mdp.first_outcome[choice : choice + 2])
        row = _Row()
        for state, chance in zip(self._mdp.successor[span].tolist(), self._mdp.probability[span].tolist(), strict=True):
            if chance > 0:
                row[state] = row.get(state, 0) + Decimal(chance)
        total = sum(row.values(), Decimal(0))
        if 1 - total > len(row) * np.finfo(float).eps:
            return row | {_LOST: 1 - total}
        return {state: chance / total for state, chance in row.items()}

    def total_reward(self, weights: Floats, reward: Floats, ends: Floats) -> list[Decimal]:
        """By state, the rewards summed until the policy stops, plus `ends` there. A run that never stops earns 0."""
        rows = [_Row() for _ in ends]
        earned = [Decimal(end) for end in ends.tolist()]
        with localcontext(_DIGITS):
            for choice in np.flatnonzero(weights).tolist():
                state = int(self._mdp.state_of[choice])
                weight = Decimal(float(weights[choice]))
                earned[state] += weight * Decimal(float(reward[choice]))
                _add(rows[state], self._rows[choice], weight)
            # One more than the states, so that being lost indexes a 0.
            value = [Decimal(0)] * (len(rows) + 1)
            rows = [row or {_LOST: Decimal(1)} for row in rows]
            for state in reversed(_eliminate(rows, earned)):
                value[state] = earned[state] + _mean(rows[state], value)
        return value

    def improve(self, policy: Ints, reward: Floats, allowed: Bools, ends: Floats) -> tuple[Floats, Bools]:
        """Policy iteration in place. Returns the values, and which choices are as good as the policy's."""
        mdp = self._mdp
        rewards = [Decimal(each) for each in reward.tolist()]
        choices = np.flatnonzero(allowed).tolist()
        owner = mdp.state_of.tolist()
        changed = True
        while changed:
            value = self.total_reward(1.0 * np.isin(np.arange(mdp.choices), policy), reward, ends)
            changed = False
            tied = np.zeros(mdp.choices, bool)
            with localcontext(_DIGITS):
                # A gain counts at once, and both ways through the states, so that it runs the length of a chain.
                for choice in choices + choices[::-1]:
                    state = owner[choice]
                    worth = rewards[choice] + _mean(self._rows[choice], value)
                    least = _LEAST_GAIN * abs(value[state])
                    tied[choice] = worth >= value[state] - least
                    if worth > value[state] + least:
                        changed |= policy[state] != choice
                        policy[state] = choice
                        value[state] = worth
        return np.array(value[:_LOST], float), tied


def _mean(row: _Row, value: Sequence[Decimal]) -> Decimal:
    return sum((chance * value[state] for state, chance in row.items()), Decimal(0))


def _add(row: _Row, more: _Row, weight: Decimal) -> None:
    for state, chance in more.items():
        row[state] = row.get(state, 0) + weight * chance


def _eliminate(rows: list[_Row], earned: list[Decimal]) -> list[int]:
    """Rewrites each state in terms of those removed after it, the least connected first. Returns the order."""
    sources = [set[int]() for _ in range(len(rows) + 1)]
    for state, row in enumerate(rows):
        for target in row:
            sources[target].add(state)
    queue = [(0, state) for state in range(len(rows))]
    order = []
    while queue:
        listed, state = heapq.heappop(queue)
        row = rows[state]
        if (links := len(row) * len(sources[state])) > listed:
            heapq.heappush(queue, (links, state))
            continue
        order.append(state)
        row.pop(state, None)
        if not row:
            earned[state] = Decimal(0)
            row[_LOST] = Decimal(1)
        leaves = sum(row.values())
        earned[state] /= leaves
        sources[state].discard(state)
        for target in row:
            row[target] /= leaves
            sources[target].discard(state)
            sources[target] |= sources[state]
        for source in sources[state]:
            chance = rows[source].pop(state)
            earned[source] += chance * earned[state]
            _add(rows[source], row, chance)
    return order
