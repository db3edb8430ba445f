"""Settings that say where they came from, and questions for those that no source gives."""

import json
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ..config.document import parse_number
from ..errors import printable

UNSURE = "CHANGE THIS"
_LONGEST_COMMENT = 1000
_WIDTH = 114


@dataclass(frozen=True)
class Entry:
    key: str
    value: object
    source: str

    def lines(self, indent: str) -> list[str]:
        """A tuple holds further entries."""
        if isinstance(self.value, tuple):
            inner = [line for entry in self.value for line in entry.lines(indent + "  ")]
            return [comment(self.source, indent), f"{indent}{self.key}:", *inner]
        return [comment(self.source, indent), f"{indent}{self.key}: {json.dumps(self.value, ensure_ascii=False)}"]


def comment(text: str, indent: str = "") -> str:
    """A line break in a file's or a frame's name would end it."""
    lines = textwrap.wrap(printable(text, _LONGEST_COMMENT), _WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"{indent}# {line}" for line in lines)


def section(name: str, entries: Iterable[Entry]) -> str:
    return "\n".join([f"{name}:", *(line for entry in entries for line in entry.lines("  "))])


def rounded(values: Iterable[float], digits: int = 3) -> list[float]:
    return (np.round(list(values), digits) + 0.0).tolist()


def rounded_up(value: float, digits: int) -> float:
    """What is a thousandth of the last digit over is only the noise of arithmetic."""
    return float(np.ceil(value * 10**digits - 1e-3) / 10**digits) + 0.0


@dataclass
class Questions:
    """Without `ask`, or without an answer, the guess is written and marked. `unsure` lists those keys."""

    ask: Callable[[str], str] | None = None
    unsure: list[str] = field(default_factory=list)

    def number(self, key: str, about: str, guess: float, limits: tuple[float, float]) -> Entry:
        prompt = f"{about[0].upper()}{about[1:]}? [{guess:g}] "
        while answer := self.ask(prompt).strip() if self.ask else "":
            if (number := parse_number(answer)) is not None and limits[0] <= number <= limits[1]:
                return Entry(key, number, f"Your answer: {about}.")
            prompt = f"A number from {limits[0]:g} to {limits[1]:g}, with no unit and a point for decimals: "
        return self.guess(key, guess, f"to {about}")

    def guess(self, key: str, value: object, advice: str) -> Entry:
        self.unsure.append(key)
        return Entry(key, value, f"{UNSURE} {advice}.")
