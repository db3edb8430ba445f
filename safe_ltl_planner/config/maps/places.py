"""Positions and shapes in a mission file, as cells."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from ...errors import printable
from ...grid import HEADINGS, Grid, Pose
from ..document import Node
from ..sections import REQUIRED, Section, part, read_section, setting
from ..values import XY, FileName, Named, OneOf, Unread, written_as
from . import shapes
from .features import Drawing, Feature, parts_of
from .georeference import Georeference
from .occupancy import read_occupancy
from .planning_file import read_drawing, read_features

_SHAPES = ("polygon", "circle", "mask", "file", "geojson")
_SHORT = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
# Each side is laid on the grid by itself.
_MAX_CORNERS = 2000
# The least and the greatest radius of a circle, m.
_RADII = (0.001, 1e7)
# Degrees: about two kilometres. No outline in metres is as small, and no position so like the site's own degrees.
_NEARBY = 0.02
_IN_DEGREES = "bare numbers are metres in the map frame; write latitude and longitude as {lat: 47.4, lon: 8.5}"


@dataclass(frozen=True)
class LatLon(Section):
    """A position in WGS 84. It needs a `datum`, or an elevation file with a coordinate system."""

    lat: float = setting(REQUIRED, "latitude", -90, 90, "degrees")
    lon: float = setting(REQUIRED, "longitude", -180, 360, "degrees")


@dataclass(frozen=True)
class _Heading:
    heading: Annotated[str, OneOf(HEADINGS)] = setting(REQUIRED, "where the vehicle points")


@dataclass(frozen=True)
class _Radius:
    radius: float = setting(REQUIRED, "of the circle", *_RADII, "m")


@dataclass(frozen=True)
class StartXY(_Heading, XY):
    """A pose in the map frame."""


@dataclass(frozen=True)
class StartLatLon(_Heading, LatLon):
    """A pose in WGS 84."""


@dataclass(frozen=True)
class CircleXY(_Radius, XY):
    """A circle in the map frame."""


@dataclass(frozen=True)
class CircleLatLon(_Radius, LatLon):
    """A circle in WGS 84."""


_InMetres = TypeVar("_InMetres", bound=XY)
_InDegrees = TypeVar("_InDegrees", bound=LatLon)
_PositionForm = tuple[float, float] | XY | LatLon
_Corners = Annotated[Unread, written_as(Annotated[list[_PositionForm], Field(min_length=3, max_length=_MAX_CORNERS)])]
_Circle = Annotated[Unread, written_as(tuple[float, float, float] | CircleXY | CircleLatLon)]
_Property = Annotated[Unread, written_as(str | float | bool | None)]


@dataclass(frozen=True)
class Shape(Section):
    """One of `polygon`, `circle`, `mask` and `file`."""

    polygon: _Corners | None = part("the corners in order")
    circle: _Circle | None = part("[x, y, radius]")
    mask: FileName | None = part("a map_server map, whose occupied pixels count")
    file: FileName | None = part("a KML, KMZ, GPX or GeoJSON file of points, lines and areas")
    geojson: FileName | None = part("the same as `file`")
    where: Named[_Property] | None = part("with `file`: only the features with these properties, such as `name`")
    crs: str = setting("", "with `file`: its coordinate system, such as EPSG:32632, or `map` for the map frame")


Position = Annotated[Unread, written_as(_PositionForm)]
Start = Annotated[Unread, written_as(StartXY | StartLatLon)]
Places = Annotated[Unread, written_as(_PositionForm | Shape | list[_PositionForm | Shape])]


def position(node: Node, frame: Georeference | None) -> tuple[float, float]:
    """`[x, y]`, `{x, y}` or `{lat, lon}`, in the map frame."""
    if not isinstance(node.value, dict):
        return _bare_pair(node, *node.point(), frame)
    return _in_map_frame(node, _read_either(node, XY, LatLon), frame)


def _bare_pair(node: Node, x: float, y: float, frame: Georeference | None) -> tuple[float, float]:
    """Ground stations list latitude and longitude as bare pairs, in either order."""
    # A simulator's datum is often 0° north and east, where metres look the same.
    if frame and 1 < max(abs(x), abs(y)) <= 180:
        site = frame.to_degrees(np.array([[x, y]]))[0]
        if min(np.abs(site - (x, y)).max(), np.abs(site - (y, x)).max()) < _NEARBY:
            node.fail(f"this looks like the site's degrees, but {_IN_DEGREES}, and such metres as {{x: {x}, y: {y}}}")
    return x, y


def read_start(node: Node, frame: Georeference | None) -> Pose:
    if not isinstance(node.value, dict):
        node.fail("expected {x: 1.0, y: 1.0, heading: north}")
    start = _read_either(node, StartXY, StartLatLon)
    return Pose(*_in_map_frame(node, start, frame), HEADINGS.index(start.heading) * math.pi / 2)


def _read_either(node: Node, in_metres: type[_InMetres], in_degrees: type[_InDegrees]) -> _InMetres | _InDegrees:
    """The keys choose the model, so that a complaint is about the one that was meant."""
    given = {_SHORT.get(key.lower(), key.lower()): child for key, child in node.named().items()}
    if not given.keys() & {"lat", "lon"}:
        return read_section(node, in_metres)
    if len(given) < len(node.named()):
        node.fail("a key is given twice")
    return read_section(replace(node, value=given), in_degrees)


def _in_map_frame(node: Node, given: XY | LatLon, frame: Georeference | None) -> tuple[float, float]:
    if isinstance(given, XY):
        return given.x, given.y
    if frame is None:
        node.fail("latitude and longitude need a 'datum', or an elevation file with a coordinate system")
    x, y = frame.from_degrees(np.array([[given.lon, given.lat]]))[0].tolist()
    if not np.isfinite([x, y]).all():
        node.fail("this position is far outside the map's coordinate system; are 'lat' and 'lon' swapped?")
    return x, y


@dataclass(frozen=True)
class Place:
    """A position, a shape, or one feature of a file, with its name there."""

    name: str
    geometry: BaseGeometry
    cells: tuple[int, ...]


@dataclass(frozen=True)
class PlaceReader:
    """Each method takes a list of positions and shapes, or a single one."""

    grid: Grid
    frame: Georeference | None
    start: Pose | None = None
    # A mission often picks several places from one file.
    _drawings: dict[Path, Drawing] = field(default_factory=dict, compare=False)

    def cells(self, node: Node, forbidden: bool = False) -> tuple[int, ...]:
        """A `forbidden` shape takes every cell that it touches."""
        places = (place for item in entries_of(node) for place in self._places(item, forbidden))
        return tuple(sorted({cell for place in places for cell in place.cells}))

    def features(self, node: Node) -> tuple[Place, ...]:
        """One by one. Each must lie in the area, or a round of them would leave it out."""
        found = [(item, place) for item in entries_of(node) for place in self._places(item, False)]
        for item, place in found:
            if not place.cells:
                what = f"'{printable(place.name)}'" if place.name else "one of its features"
                item.fail(f"{what} lies {self._outside}; widen the area, or pick features with 'where'")
        return tuple(place for _, place in found)

    def outline(self, node: Node) -> BaseGeometry:
        """All together, with what lies outside the area."""
        return shapely.union_all([place.geometry for item in entries_of(node) for place in self._places(item, False)])

    def cell(self, node: Node, x: float, y: float) -> int:
        cell = self.grid.cell_at(x, y)
        if cell is None:
            node.fail(f"({x:.10g}, {y:.10g}) is {self._outside}")
        return cell

    @property
    def _outside(self) -> str:
        west, east, south, north = (f"{edge:.10g}" for edge in self.grid.extent)
        return f"outside the area, which spans x {west} to {east} and y {south} to {north}"

    def _places(self, node: Node, forbidden: bool) -> list[Place]:
        keys = {key.lower() for key in node.value} if isinstance(node.value, dict) else set()
        if not keys or keys & {"x", "y", "lat", "lon", *_SHORT}:
            x, y = position(node, self.frame)
            return [Place("", shapely.Point(x, y), (self.cell(node, x, y),))]
        shape = read_section(node, Shape)
        file = shape.file or shape.geojson
        given = [key for key in _SHAPES if getattr(shape, key)]
        if len(given) != 1 or ((shape.where or shape.crs) and not file):
            node.fail(f"expected a position, or one of {', '.join(_SHAPES)}; 'where' and 'crs' go with a file")
        if shape.mask:
            return self._mask(shape.mask, forbidden)
        if file:
            features = read_features(file, self._drawing(file.path()), shape.where or {}, shape.crs, self.frame)
        else:
            features = [self._polygon(shape.polygon) if shape.polygon else self._circle(node.nearest("circle"))]
        places = [self._laid(feature, forbidden) for feature in features]
        # A zone that misses the area is most often one in other coordinates, and would forbid nothing.
        if not any(place.cells for place in places):
            x, y = shapely.get_coordinates(features[0].geometry)[0]
            node.fail(f"the shape lies {self._outside}; it starts at ({x:.1f}, {y:.1f})")
        return places

    def _drawing(self, path: Path) -> Drawing:
        if path not in self._drawings:
            self._drawings[path] = read_drawing(path)
        return self._drawings[path]

    def _laid(self, feature: Feature, forbidden: bool) -> Place:
        parts = [self._filled(part, forbidden) for part in parts_of(feature.geometry)]
        covers = [shapes.cover_of(part, feature.radius, self.grid) for part in parts]
        cells = {cell for cover in covers for cell in cover.cells(self.grid, forbidden).tolist()}
        whole = shapely.union_all([shapes.ground_of(part, feature.radius) for part in parts])
        return Place(feature.name, whole, tuple(sorted(cells)))

    def _filled(self, part: BaseGeometry, forbidden: bool) -> BaseGeometry:
        """A closed line is an area. A forbidden one round the start is a fence, and a gap in one may be a gate."""
        area = shapes.enclosed_by(part, exactly=forbidden)
        if area is None or (forbidden and self.start and shapely.contains_xy(area, self.start.x, self.start.y)):
            return part
        return area

    def _polygon(self, node: Node) -> Feature:
        if not 3 <= len(node.items()) <= _MAX_CORNERS:
            node.fail(f"a polygon has 3 to {_MAX_CORNERS:,} corners, such as [[0, 0], [4, 0], [4, 3]]")
        ring = np.array([position(corner, self.frame) for corner in node.items()])
        if fault := shapes.fault_of(ring):
            node.fail(fault)
        if (across := np.ptp(ring, axis=0).max()) < _NEARBY:
            node.fail(f"the polygon is {1000 * across:.2g} mm across: {_IN_DEGREES}")
        return Feature(shapely.Polygon(ring), {})

    def _circle(self, node: Node) -> Feature:
        if isinstance(node.value, dict):
            circle = _read_either(node, CircleXY, CircleLatLon)
            return Feature(shapely.Point(_in_map_frame(node, circle, self.frame)), {}, circle.radius)
        if not isinstance(node.value, list) or len(node.value) != 3:
            node.fail("expected [x, y, radius]")
        x, y, radius = node.value
        return Feature(shapely.Point(_bare_pair(node, x.number(), y.number(), self.frame)), {}, radius.number(*_RADII))

    def _mask(self, node: Node, forbidden: bool) -> list[Place]:
        """A place for each patch of cells."""
        grid = self.grid
        layer = read_occupancy(node, as_mask=True)
        occupied = layer.values == 1
        touched = np.flatnonzero(layer.touching(occupied, grid))
        # A keep-out mask may well be blank for now.
        if not len(touched) and (occupied.any() or not forbidden):
            node.fail(f"its occupied pixels lie {self._outside}" if occupied.any() else "it has no occupied pixel")
        cells = shapes.Cover(touched, np.flatnonzero(layer.under_centres(occupied, grid))).cells(grid, forbidden)
        return [Place("", shapes.squares(patch, grid), tuple(patch.tolist())) for patch in shapes.patches(cells, grid)]


def entries_of(node: Node) -> list[Node]:
    single = isinstance(node.value, dict) or (node.items() and isinstance(node.items()[0].value, str))
    return [node] if single else node.items()
