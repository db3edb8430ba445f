"""Which way a formula is translated."""

from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from itertools import combinations

from ..config.propositions import Propositions
from ..errors import FormulaError
from .automaton import MAX_PROPOSITIONS, Automaton
from .by_parts import by_parts
from .formula import Formula, parse
from .spot_client import by_spot
from .table import Letters, TooLargeError

# With fewer places Spot is quick on all letters, and its automaton serves on any map.
_MANY_PLACES = 4
# A table has a column for each letter.
_MAX_LETTERS = 2**11


def translate(
    formula: str,
    propositions: Collection[str] | None = None,
    *,
    source: str = "task",
    letters: Collection[Collection[str]] | None = None,
) -> Automaton:
    """The deterministic automaton of an LTL formula. With `propositions`, any other name is an error.

    `letters` are the sets of names that can hold together; the automaton may refuse any other. A mission's
    `propositions` know these themselves, and unless `letters` is given they may also fix the order of many places.
    """
    parsed = parse(formula, propositions, source)
    names = parsed.propositions
    tour = tuple[str, ...]()
    if len(names) > MAX_PROPOSITIONS:
        raise FormulaError(f"{source}: the formula names {len(names)} propositions; the limit is {MAX_PROPOSITIONS}")
    possible = None
    if letters is not None and len(names) >= _MANY_PLACES:
        possible = {frozenset[str](), *map(names.intersection, letters)}
    elif isinstance(propositions, Propositions) and len(places := sorted(propositions.places & names)) >= _MANY_PLACES:
        possible = propositions.letters(names)
        tour = propositions.tour(places)
    elif parsed.has_window and 2 ** len(names) <= _MAX_LETTERS:
        possible = {frozenset(some) for size in range(len(names) + 1) for some in combinations(names, size)}
    try:
        return _translate(parsed, tuple(sorted(possible or (), key=sorted)), tour)
    except FormulaError as error:
        raise FormulaError(f"{source}: {error}") from None


@lru_cache(maxsize=64)
def _translate(formula: Formula, letters: Letters, tour: tuple[str, ...]) -> Automaton:
    if not 0 < len(letters) <= _MAX_LETTERS:
        return by_spot([formula])[0]
    try:
        return by_parts(formula, letters, tour)
    except TooLargeError:
        # Parts that are large alone may be small together, which only Spot can see. It is hopeless on deadlines.
        if not formula.has_window:
            with suppress(FormulaError):
                return by_spot([formula])[0]
        raise
