"""A first mission for a user's map or elevation file."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..arrays import Bools
from ..config.document import Node
from ..config.maps.elevation import read_elevation
from ..config.maps.layer import MapLayer
from ..config.maps.occupancy import read_occupancy
from ..config.reference import SCHEMA_FILE
from ..config.settings import Vehicle
from ..errors import MissionError
from ..grid import Grid

# Rooms and doors need finer cells than open ground, m.
_CELL_SIZE = {"map": 1.0, "elevation": 2.0}
# Cells along a side. The first is room to drift in; past the second, a first try is no longer quick.
_LEAST_SIDE = 5
_MOST_SIDE = 150
# The example's goal is up to this many cells from the start.
_REACH = 8
# Of the example's body, m; less on cells of under a metre. The least radius has no room in cells under the second.
_RADIUS = 0.3
_LEAST_SIZE_FOR_BODY = 0.17
_TEMPLATE = """\
# yaml-language-server: $schema={schema}
# A starting mission, from 'safe-ltl init'. Positions are metres in the map frame, x east and y north.
# Look at it:  safe-ltl check THIS_FILE --picture mission.png
# Try it:      safe-ltl simulate THIS_FILE
format: 1
name: {name}

# The side of a cell, m. Places and zones are made of cells, and the vehicle must be no wider than one.
cell_size: {grid.cell_size:g}
# The south-west corner and the size of the ground that the vehicle may use{cropped}.
origin: [{grid.origin[0]:.10g}, {grid.origin[1]:.10g}]
area: {{width: {grid.width:.10g}, height: {grid.height:.10g}}}

# CHANGE THIS to where the vehicle really stands. It is only a spot that the file shows as clear.{degrees}
start: {{x: {start[0]:.10g}, y: {start[1]:.10g}, heading: east}}
# Where it must always be able to return to; the start by default.
# home: [[{start[0]:.10g}, {start[1]:.10g}]]

# Named places: positions, or shapes such as {{circle: [x, y, radius]}}, {{polygon: [[x, y], ...]}},
# {{mask: zone.yaml}} and {{file: zones.kml}}. A region named o is a keep-out zone.
regions:
  goal: [[{goal[0]:.10g}, {goal[1]:.10g}]]

# Patterns such as visit, patrol, ordered_patrol, avoid, react and within; or an LTL formula in quotes.
task:
  visit: [goal]
  avoid: [o]

# CHANGE THIS to your vehicle. In place of the radius, give its outline: footprint: [[x, y], ...].
vehicle:
  radius: {radius:g}
  speed: 0.5
  # The steepest slopes that it climbs, and survives going down, in degrees.
  climb: {vehicle.climb:g}
  descend: {vehicle.descend:g}

# By default it reads three grids: occupancy, heightmap and thermal. For other sensors, take one of these:
# sensor: {{points: true, layers: [occupancy, height]}}    # a lidar or a depth camera
# sensor: {{scan: true, layers: [occupancy]}}              # a laser
# For a Nav2 costmap:
# sensor: {{inflated: true, layers: [occupancy]}}

# What the vehicle is told beforehand. It may be wrong, so the vehicle still looks before it moves.
survey:
  {kind}: {source}
# The truth, for a simulation. A real vehicle never reads it.
world:
  {kind}: {source}
"""


def starting_mission(file: Path, folder: Path, cell_size: float | None, about: Mapping[str, str | float]) -> str:
    """The text of a mission that is to be saved in `folder`. `about` holds keys for an elevation file."""
    kind = "map" if file.suffix.lower() in (".yaml", ".yml") else "elevation"
    if kind == "map" and about:
        raise MissionError(
            f"{file}: a map_server map states its own scale and has no heights, so it takes no such flag"
        )
    if file.suffix.lower() in (".pgm", ".png") and file.with_suffix(".yaml").exists():
        raise MissionError(f"{file}: is only the map's image; give {file.with_suffix('.yaml')}")
    named = Node({key: Node(str(value), file, 1) for key, value in {"file": file.name, **about}.items()}, file, 1)
    layer, frame = (read_occupancy(Node(file.name, file, 1)), None) if kind == "map" else read_elevation(named)
    size = cell_size or _CELL_SIZE[kind]
    while not cell_size and size > 0.25 and min(layer.box[1]) < _LEAST_SIDE * size:
        size /= 2
    grid = _area(layer, size)
    places = _start_and_goal(_clear(layer, grid, kind), grid)
    if places is None:
        raise MissionError(
            f"{file}: shows no two neighbouring cells of {size:g} m that are known, free and level enough; "
            "try a smaller --cell-size, or check the file's units"
        )
    path = path_from(folder, file)
    is_cropped = max(layer.box[1]) >= (_MOST_SIDE + 1) * size
    return _TEMPLATE.format(
        schema=SCHEMA_FILE.absolute().as_uri(),
        name=quoted(file.stem),
        grid=grid,
        cropped=": only part of the file, which is large" if is_cropped else "",
        degrees="\n# The file is georeferenced, so {lat: ..., lon: ...} may stand for any position." if frame else "",
        start=places[0],
        goal=places[1],
        vehicle=Vehicle(),
        radius=min(_RADIUS, round(_RADIUS * size, 3)) if size >= _LEAST_SIZE_FOR_BODY else 0,
        kind=kind,
        source=quoted({"file": path, **about} if about else path),
    )


def path_from(folder: Path, file: Path) -> str:
    return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _area(layer: MapLayer, size: float) -> Grid:
    """The whole file, or the middle of a large one. The corner is rounded inwards, to be short to write."""
    corner = []
    cells = []
    for low, side in zip(*layer.box, strict=True):
        first = math.ceil(round((low + max(0, side // size - _MOST_SIDE) // 2 * size) * 1000, 3)) / 1000
        corner.append(first)
        cells.append(max(1, min(int((low + side - first) / size + 1e-6), _MOST_SIDE)))
    return Grid(cells[0], cells[1], size, (corner[0], corner[1]))


def _clear(layer: MapLayer, grid: Grid, kind: str) -> Bools:
    """Rows and columns of the cells that are known and free, or known and with no steep side."""
    if kind == "map":
        return grid.table(~layer.touching(layer.values != 0, grid, outside=True))
    heights = layer.means(grid)
    steps = np.abs(heights[grid.neighbours] - heights[:, None])
    steep = (steps > grid.cell_size * math.tan(math.radians(Vehicle().climb))) & (grid.neighbours >= 0)
    return grid.table(np.isfinite(heights) & ~steep.any(axis=1))


def _start_and_goal(clear: Bools, grid: Grid) -> list[tuple[float, float]] | None:
    """The roomiest cell, and a far one that is joined to it. Both keep a cell's width from trouble if they can."""
    clearance = ndimage.distance_transform_cdt(np.pad(clear, 1))[1:-1, 1:-1]
    for least in (2, 1):
        part = ndimage.label(clearance >= least)[0].ravel()
        sizes = np.bincount(part, minlength=2)[1:]
        if sizes.max() > 1:
            cells = np.flatnonzero(part == sizes.argmax() + 1)
            start = int(cells[clearance.ravel()[cells].argmax()])
            far = np.abs(grid.centres[cells] - grid.centres[start]).sum(axis=1) / grid.cell_size
            goal = int(cells[np.lexsort((clearance.ravel()[cells], np.where(far < _REACH + 0.5, far.round(), 0)))[-1]])
            return [grid.centre(start), grid.centre(goal)]
    return None
