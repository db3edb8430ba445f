"""A ground map as the page's pixels, and the streams of those that have changed."""

import uuid
import zlib
from collections.abc import Mapping

import numpy as np

from ..arrays import Array, Floats, Ints
from ..config.rules import HAZARD
from ..grid import Grid
from ..map import layers
from ..map.ground_map import GroundMap
from ..map.lookup import Lookup
from ..messages import picture
from ..messages.picture import GroundUpdate, Overlay, Patch
from ..session.planner import Planner
from .site import CELL_SIDE

# Pixels in one update, besides those that have just changed. So a whole site holds no decision up.
_BACKLOG = 150_000
# Shares of the steepest slope that the vehicle climbs, at which the ground's grade rises.
_GRADES = (0.5, 0.7, 0.85)


def pixels_of(ground: GroundMap, cells: Ints) -> Array:
    """Shape (cells, side, side), with the south row first."""
    mapped = ground.of_cells(cells)
    steepness = mapped.slope / np.tan(np.radians(ground.settings.vehicle.climb))
    state = mapped.state
    kinds = [mapped.is_unseen, state == layers.CLEAR, (state == layers.STEP) | (state == layers.DROP)]
    open_ground = picture.LEVEL + np.digitize(np.nan_to_num(steepness), _GRADES)
    return np.select(kinds, [picture.UNSEEN, open_ground, picture.DROP], picture.OBSTACLE).astype(np.uint8)


class NewGround:
    """What the executor has just seen. The planner takes no frames while it decides, so its own map may lag."""

    def __init__(self, ground: GroundMap) -> None:
        self._ground = ground
        self._edition = 0
        # By cell, the pixels that had been seen when it was last sent.
        self._seen = np.zeros(ground.settings.grid.cells, np.int32)

    def next_patch(self) -> Patch | None:
        ground = self._ground
        cells, self._edition = ground.changed_since(self._edition)
        slots = ground.tiles.slot.ravel()[cells]
        # `of_cells` would copy every layer, between two commands.
        mapped = Lookup(lambda first, count: ground.tiles.values[slots, first : first + count].swapaxes(0, 1))
        seen = np.count_nonzero(~mapped.is_unseen, axis=(1, 2))
        differing = cells[seen != self._seen[cells]]
        self._seen[cells] = seen
        return Patch.of(ground.settings.grid, differing, pixels_of(ground, differing)) if len(differing) else None


class GroundStream:
    """It begins with all that the planner has. Make another for a listener that has missed some."""

    def __init__(self) -> None:
        self._name = uuid.uuid4().hex
        self._number = 0
        self._ground: GroundMap | None = None
        self._edition = -1
        self._overlays: Mapping[str, Overlay] = {}
        # The cells that are still to be looked at, the latest last; and by cell the checksum of what was sent.
        self._due: dict[int, None] = {}
        self._sent: dict[int, int] = {}
        self._tracked: Floats | None = None

    def next_update(self, planner: Planner) -> GroundUpdate | None:
        grid = planner.mission.grid
        ground = planner.ground
        side = ground.tiles.side if ground else CELL_SIDE
        cells = self._next_cells(planner, side)
        pixels = pixels_of(ground, cells) if ground else np.zeros((len(cells), side, side), np.uint8)
        for overlay in self._overlays.values():
            _lay_over(pixels, overlay, grid, cells)
        checksums = {cell: zlib.crc32(each.data) for cell, each in zip(cells.tolist(), pixels, strict=True)}
        blank = zlib.crc32(bytes(side**2))
        differs = np.array([self._sent.get(cell, blank) != checksum for cell, checksum in checksums.items()], bool)
        self._sent |= checksums
        track = self._more_track(planner.track)
        if self._number and not (differs.any() or len(track)):
            return None
        self._number += 1
        patch = Patch.of(grid, cells[differs], pixels[differs])
        return GroundUpdate(**dict(patch), stream=self._name, number=self._number - 1, track=track.round(2).tolist())

    def _next_cells(self, planner: Planner, side: int) -> Ints:
        ground = planner.ground
        changed = self._follow_overlays(
            planner.body.overlays() if planner.body else _of_cells(planner), planner.mission.grid
        )
        fresh = changed[:0]
        if ground is not self._ground and ground:
            # An order makes the planner's map anew.
            cells, self._edition = ground.changed_since(0 if self._ground else -1)
            changed = np.append(changed, cells)
        elif ground:
            fresh, self._edition = ground.changed_since(self._edition)
        self._ground = ground
        for cell in [*changed.tolist(), *fresh.tolist()]:
            self._due.pop(cell, None)
            self._due[cell] = None
        count = min(len(self._due), len(fresh) + _BACKLOG // side**2 + 1)
        return np.array([self._due.popitem()[0] for _ in range(count)], int)

    def _follow_overlays(self, overlays: Mapping[str, Overlay], area: Grid) -> Ints:
        """Returns the cells where they have changed."""
        cells = [np.zeros(0, int)]
        for name in {*overlays, *self._overlays}:
            before, now = self._overlays.get(name), overlays.get(name)
            if before and now and before.grid == now.grid:
                cells.append(_cells_under(now.grid, before.codes != now.codes, area))
            else:
                cells += [_cells_under(each.grid, each.codes > 0, area) for each in (before, now) if each]
        self._overlays = overlays
        return np.unique(np.concatenate(cells))

    def _more_track(self, rows: Floats) -> Floats:
        """A long track is thinned now and then, which may take away the last row that was sent."""
        last = self._tracked
        if len(rows):
            self._tracked = rows[-1]
        if last is None:
            return rows[:, 1:]
        sent = np.flatnonzero((rows == last).all(axis=1))
        return rows[sent[-1] + 1 if len(sent) else -1 :, 1:]


def _of_cells(planner: Planner) -> dict[str, Overlay]:
    """A vehicle that fills its cell has no finer map."""
    belief = planner.belief_map()
    codes = np.where(belief.chance[HAZARD] > 0.5, picture.OBSTACLE, picture.LEVEL) * (belief.uncertainty < 1)
    return {HAZARD: Overlay(planner.mission.grid, codes.astype(np.uint8).ravel())}


def _cells_under(grid: Grid, is_marked: Array, area: Grid) -> Ints:
    """The cells of the area that the marked pixels of another grid touch."""
    row, column = np.divmod(np.flatnonzero(is_marked), grid.columns)
    steps = np.linspace(1e-6, 1 - 1e-6, int(grid.cell_size / area.cell_size) + 2)
    x, y = grid.origin
    is_touched = np.zeros(area.cells + 1, bool)
    for east in steps:
        for north in steps:
            is_touched[area.cells_at(x + (column + east) * grid.cell_size, y + (row + north) * grid.cell_size)] = True
    return np.flatnonzero(is_touched[:-1])


def _lay_over(pixels: Array, overlay: Overlay, area: Grid, cells: Ints) -> None:
    side = pixels.shape[1]
    offsets = ((np.arange(side) + 0.5) / side - 0.5) * area.cell_size
    x, y = area.centres[cells].T[..., None, None]
    at = overlay.grid.cells_at(x + offsets, y + offsets[:, None])
    codes = overlay.codes[at] * (at >= 0)
    pixels[:] = sum(np.maximum(pixels & bits, codes & bits) for bits in (picture.GROUND_BITS, picture.SEARCH_BITS))
