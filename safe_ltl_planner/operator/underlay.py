"""What can lie under the page's map: the site's own picture, or its elevation. Each covers the mission's area."""

import io
import warnings
from pathlib import Path

import numpy as np
import rasterio
from matplotlib.colors import LightSource
from PIL import Image
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..arrays import Array, Floats
from ..config import Mission
from ..errors import InputError

# Pixels along the longer side: what a phone shows without trouble.
_LARGEST = 2048
# A colour would be taken for one of the map's own, such as the green of searched ground.
_GREY = np.array([0.86, 0.9, 0.95])


def elevation_of(mission: Mission) -> bytes:
    """Higher is lighter, and it is shaded from the north-west."""
    survey = mission.survey
    x, y = _centres(mission, min(_LARGEST, 8 * max(survey.blocks.columns, survey.blocks.rows)))
    heights = survey.heights_at(x, y)
    pixel = float(x[0, 1] - x[0, 0]) if x.shape[1] > 1 else 1.0
    level = (heights - heights.min()) / max(float(np.ptp(heights)), 0.5)
    light = LightSource(315, 45).hillshade(heights, 2, pixel, pixel, fraction=0.7) if min(x.shape) > 1 else level
    colours = _GREY * (0.65 + 0.2 * level + 0.15 * light)[..., None]
    is_known = np.isfinite(survey.heights)[survey.blocks.cells_at(x, y)]
    return _webp((255 * np.dstack([colours, is_known])).astype(np.uint8))


def picture_of(mission: Mission, path: Path) -> bytes:
    """A GeoTIFF is placed by its coordinates, and a world file is in the map frame. Any other fills the area."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as file:
                return _webp(_sampled(file, *_in_pixels(file, mission, path)))
    except RasterioError:
        raise InputError(f"{path}: is no picture that can be read") from None


def _centres(mission: Mission, longest: int) -> tuple[Floats, Floats]:
    """Of the pixels, with the north row first."""
    grid = mission.grid
    west, east, south, north = grid.extent
    columns, rows = (max(round(longest * side / max(grid.width, grid.height)), 1) for side in (grid.width, grid.height))
    across, down = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    return west + across * (east - west), north - down * (north - south)


def _in_pixels(file: rasterio.DatasetReader, mission: Mission, path: Path) -> tuple[Floats, Floats]:
    """For each pixel of the result, its column and row in the file."""
    x, y = _centres(mission, _LARGEST)
    west, east, south, north = mission.grid.extent
    if file.transform.is_identity:
        return (x - west) / (east - west) * file.width, (north - y) / (north - south) * file.height
    if file.crs:
        frame = mission.georeference
        if frame is None:
            raise InputError(f"{path}: has a coordinate system, so the mission needs a 'datum' to place it")
        # Over one site, the change of coordinates is as good as bilinear.
        corners = frame.warp_from(file.crs.to_wkt(), str(path)).to_file(
            np.array([west, east] * 2), np.repeat([south, north], 2)
        )
        across, up = (x - west) / (east - west), (y - south) / (north - south)
        weights = np.array([(1 - across) * (1 - up), across * (1 - up), (1 - across) * up, across * up])
        x, y = (np.tensordot(each, weights, 1) for each in corners)
    back = ~file.transform
    return back.a * x + back.b * y + back.c, back.d * x + back.e * y + back.f


def _sampled(file: rasterio.DatasetReader, column: Floats, row: Floats) -> Array:
    """Red, green, blue and opacity. Only the part that is needed is read, and no finer than that."""
    is_inside = (column >= 0) & (column < file.width) & (row >= 0) & (row < file.height)
    if not is_inside.any():
        raise InputError(f"{file.name}: shows nothing of the mission's area")
    left, top = (int(axis[is_inside].min()) for axis in (column, row))
    width, height = int(column[is_inside].max()) + 1 - left, int(row[is_inside].max()) + 1 - top
    shape = (min(height, 2 * _LARGEST), min(width, 2 * _LARGEST))
    part = {"window": Window(left, top, width, height), "out_shape": shape}
    if file.colorinterp[0] is ColorInterp.palette:
        table = file.colormap(1)
        colours = np.array([table[index][:3] for index in range(len(table))])[file.read(1, **part)]
    else:
        bands = (1, 2, 3) if file.count >= 3 else (1, 1, 1)
        colours = np.dstack([file.read(band, resampling=Resampling.average, **part) for band in bands])
        if colours.dtype != np.uint8:
            colours = np.interp(np.nan_to_num(colours), np.nanpercentile(colours, (1, 99)), (0, 255))
    rgba = np.dstack([colours, file.read_masks(1, **part)]).astype(np.uint8)
    rows = np.clip((row - top) * shape[0] / height, 0, shape[0] - 1).astype(int)
    columns = np.clip((column - left) * shape[1] / width, 0, shape[1] - 1).astype(int)
    return np.asarray(rgba[rows, columns] * is_inside[..., None])


def _webp(rgba: Array) -> bytes:
    content = io.BytesIO()
    Image.fromarray(rgba).save(content, "WEBP", quality=80)
    return content.getvalue()
