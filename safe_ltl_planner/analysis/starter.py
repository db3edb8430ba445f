"""A first mission for a user's map or elevation file."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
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
from ..grid import HEADINGS, Grid, Pose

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
# With no map: the side of the area round the start, and how far ahead the goal is, m.
_OPEN_SIDE = 20.0
_AHEAD = 2.0
# A known robot's cells are a whole number of these, m, and two at least.
_CELL_STEP = 0.25
_TEMPLATE = """\
# yaml-language-server: $schema={schema}
# A starting mission, from 'safe-ltl init'. Positions are metres in the map frame, x east and y north.
# Look at it:  safe-ltl check THIS_FILE --picture mission.png
format: 1
name: {name}

# The side of a cell, m. Places and zones are made of cells, and the vehicle must be no wider than one.
cell_size: {grid.cell_size:g}
# The south-west corner and the size of the ground that the vehicle may use{area_note}.
origin: [{grid.origin[0]:.10g}, {grid.origin[1]:.10g}]
area: {{width: {grid.width:.10g}, height: {grid.height:.10g}}}

# {start_note}
start: {{x: {start.x:.10g}, y: {start.y:.10g}, heading: {heading}}}
# Where it must always be able to return to; the start by default.
# home: [[{start.x:.10g}, {start.y:.10g}]]

# Named places: positions, or shapes such as {{circle: [x, y, radius]}}, {{polygon: [[x, y], ...]}},
# {{mask: zone.yaml}} and {{file: zones.kml}}. A region named o is a keep-out zone.
regions:
  goal: [[{goal[0]:.10g}, {goal[1]:.10g}]]

# Patterns such as visit, patrol, ordered_patrol, avoid, react and within; or an LTL formula in quotes.
task:
  visit: [goal]
  avoid: [o]

{equipment}
"""
_ANY_VEHICLE = """\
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
# sensor: {{inflated: true, layers: [occupancy]}}"""
_GROUND = """
# What the vehicle is told beforehand. It may be wrong, so the vehicle still looks before it moves.
survey:
  {kind}: {source}
# The truth, for a simulation:  safe-ltl simulate THIS_FILE. A real vehicle never reads it.
world:
  {kind}: {source}
"""
_STOOD = "From odometry: where the robot stood. It must start there, and returns there."
_UNKNOWN_START = "CHANGE THIS to where the vehicle really stands."


@dataclass(frozen=True)
class Equipment:
    """Of a known robot: the text of its sections, its width, and where it stands, on its map if it `is_localised`."""

    text: str
    width: float
    start: Pose | None = None
    is_localised: bool = False

    def cell_size(self, usual: float, given: float | None) -> float:
        if given and given < self.width:
            raise MissionError(f"--cell-size: the robot is {self.width:.3g} m wide, and a cell must be no narrower")
        return given or max(usual, math.ceil(self.width / _CELL_STEP) * _CELL_STEP)


def open_mission(name: str, cell_size: float | None, robot: Equipment) -> str:
    """The text of a mission on ground of which there is no map."""
    size = robot.cell_size(2 * _CELL_STEP, cell_size)
    start = _to_centimetres(robot.start or Pose(0.0, 0.0))
    half = max(round(min(_OPEN_SIDE / size, _MOST_SIDE) / 2), _LEAST_SIDE)
    corner = (start.x - (half + 0.5) * size, start.y - (half + 0.5) * size)
    grid = Grid(2 * half + 1, 2 * half + 1, size, corner)
    ahead = max(_AHEAD, 2 * size)
    cell = grid.cell_at(start.x + ahead * math.cos(start.yaw), start.y + ahead * math.sin(start.yaw))
    assert cell is not None
    notes = {"area_note": ": a square round the start", "start_note": _STOOD if robot.start else _UNKNOWN_START}
    return _text(name, grid, start, grid.centre(cell), robot.text, notes)


