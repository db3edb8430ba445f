"""A first search mission for the areas that a user has drawn on a map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from ..config.document import Node
from ..config.maps.features import Feature, composed, parts_of
from ..config.maps.georeference import WGS84, Georeference
from ..config.maps.planning_file import read_drawing, read_features
from ..config.maps.shapes import enclosed_by, ground_of
from ..config.reference import SCHEMA_FILE
from ..errors import MissionError, printable, suggestion
from ..grid import MAX_CELLS
from .starter import Equipment, path_from, quoted

_CELL_SIZE = 2.0
# Cells round what is drawn, to turn in and to go round things.
_MARGIN = 2
_ANY_VEHICLE = """\
# CHANGE THIS to your vehicle. In place of the radius, give its outline: footprint: [[x, y], ...].
vehicle: {radius: 0.3, speed: 0.8}"""
_TEMPLATE = """\
# yaml-language-server: $schema={schema}
# A starting mission, from 'safe-ltl init'.
format: 1
name: {name}
cell_size: {cell_size:g}

# On a vehicle, CHANGE THIS to the datum of its map frame, with the x axis to the east. The rest stays in place.
datum: [{corner[1]:.8f}, {corner[0]:.8f}, 0.0]
# The south-west corner and the size of the ground that the vehicle may use.
origin: {{lat: {corner[1]:.8f}, lon: {corner[0]:.8f}}}
area: {{width: {size[0]:g}, height: {size[1]:g}}}
# {start_note}
start: {{lat: {start[1]:.8f}, lon: {start[0]:.8f}, heading: east}}

{equipment}

# The keep-out zones.
regions:
  o:{zones}

searches:
  sector:
    # CHANGE THIS to the metres from which your detector finds a person.
    sight: 3.0
    area:{areas}
detections:
  person: {{topic: people}}
task: {{search: sector}}

# For a simulation: level ground, with one person at these metres east and north of the datum.
world:
  script: {{sight: 3.0, detections: {{person: [[{person[0]:.1f}, {person[1]:.1f}]]}}}}
"""


@dataclass(frozen=True)
class Roles:
    """The names of the features that are to be searched, kept out of, and started from."""

    search: Sequence[str] = ()
    keep_out: Sequence[str] = ()
    start: str | None = None


def search_mission(
    file: Path, folder: Path, cell_size: float | None, roles: Roles, robot: Equipment | None = None
) -> str:
    """The text of a mission that is to be saved in `folder`."""
    size = robot.cell_size(_CELL_SIZE, cell_size) if robot else cell_size or _CELL_SIZE
    frame, features = _in_metres(file)
    areas = _areas(file, features, roles)
    zones = shapely.union_all([_ground(each) for each in _named(file, features, roles.keep_out)])
    searched = shapely.union_all(list(map(_ground, areas)))
    inside = searched - zones.buffer(size * math.sqrt(2))
    if inside.is_empty:
        raise MissionError(f"{file}: the keep-out zones leave nothing of the area to search")
    if roles.start:
        start = shapely.get_coordinates(_ground(_named(file, features, [roles.start])[0]).representative_point())[0]
    else:
        start = shapely.get_coordinates(inside.representative_point())[0]
    corners = np.vstack([shapely.get_coordinates(searched), start])
    # Home is the middle of the start's cell.
    corner = start - size * (np.floor((start - corners.min(axis=0)) / size) + _MARGIN + 0.5)
    cells = np.ceil((corners.max(axis=0) - corner) / size) + _MARGIN
    if cells.prod() > MAX_CELLS:
        width, height = cells * size
        raise MissionError(
            f"{file}: the search spans {width:,.0f} m × {height:,.0f} m; the limit is {MAX_CELLS:,} cells"
        )
    path = path_from(folder, file)
    in_degrees = frame.to_degrees(np.array([corner, start]))
    return _TEMPLATE.format(
        schema=SCHEMA_FILE.absolute().as_uri(),
        name=quoted(file.stem),
        cell_size=size,
        corner=in_degrees[0],
        size=cells * size,
        start_note="It returns here too." if roles.start else "CHANGE THIS to where the vehicle really stands.",
        start=in_degrees[1],
        equipment=robot.text if robot else _ANY_VEHICLE,
        zones=_entries(path, roles.keep_out, "    "),
        areas=_entries(path, [each.name for each in areas], "      ")
        if len(features) > 1
        else f" {{file: {quoted(path)}}}",
        person=_far_from(start, inside) - corner,
    )


def _in_metres(file: Path) -> tuple[Georeference, list[Feature]]:
    """From the file's first position."""
    drawing = read_drawing(file)
    first = shapely.get_coordinates(drawing.features[0].geometry)[:1]
    (longitude,), (latitude,) = Georeference(WGS84).warp_from(drawing.crs or WGS84, str(file)).to_map(*first.T)
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise MissionError(f"{file}: its positions are no longitude and latitude; export it in WGS 84")
    frame = Georeference.about(float(latitude), float(longitude), 0.0)
    return frame, read_features(Node(file.name, file, 1), drawing, {}, "", frame)


def _areas(file: Path, features: list[Feature], roles: Roles) -> list[Feature]:
    """Which of several is a sector and which a pond, only the user knows."""
    areas = [each for each in features if _ground(each).area and each.name not in (*roles.keep_out, roles.start)]
    if roles.search:
        return _named(file, features, roles.search)
    if not areas:
        raise MissionError(
            f"{file}: has no area to search; draw a polygon or a closed line, or name a line with --search"
        )
    if len(areas) > 1 or (len(features) > 1 and not areas[0].name):
        names = ", ".join(f"'{printable(each.name)}'" if each.name else "one with no name" for each in areas[:20])
        raise MissionError(f"{file}: say by name what each area is, with --search and --keep-out; it has {names}")
    return areas


def _named(file: Path, features: list[Feature], names: Sequence[str]) -> list[Feature]:
    known = [each.name for each in features if each.name]
    names = list(map(composed, names))
    for name in names:
        if name not in known:
            raise MissionError(f"{file}: has no feature '{name}'; {suggestion(name, set(map(printable, known[:20])))}")
    return [each for each in features if each.name in names]


def _ground(feature: Feature) -> BaseGeometry:
    parts = (enclosed_by(part, exactly=False) or part for part in parts_of(feature.geometry))
    return shapely.union_all([ground_of(part, feature.radius) for part in parts])


def _far_from(start: Floats, area: BaseGeometry) -> Floats:
    """A point well inside the area, so that it takes some searching."""
    farthest = shapely.hausdorff_distance(shapely.Point(start), area)
    return shapely.get_coordinates((area - shapely.Point(start).buffer(0.7 * farthest)).representative_point())[0]


def _entries(path: str, names: Sequence[str], indent: str) -> str:
    entry = "\n{}- {{file: {}, where: {{name: {}}}}}"
    return "".join(entry.format(indent, quoted(path), quoted(name)) for name in dict.fromkeys(names)) or " []"
