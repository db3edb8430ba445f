"""YAML as a tree that remembers its lines, so that every complaint has a place.

Scalars stay text until a reader asks for a type: YAML's own guesses (`no`, `010`, `1e3`) never apply.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

import numpy as np
import yaml

from ..arrays import Floats
from ..errors import MissionError, suggestion
from ..files import read_text

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 16
MAX_VALUES = 1_000_000
# Metres, or any other unit. No number in a file is larger.
FARTHEST = 1e12
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# As word processors and web pages write it.
_MINUS = "\u2212"
_NOTHING = ("", "~", "null")
_NO_DATA = (*_NOTHING, "nan", ".nan")
_COMMA_HINT = "write decimals with a point, not a comma"


def parse_number(text: str) -> float | None:
    text = text.strip().replace(_MINUS, "-")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def number_complaint(text: str) -> str:
    hint = f"; {_COMMA_HINT}" if "," in text else ""
    return f"expected a number, found '{text[:40]}'{hint}"


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node]"
    file: Path
    line: int
    key: str = ""
    size: int = 1
    span: tuple[int, int] = (0, 0)

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" + (f": {self.key}" if self.key else "")

    @property
    def is_empty(self) -> bool:
        return isinstance(self.value, str) and self.value.lower() in _NOTHING

    def fail(self, cause: str) -> NoReturn:
        raise MissionError(f"{self.place}: {cause}")

    def plain(self) -> object:
        """As text, lists and dictionaries, for pydantic."""
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        text = self.text()
        return text if parse_number(text) is None else text.replace(_MINUS, "-")

    def find(self, *keys: str) -> "Node | None":
        """What is given under these keys, one inside the other. An empty value counts as absent."""
        child = self._child(keys[0])
        if child is None or child.is_empty:
            return None
        return child.find(*keys[1:]) if keys[1:] else child

    def nearest(self, *steps: str | int) -> "Node":
        """As far along these keys and indices as the file goes: the place to complain of."""
        child = self._child(steps[0]) if steps else None
        return child.nearest(*steps[1:]) if child else self

    def _child(self, step: str | int) -> "Node | None":
        if isinstance(self.value, list) and isinstance(step, int):
            return self.value[step] if step < len(self.value) else None
        if isinstance(self.value, dict) and isinstance(step, str):
            in_any_case = (child for key, child in self.value.items() if key.lower() == step)
            return self.value.get(step) or next(in_any_case, None)
        return None

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.fail("expected text; put it in quotes")
        return self.value.strip()

    def path(self) -> Path:
        """Relative to the file that names it."""
        return self.file.parent / self.text().replace("\\", "/")

    def choice(self, options: Collection[str]) -> str:
        word = self.text().lower()
        if word not in options:
            self.fail(f"unknown value '{self.text()}'; {suggestion(word, options)}")
        return word

    def flag(self) -> bool:
        return self.choice(("true", "false", "yes", "no", "on", "off", "1", "0")) in ("true", "yes", "on", "1")

    def number(self, low: float = -FARTHEST, high: float = FARTHEST) -> float:
        if not isinstance(self.value, str):
            self.fail("expected a number")
        number = parse_number(self.value)
        if number is None:
            self.fail(number_complaint(self.value))
        if not low <= number <= high:
            self.fail(f"{self.value} is outside the range {low:g} to {high:g}")
        return number

    def datum(self, low: float, high: float) -> float:
        """A number of a table, or NaN for none."""
        if isinstance(self.value, str) and self.value.lower() in _NO_DATA:
            return math.nan
        return self.number(low, high)

    def whole(self, low: float, high: float) -> int:
        number = self.number(low, high)
        if number != int(number):
            self.fail(f"expected a whole number, found {number:g}")
        return int(number)

    def items(self) -> "list[Node]":
        if not isinstance(self.value, list):
            self.fail("expected a list, such as [1.0, 2.0]")
        return self.value

    def named(self) -> "dict[str, Node]":
        """A mapping whose keys are the user's own names."""
        if self.is_empty:
            return {}
        if not isinstance(self.value, dict):
            self.fail("expected 'key: value' pairs")
        return self.value

    def fields(self, required: Collection[str] = (), optional: Collection[str] = ()) -> "dict[str, Node]":
        """A mapping with fixed keys, in any letter case. An empty optional value counts as absent."""
        known = [*required, *optional]
        found = dict[str, Node]()
        for key, child in self.named().items():
            if key.lower() not in known:
                child.fail(f"unknown key '{key}'; {_COMMA_HINT if key.isdigit() else suggestion(key, known)}")
            if key.lower() in found:
                child.fail(f"repeated key '{key}', first given on line {found[key.lower()].line}")
            found[key.lower()] = child
        found = {key: child for key, child in found.items() if not child.is_empty}
        for key in required:
            if key not in found:
                self.fail(f"'{key}' is missing")
        return found

    def point(self) -> tuple[float, float]:
        if isinstance(self.value, dict):
            fields = self.fields(("x", "y"))
            return fields["x"].number(), fields["y"].number()
        if not isinstance(self.value, list) or len(self.value) != 2:
            self.fail("expected a position [x, y]")
        return self.value[0].number(), self.value[1].number()

    def table(self, low: float = -1e6, high: float = 1e6) -> Floats:
        """Rows of numbers as written; `null` is no data."""
        rows = self.items()
        if not rows or not rows[0].items():
            self.fail("the table is empty")
        for row in rows:
            if len(row.items()) != len(rows[0].items()):
                row.fail(f"this row has {len(row.items())} values, but the first has {len(rows[0].items())}")
        return np.array([[n.datum(low, high) for n in row.items()] for row in rows])


