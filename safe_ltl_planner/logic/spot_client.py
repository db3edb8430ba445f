"""Translation by Spot, within a time limit."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence

from ..errors import FormulaError
from . import run_spot
from .automaton import MAX_STATES, Automaton, Edge, Pair
from .formula import Formula
from .run_spot import MAX_SECONDS


def by_spot(formulas: Sequence[Formula]) -> list[Automaton]:
    """Each formula's automaton over all letters."""
    if not formulas:
        return []
    numbered = "\n".join(map(_numbered, formulas))
    try:
        done = subprocess.run(
            [sys.executable, run_spot.__file__],
            input=numbered,
            capture_output=True,
            text=True,
            timeout=MAX_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise FormulaError(f"the formula is too hard: translation passed the limit of {MAX_SECONDS} s") from None
    if done.returncode == run_spot.NO_SPOT:
        raise FormulaError(
            "Spot is not installed here; put its ltl2tgba and autfilt on the PATH, "
            "or run 'safe-ltl compile' where it is, and use the compiled task"
        )
    if done.returncode:
        raise FormulaError(f"Spot cannot translate the formula: {(done.stderr.strip() or 'it died').splitlines()[-1]}")
    answers = zip(formulas, json.loads(done.stdout), strict=True)
    return [_from_hoa(formula, answer["hoa"], answer["acceptance"]) for formula, answer in answers]


def _numbered(formula: Formula) -> str:
    names = sorted(formula.propositions)
    return formula.written(lambda name: f"p{names.index(name)}")


def _from_hoa(formula: Formula, hoa: str, acceptance: str) -> Automaton:
    """Reads only what Spot writes: labels and acceptance both as a disjunction of conjunctions."""
    head, body = hoa.split("--BODY--")
    header = dict(line.split(": ", 1) for line in head.splitlines())
    if int(header["States"]) > MAX_STATES:
        raise FormulaError(f"the automaton has {header['States']} states; the limit is {MAX_STATES}")
    bits = [1 << int(number) for number in re.findall(r'"p(\d+)"', header["AP"])]
    edges: list[list[Edge]] = []
    state_marks = 0
    for line in body.splitlines():
        marks = _mask(re.findall(r"\d+", line.partition("{")[2]))
        if line.startswith("State:"):
            edges.append([])
            state_marks = marks
        elif match := re.match(r"\[(.*)\] (\d+)", line):
            for cube in match[1].split("|"):
                literals = re.findall(r"(!?)(\d+)", cube)
                holds, lacks = (sum(bits[int(i)] for sign, i in literals if sign == wanted) for wanted in ("", "!"))
                edges[-1].append(Edge(holds, lacks, int(match[2]), marks | state_marks))
    pairs = tuple(
        Pair(_mask(re.findall(r"Fin\((\d+)\)", term)), _mask(re.findall(r"Inf\((\d+)\)", term)))
        for term in acceptance.split("|")
        if term.strip() != "f"
    )
    names = tuple(sorted(formula.propositions))
    return Automaton(formula.written(), names, int(header["Start"]), tuple(map(tuple, edges)), pairs)


def _mask(numbers: list[str]) -> int:
    return sum({1 << int(number) for number in numbers})
