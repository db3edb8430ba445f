"""Areas, lines and places from the files that map programs and GPS receivers export."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats
from ...errors import MissionError, printable, suggestion
from ..document import FARTHEST, Node, parse_number
from .features import Drawing, Feature, composed, parts_of
from .geojson import read_geojson
from .georeference import WGS84, Georeference, units_of
from .kml_gpx import read_gpx, read_kml, read_kmz

READERS = {".kml": read_kml, ".kmz": read_kmz, ".gpx": read_gpx, ".geojson": read_geojson, ".json": read_geojson}
OTHER_FORMATS = (".shp", ".gpkg", ".zip", ".qgz", ".gdb", ".fit", ".tcx", ".dxf")
# Each side is laid on the grid by itself, so this many take some seconds.
_MAX_CORNERS = 100_000
_RADIUS_KEYS = ("radius", "radius_m", "_radius")
# Half a degree is tens of kilometres, so a drawing of one site that is wider than this is not in degrees.
_WIDEST_IN_DEGREES = 0.5
# Of the names that a message offers.
_LISTED = 20


def read_drawing(path: Path) -> Drawing:
    """The features that have a shape, in the file's own coordinates."""
    suffix = path.suffix.lower()
    if suffix in OTHER_FORMATS:
        raise MissionError(f"{path}: a {suffix} file is not read; export it as KML, KMZ, GPX or GeoJSON")
    drawing = READERS.get(suffix, read_geojson)(path)
    features = [feature for feature in drawing.features if not feature.geometry.is_empty]
    if not features:
        raise MissionError(f"{path}: holds no point, line or area; pictures and links to other files are not read")
    if not (np.abs(_corners(features)) < FARTHEST).all():
        raise MissionError(f"{path}: a position is not two finite numbers")
    return Drawing(features, drawing.crs)


def read_features(
    node: Node, drawing: Drawing, where: Mapping[str, Node], given_crs: str, frame: Georeference | None
) -> list[Feature]:
    """In the map frame: all of the file that `node` names, or those whose properties are as `where` says."""
    path = node.path()
    features = _chosen(drawing.features, where)
    points = _corners(features)
    if len(points) > _MAX_CORNERS:
        raise MissionError(
            f"{path}: has {len(points):,} corners, and the limit is {_MAX_CORNERS:,}; pick some features with 'where'"
        )
    crs = _system(node, given_crs or drawing.crs, points, frame)
    if crs and frame:
        points = np.column_stack(frame.warp_from(crs, str(path)).to_map(*points.T))
        if not np.isfinite(points).all():
            raise MissionError(f"{path}: has positions outside its coordinate system; longitude comes before latitude")
    geometries = shapely.set_coordinates(np.array([feature.geometry for feature in features]), points)
    return [
        replace(feature, geometry=geometry, radius=_radius(path, feature) if _has_point(geometry) else 0.0)
        for feature, geometry in zip(features, geometries, strict=True)
    ]


def _corners(features: list[Feature]) -> Floats:
    return shapely.get_coordinates([feature.geometry for feature in features])


def _has_point(geometry: BaseGeometry) -> bool:
    return any(isinstance(part, shapely.Point) for part in parts_of(geometry))


def _radius(path: Path, feature: Feature) -> float:
    """0 if it has none."""
    properties = {key.lower(): value for key, value in feature.properties.items()}
    given = next((properties[key] for key in _RADIUS_KEYS if properties.get(key) is not None), 0)
    radius = parse_number(str(given))
    if radius is None or not 0 <= radius <= 1e7:
        raise MissionError(f"{path}: the radius of a point must be a number of metres, not '{str(given)[:40]}'")
    return radius


def _chosen(features: list[Feature], where: Mapping[str, Node]) -> list[Feature]:
    for key, wanted in where.items():
        values = [feature.properties.get(key) for feature in features]
        written = [composed(value) if isinstance(value, str) else json.dumps(value, default=str) for value in values]
        number = parse_number(wanted.text())
        typed = composed(wanted.text())
        matches = [text == typed or (number is not None and number == parse_number(text)) for text in written]
        if not any(matches):
            known = {printable(text) for text in written} - {"null"}
            if not known:
                keys = {printable(name) for feature in features for name in feature.properties}
                wanted.fail(f"no feature has the property '{key}'; {suggestion(key, sorted(keys)[:_LISTED])}")
            wanted.fail(f"no feature has this value; {suggestion(wanted.text(), sorted(known)[:_LISTED])}")
        for feature, match in zip(features, matches, strict=True):
            if not match:
                _refuse_near_miss(feature, key, wanted)
        features = [feature for feature, match in zip(features, matches, strict=True) if match]
    return features


def _refuse_near_miss(feature: Feature, key: str, wanted: Node) -> None:
    """A keep-out zone that was typed with a capital must not be left out in silence."""
    for name, value in feature.properties.items():
        if _loosely(name) == _loosely(key) and _loosely(str(value)) == _loosely(wanted.text()):
            wanted.fail(
                f"a feature has '{printable(name)}: {printable(str(value))}', which differs from"
                f" '{key}: {wanted.text()}' only in capitals or spaces; write them alike, or tell them apart"
            )


def _loosely(text: str) -> str:
    return "".join(composed(text).split()).casefold()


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
