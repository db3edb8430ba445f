"""Named patterns, for tasks that are not written in LTL."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from ..errors import suggestion
from .deadlines import Deadline, is_time, read_seconds
from .document import Node

# A formula's own limits are 32 propositions and 60 levels, of which a sequence takes two for each place.
_MAX_PLACES, _MAX_MOVES = 28, 2000
# Each choice among the optional parts translates and plans a formula for each.
_MAX_OPTIONAL = 12


def _sequence(places: Sequence[str]) -> list[str]:
    return ["".join(f"F ({place} & " for place in places[:-1]) + f"F {places[-1]}" + ")" * (len(places) - 1)]


def _first_in_order(places: Sequence[str]) -> list[str]:
    return [f"(!{later} U {earlier})" for earlier, later in pairwise(places)]


def _not_again_before(place: str, other: str) -> str:
    """To stay or turn in a place is not to come again."""
    return f"G ({place} -> ({place} W (!{place} W {other})))"


def _each(operator: str, places: Sequence[str]) -> list[str]:
    return [f"{operator}{place}" for place in places]


def _ring(places: Sequence[str]) -> list[tuple[str, str]]:
    return list(pairwise([*places, places[0]])) if len(places) > 1 else []


_OF_PLACES: dict[str, Callable[[Sequence[str]], list[str]]] = {
    "visit": lambda places: _each("F ", places),
    "sequenced_visit": _sequence,
    "ordered_visit": lambda places: _sequence(places) + _first_in_order(places),
    "fair_visit": lambda places: _each("F ", places) + [_not_again_before(*pair) for pair in _ring(places)],
    "patrol": lambda places: _each("G F ", places),
    "ordered_patrol": lambda places: (
        _each("G F ", places) + _first_in_order(places) + [_not_again_before(b, a) for a, b in _ring(places)]
    ),
    "fair_patrol": lambda places: _each("G F ", places) + [_not_again_before(*pair) for pair in _ring(places)],
    "avoid": lambda places: _each("G !", places),
}
_OTHERS = ("react", "within", "ltl")


def read_task(node: Node, known: Collection[str]) -> tuple[str, tuple[Deadline, ...]]:
    """The formula as it is written, or the conjunction of the patterns in a mapping or a list of mappings."""
    if isinstance(node.value, str):
        return node.text(), ()
    parts, deadlines = list[str](), list[Deadline]()
    for group in node.value if isinstance(node.value, list) else [node]:
        if not isinstance(group.value, dict):
            group.fail("expected patterns such as 'patrol: [a, b]'; put a formula in quotes")
        group.fields((), [*_OF_PLACES, *_OTHERS])
        for pattern, child in group.value.items():
            parts += _parts(pattern.lower(), child, known, deadlines)
    if not parts:
        node.fail("the task is empty")
    return " & ".join(parts), tuple(deadlines)


def read_optional(node: Node, known: Collection[str]) -> tuple[str, ...]:
    if not isinstance(node.value, list) or len(node.value) > _MAX_OPTIONAL:
        node.fail(f"expected a list of up to {_MAX_OPTIONAL} formulas or patterns, the most wanted first")
    formulas = []
    for part in node.value:
        formula, deadlines = read_task(part, known)
        if deadlines:
            part.fail("an optional part cannot have a time in seconds; put it into 'task'")
        formulas.append(formula)
    return tuple(dict.fromkeys(formulas))


def _parts(pattern: str, node: Node, known: Collection[str], deadlines: list[Deadline]) -> list[str]:
    """Adds to `deadlines` those that the pattern sets in seconds."""
    if pattern == "ltl":
        return [f"({node.text()})"]
    if pattern == "within":
        return [_within(_name(place, limit, known), limit, deadlines) for place, limit in _pairs(node, "{b: 90 s}")]
    if pattern == "react":
        return [_react(_name(name, child, known), child, known, deadlines) for name, child in _pairs(node, "{h: b}")]
    if pattern.endswith("patrol") and isinstance(node.value, dict):
        waits = _times(node, known)
        deadlines += [Deadline(place, seconds, recurs=True) for place, seconds in waits.items() if seconds]
        return _OF_PLACES[pattern](list(waits))
    places = _names(node, known)
    if pattern != "sequenced_visit" and len(set(places)) < len(places):
        node.fail("a place is named twice; only 'sequenced_visit' can come back to one")
    return _OF_PLACES[pattern](places)


def _within(place: str, limit: Node, deadlines: list[Deadline]) -> str:
    if not is_time(limit):
        return f"F[0:{limit.whole(0, _MAX_MOVES)}] {place}"
    deadlines.append(Deadline(place, read_seconds(limit)))
    return f"F {place}"


def _react(trigger: str, response: Node, known: Collection[str], deadlines: list[Deadline]) -> str:
    if not isinstance(response.value, dict):
        return f"G ({trigger} -> {_sequence(_names(response, known))[0]})"
    times = _times(response, known)
    deadlines += [Deadline(place, seconds, trigger) for place, seconds in times.items() if seconds]
    return " & ".join(f"G ({trigger} -> F {place})" for place in times)


def _times(node: Node, known: Collection[str]) -> dict[str, float | None]:
    """By place. An empty value sets no time."""
    pairs = _pairs(node, "{a: 90 s, b: 5 min}")
    times = {_name(place, time, known): None if time.is_empty else read_seconds(time) for place, time in pairs}
    if len(times) < len(pairs) or len(times) > _MAX_PLACES:
        node.fail(f"expected up to {_MAX_PLACES} places, each named once")
    return times


def _pairs(node: Node, example: str) -> list[tuple[str, Node]]:
    if not (isinstance(node.value, dict) and node.value):
        node.fail(f"expected pairs such as {example}")
    return list(node.value.items())


def _names(node: Node, known: Collection[str]) -> list[str]:
    items = [node] if isinstance(node.value, str) and not node.is_empty else node.value
    if not isinstance(items, list) or not 1 <= len(items) <= _MAX_PLACES:
        node.fail(f"expected a list of 1 to {_MAX_PLACES} names, such as [a, b]")
    return [_name(item.text(), item, known) for item in items]


def _name(word: str, node: Node, known: Collection[str]) -> str:
    alike = [word] if word in known else [name for name in known if name.lower() == word.lower()]
    if len(alike) != 1:
        node.fail(f"unknown proposition '{word}'; {suggestion(word, known)}")
    return alike[0]
