"""Results as GeoJSON, GPX and KML."""

import html
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from ..arrays import Array, Floats
from ..config import Mission
from ..errors import InputError
from ..messages.task_results import JobCause, Results
from .result_features import ResultFeature, features_of
from .wording import iso_time

# A millimetre on the ground, so that outlines which are exact to a centimetre stay valid.
_DECIMALS = 8
_FILL_OPACITY = 0.35
# Without it, a reader takes the positions for degrees.
_MAP_FRAME = {"type": "name", "properties": {"name": 'LOCAL_CS["map",UNIT["metre",1]]'}}
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def as_geojson(results: Results, mission: Mission) -> bytes:
    """In degrees, or in the map frame's metres if the mission is not georeferenced."""
    features = _in_degrees(results, mission) if mission.georeference else features_of(results)
    collection: dict[str, object] = {"type": "FeatureCollection", "name": mission.name}
    if mission.georeference is None:
        collection["crs"] = _MAP_FRAME
    collection["features"] = [
        {
            "type": "Feature",
            "properties": _properties(each),
            "geometry": mapping(shapely.orient_polygons(each.geometry)),
        }
        for each in features
    ]
    return json.dumps(collection).encode()


def _properties(feature: ResultFeature) -> dict[str, object]:
    """`title` and the colours are those of the simplestyle convention, which CalTopo reads."""
    if isinstance(feature.geometry, shapely.Point):
        style: dict[str, object] = {"marker-color": feature.colour}
    else:
        style = {"stroke": feature.colour}
    if isinstance(feature.geometry, shapely.MultiPolygon):
        style |= {"fill": feature.colour, "fill-opacity": _FILL_OPACITY}
    words = {"kind": feature.kind, "name": feature.name, "title": feature.name, "description": feature.description}
    return {**words, **feature.attributes, **style}


def as_gpx(results: Results, mission: Mission) -> bytes:
    """GPX has no areas, so each is the tracks round it. Those round every stem would fill a receiver."""
    root = Element("gpx", version="1.1", creator="safe-ltl", xmlns="http://www.topografix.com/GPX/1/1")
    _add(SubElement(root, "metadata"), name=mission.name)
    features = [each for each in _in_degrees(results, mission) if each.attributes.get("cause") != JobCause.NO_ROOM]
    for feature in features:
        if isinstance(feature.geometry, shapely.Point):
            point = SubElement(root, "wpt", lat=_number(feature.geometry.y), lon=_number(feature.geometry.x))
            _add(point, time=iso_time(feature.times[0]), name=feature.name, desc=feature.description, type=feature.kind)
    for feature in features:
        if not isinstance(feature.geometry, shapely.Point):
            track = _add(SubElement(root, "trk"), name=feature.name, desc=feature.description, type=feature.kind)
            for line in _lines(feature.geometry):
                _add_segment(track, line, feature.times or [None] * len(line.coords))
    return _xml(root)


def _lines(geometry: BaseGeometry) -> list[BaseGeometry]:
    if isinstance(geometry, shapely.LineString):
        return [geometry]
    return list(shapely.get_rings(shapely.get_parts(geometry)))


def _add_segment(track: Element, line: BaseGeometry, times: Sequence[float | None]) -> None:
    segment = SubElement(track, "trkseg")
    for (longitude, latitude), time in zip(line.coords, times, strict=True):
        _add(SubElement(segment, "trkpt", lat=_number(latitude), lon=_number(longitude)), time=iso_time(time))


def as_kml(results: Results, mission: Mission) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(SubElement(root, "Document"), name=mission.name)
    for feature in _in_degrees(results, mission):
        # Google Earth shows a description as HTML.
        placemark = _add(
            SubElement(document, "Placemark"), name=feature.name, description=html.escape(feature.description)
        )
        if len(feature.times) == 1 and (time := iso_time(feature.times[0])):
            _add(SubElement(placemark, "TimeStamp"), when=time)
        _add_style(placemark, feature.colour)
        data = SubElement(placemark, "ExtendedData")
        for key, value in {"kind": feature.kind, **feature.attributes}.items():
            if value is not None:
                _add(SubElement(data, "Data", name=key), value=str(value))
        _add_geometry(placemark, shapely.orient_polygons(feature.geometry))
    return _xml(root)


def _add_style(placemark: Element, colour: str) -> None:
    blue_green_red = colour[5:7] + colour[3:5] + colour[1:3]
    style = SubElement(placemark, "Style")
    _add(SubElement(style, "IconStyle"), color=f"ff{blue_green_red}")
    _add(SubElement(style, "LineStyle"), color=f"ff{blue_green_red}", width="2")
    _add(SubElement(style, "PolyStyle"), color=f"{round(255 * _FILL_OPACITY):02x}{blue_green_red}")


def _add_geometry(placemark: Element, geometry: BaseGeometry) -> None:
    if isinstance(geometry, shapely.Point):
        _add(SubElement(placemark, "Point"), coordinates=_coordinates(geometry))
    elif isinstance(geometry, shapely.LineString):
        _add(SubElement(placemark, "LineString"), tessellate="1", coordinates=_coordinates(geometry))
    else:
        several = SubElement(placemark, "MultiGeometry")
        for part in shapely.get_parts(geometry):
            polygon = SubElement(several, "Polygon")
            for number, ring in enumerate(shapely.get_rings(part)):
                boundary = SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs")
                _add(SubElement(boundary, "LinearRing"), coordinates=_coordinates(ring))


def _coordinates(geometry: BaseGeometry) -> str:
    return " ".join(f"{_number(longitude)},{_number(latitude)}" for longitude, latitude in geometry.coords)


def check_georeferenced(mission: Mission) -> None:
    if mission.georeference is None:
        raise InputError(
            f"{mission.source}: GPX and KML are in latitude and longitude, so the mission needs a 'datum' or a "
            "georeferenced elevation file. GeoJSON and HTML do not"
        )


def _in_degrees(results: Results, mission: Mission) -> list[ResultFeature]:
    check_georeferenced(mission)
    frame = mission.georeference
    assert frame, "it was just checked"

    def degrees(points: Floats) -> Array:
        return frame.to_degrees(points).round(_DECIMALS)

    return [replace(each, geometry=shapely.transform(each.geometry, degrees)) for each in features_of(results)]


def _number(degrees: float) -> str:
    """Never with an exponent, which GPX forbids."""
    return f"{degrees:.{_DECIMALS}f}"


def _add(parent: Element, **children: str | None) -> Element:
    """In this order, as the schemas demand."""
    for tag, text in children.items():
        if text:
            SubElement(parent, tag).text = _NOT_IN_XML.sub("\ufffd", text)
    return parent


def _xml(root: Element) -> bytes:
    indent(root)
    return tostring(root, "UTF-8", xml_declaration=True)
