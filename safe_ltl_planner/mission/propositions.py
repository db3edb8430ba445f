"""A mission's propositions, with what its map says of them."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from ..grid import Grid


class Propositions(tuple[str, ...]):
    """The names in order. A translation also asks them which letters can occur, and where the places lie."""

    _sensed: frozenset[str]
    _regions: Mapping[str, tuple[int, ...]]
    _grid: Grid
    _start: tuple[float, float]

    @classmethod
    def of(
        cls, sensed: Collection[str], regions: Mapping[str, tuple[int, ...]], grid: Grid, start: tuple[float, float]
    ) -> "Propositions":
        names = cls(sorted({*sensed, *regions}))
        names._sensed, names._regions, names._grid, names._start = frozenset(sensed), regions, grid, start
        return names

    @property
    def places(self) -> frozenset[str]:
        """Those that hold in their region and nowhere else."""
        return frozenset(name for name, cells in self._regions.items() if cells) - self._sensed

    def letters(self, names: Collection[str]) -> set[frozenset[str]]:
        """Every set of `names` that can hold in one cell. Anything sensed may turn up anywhere."""
        by_cell: dict[int, list[str]] = {}
        for name in self.places.intersection(names):
            for cell in self._regions[name]:
                by_cell.setdefault(cell, []).append(name)
        sensed = sorted(self._sensed.intersection(names))
        kinds = [kind for size in range(len(sensed) + 1) for kind in combinations(sensed, size)]
        return {frozenset(placed + kind) for placed in {(), *map(tuple, by_cell.values())} for kind in kinds}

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
