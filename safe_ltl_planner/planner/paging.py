"""Which tiles are in use on a large site: those near the vehicle, and those along its ways. The rest are paged out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bools, Floats, Ints
from ..grid import Window
from ..navigation.atlas import Atlas, Routes, routes_from
from ..navigation.lattice import Lattice
from ..navigation.paths import lengths, points_at

# Up to this many cells, all that a mission is about is planned over at once. That is about 50 m square in cells of 2 m.
MOST_UNPAGED = 640
# Metres past the sensor's range that stay in use, and that are driven before the coarse routes are found anew.
_NEAR = 6.0
_REROUTE = 8.0
# By how wide it looks: the cells beside each route, and the places of each letter that routes lead to.
_BANDS = (1, 4, 16)
_PLACES_OF_A_LETTER = (1, 6, 24)
# Routes between places start from so many of the nearest.
_MOST_SOURCES = 6
# A plan of so many cells has all its tiles in use. Of a longer one only the start has, and the rest is hoped for.
_WHOLE_PLAN = 120
_START_OF_PLAN = 16
# A coarse route home is looked at once it may save this share of its length more than it proved to the last time.
_SHORT_CUT = 0.15
# Tiles that are not needed stay until there are so many, and new ones pile up to so many between decisions.
_SPARE = 32
_PILE = 256
# Cells round the known ground and the goals, through which a coarse route may lead.
_SURROUND = 8


@dataclass(frozen=True)
class PagingRecord:
    width: int
    routed_at: list[float] | None
    in_use: int
    has_way_home: bool = False
    metres_home: float = 0.0
    detour: float = 0.0


class Paging:
    """`corridor` is by cell what a plan may lead through, and None while the site is small."""

    def __init__(self, lattice: Lattice, atlas: Atlas) -> None:
        self._lattice = lattice
        self._ground = lattice.ground
        self._atlas = atlas
        self._grid = self._ground.settings.grid
        self.corridor: Bools | None = None
        self._width = 0
        self._routed_at: list[float] | None = None
        self._in_use = 0
        # Cells: the coarse routes, and the ways that the last decision found.
        self._homeward: Ints = np.zeros(0, int)
        self._coarse_metres = 0.0
        self._onward: Ints = np.zeros(0, int)
        self._way_home: Ints = np.zeros(0, int)
        self._has_way_home = False
        # Of that way home: its length, and by how much it stayed longer than a coarse route that was at hand.
        self._metres_home = self._detour = 0.0
        self._plan: Ints = np.zeros(0, int)

    def is_needed(self, goals: Ints) -> bool:
        """`goals` are the cells that the mission points to."""
        if self.corridor is not None or self._ground.is_paged_out.any():
            return True
        cells = self.with_zones(np.append(self._ground.tiles.cells, goals))
        if self._grid.cells <= MOST_UNPAGED or not len(cells):
            return False
        # Cells that are not mapped cost a plan a small part of what mapped ones do.
        spanned = Window.around(self._grid, cells, 0).grid.cells
        return len(self._ground.tiles.cells) > MOST_UNPAGED or spanned > 4 * MOST_UNPAGED

    def with_zones(self, cells: Ints) -> Ints:
        """And, when it looks wide, the whole of each keep-out zone among them, so that there is room to go round."""
        if not (self._width and len(cells)):
            return cells
        zones = self._ground.fences.zones
        # Each zone that is taken in may bring others into the window.
        for _ in range(self._width):
            met = zones[Window.around(self._grid, cells, _SURROUND).cells]
            cells = np.union1d(cells, np.flatnonzero(np.isin(zones, met[met > 0])))
        return cells

    @property
    def has_piled_up(self) -> bool:
        return len(self._ground.tiles.cells) > max(self._in_use + _PILE, MOST_UNPAGED)

    def remember(self, way_home: Floats, plan: Ints | None) -> None:
        """What a decision has found stays at hand, whatever the coarse routes say."""
        if self.corridor is None and len(self._ground.tiles.cells) < MOST_UNPAGED // 2:
            return
        if len(way_home):
            was_at_hand = self._may_cut_short
            self._way_home = self._cells_beside(way_home)
            self._metres_home = float(lengths(way_home)[-1])
            detour = max(self._metres_home - self._coarse_metres, 0.0)
            self._detour = detour if was_at_hand else min(detour, self._detour)
        self._has_way_home = bool(len(way_home))
        if plan is not None:
            self._plan = plan

    def _cells_beside(self, way: Floats) -> Ints:
        """Those in which a hazard would bear on it, or on the nodes that it may move over to."""
        berth = self._lattice.berth + self._lattice.spacing
        step = self._grid.cell_size / 2
        offsets = np.linspace(-berth, berth, math.ceil(berth / step) + 1)
        x, y = points_at(way, np.arange(0, lengths(way)[-1] + step / 2, step / 2)).T
        cells = self._grid.cells_at(*np.broadcast_arrays(x + offsets[:, None], y + offsets[:, None, None]))
        return np.unique(cells[cells >= 0])

    def _go_home_by(self, cells: Ints) -> None:
        self._homeward = cells
        self._coarse_metres = float(lengths(self._grid.centres[cells])[-1])

    @property
    def _may_cut_short(self) -> bool:
        """Coarse routes of about one length differ from step to step, and each would have its tiles paged in."""
        return not self._has_way_home or self._metres_home - self._detour > (1 + _SHORT_CUT) * self._coarse_metres

    def reroute(self) -> None:
        """At the next `arrange`."""
        self._routed_at = None

    def widen(self, has_way_home: bool) -> bool:
        """For a decision that has found no way, for its task or home. False if it is as wide as it gets."""
        self._has_way_home = has_way_home
        may_be_fenced_in = bool(self._ground.fences.keep_out.any())
        if (self.corridor is None and not may_be_fenced_in) or self._width == len(_BANDS) - 1:
            return False
        self._width += 1
        self._routed_at = None
        return True

    def arrange(self, here: Floats, homes: Ints, goals: Sequence[Ints]) -> None:
        """`goals` has the cells of each letter. The lattice must be refreshed before this, and again after."""
        ground = self._ground
        has_moved = self._routed_at is not None and math.dist(self._routed_at, here) > _REROUTE
        if has_moved:
            self._width = 0
        is_rerouted = has_moved or self._routed_at is None
        if is_rerouted:
            self._atlas.survey()
            self._route(here, homes, goals)
        in_view = ground.settings.sensor.range if ground.has_rays else ground.settings.window
        near = self._grid.cells_near(here, in_view + _NEAR)
        plan = self._plan if len(self._plan) else self._onward
        self.corridor = self._band(np.append(self._onward, plan), _BANDS[self._width])
        self.corridor[near] = True
        start = plan if len(plan) <= _WHOLE_PLAN else plan[:_START_OF_PLAN]
        wanted = self.corridor.copy() if self._width else self._band(start, _BANDS[0])
        wanted[self._grid.cells_near(here, in_view + _NEAR / 3)] = True
        # Each change of tiles has the whole lattice rearranged, so those that can wait are changed together.
        if is_rerouted or self._may_cut_short or self.has_piled_up or ground.is_paged_out[wanted].any():
            wanted[near] = True
            self._use(wanted | self._cells_home())

    def _use(self, wanted: Bools) -> None:
        ground = self._ground
        spare = ground.tiles.cells[~wanted[ground.tiles.cells]]
        if len(spare) > _SPARE:
            self._atlas.survey()
            ground.page_out(spare)
        ground.page_in(np.flatnonzero(wanted))
        self._in_use = len(ground.tiles.cells)

    def _cells_home(self) -> Bools:
        if not self._has_way_home:
            return self._band(np.append(self._homeward, self._way_home), _BANDS[self._width])
        known = self._band(self._way_home, 0)
        return known | self._band(self._homeward, _BANDS[0]) if self._may_cut_short else known

    def _band(self, cells: Ints, beside: int) -> Bools:
        inside = np.zeros(self._grid.cells + 1, bool)
        inside[cells] = True
        for _ in range(beside + self._lattice.far_reach):
            around = self._grid.neighbours[cells].ravel()
            cells = np.unique(around[~inside[around] & (around >= 0)])
            inside[cells] = True
        return inside[:-1]

    def _route(self, here: Floats, homes: Ints, goals: Sequence[Ints]) -> None:
        grid = self._grid
        self._routed_at = here.tolist()
        start = grid.cell_at(*here)
        if start is None:
            return
        known = np.append(np.flatnonzero(self._ground.is_paged_out), self._ground.tiles.cells)
        within = Window.around(grid, self.with_zones(np.concatenate([known, homes, [start], *goals])), _SURROUND).cells
        is_place = np.zeros(grid.cells, bool)
        for cells in goals:
            # What holds nearly everywhere is no place to go round.
            is_place[cells] |= len(cells) < MOST_UNPAGED
        start = self._best_start(start)
        self._go_home_by(self._ways_to(routes_from(self._atlas.graph(within, is_place, homeward=True), start), [homes]))
        graph = self._atlas.graph(within, is_place)
        routes = routes_from(graph, start)
        nearest = sorted((int(cells[routes.cost[cells].argmin()]) for cells in goals), key=lambda end: routes.cost[end])
        onward = [self._ways_to(routes, goals)]
        onward += [self._ways_to(routes_from(graph, source), goals) for source in nearest[:-1][:_MOST_SOURCES]]
        self._onward = np.concatenate(onward)

    def _best_start(self, cell: int) -> int:
        """The vehicle may stand in a corner of a cell whose main part has no way out."""
        around = np.append(cell, self._grid.around(np.array([cell])))
        index, bearings = np.nonzero(self._grid.neighbours[around] >= 0)
        is_open = (
            np.isfinite(self._atlas.prices(around[index], bearings)) & ~self._ground.fences.keep_out[around[index]]
        )
        return int(around[index[is_open.argmax()]])

    def _ways_to(self, routes: Routes, goals: Sequence[Ints]) -> Ints:
        """To the nearest cell of each, and when it looks wide to others too. A goal may be reached from beside it."""
        cells: list[int] = []
        for goal in goals:
            ends = goal if np.isfinite(routes.cost[goal]).any() else self._grid.around(goal)
            ends = ends[np.isfinite(routes.cost[ends])]
            ends = ends[np.argsort(routes.cost[ends], kind="stable")]
            for end in ends[:: max(len(ends) // _PLACES_OF_A_LETTER[self._width], 1)][
                : _PLACES_OF_A_LETTER[self._width]
            ]:
                cells += routes.to(int(end))
        return np.array(cells, int)

    def record(self) -> PagingRecord:
        return PagingRecord(
            self._width, self._routed_at, self._in_use, self._has_way_home, self._metres_home, self._detour
        )

    def stored(self) -> dict[str, Array]:
        routes = {"homeward": self._homeward, "onward": self._onward, "way_home": self._way_home, "plan": self._plan}
        return {f"paging.{name}": cells for name, cells in routes.items()}

    def restore(self, record: PagingRecord, arrays: Mapping[str, Array]) -> None:
        self._width = record.width
        self._routed_at = record.routed_at
        self._in_use = record.in_use
        self._has_way_home = record.has_way_home
        self._metres_home = record.metres_home
        self._detour = record.detour
        self._go_home_by(arrays["paging.homeward"])
        self._onward = arrays["paging.onward"]
        self._way_home = arrays["paging.way_home"]
        self._plan = arrays["paging.plan"]
