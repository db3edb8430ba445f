"""Map files that users have: map_server maps and elevation rasters."""

import io
import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats
from ..errors import MissionError
from ..files import read_bytes, read_text
from ..grid import Grid
from .document import Node, load_document, parse_number

MAX_PIXELS = 64_000_000
MAX_BYTES = 512 * 2**20
MAX_TEXT_BYTES = 64 * 2**20
_UNKNOWN_GREY = 205
_USUAL_NO_DATA = -9999.0


@dataclass(frozen=True, eq=False)
class MapLayer:
    """Pixels with the south row first; NaN is no data."""

    values: Floats
    pixel: tuple[float, float]
    origin: tuple[float, float]

    @property
    def size(self) -> tuple[float, float]:
        return self.values.shape[1] * self.pixel[0], self.values.shape[0] * self.pixel[1]

    def resample(self, grid: Grid) -> tuple[Floats, Floats]:
        """By cell: the mean over the known part, and the share of the cell that is known."""
        across = _overlaps(
            grid.columns, grid.cell_size, self.origin[0] - grid.origin[0], self.values.shape[1], self.pixel[0]
        )
        up = _overlaps(grid.rows, grid.cell_size, self.origin[1] - grid.origin[1], self.values.shape[0], self.pixel[1])
        known = np.isfinite(self.values)
        share, total = ((across @ (up @ table).T).T.ravel() for table in (known * 1.0, np.where(known, self.values, 0)))
        return np.where(share > 0, total / np.maximum(share, 1e-300), np.nan), share


def _overlaps(cells: int, cell_size: float, offset: float, pixels: int, pixel: float) -> sparse.csr_matrix:
    """The share of each cell that each pixel covers, along one axis."""
    edges = np.union1d(np.arange(cells + 1) * cell_size, offset + np.arange(pixels + 1) * pixel)
    middle, length = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    cell, source = np.floor(middle / cell_size), np.floor((middle - offset) / pixel)
    real = (cell >= 0) & (cell < cells) & (source >= 0) & (source < pixels) & (length > 1e-6 * pixel)
    return sparse.csr_matrix((length[real] / cell_size, (cell[real], source[real])), shape=(cells, pixels))


def _beside(node: Node) -> Path:
    return node.file.parent / node.text().replace("\\", "/")


def _check_size(path: Path, pixels: float) -> None:
    if not 0 < pixels <= MAX_PIXELS:
        raise MissionError(f"{path}: has {pixels:,.0f} pixels; a map may have 1 to {MAX_PIXELS:,}")


def read_occupancy(node: Node) -> MapLayer:
    """A map_server map: 1 occupied, 0 free, NaN unknown."""
    fields = load_document(_beside(node)).fields(
        ("image", "resolution", "origin", "occupied_thresh", "free_thresh"), ("negate", "mode")
    )
    origin = [item.number() for item in fields["origin"].items()]
    if len(origin) != 3 or abs(origin[2]) > 1e-6:
        fields["origin"].fail("expected [x, y, 0]; a rotated map must be saved again without yaw")
    mode = fields["mode"].choice(("trinary", "scale", "raw")) if "mode" in fields else "trinary"
    occupied = fields["occupied_thresh"].number(0, 1)
    free = fields["free_thresh"].number(0, occupied)
    grey, opaque = _read_image(_beside(fields["image"]))
    negate = "negate" in fields and fields["negate"].flag()
    chance = np.where(grey <= 100, grey / 100, np.nan) if mode == "raw" else grey / 255 if negate else 1 - grey / 255
    values = np.where(chance > occupied, 1.0, np.where((chance < free) & opaque, 0.0, np.nan))
    misread = (grey == _UNKNOWN_GREY) & (values == 0)
    if mode == "trinary" and misread.any():
        warnings.warn(
            f"{fields['free_thresh'].place}: {free:g} makes grey 205 free, but map savers write it for unknown ground; "
            f"its {misread.sum():,} pixels are read as unknown. Set free_thresh to 0.196 to agree",
            stacklevel=2,
        )
        values[misread] = np.nan
    resolution = fields["resolution"].number(1e-4, 1e3)
    return MapLayer(values[::-1], (resolution, resolution), (origin[0], origin[1]))


def _read_image(path: Path) -> tuple[Floats, Bools]:
    from PIL import Image  # noqa: PLC0415 - most missions name no image

    raw = read_bytes(path, MAX_BYTES, MissionError)
    try:
        with Image.open(io.BytesIO(raw)) as image:
            _check_size(path, image.width * image.height)
            if image.mode.startswith("I"):
                return np.asarray(image, np.float32) / 257, np.ones((image.height, image.width), bool)
            pixels = np.asarray(image.convert("RGBA"))
    except MissionError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as cause:
        raise MissionError(f"{path}: is not a readable image ({type(cause).__name__})") from None
    return pixels[..., :3].mean(axis=2, dtype=np.float32), pixels[..., 3] == 255


