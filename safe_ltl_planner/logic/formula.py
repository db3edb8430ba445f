"""LTL as people write it.

Spot's own reader splits `Fire` into `F ire` without a word. Here a name is always read whole,
and Spot only ever sees numbered propositions in full brackets.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

from ..errors import FormulaError, suggestion

MAX_LENGTH = 10_000
MAX_DEPTH = 60
# A deadline takes a state for each letter that it counts.
MAX_WINDOW = 2000
_SPELLINGS = {
    "G": ("[]", "□", "◻", "☐"),
    "F": ("<>", "◇", "◊", "♢", "⋄"),
    "X": ("○", "◯"),
    "!": ("!", "~", "¬", "not"),
    "&": ("&&", "&", "/\\", "∧", "and"),
    "|": ("||", "|", "\\/", "∨", "or"),
    "<->": ("<->", "<=>", "↔", "⇔"),
    "->": ("-->", "->", "=>", "→", "⇒"),
    "xor": ("xor", "^", "⊕"),
    "true": ("true", "1", "⊤"),
    "false": ("false", "0", "⊥"),
}
_MEANING = {spelling: meaning for meaning, spellings in _SPELLINGS.items() for spelling in spellings}
_SYMBOLS = "|".join(re.escape(spelling) for spelling in _MEANING if not spelling.isalnum())
_TOKEN = re.compile(rf'"[^"]*"|\w+|{_SYMBOLS}|\[[^][]*\]|\S')
_WINDOW = re.compile(r"\[\s*(\d{1,9})\s*(?:(:|\.\.|,|to)\s*(\d{1,9}|\$?)\s*)?!?\]", re.ASCII)
# Spot's precedence, loosest first.
_LEVELS = (("->", "<->"), ("|",), ("xor",), ("&",), ("U", "W", "R", "M"))


@dataclass(frozen=True)
class Formula:
    """An operator and its operands, or a proposition. `window` is the first and last letter that F, G or X reads."""

    symbol: str
    operands: tuple["Formula", ...] = ()
    window: tuple[int, int] | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.symbol, self.operands, self.window))

    def subformulas(self) -> Iterator["Formula"]:
        """Itself first, and then in the order of writing."""
        yield self
        for operand in self.operands:
            yield from operand.subformulas()

    def inside(self, operator: str) -> "Formula | None":
        """What it applies to, if this is that unary operator with no window."""
        return self.operands[0] if self.operands and self.symbol == operator and not self.window else None

    @property
    def is_proposition(self) -> bool:
        return not self.operands and self.symbol not in ("true", "false")

    @property
    def has_window(self) -> bool:
        return any(part.window for part in self.subformulas())

    @cached_property
    def propositions(self) -> frozenset[str]:
        return frozenset(part.symbol for part in self.subformulas() if part.is_proposition)

    @property
    def conjuncts(self) -> tuple["Formula", ...]:
        return tuple(part for side in self.operands for part in side.conjuncts) if self.symbol == "&" else (self,)

    def written(self, name: Callable[[str], str] = str) -> str:
        if not self.operands:
            return self.symbol if self.symbol in ("true", "false") else name(self.symbol)
        parts = [f"({side.written(name)})" if len(side.operands) > 1 else side.written(name) for side in self.operands]
        if self.window:
            first, last = self.window
            return f"X[{first}] {parts[0]}" if self.symbol == "X" else f"{self.symbol}[{first}:{last}] {parts[0]}"
        if len(parts) == 1:
            return f"{self.symbol}{'' if self.symbol == '!' else ' '}{parts[0]}"
        return f" {self.symbol} ".join(parts)


def parse(text: str, known: Collection[str] | None = None, source: str = "task") -> Formula:
    """With `known`, any other name is an error; without, every whole word is a proposition."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"{source}: the formula is longer than the limit of {MAX_LENGTH} characters")
    return _Parser(text, known, source).whole()