def starting_mission(
    file: Path, folder: Path, cell_size: float | None, about: Mapping[str, str | float], robot: Equipment | None = None
) -> str:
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
    if robot:
        size = robot.cell_size(2 * _CELL_STEP if kind == "map" else size, cell_size)
    # Only a map_server map is sure to be in the frame that the robot is localised in.
    stood = _to_centimetres(robot.start) if robot and robot.start and robot.is_localised and kind == "map" else None
    grid = _area(layer, size, stood)
    start, goal = _places(file, _clear(layer, grid, kind), grid, stood)
    path = path_from(folder, file)
    is_cropped = max(layer.box[1]) >= (_MOST_SIDE + 1) * size
    degrees = "\n# The file is georeferenced, so {lat: ..., lon: ...} may stand for any position." if frame else ""
    notes = {
        "area_note": ": only part of the file, which is large" if is_cropped else "",
        "start_note": _STOOD if stood else f"{_UNKNOWN_START} It is only a spot that the file shows as clear.{degrees}",
    }
    radius = min(_RADIUS, round(_RADIUS * size, 3)) if size >= _LEAST_SIZE_FOR_BODY else 0
    equipment = robot.text if robot else _ANY_VEHICLE.format(radius=radius, vehicle=Vehicle())
    ground = _GROUND.format(kind=kind, source=quoted({"file": path, **about} if about else path))
    return _text(file.stem, grid, start, goal, equipment, notes) + ground


def _text(name: str, grid: Grid, start: Pose, goal: tuple[float, float], equipment: str, notes: dict[str, str]) -> str:
    return _TEMPLATE.format(
        schema=SCHEMA_FILE.absolute().as_uri(),
        name=quoted(name),
        grid=grid,
        start=start,
        heading=HEADINGS[round(start.yaw / (math.pi / 2)) % len(HEADINGS)],
        goal=goal,
        equipment=equipment,
        **notes,
    )


def _to_centimetres(pose: Pose) -> Pose:
    return Pose(round(pose.x, 2) + 0.0, round(pose.y, 2) + 0.0, pose.yaw)


def _places(file: Path, clear: Bools, grid: Grid, stood: Pose | None) -> tuple[Pose, tuple[float, float]]:
    given = grid.cell_at(stood.x, stood.y) if stood else None
    if stood and (given is None or not clear.ravel()[given]):
        raise MissionError(
            f"{file}: shows no free cell of {grid.cell_size:g} m at ({stood.x:g}, {stood.y:g}), where the robot "
            "stands; check that it is localised on this map, or move it further from the walls"
        )
    cells = _start_and_goal(clear, grid, given)
    if cells is None:
        raise MissionError(
            f"{file}: shows no two neighbouring cells of {grid.cell_size:g} m that are known, free and level enough; "
            "try a smaller --cell-size, or check the file's units"
        )
    return stood or Pose(*grid.centre(cells[0])), grid.centre(cells[1])


def path_from(folder: Path, file: Path) -> str:
    return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _area(layer: MapLayer, size: float, start: Pose | None) -> Grid:
    """The whole file, or the middle of a large one. The corner is rounded inwards, to be short to write.

    A `start` is the middle of a cell, since that is its home, and of the part that is taken of a large file.
    """
    corner = []
    cells = []
    for low, side, middle in zip(*layer.box, (start.x, start.y) if start else (None, None), strict=True):
        first = math.ceil(round((low + max(0, side // size - _MOST_SIDE) // 2 * size) * 1000, 3)) / 1000
        if middle is not None:
            before = min((middle - low) / size - 0.5, max(_MOST_SIDE / 2, _MOST_SIDE - (low + side - middle) / size))
            first = round(middle - (math.floor(before) + 0.5) * size, 4)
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


def _start_and_goal(clear: Bools, grid: Grid, given: int | None) -> tuple[int, int] | None:
    """The `given` cell or the roomiest, and a far one that is joined to it; a cell's width from trouble if they can."""
    clearance = ndimage.distance_transform_cdt(np.pad(clear, 1))[1:-1, 1:-1]
    for least in (2, 1):
        part = ndimage.label(clearance >= least)[0].ravel()
        sizes = np.bincount(part, minlength=2)[1:]
        chosen = sizes.argmax() + 1 if given is None else part[given]
        if chosen and sizes[chosen - 1] > 1:
            cells = np.flatnonzero(part == chosen)
            start = int(cells[clearance.ravel()[cells].argmax()]) if given is None else given
            far = np.abs(grid.centres[cells] - grid.centres[start]).sum(axis=1) / grid.cell_size
            goal = int(cells[np.lexsort((clearance.ravel()[cells], np.where(far < _REACH + 0.5, far.round(), 0)))[-1]])
            return start, goal
    return None