def read_elevation(node: Node) -> MapLayer:
    """`node` is a path, or a mapping that adds what a CSV or .npy file cannot say."""
    fields = (
        {"file": node} if isinstance(node.value, str) else node.fields(("file",), ("cell_size", "origin", "no_data"))
    )
    path = _beside(fields["file"])
    suffix = path.suffix.lower()
    if suffix in (".asc", ".tif", ".tiff"):
        layer = _read_ascii_grid(path) if suffix == ".asc" else _read_geotiff(path)
    elif suffix in (".csv", ".npy"):
        if "cell_size" not in fields:
            node.fail(f"a {suffix} file has no scale; write {{file: {path.name}, cell_size: METRES}}")
        values = _read_csv(path) if suffix == ".csv" else _read_npy(path)
        layer = MapLayer(values[::-1], (1.0, 1.0), (0.0, 0.0))
    else:
        node.fail(f"'{path.name}' is not .asc, .tif, .csv or .npy")
    values = layer.values.astype(float)
    no_data = fields["no_data"].number(-1e39, 1e39) if "no_data" in fields else _USUAL_NO_DATA
    values[(values == no_data) | ~(np.abs(values) < 1e6)] = np.nan
    if np.isnan(values).all():
        raise MissionError(f"{path}: holds no height at all")
    pixel = (fields["cell_size"].number(1e-4, 1e4),) * 2 if "cell_size" in fields else layer.pixel
    return MapLayer(values, pixel, fields["origin"].point() if "origin" in fields else layer.origin)


def _numbers(path: Path, line: int, words: list[str]) -> list[float]:
    numbers = [math.nan if word.lower() in ("", "nan", "na") else parse_number(word) for word in words]
    for word, number in zip(words, numbers, strict=True):
        if number is None:
            hint = "; write decimals with a point, not a comma" * ("," in word)
            raise MissionError(f"{path}:{line}: '{word[:40]}' is not a number{hint}")
    return [number for number in numbers if number is not None]


def _read_ascii_grid(path: Path) -> MapLayer:
    header: dict[str, float] = {}
    values: list[float] = []
    for line, content in enumerate(read_text(path, MAX_TEXT_BYTES, MissionError).split("\n"), 1):
        words = content.split()
        if len(words) == 2 and not values and re.fullmatch(r"[a-z_]{4,}", words[0].lower()):
            if words[0].lower() in header:
                raise MissionError(f"{path}:{line}: repeated key '{words[0]}'")
            header[words[0].lower()] = _numbers(path, line, words[1:])[0]
        else:
            values += _numbers(path, line, words)
    for axis in "xy":
        if f"{axis}llcenter" in header and "cellsize" in header:
            header[f"{axis}llcorner"] = header[f"{axis}llcenter"] - header["cellsize"] / 2
    for key in ("ncols", "nrows", "cellsize", "xllcorner", "yllcorner"):
        if not header.get(key, math.nan) > (-math.inf if "ll" in key[:3] else 0):
            raise MissionError(f"{path}:1: the header has no valid '{key}'")
    rows, columns = int(header["nrows"]), int(header["ncols"])
    _check_size(path, rows * columns)
    if len(values) != rows * columns:
        raise MissionError(f"{path}: has {len(values)} values, but its header says {rows} rows of {columns}")
    table = np.reshape(values, (rows, columns))[::-1]
    table = np.where(table == header.get("nodata_value", _USUAL_NO_DATA), np.nan, table)
    return MapLayer(table, (header["cellsize"],) * 2, (header["xllcorner"], header["yllcorner"]))


def _read_geotiff(path: Path) -> MapLayer:
    try:
        import rasterio  # noqa: PLC0415 - an optional extra
    except ImportError:
        raise MissionError(f"{path}: GeoTIFF needs rasterio; install the package with its [geotiff] extra") from None
    try:
        with rasterio.open(path, driver="GTiff") as raster:
            _check_size(path, raster.width * raster.height)
            shape, crs = raster.transform, raster.crs
            if shape.is_identity or shape.b or shape.d or shape.a <= 0:
                raise MissionError(f"{path}: is rotated or has no position; warp it to a north-up grid")
            if crs and (crs.is_geographic or (crs.is_projected and crs.linear_units_factor[1] != 1)):
                raise MissionError(f"{path}: is not in metres; reproject it, for example to UTM")
            values = raster.read(1, masked=True).astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
    except rasterio.errors.RasterioError as cause:
        raise MissionError(f"{path}: is not a readable GeoTIFF: {cause}") from None
    south = min(shape.f, shape.f + shape.e * len(values))
    return MapLayer(values[::-1] if shape.e < 0 else values, (shape.a, abs(shape.e)), (shape.c, south))


def _read_csv(path: Path) -> Floats:
    lines = enumerate(read_text(path, MAX_TEXT_BYTES, MissionError).split("\n"), 1)
    content = [(line, text) for line, text in lines if text.strip() and not text.startswith(("# ", "sep="))]
    if not content:
        raise MissionError(f"{path}:1: the file is empty")
    separator = next((mark for mark in (";", "\t", "|", ",") if mark in content[0][1]), None)
    rows = [_numbers(path, line, [word.strip(' "') for word in text.split(separator)]) for line, text in content]
    for (line, _), row in zip(content, rows, strict=True):
        if len(row) != len(rows[0]):
            raise MissionError(f"{path}:{line}: this row has {len(row)} values, but the first has {len(rows[0])}")
    # Spreadsheets pad a table with empty rows and columns, which would shift it on the map.
    table = np.array(rows)
    for axis, name in ((1, "row"), (0, "column")):
        for end in (0, -1):
            line, text = content[end if axis else 0]
            if np.isnan(table).all(axis=axis)[end] and "na" not in text.lower():
                raise MissionError(f"{path}:{line}: an outer {name} is empty; remove it, or write nan for no data")
    return table


def _read_npy(path: Path) -> Floats:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError, SyntaxError, TypeError, TokenError) as cause:
        raise MissionError(f"{path}: is not a readable .npy array: {cause}") from None
    if not isinstance(values, np.ndarray) or values.ndim != 2 or values.dtype.kind not in "fiu":
        raise MissionError(f"{path}: expected a two-dimensional array of numbers")
    _check_size(path, values.size)
    return np.array(values, float)
