"""Keep-out zones, known fires and the edge of the area."""

import math

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints
from ..config.map_settings import MapSettings
from .fire import square_side
from .known_fires import KnownFire, KnownFires
from .tiles import PixelWindow

# Metres past the body by which it has left a zone.
_CLEAR_OF_IT = 0.5


def _known_fires(settings: MapSettings) -> KnownFires:
    """A vehicle that can see fire finds out for itself how far that has spread."""
    vehicle = settings.vehicle
    clearance = vehicle.outer_radius + _CLEAR_OF_IT
    if settings.sensor.sees_fire or not settings.fire:
        return KnownFires(settings.sensor.halo, 0.0, clearance)
    # A way home counts only if the body's whole circle keeps off every square that may be burning.
    berth = vehicle.outer_radius - vehicle.half_width + math.sqrt(2) * square_side(settings.grid)
    return KnownFires(settings.sensor.halo + berth, settings.fire.speed, clearance)


class Fences:
    """`keep_out` is by cell. A vehicle that finds itself in a zone may cross the `lifted` cells to get out.

    Each method that changes what is fenced returns the cells where it did.
    """

    def __init__(self, settings: MapSettings) -> None:
        self._settings = settings
        self._grid = settings.grid
        self.keep_out = settings.keep_out.copy()
        self._closed = self.keep_out.copy()
        self.reported: Ints = np.zeros(0, int)
        self.lifted: Ints = np.zeros(0, int)
        self._zones: Ints | None = None
        self.fires = _known_fires(settings)
        self.told_fires = [KnownFire(*circle) for circle in (settings.fire.at if settings.fire else ())]

    @property
    def zones(self) -> Ints:
        """By cell, the number of its keep-out zone, or 0. Cells that touch are of one zone."""
        if self._zones is None:
            self._zones = ndimage.label(self._grid.table(self.keep_out), np.ones((3, 3)))[0].ravel()
        return self._zones

    def add(self, cells: Ints) -> Ints:
        cells = cells[~self.keep_out[cells]]
        self.keep_out[cells] = self._closed[cells] = True
        self.reported = np.append(self.reported, cells)
        self._zones = None
        return cells

    def remove(self, cells: Ints) -> Ints:
        cells = cells[self.keep_out[cells]]
        self.keep_out[cells] = self._closed[cells] = False
        self.reported = self.reported[~np.isin(self.reported, cells)]
        self.lifted = self.lifted[~np.isin(self.lifted, cells)]
        self._zones = None
        return cells

    def follow(self, point: Floats) -> Ints:
        """The vehicle is at a point. It is not let out of a zone that holds all its homes, or it would have none."""
        grid = self._grid
        cell = grid.cell_at(*point)
        if cell is not None and self._closed[cell] and not self.keep_out[list(self._settings.home)].all():
            near = grid.cells_near(point, self.depth_of(point) + 2 * grid.cell_size)
            opened = near[self._closed[near]]
            self._closed[opened] = False
            self.lifted = np.append(self.lifted, opened)
            return opened
        clearance = self._settings.vehicle.outer_radius + _CLEAR_OF_IT
        if not len(self.lifted) or self._gaps(point, self.lifted).min() < clearance:
            return self.lifted[:0]
        closed = self.lifted
        self._closed[closed] = True
        self.lifted = closed[:0]
        return closed

    def depth_of(self, point: Floats) -> float:
        """How far inside a zone a point is, m."""
        cell = self._grid.cell_at(*point)
        if cell is None or not self.keep_out[cell]:
            return 0.0
        return float(self._gaps(point, np.flatnonzero(~self.keep_out)).min(initial=self._grid.width))

    def _gaps(self, point: Floats, cells: Ints) -> Floats:
        beyond = np.abs(self._grid.centres[cells] - point) - self._grid.cell_size / 2
        return np.asarray(np.hypot(*np.maximum(beyond, 0).T))

    def rim(self) -> Floats:
        """The centres of the fenced cells that touch open ground."""
        closed = self._grid.table(self._closed)
        return np.asarray(self._grid.centres[(closed & ~ndimage.binary_erosion(closed)).ravel()])

    def pixels(self, window: PixelWindow, side: int) -> Bools:
        """By pixel, whether it is fenced. A cell has `side` pixels each way."""
        grid = self._grid
        row = (window.row + np.arange(window.rows)[:, None]) // side
        column = (window.column + np.arange(window.columns)) // side
        outside = (row < 0) | (row >= grid.rows) | (column < 0) | (column >= grid.columns)
        return np.asarray(outside | grid.table(self._closed)[row % grid.rows, column % grid.columns])
