"""Tiles of which one window is worked on scan after scan. To copy it in and out each time would cost the most."""

from ..arrays import Floats
from .tiles import PixelWindow, Tiles


class HeldWindow:
    """The window goes back to the tiles only as it leaves them, or when they are asked for."""

    def __init__(self, tiles: Tiles, values: Floats) -> None:
        """`values` has room for every layer of a window, whose tiles are blank at 0."""
        self._tiles = tiles
        self._values = values
        self._window: PixelWindow | None = None

    @property
    def tiles(self) -> Tiles:
        if self._window:
            self._tiles.write(self._window, 0, self._values)
            self._window = None
        return self._tiles

    def hold(self, window: PixelWindow) -> None:
        """Puts it into `values`. Outside the area they are blank, as if it had been read anew."""
        held = self._window
        if held is None or max(abs(window.row - held.row), abs(window.column - held.column)) >= held.rows // 2:
            self.tiles.read_into(self._values, window, 0)
            self._window = window
            return
        if window != held:
            self._slide(held, window)
        tiles = self._tiles
        self._values[:, : max(-window.row, 0)] = 0
        self._values[:, max(tiles.grid.rows * tiles.side - window.row, 0) :] = 0
        self._values[:, :, : max(-window.column, 0)] = 0
        self._values[:, :, max(tiles.grid.columns * tiles.side - window.column, 0) :] = 0

    def _slide(self, held: PixelWindow, window: PixelWindow) -> None:
        """What wraps round from one row or layer to the next lands in the new strips."""
        for strip in held.beyond(window):
            self._tiles.write(strip, 0, self._part(held, strip))
        flat = self._values.ravel()
        shift = (window.row - held.row) * held.columns + window.column - held.column
        flat[max(-shift, 0) : len(flat) - max(shift, 0)] = flat[max(shift, 0) : len(flat) - max(-shift, 0)]
        for strip in window.beyond(held):
            self._part(window, strip)[:] = self._tiles.read(strip, 0, len(self._values))
        self._window = window

    def read(self, window: PixelWindow) -> Floats:
        """A copy of any window."""
        held = self._holding(window)
        return self._part(held, window).copy() if held else self.tiles.read(window, 0, len(self._values))

    def write(self, window: PixelWindow, values: Floats) -> None:
        if held := self._holding(window):
            self._part(held, window)[:] = values
        else:
            self.tiles.write(window, 0, values)

    def _holding(self, window: PixelWindow) -> PixelWindow | None:
        """The held window, if it has all of another."""
        return self._window if self._window and self._window.joined(window) == self._window else None

    def _part(self, held: PixelWindow, window: PixelWindow) -> Floats:
        row, column = window.row - held.row, window.column - held.column
        return self._values[:, row : row + window.rows, column : column + window.columns]
