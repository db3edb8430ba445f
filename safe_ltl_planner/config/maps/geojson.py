"""Shapes from GeoJSON, as QGIS and GDAL write it."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import shapely
from pydantic import BaseModel, BeforeValidator, ConfigDict, JsonValue, ValidationError
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry, BaseMultipartGeometry

from ...arrays import Floats
from ...errors import MissionError, printable, suggestion
from ...files import read_text
from ...grid import Grid
from ..document import FARTHEST, Node, parse_number
from . import shapes
from .georeference import WGS84, Georeference, units_of

_MAX_BYTES = 16 * 2**20
_RADIUS_KEYS = ("radius", "radius_m", "_radius")
# Half a degree is tens of kilometres, so a drawing of one site that is wider than this is not in degrees.
_WIDEST_IN_DEGREES = 0.5


def _geometry(given: object) -> BaseGeometry:
    try:
        geometry = shape(given)  # type: ignore[arg-type]
    except (ShapelyError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"expected a point, line or polygon with positions of two numbers ({error})") from None
    if not (np.abs(shapely.get_coordinates(geometry)) < FARTHEST).all():
        raise ValueError("a position is not two finite numbers")
    return geometry


class _Feature(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)
    # QGIS keeps a row of the attribute table whose shape was deleted.
    geometry: Annotated[BaseGeometry, BeforeValidator(_geometry)] | None
    properties: dict[str, JsonValue] | None = None


class _SystemName(BaseModel):
    name: str = ""
    code: int | None = None


class _System(BaseModel):
    properties: _SystemName


class _Collection(BaseModel):
    features: list[_Feature]
    # The standard has only longitude and latitude, but GDAL still names any other system, as older versions did.
    crs: _System | None = None

    @property
    def stated_crs(self) -> str:
        about = self.crs.properties if self.crs else _SystemName()
        return f"EPSG:{about.code}" if about.code else about.name.strip()


class _Shape(NamedTuple):
    """GeoJSON has no circles, so drawing tools save one as a point with a `radius` in metres."""

    geometry: BaseGeometry
    radius: float


def read_geojson(
    node: Node, where: Mapping[str, Node], given_crs: str, grid: Grid, frame: Georeference | None
) -> list[shapes.Cover]:
    """A cover for each shape, or for those whose properties are as `where` says."""
    path = node.path()
    collection = _read_collection(path)
    found = [
        _Shape(part, _radius(path, feature) if isinstance(part, shapely.Point) else 0.0)
        for feature in _chosen(collection.features, where)
        for part in _parts(feature.geometry)
    ]
    if not found:
        raise MissionError(f"{path}: holds no shape")
    geometries = np.array([each.geometry for each in found])
    crs = _system(node, given_crs or collection.stated_crs, shapely.get_coordinates(geometries), frame)
    if crs and frame:
        to_map = frame.warp_from(crs, str(path)).to_map
        points = np.column_stack(to_map(*shapely.get_coordinates(geometries).T))
        if not np.isfinite(points).all():
            raise MissionError(f"{path}: has positions outside its coordinate system; longitude comes before latitude")
        geometries = shapely.set_coordinates(geometries, points)
    return [_cover(geometry, each.radius, grid) for geometry, each in zip(geometries, found, strict=True)]


def _read_collection(path: Path) -> _Collection:
    """A file may also hold one feature, or one bare geometry."""
    try:
        content = json.loads(read_text(path, _MAX_BYTES, MissionError))
    except json.JSONDecodeError as error:
        raise MissionError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise MissionError(f"{path}: is not GeoJSON: it is nested too deeply") from None
    if not isinstance(content, dict):
        raise MissionError(f"{path}: is not GeoJSON: expected features with points, lines or polygons")
    if content.get("type") != "FeatureCollection":
        feature = content if content.get("type") == "Feature" else {"geometry": content}
        content = {"features": [feature], "crs": content.get("crs")}
    try:
        return _Collection.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise MissionError(f"{path}: is not GeoJSON: {'.'.join(map(str, first['loc'][:3]))}: {cause}") from None


def _parts(geometry: BaseGeometry | None) -> Iterator[BaseGeometry]:
    if isinstance(geometry, BaseMultipartGeometry):
        for part in geometry.geoms:
            yield from _parts(part)
    elif geometry is not None and not geometry.is_empty:
        yield geometry


def _cover(geometry: BaseGeometry, radius: float, grid: Grid) -> shapes.Cover:
    if isinstance(geometry, shapely.Polygon):
        return shapes.polygon([shapely.get_coordinates(ring) for ring in shapely.get_rings(geometry)], grid)
    points = shapely.get_coordinates(geometry)
    if isinstance(geometry, shapely.LineString):
        return shapes.line(points, grid)
    return shapes.circle(points[0], radius, grid) if radius else shapes.point(points[0], grid)


def _radius(path: Path, feature: _Feature) -> float:
    """0 if it has none."""
    properties = {key.lower(): value for key, value in (feature.properties or {}).items()}
    given = next((properties[key] for key in _RADIUS_KEYS if properties.get(key) is not None), 0)
    radius = parse_number(str(given))
    if radius is None or not 0 <= radius <= 1e7:
        raise MissionError(f"{path}: the radius of a point must be a number of metres, not '{str(given)[:40]}'")
    return radius


def _chosen(features: list[_Feature], where: Mapping[str, Node]) -> list[_Feature]:
    for key, wanted in where.items():
        values = [(feature.properties or {}).get(key) for feature in features]
        written = [value if isinstance(value, str) else json.dumps(value) for value in values]
        number = parse_number(wanted.text())
        matches = [text == wanted.text() or (number is not None and number == parse_number(text)) for text in written]
        if not any(matches):
            wanted.fail(f"no feature has this value; {suggestion(wanted.text(), sorted(set(written) - {'null'})[:20])}")
        for feature, match in zip(features, matches, strict=True):
            if not match:
                _refuse_near_miss(feature, key, wanted)
        features = [feature for feature, match in zip(features, matches, strict=True) if match]
    return features


def _refuse_near_miss(feature: _Feature, key: str, wanted: Node) -> None:
    """A keep-out zone that was typed with a capital must not be left out in silence."""
    for name, value in (feature.properties or {}).items():
        if _loosely(name) == _loosely(key) and _loosely(str(value)) == _loosely(wanted.text()):
            wanted.fail(
                f"a feature has '{printable(name)}: {printable(str(value))}', which differs from"
                f" '{key}: {wanted.text()}' only in capitals or spaces; write them alike, or tell them apart"
            )


def _loosely(text: str) -> str:
    return "".join(text.split()).casefold()


def _system(node: Node, crs: str | None, points: Floats, frame: Georeference | None) -> str | None:
    """The system of the points, or None for the map frame's own metres."""
    if crs == "map":
        return None
    in_range = (np.abs(points) <= (180, 90)).all()
    if frame and not (crs or in_range):
        node.fail("its positions are no longitude and latitude; add 'crs:' with its system, or 'crs: map'")
    if frame:
        return crs or WGS84
    wide = not in_range or np.ptp(points, axis=0).max() > _WIDEST_IN_DEGREES
    if not (units_of(crs, node.place).across == 1 if crs else wide):
        node.fail(
            "to place longitude and latitude, or any unit but metres, the mission needs a 'datum' or a georeferenced "
            "elevation file; if the positions are the map's own metres, add 'crs: map'"
        )
    return None
