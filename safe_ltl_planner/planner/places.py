"""What each cell holds, and where in it: the Dirichlet over labels, fed from the ground map."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array, Floats, Ints
from ..belief.blocks import Blocks
from ..belief.labels import LabelBelief
from ..belief.readings import Readings
from ..config import Mission
from ..config.rules import HAZARD
from ..map.ground_map import GroundMap
from ..map.spots import Spot, find_spots
from ..navigation.zones import Zone

# A cell counts as searched once this share of it is seen. The rest is shadows, and is looked at whenever it shows.
_SEARCHED = 0.9
# The chance that a patch of many pixels, or its absence, is misread.
_MISREAD = 1e-5
# A cell, and the fields of its `Spot`.
SpotRow = tuple[int, int, tuple[float, float] | None, float]


@dataclass(frozen=True)
class Place:
    """Where a cell's label holds. A `sensed` one is on the map, so it moves with the pose's error and the vehicle."""

    cell: int
    zone: Zone
    sensed: bool
    # How far its true middle may lie behind the face that was seen, m.
    offset: float = 0.0
    # From its middle to the edge of the region that it is part of, and the most that any part of that has, m.
    depth: float = 0.0
    deepest: float = 0.0

    @property
    def middle(self) -> Floats:
        return np.array([self.zone.x, self.zone.y])


class Places:
    """`kind` is by cell: the sensed propositions found there as bits, or -1 while it has not been searched."""

    def __init__(self, mission: Mission, ground: GroundMap, job_points: Mapping[int, tuple[float, float]]) -> None:
        self._detected = job_points
        self._ground = ground
        self._reach = mission.reach
        self._grid = mission.grid
        self.labels = LabelBelief(mission)
        self.kind = np.full(mission.grid.cells, -1, np.int8)
        self.spots: dict[int, Spot] = {}
        self._blocks = Blocks(mission)
        self._depths = _depths(mission)

    def refresh(self, slots: Ints) -> Ints:
        """Takes in changed tiles. Returns the cells whose belief changed."""
        tiles = self._ground.tiles
        cells = tiles.cells[slots]
        found = find_spots(self._ground, cells, self.spots.values())
        for cell in self.spots.keys() & cells.tolist():
            del self.spots[cell]
        self.spots |= found
        searched = self.kind[cells] >= 0
        searched[~searched] = self.share_searched(cells[~searched]) >= _SEARCHED
        kinds = np.array([found[cell].kind if cell in found else 0 for cell in cells.tolist()], int)
        news = (searched | (kinds > 0)) & (kinds != self.kind[cells])
        return self.conclude(cells[news], kinds[news])

    def share_searched(self, cells: Ints) -> Floats:
        """None of a cell is, if the vehicle lacks the layer to find what the survey puts there."""
        shares = self._ground.share_searched(self._ground.tiles.slot.ravel()[cells])
        return np.where(self.labels.unverifiable[cells], 0.0, shares)

    def refresh_around(self, point: Floats) -> Ints:
        """`refresh` for the patches near a point, which move with the pose's error and grow as they come into view."""
        cell = self._grid.cell_at(*point)
        if cell is None or self.spots.keys().isdisjoint([cell, *self._grid.neighbours[cell].tolist()]):
            return np.zeros(0, int)
        slots = self._ground.tiles.slot.ravel()[self._grid.around(np.array([cell]))]
        return self.refresh(slots[slots >= 0])

    def give_up_search(self, cell: int) -> Ints:
        """The vehicle has been as near as it can get."""
        if self.kind[cell] >= 0:
            return np.zeros(0, int)
        return self.conclude(np.array([cell]), np.zeros(1, int))

    def conclude(self, cells: Ints, kinds: Ints) -> Ints:
        if not len(cells):
            return cells
        # The ground map has weighed the readings already, so its verdict replaces the last one.
        self.kind[cells] = kinds
        self.labels.chance[cells] = 1 / self.labels.chance.shape[1]
        noise = np.full(len(cells), _MISREAD)
        nothing = np.full(len(cells), np.nan)
        return self.labels.update(Readings(cells, noise, kinds, np.zeros(len(cells), bool), nothing, False))

    def record(self) -> list[SpotRow]:
        return [(cell, spot.kind, spot.middle, spot.offset) for cell, spot in self.spots.items()]

    def stored(self) -> dict[str, Array]:
        """The odds of unsearched cells depend on the order in which their blocks were searched, so they are kept."""
        return {"places.kind": self.kind, "places.chance": self.labels.chance}

    def restore(self, spots: list[SpotRow] | None, arrays: Mapping[str, Array]) -> None:
        """Into places of which none is searched. A state of format 2 has no `spots`, and no odds."""
        searched = np.flatnonzero(arrays["places.kind"] >= 0)
        self.conclude(searched, arrays["places.kind"][searched].astype(int))
        if spots is None:
            self.spots = find_spots(self._ground, self._ground.tiles.cells)
            return
        self.spots = {cell: Spot(kind, middle, offset) for cell, kind, middle, offset in spots}
        cells = self._blocks.whole(searched)
        self.labels.chance[cells] = arrays["places.chance"][cells]

    def is_patch(self, cell: int) -> bool:
        return cell in self.spots or cell in self._detected

    def place(self, cell: int) -> Place:
        """A small patch holds within reach of its middle. Anything else holds there and in its whole cell."""
        half = self._grid.cell_size / 2
        reach = self._reach
        spot = self.spots.get(cell)
        if cell in self._detected:
            # It was placed by the pose of its time, and nothing says that it has been seen since.
            return Place(cell, Zone(*self._detected[cell], half=0.0, rim=reach), sensed=False)
        if spot and spot.middle and cell not in self._depths:
            return Place(cell, Zone(*spot.middle, half=0.0, rim=reach), sensed=True, offset=spot.offset)
        zone = Zone(*self._grid.centre(cell), half=half, rim=max(reach - half, 0.0))
        depth, deepest = self._depths.get(cell, (0.0, 0.0))
        return Place(cell, zone, sensed=False, depth=depth, deepest=deepest)


def _depths(mission: Mission) -> dict[int, tuple[float, float]]:
    """By cell of a region, `Place.depth` and `deepest`. They are 0 but where cells of a region surround others."""
    grid = mission.grid
    found = dict[int, tuple[float, float]]()
    for name, cells in mission.regions.items():
        if name == HAZARD or not cells:
            continue
        depths = grid.depths(np.array(cells))
        depths[depths <= grid.cell_size / 2] = 0
        parts = ndimage.label(grid.table(mission.region_mask(name)))[0].ravel()[list(cells)]
        deepest = np.zeros(parts.max() + 1)
        np.maximum.at(deepest, parts, depths)
        for cell, both in zip(cells, zip(depths.tolist(), deepest[parts].tolist(), strict=True), strict=True):
            found[cell] = min(found.get(cell, both), both)
    return found
