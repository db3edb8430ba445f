"""A user's table of tree stems."""

import re
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import MissionError
from ...files import read_text
from ..document import number_complaint, parse_number
from ..maps.tables import read_rows

_MAX_BYTES = 2**24
_THICKEST = 5.0
_COLUMNS = {"x": ("x", "east", "easting"), "y": ("y", "north", "northing"), "diameter": ("diameter", "dbh", "d")}
_METRES_PER = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_SUMMARY = re.compile(r"\s*((grand |sub)?totals?|sum(me)?|mean|average|avg|gesamt|count)\b", re.IGNORECASE)


def read_stems(path: Path) -> Floats:
    """Rows of x, y and diameter in metres. A header names the columns, and may give units: `dbh_cm`, `x (m)`."""
    # A spreadsheet saves its empty rows too.
    rows = [
        (number, words) for number, words in read_rows(path, read_text(path, _MAX_BYTES, MissionError)) if any(words)
    ]
    if not rows:
        raise MissionError(f"{path}: is empty; expected the columns x, y and diameter")
    width = len(rows[0][1])
    columns = [(0, 1.0), (1, 1.0), (2, 1.0)]
    if any(parse_number(word) is None for word in rows[0][1]):
        columns = _named_columns(path, *rows.pop(0))
    elif width != len(columns):
        raise MissionError(f"{path}:{rows[0][0]}: has {width} columns and no header that names x, y and diameter")
    stems = []
    for number, words in rows:
        if any(_SUMMARY.match(word) for word in words):
            raise MissionError(f"{path}:{number}: this row sums up the others, and is no stem; remove it")
        stems.append([scale * _number(path, number, words[index]) for index, scale in columns])
        if not 0 < stems[-1][2] <= _THICKEST:
            raise MissionError(
                f"{path}:{number}: a diameter of {stems[-1][2]:g} m is outside 0 to {_THICKEST:g} m; "
                "for centimetres, name the column diameter_cm"
            )
    table = np.array(stems).reshape(-1, 3)
    if (
        len(table) > 2
        and table[-1, 2] > table[:-1, 2].max()
        and np.allclose(table[-1], table[:-1].sum(axis=0), rtol=1e-3)
    ):
        raise MissionError(f"{path}:{rows[-1][0]}: this row is the sum of the others, and is no stem; remove it")
    return table


def _named_columns(path: Path, line: int, header: list[str]) -> list[tuple[int, float]]:
    words = [[*re.findall(r"[a-z]+", title.lower()), "", ""] for title in header]
    columns = []
    for name, spellings in _COLUMNS.items():
        found = [index for index, title in enumerate(words) if title[0] in spellings and title[1] in _METRES_PER]
        if len(found) != 1:
            raise MissionError(
                f"{path}:{line}: the header needs one column '{name}', in m, cm or mm; it has {', '.join(header)[:200]}"
            )
        columns.append((found[0], _METRES_PER[words[found[0]][1]]))
    return columns


def _number(path: Path, line: int, word: str) -> float:
    number = parse_number(word)
    if number is None:
        raise MissionError(f"{path}:{line}: {number_complaint(word)}")
    return number
