"""From rows of x, y and z to pixels."""

from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...errors import MissionError
from .height_file import HeightFile
from .layer import check_size

# Any points lie on a fine enough lattice. One that was meant is filled to this share at least.
_LEAST_FILLED = 0.25


def from_lattice(points: Floats) -> HeightFile | None:
    """Each point is the centre of a pixel. None unless they are evenly spaced and each comes once."""
    axes = [_spacing(points[:, axis]) for axis in (0, 1)]
    if axes[0] is None or axes[1] is None:
        return None
    column, across = axes[0]
    row, up = axes[1]
    shape = int(row.max()) + 1, int(column.max()) + 1
    if len(points) < max(4, _LEAST_FILLED * shape[0] * shape[1]) or len(np.unique(row * shape[1] + column)) < len(row):
        return None
    values = np.full(shape, np.nan)
    values[row, column] = points[:, 2]
    return HeightFile(
        values, (across, up), (float(points[:, 0].min()) - across / 2, float(points[:, 1].min()) - up / 2)
    )


def _spacing(positions: Floats) -> tuple[Ints, float] | None:
    lines = np.unique(positions)
    # In a table of heights the values hardly repeat; on a lattice each comes at least twice.
    if not np.isfinite(lines).all() or not 2 <= len(lines) <= len(positions) / 2:
        return None
    steps = np.round(np.diff(lines) / np.diff(lines).min()).sum()
    step = float(np.ptp(lines) / steps)
    index = (positions - lines[0]) / step
    even = steps < len(positions) and np.abs(index - index.round()).max() < 0.1
    return (index.round().astype(np.int64), step) if even else None


def from_points(path: Path, points: Floats, cell_size: float | None) -> HeightFile:
    """The mean of the points in each pixel. A pixel with none has no data: nothing is made up between them."""
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise MissionError(f"{path}: holds no height at all")
    if cell_size is None:
        raise MissionError(
            f"{path}: the points are not on an even grid; give x and y in metres, "
            f"and write {{file: {path.name}, cell_size: METRES}} to average them in squares"
        )
    squares = np.floor(points[:, :2] / cell_size)
    corner = squares.min(axis=0)
    columns, rows = np.ptp(squares, axis=0) + 1
    check_size(path, rows * columns)
    pixel = ((squares - corner) @ [1, columns]).astype(int)
    count, total = (np.bincount(pixel, weights, int(rows * columns)) for weights in (None, points[:, 2]))
    values = np.where(count > 0, total / np.maximum(count, 1), np.nan).reshape(int(rows), -1)
    return HeightFile(values, (cell_size, cell_size), (float(corner[0] * cell_size), float(corner[1] * cell_size)))
