"""Elevation files: which reader, and from the file's units and coordinates to metres in the map frame."""

from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import Annotated

import numpy as np

from ...errors import MissionError
from ...files import read_text
from ..document import Node
from ..sections import REQUIRED, Section, part, read_section, setting
from ..values import FileName, Point, Unread, written_as
from .ascii_grid import is_ascii_grid, read_ascii_grid
from .georeference import Georeference, Units, in_map_frame, under_datum, units_of
from .height_file import HeightFile, metres_per
from .height_table import read_height_table
from .layer import MAX_TEXT_BYTES, MapLayer, check_size

_TEXT = (".asc", ".csv", ".tsv", ".txt", ".xyz")
_PICTURES = (".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".bmp", ".gif", ".webp")
_USUAL_NO_DATA = (-9999.0, -32767.0, -32768.0, -99999.0)
_NOT_HEIGHTS = "is a picture, not heights; export the elevation model itself, with one band of numbers"


@dataclass(frozen=True)
class ElevationFile(Section):
    """An elevation file, and what it does not say itself."""

    file: FileName = part(".tif, .asc, .csv, .tsv, .txt, .xyz or .npy, relative to the mission", REQUIRED)
    cell_size: float | None = setting(None, "side of a pixel, in place of the file's own scale", 1e-4, 1e4, "m")
    origin: Point | None = setting(None, "where its south-west corner lies in the map frame", unit="m")
    no_data: float | None = setting(None, "in place of -9999, -32767, -32768 and -99999", -1e39, 1e39)
    units: str = setting("", "of the heights: m, cm, mm, ft or us-ft")
    crs: str = setting("", "of the positions, such as EPSG:4326")


Elevation = Annotated[Unread, written_as(str | ElevationFile)]


def read_elevation(node: Node, datum: Georeference | None = None) -> tuple[MapLayer, Georeference | None]:
    """`node` is a path, or a mapping that adds what the file does not say."""
    about = ElevationFile(node) if isinstance(node.value, str) else read_section(node, ElevationFile)
    path = about.file.path()
    cell_size = about.cell_size
    origin = about.origin
    file, scalable = _read(node, path, cell_size, bool(about.units))
    crs = about.crs or file.crs or _beside(path)
    units = units_of(crs, str(path)) if crs else Units(1.0, None)
    values = file.values.astype(float)
    no_data = _USUAL_NO_DATA if about.no_data is None else [about.no_data]
    values[np.isin(values, no_data) | ~(np.abs(values) < 1e6)] = np.nan
    values *= _metres_up(node, about, file, units)
    if np.isnan(values).all():
        raise MissionError(f"{path}: holds no height at all")
    if cell_size and (scalable or file.pixel is None):
        # The file's own scale is set aside, and its place on the Earth goes with it.
        return MapLayer(values, (cell_size, cell_size), origin or file.origin), None
    if file.pixel is None:
        node.fail(f"a {path.suffix} table has no scale; write {{file: {path.name}, cell_size: METRES}}")
    layer = MapLayer(values, file.pixel, file.origin)
    if crs and datum:
        if origin:
            node.nearest("origin").fail("the 'datum' and the file's coordinate system place it already; remove this")
        return under_datum(layer, crs, datum, str(path)), datum
    if crs:
        return in_map_frame(layer, crs, origin, str(path))
    # A tile of one or two degrees, in pixels of up to a kilometre.
    if max(file.pixel) < 0.01 and max(layer.box[1]) < 2.1:
        node.fail(f"its pixels of {file.pixel[0]:g} look like degrees; write {{file: {path.name}, crs: 'EPSG:4326'}}")
    return replace(layer, origin=origin or layer.origin), None


def _read(node: Node, path: Path, cell_size: float | None, has_stated_units: bool) -> tuple[HeightFile, bool]:
    """The file, and whether `cell_size` overrides its scale. Points are where their rows say."""
    suffix = path.suffix.lower()
    if suffix in _TEXT:
        text = read_text(path, MAX_TEXT_BYTES, MissionError)
        if suffix == ".asc" or is_ascii_grid(text):
            return read_ascii_grid(path, text), True
        return read_height_table(path, text, cell_size), False
    if suffix in (".tif", ".tiff"):
        return _read_geotiff(path, has_stated_units), True
    if suffix != ".npy":
        node.fail(f"'{path.name}' {_NOT_HEIGHTS if suffix in _PICTURES else 'is not .asc, .tif, .csv, .xyz or .npy'}")
    return _read_npy(path), True


def _beside(path: Path) -> str | None:
    """The coordinate system in a .prj file of the same name."""
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.exists():
            return read_text(sidecar, 2**20, MissionError).strip() or None
    return None


def _metres_up(node: Node, about: ElevationFile, file: HeightFile, units: Units) -> float:
    if about.units:
        return metres_per(about.units) or node.nearest("units").fail("expected m, cm, mm, ft or us-ft")
    remedy = f"write {{file: {about.file.text()}, units: m}} or units: ft"
    if file.unit and file.unit.lower() not in ("none", "unknown", "unspecified", "elevation", "height"):
        metres = metres_per(file.unit) or node.fail(
            f"its values are in '{file.unit[:40]}', which is no length; {remedy}"
        )
        if units.up and not np.isclose(metres, abs(units.up), rtol=1e-3):
            node.fail(f"its band and its coordinate system give different units of height; {remedy}")
        return units.up or metres
    if units.up is None and units.across not in (None, 1.0):
        node.fail(f"its positions are not in metres, and it does not say if its heights are in feet; {remedy}")
    return units.up or 1.0


def _read_geotiff(path: Path, has_stated_units: bool) -> HeightFile:
    import rasterio  # noqa: PLC0415 - GDAL is slow to load

    try:
        with rasterio.open(path, driver="GTiff") as raster:
            check_size(path, raster.width * raster.height)
            shape = raster.transform
            crs = raster.crs
            unit = raster.units[0]
            scale = raster.scales[0]
            in_bytes = raster.dtypes[0] == "uint8"
            if raster.colorinterp[0].name in ("red", "palette") or (in_bytes and raster.count > 2):
                raise MissionError(f"{path}: {_NOT_HEIGHTS}")
            if shape.is_identity or shape.b or shape.d or shape.a <= 0:
                raise MissionError(f"{path}: is rotated or has no position; warp it to a north-up grid")
            values = raster.read(1, masked=True).astype(float).filled(np.nan) * scale + raster.offsets[0]
    except rasterio.errors.RasterioError as cause:
        raise MissionError(f"{path}: is not a readable GeoTIFF: {cause}") from None
    # A hillshade shows level ground as 180, and any picture has some light greys.
    if in_bytes and scale == 1 and not (unit or has_stated_units) and (values >= 128).any():
        raise MissionError(f"{path}: has 8 bits a pixel, like a hillshade, so it {_NOT_HEIGHTS}, or give its 'units'")
    south = min(shape.f, shape.f + shape.e * len(values))
    rows = values[::-1] if shape.e < 0 else values
    return HeightFile(rows, (shape.a, abs(shape.e)), (shape.c, south), crs.to_wkt() if crs else None, unit)


def _read_npy(path: Path) -> HeightFile:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (OSError, ValueError, EOFError, SyntaxError, TypeError, TokenError) as cause:
        raise MissionError(f"{path}: is not a readable .npy array: {cause}") from None
    if not isinstance(values, np.ndarray) or values.ndim != 2 or values.dtype.kind not in "fiu":
        raise MissionError(f"{path}: expected a two-dimensional array of numbers")
    check_size(path, values.size)
    return HeightFile(np.array(values, float)[::-1])
