"""Heights in CSV: a table as a map is drawn, with or without its labels, or rows of x, y and z."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import MissionError
from .height_file import HeightFile, check_commas, height_in, heights_in, metres_per
from .points import from_lattice, from_points
from .tables import Rows, read_rows

_DEGREES = {"x": ("lon", "long", "lng", "longitude"), "y": ("lat", "latitude")}
_TITLES = {
    "x": ("x", "e", "east", "easting", *_DEGREES["x"]),
    "y": ("y", "n", "north", "northing", *_DEGREES["y"]),
    "z": ("z", "h", "height", "elev", "elevation", "alt", "altitude"),
}
# No ground rises more than this from one pixel to the next, as a slope, all the way along a table.
_WALL = 2.0


def read_height_table(path: Path, text: str, cell_size: float | None) -> HeightFile:
    rows = read_rows(path, text)
    titles = [re.findall(r"[a-z]+", word.lower()) or [""] for word in rows[0][1]]
    named = [[n for n, title in enumerate(titles) if title[0] in spellings] for spellings in _TITLES.values()]
    if all(named) and len(rows) > 1:
        if max(map(len, named)) > 1:
            raise MissionError(f"{path}:{rows[0][0]}: more than one column could be x, y or z; keep one of each")
        return _named_points(path, rows, [found[0] for found in named], titles, cell_size)
    check_commas(path, rows, may_group=True)
    wall = _WALL * (cell_size or 1.0)
    rows = _unlabelled(path, rows, wall)
    table = _numbers(path, rows)
    _refuse_padding(path, rows, table)
    if table.shape[1] == 3 and len(table) > 3:
        if found := from_lattice(table):
            return found
        if cell_size and (np.abs(np.diff(table)).max(axis=1) > wall).mean() > 0.5:
            raise MissionError(
                f"{path}: its three columns are too unlike to be neighbouring heights; "
                "if they are points, put the header x,y,z above them"
            )
    for name, edge in (("row", table), ("column", table.T)):
        if _is_even(edge[0]) and _gap(edge) > wall:
            raise MissionError(
                f"{path}:{rows[0][0]}: the first {name} looks like a header or an index, not like heights; "
                "remove it, or save the table as rows of x,y,z"
            )
    _refuse_split_decimals(path, rows, table)
    return HeightFile(table[::-1])


def _numbers(path: Path, rows: Rows) -> Floats:
    return np.array([heights_in(path, line, words) for line, words in rows])


def _named_points(
    path: Path, rows: Rows, columns: list[int], titles: list[list[str]], cell_size: float | None
) -> HeightFile:
    data = [(line, [words[column] for column in columns]) for line, words in rows[1:] if any(words)]
    check_commas(path, data, may_group=True)
    points = _numbers(path, data).reshape(-1, 3)
    x, y, z = (titles[column] for column in columns)
    in_degrees = x[0] in _DEGREES["x"] and y[0] in _DEGREES["y"]
    points[:, :2] *= [metres_per(" ".join(title[1:])) or 1 for title in (x, y)]
    found = from_lattice(points) or from_points(path, points, None if in_degrees else cell_size)
    unit = " ".join(z[1:]).removeprefix("in ")
    return replace(found, crs="EPSG:4326" if in_degrees else None, unit=unit if metres_per(unit) else None)


def _unlabelled(path: Path, rows: Rows, wall: float) -> Rows:
    """Without the header and the index that pandas, R and spreadsheets add."""
    top = rows[0][1]
    side = [words[0] for _, words in rows]
    if len(rows) < 2 or len(top) < 2:
        return rows
    table = np.array([[np.nan if (n := height_in(word)) is None else n for word in words] for _, words in rows])
    if np.isnan(table[0, 0]):
        # An empty corner is also what a missing height looks like, so the labels must stand out from the ground.
        edges = table[:, 1:], table[1:].T
        if _counts(top[1:]) and _counts(side[1:]) and any(map(_gap, edges)):
            return [(line, words[1:]) for line, words in rows[1:]]
        if all(_is_even(edge[0]) and _gap(edge) for edge in edges):
            raise MissionError(
                f"{path}:{rows[0][0]}: the header and the first column look like coordinates; "
                "remove them, or save the table as rows of x,y,z"
            )
    in_whole_numbers = not any("." in word or "," in word for _, words in rows for word in words)

    def are_labels(words: list[str], edge: Floats, name: str) -> bool:
        gap = _gap(edge) if _counts(words) else 0
        if in_whole_numbers and 0 < gap <= wall:
            raise MissionError(
                f"{path}:{rows[0][0]}: the first {name} may be heights, or a header or an index; "
                "remove it, or write its heights with a decimal point"
            )
        return gap > 0

    if are_labels(top, table, "row"):
        rows = rows[1:]
        table = table[1:]
        side = side[1:]
    return [(line, words[1:]) for line, words in rows] if are_labels(side, table.T, "column") else rows


def _counts(words: list[str]) -> bool:
    """0, 1, 2 or 1, 2, 3, with or without a name in front of each."""
    numbers = [re.sub(r"^[A-Za-z_]+ ?", "", word) for word in words]
    return len(words) > 1 and any(numbers == [str(n + first) for n in range(len(words))] for first in (0, 1))


def _is_even(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], rtol=1e-3))


def _gap(table: Floats) -> float:
    """The mean step from the first row to the next with data; 0 if the step after is like it. Names are far off."""
    rows = table[np.isfinite(table).any(axis=1)]
    first, later = (np.abs(np.diff(rows[row : row + 2], axis=0)) for row in (0, 1))
    first = first[np.isfinite(first)]
    later = later[np.isfinite(later)]
    if np.isnan(table[0]).all() or not len(first):
        return np.inf
    # Whole metres differ by up to a half through rounding alone.
    return float(first.mean()) if first.mean() > 3 * later.sum() / max(len(later), 1) + 0.5 else 0.0


def _refuse_padding(path: Path, rows: Rows, table: Floats) -> None:
    """Spreadsheets pad a table with empty rows and columns, which would shift it on the map."""
    for axis, name in ((1, "row"), (0, "column")):
        for end in (0, -1):
            line, words = rows[end if axis else 0]
            if np.isnan(table[end] if axis else table[:, end]).all() and not any(words if axis else [words[end]]):
                raise MissionError(f"{path}:{line}: an outer {name} is empty; remove it, or write nan for no data")


def _refuse_split_decimals(path: Path, rows: Rows, table: Floats) -> None:
    """`300,1,300,2` is four heights to a reader, and may be two to its writer."""
    whole = table[:, ::2]
    fraction = table[:, 1::2]
    if table.shape[1] < 4 or table.shape[1] % 2 or not all(w.isdigit() for _, words in rows for w in words[1::2]):
        return
    if np.median(np.abs(whole - fraction)) > 10 * (1 + np.median(np.abs(np.diff(whole)))):
        raise MissionError(
            f"{path}:{rows[0][0]}: every other value looks like the decimals of the one before; "
            "write decimals with a point, not a comma"
        )
