"""Tiles of which one window is worked on scan after scan. To copy it in and out each time would cost the most."""

from ..arrays import Floats
from .tiles import PixelWindow, Tiles


class HeldWindow:
    """The window goes back to the tiles only when it moves, or when they are asked for."""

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
        if window != self._window:
            self.tiles.read_into(self._values, window, 0)
            self._window = window
            return
        tiles = self._tiles
        self._values[:, : max(-window.row, 0)] = 0
        self._values[:, max(tiles.grid.rows * tiles.side - window.row, 0) :] = 0
        self._values[:, :, : max(-window.column, 0)] = 0
        self._values[:, :, max(tiles.grid.columns * tiles.side - window.column, 0) :] = 0

    def read(self, window: PixelWindow) -> Floats:
        """A copy of any window."""
        part = self._part(window)
        return self.tiles.read(window, 0, len(self._values)) if part is None else part.copy()

    def write(self, window: PixelWindow, values: Floats) -> None:
        part = self._part(window)
        if part is None:
            self.tiles.write(window, 0, values)
        else:
            part[:] = values

    def _part(self, window: PixelWindow) -> Floats | None:
        """None unless it is all held."""
        held = self._window
        if held is None or held.joined(window) != held:
            return None
        row, column = window.row - held.row, window.column - held.column
        return self._values[:, row : row + window.rows, column : column + window.columns]
