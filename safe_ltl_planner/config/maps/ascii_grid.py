"""ESRI and GRASS ASCII grids.

GDAL would read a damaged number as 0, which is level ground, and these files must open without it.
"""

import math
import re
from pathlib import Path

import numpy as np

from ...errors import MissionError
from ...files import read_text
from .height_file import HeightFile, check_commas, height_in, heights_in
from .layer import check_size

_SPELLINGS = {
    "cols": "ncols",
    "rows": "nrows",
    "null": "nodata_value",
    "nodata": "nodata_value",
    "xllcentre": "xllcenter",
    "yllcentre": "yllcenter",
}
_MAX_SIDECAR_BYTES = 2**22


def is_ascii_grid(text: str) -> bool:
    return bool(re.search(r"^\s*(ncols\s|cols:)", text[:1000], re.IGNORECASE | re.MULTILINE))


def read_ascii_grid(path: Path, text: str) -> HeightFile:
    lines = [(line, content.split()) for line, content in enumerate(text.split("\n"), 1) if content.strip()]
    header, data = _header(path, lines)

    def positive(key: str) -> float:
        if not header.get(key, math.nan) > 0 or (key in ("ncols", "nrows") and header[key] % 1):
            raise MissionError(f"{path}:1: the header has no valid '{key}'")
        return header[key]

    columns, rows = int(positive("ncols")), int(positive("nrows"))
    check_size(path, rows * columns)
    if {"north", "south", "east", "west"} <= header.keys():
        header |= {"dx": (header["east"] - header["west"]) / columns, "xllcorner": header["west"]}
        header |= {"dy": (header["north"] - header["south"]) / rows, "yllcorner": header["south"]}
    square = "cellsize" in header or not header.keys() & {"dx", "dy"}
    pixel = (positive("cellsize"),) * 2 if square else (positive("dx"), positive("dy"))
    check_commas(path, data, may_group=False)
    values = [number for line, words in data for number in heights_in(path, line, words)]
    if len(values) != rows * columns:
        raise MissionError(f"{path}: has {len(values)} values, but its header says {rows} rows of {columns}")
    table = np.reshape(values, (rows, columns))[::-1]
    # The header and the data may print the same single-precision number with different digits.
    table[np.isclose(table, header.get("nodata_value", -9999.0), rtol=1e-7, atol=0)] = np.nan
    origin = _corner(path, header, "x", pixel[0]), _corner(path, header, "y", pixel[1])
    scale, offset, unit = _band(path)
    return HeightFile(table * header.get("multiplier", 1) * scale + offset, pixel, origin, unit=unit)


def _header(path: Path, lines: list[tuple[int, list[str]]]) -> tuple[dict[str, float], list[tuple[int, list[str]]]]:
    """The keys, in any order and any number to a line, and the lines after them."""
    header: dict[str, float] = {}
    for count, (line, content) in enumerate(lines):
        words = re.sub(r"[:=]", " ", " ".join(content)).split()
        if not words or not words[0][0].isalpha() or (height_in(words[0]) is not None and ":" not in content[0]):
            return header, lines[count:]
        if len(words) % 2:
            raise MissionError(f"{path}:{line}: expected a key and its value, found '{' '.join(content)[:60]}'")
        for written, value in zip(words[::2], words[1::2], strict=True):
            key = _SPELLINGS.get(written.lower(), written.lower())
            if key in header:
                raise MissionError(f"{path}:{line}: repeated key '{written}'")
            if key not in ("type", "byteorder"):
                header[key] = heights_in(path, line, [value])[0]
    return header, []


def _corner(path: Path, header: dict[str, float], axis: str, pixel: float) -> float:
    """A file with no position at all lies at (0, 0), as a bare table does."""
    if not any(key.startswith(("x", "y")) for key in header):
        return 0.0
    centre = header.get(f"{axis}llcenter", math.nan)
    corner = header.get(f"{axis}llcorner", math.nan) if math.isnan(centre) else centre - pixel / 2
    if math.isnan(corner):
        raise MissionError(f"{path}:1: the header has no valid '{axis}llcorner'")
    return corner


def _band(path: Path) -> tuple[float, float, str | None]:
    """The scale, offset and unit, which GDAL keeps in a file beside the grid."""
    sidecar = path.with_name(f"{path.name}.aux.xml")
    text = read_text(sidecar, _MAX_SIDECAR_BYTES, MissionError) if sidecar.exists() else ""
    given = dict(re.findall(r"<(Scale|Offset|UnitType)>\s*([^<]+?)\s*</", text))
    scale, offset = heights_in(sidecar, 1, [given.get("Scale", "1"), given.get("Offset", "0")])
    return scale, offset, given.get("UnitType")