def load_document(path: Path) -> Node:
    text = read_text(path, MAX_BYTES, MissionError)
    try:
        return _Builder(path).build(text)
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line, text.rstrip().count("\n")) if error.problem_mark else 0
        began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise MissionError(f"{path}:{line + 1}: not valid YAML: {error.problem}{began}{_hint(text, line)}") from None
    except yaml.YAMLError as error:
        raise MissionError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


def _hint(text: str, line: int) -> str:
    content = text.split("\n")[line]
    if "\t" in content:
        return "; indent with spaces, not tabs"
    return "; put the formula in quotes" if content.lower().startswith("task") else ""


class _Builder:
    """Builds the tree from parser events, so that depth and size are refused before they cost anything."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._open: list[tuple[Node, str | None]] = []
        self._keys: list[Node | None] = []
        self._anchors: dict[str, Node] = {}
        self._documents: list[Node] = []
        self._values = 0

    def build(self, text: str) -> Node:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if isinstance(event, yaml.CollectionEndEvent):
                self._keys.pop()
                self._close(*self._open.pop())
            elif isinstance(event, yaml.NodeEvent):
                self._begin(event)
        documents = [node for node in self._documents if not node.is_empty]
        if not documents:
            raise MissionError(f"{self._path}:1: the file is empty")
        if len(documents) > 1:
            documents[1].fail("a second YAML document starts here; a file holds one")
        return documents[0]

    def _begin(self, event: yaml.NodeEvent) -> None:
        assert event.start_mark
        assert event.end_mark
        node = Node("", self._path, event.start_mark.line + 1, span=(event.start_mark.index, event.end_mark.index))
        if self._open:
            parent = self._open[-1][0].key
            key = self._keys[-1]
            node.key = f"{parent}.{key.value}".lstrip(".") if key else parent
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                node.fail(f"unknown alias '*{event.anchor}'")
            node.value = self._anchors[event.anchor].value
            node.size = self._anchors[event.anchor].size
        elif getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str", "tag:yaml.org,2002:float"):
            # YAML would swallow the "!a" of an unquoted "!a U b" as a tag.
            node.fail("a value that starts with '!' must be in quotes")
        self._values += node.size
        if self._values > MAX_VALUES:
            node.fail(f"the file holds more than the limit of {MAX_VALUES:,} values")
        if isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) == MAX_DEPTH:
                node.fail(f"nested deeper than the limit of {MAX_DEPTH} levels")
            node.value = [] if isinstance(event, yaml.SequenceStartEvent) else {}
            self._open.append((node, event.anchor))
            self._keys.append(None)
            return
        if isinstance(event, yaml.ScalarEvent):
            node.value = event.value
            if event.style == "|":
                node.line += 1
        self._close(node, event.anchor)

    def _close(self, node: Node, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = node
        if isinstance(node.value, list):
            _refuse_decimal_commas(node.value)
        if not self._open:
            self._documents.append(node)
            return
        parent = self._open[-1][0]
        key = self._keys[-1]
        parent.size += node.size
        if isinstance(parent.value, list):
            parent.value.append(node)
        elif isinstance(parent.value, dict) and key is not None:
            if key.text() in parent.value:
                first = parent.value[key.text()].line
                key.fail(
                    _COMMA_HINT if key.text().isdigit() else f"repeated key '{key.text()}', first given on line {first}"
                )
            if not isinstance(node.value, str):
                node.line = key.line
            parent.value[key.text()] = node
            self._keys[-1] = None
        else:
            self._keys[-1] = node


def _refuse_decimal_commas(items: list[Node]) -> None:
    """`[0,5, 1,5]` is four numbers to YAML and two to its author."""
    tight = [left.span[1] + 1 == right.span[0] for left, right in pairwise(items)]
    if all(tight):
        return
    for (left, right), joined in zip(pairwise(items), tight, strict=True):
        if joined and str(left.value).lstrip("+-").isdigit() and str(right.value).isdigit():
            left.fail(f"'{left.value},{right.value}' is ambiguous; {_COMMA_HINT}, or put a space after every comma")