class _Parser:
    def __init__(self, text: str, known: Collection[str] | None, source: str) -> None:
        self._text = text
        self._known = known
        self._source = source
        self._tokens = [(match.group(), match.start()) for match in _TOKEN.finditer(text)] + [("", len(text))]
        self._next = 0

    def whole(self) -> Formula:
        formula = self._binary(0, 0)
        if self._peek():
            self._fail(f"expected an operator, found '{self._tokens[self._next][0]}'")
        return formula

    def _peek(self) -> str:
        token = self._tokens[self._next][0]
        return _MEANING.get(token.lower(), token)

    def _fail(self, cause: str) -> NoReturn:
        column = self._tokens[self._next][1]
        shown = re.sub(r"\s", " ", self._text[max(0, column - 60) : column + 40])
        raise FormulaError(f"{self._source}: column {column + 1}: {cause}\n  {shown}\n  {' ' * min(column, 60)}^")

    def _binary(self, level: int, depth: int) -> Formula:
        if level == len(_LEVELS):
            return self._unary(depth)
        operands = [self._binary(level + 1, depth)]
        while (operator := self._peek().replace("V", "R")) in _LEVELS[level]:
            self._next += 1
            if operator not in ("&", "|"):
                return Formula(operator, (operands[0], self._binary(level, depth + 1)))
            operands.append(self._binary(level + 1, depth))
        return operands[0] if len(operands) == 1 else Formula(_LEVELS[level][0], tuple(operands))

    def _unary(self, depth: int) -> Formula:
        token = self._peek()
        prefix = re.fullmatch(r"[FGX]+|!", token)
        if depth + (len(token) if prefix else 0) > MAX_DEPTH:
            self._fail(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if prefix:
            self._next += 1
            if token != "!" and self._peek().startswith("["):
                return _under(token[:-1], self._windowed(token[-1], depth + len(token)))
            return _under(token, self._unary(depth + len(token)))
        if token == "(":
            self._next += 1
            formula = self._binary(0, depth + 1)
            if self._peek() != ")":
                self._fail("expected ')'" + (f", found '{self._peek()}'" if self._peek() else " before the end"))
        elif token in ("true", "false"):
            formula = Formula(token)
        elif re.fullmatch(r'\w+|"\w+"', token) and token != "xor":
            formula = self._proposition(token.strip('"'))
        else:
            self._fail("expected a proposition, " + (f"found '{token}'" if token else "but the formula ends"))
        self._next += 1
        return formula

    def _windowed(self, operator: str, depth: int) -> Formula:
        match = _WINDOW.fullmatch(self._peek())
        if not match or bool(match[2]) == (operator == "X"):
            self._fail(f"expected {'X[n]' if operator == 'X' else operator + '[m:n]'}, in whole numbers of moves")
        first = int(match[1])
        endless = match[3] in ("", "$")
        last = first if endless else int(match[3] or first)
        if first > last:
            self._fail(f"the window ends at {last}, before it begins at {first}")
        if last > MAX_WINDOW:
            self._fail(f"the window ends past the limit of {MAX_WINDOW} moves")
        self._next += 1
        operand = self._unary(depth + 1)
        if endless:
            operand = Formula(operator, (operand,))
            operator = "X"
        return Formula(operator, (operand,), (first, last))

    def _proposition(self, word: str) -> Formula:
        if self._known is None or word in self._known:
            return Formula(word)
        alike = [name for name in self._known if name.lower() == word.lower()]
        if len(alike) == 1:
            return Formula(alike[0])
        # "GFb" is common shorthand. With a longer name it is too like a word, as in "Fire".
        glued = re.fullmatch(r"([FGX]+)(\w+)", word)
        if not glued or glued[2] not in self._known:
            self._fail(f"unknown proposition '{word}'; {suggestion(word, self._known)}")
        if len(glued[2]) > 1 or len(glued[1]) > MAX_DEPTH:
            self._fail(f"unknown proposition '{word}'; did you mean '{' '.join(glued[1])} {glued[2]}'?")
        return _under(glued[1], Formula(glued[2]))


def _under(operators: str, formula: Formula) -> Formula:
    for operator in reversed(operators):
        formula = Formula(operator, (formula,))
    return formula
