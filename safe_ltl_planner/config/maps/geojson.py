"""Shapes from GeoJSON, as QGIS and GDAL write it."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import MissionError, suggestion
from ...files import read_text
from ...grid import Grid
from ..document import Node, parse_number
from . import shapes
from .georeference import WGS84, Georeference, units_of

_MAX_BYTES = 16 * 2**20
_RADIUS_KEYS = ("radius", "radius_m", "_radius")
_LEAST_POINTS = {"Point": 1, "LineString": 2, "Polygon": 3}
# Half a degree is tens of kilometres, so a drawing of one site that is wider than this is not in degrees.
_WIDEST_IN_DEGREES = 0.5


class _Shape(NamedTuple):
    """GeoJSON has no circles, so drawing tools save one as a point with a `radius` in metres."""

    kind: str
    rings: list[Floats]
    radius: float


def read_geojson(
    node: Node, where: Mapping[str, Node], given_crs: str, grid: Grid, frame: Georeference | None
) -> list[shapes.Cover]:
    """A cover for each shape, or for those whose properties are as `where` says."""
    path = node.path()
    try:
        content = json.loads(read_text(path, _MAX_BYTES, MissionError))
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        features = _chosen(features, where)
        found = [shape for feature in features for shape in _shapes(path, feature, feature)]
        stated = _stated_crs(content)
    except json.JSONDecodeError as error:
        raise MissionError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except MissionError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise MissionError(f"{path}: is not GeoJSON: expected features with points, lines or polygons") from None
    if not found:
        raise MissionError(f"{path}: holds no shape")
    points = np.vstack([ring for shape in found for ring in shape.rings])
    crs = _system(node, given_crs or stated, points, frame)
    if crs and frame:
        to_map = frame.warp_from(crs, str(path)).to_map
        found = [shape._replace(rings=[np.column_stack(to_map(*ring.T)) for ring in shape.rings]) for shape in found]
        if not all(np.isfinite(ring).all() for shape in found for ring in shape.rings):
            raise MissionError(f"{path}: has positions outside its coordinate system; longitude comes before latitude")
    return [_cover(shape, grid) for shape in found]


def _cover(shape: _Shape, grid: Grid) -> shapes.Cover:
    if shape.kind == "Polygon":
        return shapes.polygon(shape.rings, grid)
    if shape.kind == "LineString":
        return shapes.line(shape.rings[0], grid)
    position = shape.rings[0][0]
    return shapes.circle(position, shape.radius, grid) if shape.radius else shapes.point(position, grid)


def _radius(path: Path, feature: Any) -> float:
    """0 if it has none."""
    properties = {str(key).lower(): value for key, value in (feature.get("properties") or {}).items()}
    given = next((properties[key] for key in _RADIUS_KEYS if properties.get(key) is not None), 0)
    radius = parse_number(str(given))
    if radius is None or not 0 <= radius <= 1e7:
        raise MissionError(f"{path}: the radius of a point must be a number of metres, not '{str(given)[:40]}'")
    return radius


def _chosen(features: list[Any], where: Mapping[str, Node]) -> list[Any]:
    for key, wanted in where.items():
        values = [(feature.get("properties") or {}).get(key) for feature in features]
        written = [value if isinstance(value, str) else json.dumps(value) for value in values]
        number = parse_number(wanted.text())
        matches = [text == wanted.text() or (number is not None and number == parse_number(text)) for text in written]
        if not any(matches):
            wanted.fail(f"no feature has this value; {suggestion(wanted.text(), sorted(set(written) - {'null'})[:20])}")
        features = [feature for feature, match in zip(features, matches, strict=True) if match]
    return features


def _shapes(path: Path, item: Any, feature: Any) -> Iterator[_Shape]:
    kind = item["type"]
    if kind in ("Feature", "GeometryCollection"):
        # QGIS keeps a row of the attribute table whose shape was deleted.
        for part in filter(None, [item["geometry"]] if kind == "Feature" else item["geometries"]):
            yield from _shapes(path, part, feature)
        return
    single = kind.removeprefix("Multi")
    least = _LEAST_POINTS[single]
    for part in filter(None, item["coordinates"] if single != kind else [item["coordinates"]]):
        listed = {"Point": [[part]], "LineString": [part], "Polygon": part}[single]
        rings = [np.array([(x, y) for x, y, *_ in ring], float) for ring in listed]
        if not all(len(ring) >= least and ring.ndim == 2 and (np.abs(ring) < 1e12).all() for ring in rings):
            raise MissionError(f"{path}: a {single} needs at least {least} positions, each of two numbers")
        yield _Shape(single, rings, _radius(path, feature) if single == "Point" else 0.0)


def _stated_crs(content: Any) -> str | None:
    """The standard has only longitude and latitude, but GDAL still names any other system, as older versions did."""
    about = (content.get("crs") or {"properties": {"name": ""}})["properties"]
    return f"EPSG:{about['code']}" if "code" in about else about["name"].strip() or None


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
            "to place longitude and latitude, or any unit but metres, the mission needs a georeferenced elevation "
            "file; if the positions are the map's own metres, add 'crs: map'"
        )
    return None
