"""Translation by working out, letter by letter, what a formula still asks.

Spot unrolls a deadline into nested X, and `G (a -> F[0:30] b)` then passes any time limit. Here a deadline
counts down, and the nearer of two makes the other needless. It serves three kinds of formula: those that
can only be broken in finite time, those that can only be met in finite time, and G of the second kind.
"""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from ..errors import FormulaError
from .automaton import MAX_STATES
from .formula import Formula
from .table import Condition, Letters, Table, TooLargeError

# What is still asked: any one of several sets of formulas.
Debt = frozenset[frozenset[Formula]]
_PAID: Debt = frozenset({frozenset()})
_BROKEN: Debt = frozenset()
# Alternatives are compared in pairs at every step, so more would take minutes.
_MAX_ALTERNATIVES = 64
_DUAL = {"&": "|", "F": "G", "U": "R", "W": "M", "true": "false", "X": "X"}
_DUAL |= {dual: symbol for symbol, dual in _DUAL.items()}


def by_progression(formula: Formula, letters: Letters) -> Table | None:
    """None for a formula of another kind."""
    formula = _positive(formula, False)
    may_wait = _unbounded(formula, "GWR")
    must_end = _unbounded(formula, "FUM")
    repeated = _PAID
    if may_wait and must_end:
        if formula.symbol != "G" or formula.window or _unbounded(formula.operands[0], "GWR"):
            return None
        formula = formula.operands[0]
        repeated = _owing(formula)
    shown = [letter & formula.propositions for letter in letters]
    # Under G, new debts wait in a second account until the first is paid, so that each is seen to be paid in the end.
    found = [(_owing(formula), _PAID)]
    number = {found[0]: 0}
    rows = []
    for due, waiting in found:
        steps = {}
        for letter in dict.fromkeys(shown):
            left = _after(due, letter)
            later = _after(_both(waiting, repeated), letter)
            target = (later, _PAID) if left == _PAID else (left, later)
            if left and later and number.setdefault(target, len(found)) == len(found):
                found.append(target)
            steps[letter] = number.get(target, -1), left == _PAID
        rows.append([steps[letter] for letter in shown])
        if len(found) > MAX_STATES:
            raise TooLargeError
    following, paid = np.array(rows).transpose(2, 0, 1)
    return Table(
        following, (Condition(np.zeros(paid.shape, bool), () if may_wait > must_end else (paid > 0,)),)
    ).pruned()


def _positive(formula: Formula, negated: bool) -> Formula:
    """With `!` only on propositions, and no `->`, `<->` or `xor`."""
    symbol = formula.symbol
    operands = formula.operands
    if formula.is_proposition:
        return Formula("!", (formula,)) if negated else formula
    if symbol == "!":
        return _positive(operands[0], not negated)
    if symbol == "->":
        return _positive(Formula("|", (Formula("!", operands[:1]), operands[1])), negated)
    if symbol in ("<->", "xor"):
        either_way = Formula("&", (Formula("->", operands), Formula("->", operands[::-1])))
        return _positive(either_way, negated != (symbol == "xor"))
    return Formula(_DUAL[symbol] if negated else symbol, tuple(_positive(o, negated) for o in operands), formula.window)


def _unbounded(formula: Formula, operators: str) -> bool:
    return any(part.operands and part.symbol in operators and not part.window for part in formula.subformulas())


def _owing(formula: Formula) -> Debt:
    return frozenset({frozenset({formula})})


def _after(debt: Debt, letter: frozenset[str]) -> Debt:
    return reduce(_either, (reduce(_both, (_step(each, letter) for each in way), _PAID) for way in debt), _BROKEN)


@lru_cache(maxsize=2**14)
def _step(formula: Formula, letter: frozenset[str]) -> Debt:
    """What `formula` asks of the rest of a word that begins with `letter`."""
    symbol = formula.symbol
    operands = formula.operands
    if not operands:
        return _PAID if symbol == "true" or symbol in letter else _BROKEN
    if symbol == "!":
        return _BROKEN if operands[0].symbol in letter else _PAID
    if symbol == "X" and not formula.window:
        return _owing(operands[0])
    now = [_step(operand, letter) for operand in operands]
    again = _owing(formula)
    if formula.window:
        first, last = formula.window
        if last == 0:
            return now[0]
        again = _owing(replace(formula, window=(max(first - 1, 0), last - 1)))
        if first > 0:
            return again
    if symbol in "UW":
        return _either(now[1], _both(now[0], again))
    if symbol in "RM":
        return _both(now[1], _either(now[0], again))
    return reduce(_both if symbol in "&G" else _either, [*now, again] if symbol in "FG" else now)


def _both(one: Debt, other: Debt) -> Debt:
    if _PAID in (one, other):
        return other if one == _PAID else one
    ways = {left | right for left in one for right in other}
    return _weakest({frozenset(f for f in way if not any(_implies(g, f) for g in way - {f})) for way in ways})


def _either(one: Debt, other: Debt) -> Debt:
    return _weakest({*one, *other}) if one and other else one or other


def _weakest(ways: set[frozenset[Formula]]) -> Debt:
    """Without the alternatives that ask more than another does."""
    if len(ways) > _MAX_ALTERNATIVES:
        raise FormulaError(f"the formula is too hard: it keeps more than {_MAX_ALTERNATIVES} alternatives open at once")
    for way in list(ways):
        if any(all(f in way or any(_implies(g, f) for g in way) for f in other) for other in ways - {way}):
            ways.remove(way)
    return frozenset(ways)


@lru_cache(maxsize=2**16)
def _implies(strong: Formula, weak: Formula) -> bool:
    """Of two different formulas, and never both ways: a narrower deadline, or an earlier stage of a sequence."""
    if strong.symbol != weak.symbol or not strong.operands or strong.symbol not in "FG":
        return False
    if strong.window and weak.window and strong.operands == weak.operands:
        inner, outer = (strong.window, weak.window) if strong.symbol == "F" else (weak.window, strong.window)
        return outer[0] <= inner[0] and inner[1] <= outer[1]
    later = strong.operands[0].conjuncts if weak.symbol == "F" and not weak.window else ()
    return any(stage == weak or _implies(stage, weak) for stage in later)
