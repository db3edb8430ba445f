"""A mission's propositions, with what its map says of them."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from ..errors import suggestion
from ..grid import Grid
from .document import Node


def check_name(name: str, node: Node) -> None:
    if not re.fullmatch(r"[^\W\d]\w*", name) or re.fullmatch(r"[FGX]+|(?i:true|false|xor|and|or|not)", name):
        node.fail(f"'{name}' cannot name a proposition: use letters, digits and '_', and no operator such as F, G or X")


def known_name(word: str, node: Node, known: Collection[str]) -> str:
    """In any letter case, where that leaves no doubt."""
    alike = [word] if word in known else [name for name in known if name.lower() == word.lower()]
    if len(alike) != 1:
        node.fail(f"unknown proposition '{word}'; {suggestion(word, known)}")
    return alike[0]


def subsets(names: Sequence[str]) -> list[frozenset[str]]:
    """The one at index n has the names at the bits of n."""
    return [frozenset(name for bit, name in enumerate(names) if bits >> bit & 1) for bits in range(2 ** len(names))]


class Propositions(tuple[str, ...]):
    """The names in order. A translation also asks them which letters can occur, and where the places lie."""

    _anywhere: frozenset[str]
    _actions: frozenset[str]
    _regions: Mapping[str, tuple[int, ...]]
    _grid: Grid
    _start: tuple[float, float]

    @classmethod
    def of(
        cls,
        anywhere: Collection[str],
        actions: Collection[str],
        regions: Mapping[str, tuple[int, ...]],
        grid: Grid,
        start: tuple[float, float],
    ) -> "Propositions":
        """What is sensed, detected or heard of may turn up `anywhere`."""
        names = cls(sorted({*anywhere, *actions, *regions}))
        names._anywhere = frozenset(anywhere)
        names._actions = frozenset(actions)
        names._regions = regions
        names._grid = grid
        names._start = start
        return names

    @property
    def places(self) -> frozenset[str]:
        """Those that hold in their region and nowhere else."""
        return frozenset(name for name, cells in self._regions.items() if cells) - self._anywhere

    def letters(self, names: Collection[str]) -> set[frozenset[str]]:
        """Every set of `names` that can hold in one letter, which has one action at most."""
        by_cell: dict[int, list[str]] = {}
        for name in self.places.intersection(names):
            for cell in self._regions[name]:
                by_cell.setdefault(cell, []).append(name)
        placed = {frozenset[str](), *map(frozenset, by_cell.values())}
        done = [frozenset[str](), *(frozenset([action]) for action in self._actions.intersection(names))]
        kinds = subsets(sorted(self._anywhere.intersection(names)))
        return {place | kind | action for place in placed for kind in kinds for action in done}

    def tour(self, places: Sequence[str]) -> tuple[str, ...]:
        """The places in the order of a short round trip from the start, by distance alone."""
        points = np.array([self._start, *(self._grid.centres[list(self._regions[p])].mean(axis=0) for p in places)])
        distance = np.abs(points[:, None] - points).sum(axis=2)
        stops = [0]
        while left := [stop for stop in range(len(points)) if stop not in stops]:
            stops.append(left[int(distance[stops[-1], left].argmin())])
        stops.append(0)

        def length(trip: list[int]) -> float:
            return round(sum(distance[leg] for leg in pairwise(trip)), 6)

        # Nearest-first leaves crossings; reversing a stretch takes them out.
        while True:
            spans = combinations(range(1, len(stops)), 2)
            best = min([stops, *(stops[:i] + stops[i:j][::-1] + stops[j:] for i, j in spans)], key=length)
            if best is stops:
                return tuple(places[stop - 1] for stop in stops[1:-1])
            stops = best
