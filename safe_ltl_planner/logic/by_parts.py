"""Translation of each `&` part alone, over the letters that can occur.

Some tasks have too many states even so: to visit 12 places in any order takes 4,096. For a mission these are
made stricter, by fixing the order of the places. Whatever meets the stricter task meets the one that was asked.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from .automaton import Automaton
from .formula import Formula
from .progression import by_progression
from .spot_client import by_spot
from .table import MAX_UNORDERED, Letters, Table, TooLargeError, conjunction

# A decision's time grows with the effort. Taking turns forbids routes, so it must be needed and must pay.
_TOO_SLOW = 150
_LEAST_GAIN = 4
# Spot works on all letters, which double with each name.
_MANY_NAMES = 7


def by_parts(formula: Formula, letters: Letters, tour: tuple[str, ...]) -> Automaton:
    """`tour` is the formula's places in a good order. With none, the automaton is always that of `formula`."""
    tables = _Tables(letters)
    written = [part.symbol for part in formula.subformulas() if part.is_proposition and part.symbol in tour]
    orders = list(dict.fromkeys([tour, tuple(dict.fromkeys(written)), tuple(dict.fromkeys(written))[::-1]]))
    planned, table = tables.first_possible([each for order in orders for each in _in_sequence(formula, order)])
    if table is None:
        planned = formula
        table = tables.of(_patrolled_in(tour, formula))
    if tour and (table is None or table.effort > _TOO_SLOW):
        in_turn, smaller = tables.first_possible([_in_turn(formula, order) for order in orders])
        if smaller and (table is None or smaller.effort * _LEAST_GAIN <= table.effort):
            planned = in_turn
            table = smaller
    if table is None:
        raise TooLargeError
    automaton = table.automaton(planned.written(), tuple(sorted(formula.propositions)), letters)
    return automaton if planned is formula else replace(automaton, asked=formula.written())


class _Tables:
    """Translates a part only once, however many formulas have it."""

    def __init__(self, letters: Letters) -> None:
        self._letters = letters
        self._known = dict[Formula, Table]()

    def of(self, formula: Formula) -> Table | None:
        """None if it is too large."""
        parts = _without_memory(list(_split(formula)))
        with suppress(TooLargeError):
            for part in parts:
                hard = part.has_window or len(part.propositions) >= _MANY_NAMES
                if hard and part not in self._known and (table := by_progression(part, self._letters)):
                    self._known[part] = table
            left = [part for part in parts if part not in self._known]
            for part, automaton in zip(left, by_spot(left), strict=True):
                self._known[part] = Table.of(automaton, self._letters)
            return conjunction([self._known[part] for part in parts])
        return None

    def first_possible(self, formulas: Sequence[Formula]) -> tuple[Formula, Table | None]:
        for formula in formulas:
            table = self.of(formula)
            if table is None:
                # Another order would be no smaller.
                break
            if not table.is_empty:
                return formula, table
        return Formula("false"), None


def _split(formula: Formula) -> Iterator[Formula]:
    """Parts whose conjunction it is, by `G (a & b) = G a & G b` and `G F (a & F b) = G F a & G F b`."""
    for part in formula.conjuncts:
        body = part.inside("G")
        goals = goal.conjuncts if body and (goal := body.inside("F")) else ()
        later = [each for each in goals if each.inside("F")]
        if body and len(body.conjuncts) > 1:
            yield from _split(_all([Formula("G", (each,)) for each in body.conjuncts]))
        elif later:
            first = [Formula("F", (_all(now),))] if (now := [each for each in goals if each not in later]) else []
            yield from _split(Formula("G", (_all([*first, *later]),)))
        else:
            yield part


def _without_memory(parts: list[Formula]) -> list[Formula]:
    """Each part once. Beside `G F a` or `G F b`, `G (a -> F b)` is just `G F b`, which has nothing to remember."""
    for number, part in enumerate(parts):
        if (body := part.inside("G")) and body.symbol == "->" and body.operands[1].inside("F"):
            trigger = Formula("G", (Formula("F", body.operands[:1]),))
            response = Formula("G", body.operands[1:])
            if trigger in parts or response in parts:
                parts[number] = response
    return list(dict.fromkeys(parts))


def _all(parts: Sequence[Formula], symbol: str = "&") -> Formula:
    return parts[0] if len(parts) == 1 else Formula(symbol, tuple(parts))


def _visit(place: str) -> Formula:
    return Formula("F", (Formula(place),))


def _patrolled_in(order: Sequence[str], formula: Formula) -> Formula:
    """The same task. A patrol of many goals takes them in the order of their marks, which is that of the parts."""
    rank = {Formula("G", (_visit(place),)): number for number, place in enumerate(order)}
    return _all(sorted(formula.conjuncts, key=lambda part: rank.get(part, -1)))


def _in_sequence(formula: Formula, order: Sequence[str]) -> Iterator[Formula]:
    """The task with its `F a & F b & ...` as `F (a & F (b & ...))`, if there are many."""
    goals = [place for place in order if _visit(place) in formula.conjuncts]
    if len(goals) > MAX_UNORDERED:
        visits = [_visit(place) for place in goals]
        sequence = reduce(lambda rest, visit: Formula("F", (_all([*visit.operands, rest]),)), visits[::-1])
        yield _all([*(part for part in _patrolled_in(order, formula).conjuncts if part not in visits), sequence])


def _in_turn(formula: Formula, order: Sequence[str]) -> Formula:
    """The task, and no place but the last one visited and the next in `order`."""
    avoided = {
        part.operands[0].operands[0] for part in _split(formula) if (body := part.inside("G")) and body.inside("!")
    }
    places = [place for place in map(Formula, order) if place not in avoided]

    def next_is(place: Formula, last: Formula) -> Formula:
        others = [other for other in places if other not in (place, last)] or [Formula("false")]
        return Formula("W", (Formula("!", (_all(others, "|"),)), place))

    turns = zip(places, places[1:] + places[:1], strict=True)
    rules = [Formula("G", (Formula("->", (last, next_is(place, last))),)) for last, place in turns]
    return _all([*formula.conjuncts, *(next_is(first, first) for first in places[:1]), *rules])
