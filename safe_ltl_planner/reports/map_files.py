"""The vehicle's map as a map_server map, or as a GeoTIFF."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from rasterio import Affine, MemoryFile

from ..arrays import Array
from ..config.maps.georeference import Georeference
from ..config.rules import HAZARD
from ..errors import InputError
from ..files import write_atomically
from ..grid import Window
from ..map.ground_map import GroundMap
from ..map.layers import CLEAR
from ..session.planner import Planner

# As in an occupancy grid, whose -1 is this byte.
_FREE, _OCCUPIED, _UNKNOWN = 0, 100, 255
# As map_saver writes them. With its usual free_thresh of 0.25, the grey would be read as free.
_GREYS = {_FREE: 254, _OCCUPIED: 0, _UNKNOWN: 205}
_THRESHOLDS = {"occupied_thresh": 0.65, "free_thresh": 0.196}
_MOST_PIXELS = 2**30
_CELLS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Occupancy:
    """With the north row first. `origin` is the south-west corner."""

    values: Array
    origin: tuple[float, float]
    pixel: float


def files_of(path: Path) -> list[Path]:
    """That a map of this name consists of."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return [path, path.with_suffix(".pgm")]
    if path.suffix.lower() in (".tif", ".tiff"):
        return [path]
    raise InputError(f"{path}: must end in .yaml for map_server, or in .tif for a GeoTIFF")


def write_map(planner: Planner, path: Path) -> list[Path]:
    """By its suffix. Keep-out zones are no part of the ground. Returns the files."""
    files = files_of(path)
    occupancy = _of_tiles(planner.ground) if planner.ground else _of_cells(planner)
    if len(files) == 1:
        write_atomically(path, _geotiff(occupancy, planner.mission.georeference))
    else:
        _write_for_map_server(occupancy, *files)
    return files


def _write_for_map_server(occupancy: Occupancy, path: Path, image: Path) -> None:
    greys = np.zeros(256, np.uint8)
    greys[list(_GREYS)] = list(_GREYS.values())
    content = io.BytesIO()
    Image.fromarray(greys[occupancy.values]).save(content, "PPM")
    write_atomically(image, content.getvalue())
    about = {"image": image.name, "mode": "trinary", "resolution": occupancy.pixel, "origin": [*occupancy.origin, 0.0]}
    text = yaml.safe_dump(
        about | {"negate": 0} | _THRESHOLDS, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    write_atomically(path, text.encode())


def _of_tiles(ground: GroundMap) -> Occupancy:
    """Of the least rectangle that holds them all."""
    area = ground.settings.grid
    side = ground.tiles.side
    cells, _ = ground.changed_since(-1)
    if not len(cells):
        raise InputError("the vehicle has seen nothing yet")
    window = Window.around(area, cells, 0)
    grid = window.grid
    if grid.cells * side**2 > _MOST_PIXELS:
        raise InputError(f"the map would have more than the limit of {_MOST_PIXELS:,} pixels")
    values = np.full((grid.rows, side, grid.columns, side), _UNKNOWN, np.uint8)
    for some in np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1):
        mapped = ground.of_cells(some)
        row, column = np.divmod(window.inner(some), grid.columns)
        values[row, :, column] = np.select([mapped.is_unseen, mapped.state == CLEAR], [_UNKNOWN, _FREE], _OCCUPIED)
    x, y = grid.origin
    return Occupancy(values.reshape(grid.rows * side, -1)[::-1], (float(x), float(y)), ground.tiles.pixel)


def _of_cells(planner: Planner) -> Occupancy:
    belief = planner.belief_map()
    grid = planner.mission.grid
    values = np.select([belief.uncertainty == 1, belief.chance[HAZARD] > 0.5], [_UNKNOWN, _OCCUPIED], _FREE)
    x, y = grid.origin
    return Occupancy(values[::-1].astype(np.uint8), (float(x), float(y)), grid.cell_size)


def _geotiff(occupancy: Occupancy, frame: Georeference | None) -> bytes:
    """In the mission's coordinate system, or else in the map frame."""
    rows, columns = occupancy.values.shape
    pixel = occupancy.pixel
    west, north = occupancy.origin[0], occupancy.origin[1] + rows * pixel
    x, y = np.array([[west, west + pixel, west], [north, north, north - pixel]])
    if frame:
        x, y = frame.warp_from(frame.crs, "the mission").to_file(x, y)
    transform = Affine(x[1] - x[0], x[2] - x[0], x[0], y[1] - y[0], y[2] - y[0], y[0])
    form = {"driver": "GTiff", "count": 1, "dtype": "uint8", "nodata": _UNKNOWN, "compress": "deflate", "tiled": True}
    with MemoryFile() as memory:
        with memory.open(width=columns, height=rows, transform=transform, crs=frame and frame.crs, **form) as file:
            file.write_colormap(1, {value: (grey, grey, grey, 255) for value, grey in _GREYS.items()})
            file.write(occupancy.values, 1)
        return bytes(memory.read())
