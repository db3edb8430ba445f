"""A task without one of its goals. What the task forbids stays forbidden."""

from collections.abc import Collection

from pydantic import JsonValue

from ..config.actions import left_of
from ..config.rules import HAZARD
from .formula import Formula, parse

# What is left when every goal is skipped.
NOTHING = f"G !{HAZARD}"
_PROHIBITIONS = ("avoid", "wait_for")
_TEMPORAL = set("FGXUWRM")


def without_goal(task: JsonValue, name: str, known: Collection[str]) -> JsonValue:
    """Of a formula or patterns, as a mission has them. It is None if nothing is left, and equal if that is no goal."""
    if isinstance(task, str):
        formula = parse(task, known)
        left = _without(formula, {name, left_of(name)}, is_goal=False)
        return task if left == formula else left.written() if left else None
    if isinstance(task, list):
        return [rest for group in task if (rest := without_goal(group, name, known))] or None
    assert isinstance(task, dict), "the mission's reader has taken it"
    patterns = {key: _pattern_without(key.lower(), value, name, known) for key, value in task.items()}
    return {key: value for key, value in patterns.items() if value} or None


def _pattern_without(pattern: str, value: JsonValue, name: str, known: Collection[str]) -> JsonValue:
    if pattern in _PROHIBITIONS:
        return value
    if pattern == "ltl":
        return without_goal(value, name, known)
    rest = _pruned(value, name.lower())
    # A delivery is nothing without one of its ends.
    return None if pattern == "deliver" and rest != value else rest


def _pruned(value: JsonValue, name: str) -> JsonValue:
    if isinstance(value, list):
        return [rest for each in value if (rest := _pruned(each, name)) is not None] or None
    if isinstance(value, dict):
        kept = {key: _pruned(each, name) for key, each in value.items() if key.lower() != name}
        return {key: rest for key, rest in kept.items() if rest is not None} or None
    return None if str(value).lower() == name else value


def _is_temporal(formula: Formula) -> bool:
    return any(part.operands and part.symbol in _TEMPORAL for part in formula.subformulas())


def _without(formula: Formula, names: set[str], is_goal: bool) -> Formula | None:
    """`is_goal` where the formula is something to get to. None if nothing is left of it to do."""
    symbol, operands = formula.symbol, formula.operands
    if names.isdisjoint(formula.propositions):
        return formula
    if symbol in ("&", "|"):
        return _of_several(formula, names, is_goal)
    if not _is_temporal(formula):
        return None if is_goal and formula.propositions <= names else formula
    if symbol not in ("F", "G", "X", "U", "W", "->"):
        return formula
    last = _without(operands[-1], names, symbol in ("F", "U", "W") or (is_goal and symbol == "X"))
    return last and Formula(symbol, (*operands[:-1], last), formula.window)


def _of_several(formula: Formula, names: set[str], is_goal: bool) -> Formula | None:
    rests = [(part, _without(part, names, is_goal)) for part in formula.operands]
    kept = [rest for _, rest in rests if rest]
    if formula.symbol == "&" and any(rest is None and not _is_temporal(part) for part, rest in rests):
        # What was to be done there goes with the place.
        kept = [rest for rest in kept if _is_temporal(rest)]
    if formula.symbol == "|" and len(kept) < len(rests) and all(rest.symbol == "!" for rest in kept):
        # They were the condition on which it was a goal.
        kept = []
    return Formula(formula.symbol, tuple(kept)) if len(kept) > 1 else next(iter(kept), None)
