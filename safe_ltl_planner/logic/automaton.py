"""A deterministic automaton with generalised Rabin acceptance, and its file formats."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from ..errors import FormulaError
from ..files import read_text, write_atomically

FORMAT = 1
MAX_STATES = 5000
MAX_PROPOSITIONS = 32
_KIND = "safe_ltl_planner task"


class Edge(NamedTuple):
    """Taken when the propositions in `holds` are true and those in `lacks` false. All but `target` are bit sets."""

    holds: int
    lacks: int
    target: int
    marks: int


class Pair(NamedTuple):
    """Met by a run that sees no mark of `finitely` from some time on, and every mark of `infinitely` for ever."""

    finitely: int
    infinitely: int


@dataclass(frozen=True)
class Automaton:
    """Accepts the words that meet at least one pair. Make one with `translate` or `Automaton.load`."""

    formula: str
    propositions: tuple[str, ...]
    initial: int
    edges: tuple[tuple[Edge, ...], ...]
    pairs: tuple[Pair, ...]
    # The task as it was given, if `formula` is a stricter one that fixes the order of its places.
    asked: str | None = field(default=None, compare=False)

    @property
    def states(self) -> int:
        return len(self.edges)

    def step(self, state: int, label: Collection[str]) -> tuple[int, int]:
        """The next state and the marks seen, after a letter in which just `label` holds."""
        letter = sum(1 << bit for bit, name in enumerate(self.propositions) if name in label)
        for edge in self.edges[state]:
            if letter & edge.holds == edge.holds and not letter & edge.lacks:
                return edge.target, edge.marks
        together = " and ".join(name for name in self.propositions if name in label)
        raise FormulaError(
            f"the task was translated for a map with no cell of just {together}; compile it again for this mission"
        )

    def can_accept_from(self, state: int) -> bool:
        """False if no edge within reach of a state has the marks that some pair asks for."""
        graph = nx.DiGraph((source, edge.target) for source, edges in enumerate(self.edges) for edge in edges)
        marks = {edge.marks for source in {state, *nx.descendants(graph, state)} for edge in self.edges[source]}
        usable = ([each for each in marks if not each & pair.finitely] for pair in self.pairs)
        return any(
            some and reduce(or_, some) & pair.infinitely == pair.infinitely
            for pair, some in zip(self.pairs, usable, strict=True)
        )

    def to_hoa(self) -> str:
        """The automaton in the Hanoi Omega-Automata format."""
        used = [edge.marks for edges in self.edges for edge in edges] + [mask for pair in self.pairs for mask in pair]
        terms = [[f"Fin({m})" for m in bits(fin)] + [f"Inf({m})" for m in bits(inf)] for fin, inf in self.pairs]
        names = len(self.propositions)
        complete = sum(2 ** (names - (e.holds | e.lacks).bit_count()) for e in self.edges[self.initial]) >= 2**names
        lines = [
            "HOA: v1",
            f'name: "{self.formula}"',
            f"States: {self.states}",
            f"Start: {self.initial}",
            " ".join([f"AP: {len(self.propositions)}", *(f'"{name}"' for name in self.propositions)]),
            f"Acceptance: {max(used).bit_length()} {' | '.join(' & '.join(term) or 't' for term in terms) or 'f'}",
            f"properties: trans-labels explicit-labels trans-acc {'complete ' if complete else ''}deterministic",
            "--BODY--",
        ]
        for state, edges in enumerate(self.edges):
            lines.append(f"State: {state}")
            cubes: dict[tuple[int, int], list[str]] = {}
            for edge in edges:
                literals = [*map(str, bits(edge.holds)), *(f"!{bit}" for bit in bits(edge.lacks))]
                cubes.setdefault((edge.target, edge.marks), []).append("&".join(literals) or "t")
            for (target, marks), label in cubes.items():
                lines.append(
                    f"[{' | '.join(label)}] {target} {{{' '.join(map(str, bits(marks)))}}}".removesuffix(" {}")
                )
        return "\n".join([*lines, "--END--", ""])

    def to_json(self) -> dict[str, Any]:
        content = [self.formula, self.propositions, self.initial, self.edges, self.pairs]
        keys = ("formula", "propositions", "initial", "edges", "pairs")
        checksum = hashlib.sha256(json.dumps(content).encode()).hexdigest()
        return {"kind": _KIND, "format": FORMAT, **dict(zip(keys, content, strict=True)), "sha256": checksum}

    @classmethod
    def from_json(cls, stored: Any, source: str) -> "Automaton":
        if not isinstance(stored, dict) or stored.get("kind") != _KIND:
            raise FormulaError(f"{source}: is not a compiled task")
        if stored.get("format") != FORMAT:
            raise FormulaError(f"{source}: has format {stored.get('format')}; this release reads format {FORMAT}")
        try:
            edges = tuple(tuple(Edge(*edge) for edge in edges) for edges in stored["edges"])
            pairs = tuple(Pair(*pair) for pair in stored["pairs"])
            automaton = cls(stored["formula"], tuple(stored["propositions"]), stored["initial"], edges, pairs)
            intact = automaton.to_json()["sha256"] == stored["sha256"]
        except (KeyError, TypeError):
            intact = False
        if not intact:
            raise FormulaError(f"{source}: the compiled task is damaged or was edited; compile it again")
        return automaton

    def save(self, path: str | Path) -> None:
        """Write a compiled task, which `load` reads without Spot."""
        write_atomically(Path(path), json.dumps(self.to_json()).encode() + b"\n")

    @classmethod
    def load(cls, path: str | Path) -> "Automaton":
        try:
            return cls.from_json(json.loads(read_text(Path(path), 2**26, FormulaError)), str(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise FormulaError(f"{path}: is not a compiled task: {error}") from None


def bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
