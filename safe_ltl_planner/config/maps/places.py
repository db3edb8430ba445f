"""Positions and shapes in a mission file, as cells."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from ...grid import HEADINGS, Grid, Pose
from ..document import Node
from ..sections import REQUIRED, Section, part, read_section, setting
from ..values import XY, FileName, Named, OneOf, Unread, written_as
from . import shapes
from .geojson import read_geojson
from .georeference import WGS84, Georeference
from .occupancy import read_occupancy

_SHAPES = ("polygon", "circle", "mask", "geojson")
_SHORT = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
# Each side is laid on the grid by itself.
_MAX_CORNERS = 2000
# The least and the greatest radius of a circle, m.
_RADII = (0.001, 1e7)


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
    """One of `polygon`, `circle`, `mask` and `geojson`."""

    polygon: _Corners | None = part("the corners in order")
    circle: _Circle | None = part("[x, y, radius]")
    mask: FileName | None = part("a map_server map, whose occupied pixels count")
    geojson: FileName | None = part("a file of points, lines and polygons")
    where: Named[_Property] | None = part("with `geojson`: only the features with these properties")
    crs: str = setting("", "with `geojson`: its coordinate system, such as EPSG:32632, or `map` for the map frame")


Position = Annotated[Unread, written_as(_PositionForm)]
Start = Annotated[Unread, written_as(StartXY | StartLatLon)]
Places = Annotated[Unread, written_as(_PositionForm | Shape | list[_PositionForm | Shape])]


def position(node: Node, frame: Georeference | None) -> tuple[float, float]:
    """`[x, y]`, `{x, y}` or `{lat, lon}`, in the map frame."""
    if not isinstance(node.value, dict):
        return node.point()
    return _in_map_frame(node, _read_either(node, XY, LatLon), frame)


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
    x, y = np.ravel(frame.warp_from(WGS84, node.place).to_map(np.array([given.lon]), np.array([given.lat]))).tolist()
    if not np.isfinite([x, y]).all():
        node.fail("this position is far outside the map's coordinate system; are 'lat' and 'lon' swapped?")
    return x, y


@dataclass(frozen=True)
class PlaceReader:
    grid: Grid
    frame: Georeference | None

    def cells(self, node: Node, forbidden: bool = False) -> tuple[int, ...]:
        """A list of positions and shapes, or a single one. A `forbidden` shape takes every cell that it touches."""
        single = isinstance(node.value, dict) or (node.items() and isinstance(node.items()[0].value, str))
        cells: set[int] = set()
        for item in [node] if single else node.items():
            keys = {key.lower() for key in item.value} if isinstance(item.value, dict) else set()
            if not keys or keys & {"x", "y", "lat", "lon", *_SHORT}:
                cells.add(self.cell(item, *position(item, self.frame)))
            else:
                cells.update(
                    c for cover in self._covers(item, forbidden) for c in cover.cells(self.grid, forbidden).tolist()
                )
        return tuple(sorted(cells))

    def cell(self, node: Node, x: float, y: float) -> int:
        cell = self.grid.cell_at(x, y)
        if cell is None:
            node.fail(f"({x:.10g}, {y:.10g}) is {self._outside}")
        return cell

    @property
    def _outside(self) -> str:
        west, east, south, north = (f"{edge:.10g}" for edge in self.grid.extent)
        return f"outside the area, which spans x {west} to {east} and y {south} to {north}"

    def _covers(self, node: Node, forbidden: bool) -> list[shapes.Cover]:
        shape = read_section(node, Shape)
        given = [key for key in _SHAPES if getattr(shape, key)]
        if len(given) != 1 or ((shape.where or shape.crs) and not shape.geojson):
            node.fail(f"expected a position, or one of {', '.join(_SHAPES)}; 'where' and 'crs' go with geojson")
        if shape.mask:
            return [self._mask(shape.mask, forbidden)]
        if shape.geojson:
            covers = read_geojson(shape.geojson, shape.where or {}, shape.crs, self.grid, self.frame)
        else:
            covers = [self._polygon(shape.polygon) if shape.polygon else self._circle(node.nearest("circle"))]
        # A zone that misses the area is most often one in other coordinates, and would forbid nothing.
        if not any(len(cover.touched) for cover in covers):
            node.fail(f"the shape lies {self._outside}")
        return covers

    def _polygon(self, node: Node) -> shapes.Cover:
        if not 3 <= len(node.items()) <= _MAX_CORNERS:
            node.fail(f"a polygon has 3 to {_MAX_CORNERS:,} corners, such as [[0, 0], [4, 0], [4, 3]]")
        ring = np.array([position(corner, self.frame) for corner in node.items()])
        if fault := shapes.fault_of(ring):
            node.fail(fault)
        return shapes.polygon([ring], self.grid)

    def _circle(self, node: Node) -> shapes.Cover:
        if isinstance(node.value, dict):
            circle = _read_either(node, CircleXY, CircleLatLon)
            return shapes.circle(np.array(_in_map_frame(node, circle, self.frame)), circle.radius, self.grid)
        if not isinstance(node.value, list) or len(node.value) != 3:
            node.fail("expected [x, y, radius]")
        x, y, radius = node.value
        return shapes.circle(np.array([x.number(), y.number()]), radius.number(*_RADII), self.grid)

    def _mask(self, node: Node, forbidden: bool) -> shapes.Cover:
        layer = read_occupancy(node, as_mask=True)
        occupied = layer.values == 1
        touched = np.flatnonzero(layer.touching(occupied, self.grid))
        # A keep-out mask may well be blank for now.
        if not len(touched) and (occupied.any() or not forbidden):
            node.fail(f"its occupied pixels lie {self._outside}" if occupied.any() else "it has no occupied pixel")
        return shapes.Cover(touched, np.flatnonzero(layer.under_centres(occupied, self.grid)))
