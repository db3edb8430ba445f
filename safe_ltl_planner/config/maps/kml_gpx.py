"""Features from KML, KMZ and GPX, by GDAL.

GDAL reads a damaged number as far as it goes, takes a picture laid over the map for a polygon, and chooses its driver
by a file's content. So it is handed only the elements that a user drew, with their numbers checked.
"""

import io
import re
import warnings
import zipfile
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import MissionError, printable
from ...files import read_bytes
from ..document import number_complaint, parse_number
from .features import MAX_BYTES, Drawing, Feature, parts_of
from .georeference import WGS84
from .shapes import CLOSING_GAP

# A KMZ may hold photographs too, which are not read.
_MAX_ARCHIVE_BYTES = 256 * 2**20
_GOOGLE_EXTENSIONS = ("Track", "MultiTrack", "coord")
_GPX_LAYERS = {"wpt": "waypoints", "rte": "routes", "trk": "tracks"}


def read_kmz(path: Path) -> Drawing:
    """QGIS packs a KML file for each layer."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path, _MAX_ARCHIVE_BYTES, MissionError))) as archive:
            # macOS adds a file of attributes beside each.
            members = [
                each for each in archive.infolist() if re.search(r"(^|/)(?!\._)[^/]*\.kml$", each.filename, re.I)
            ]
            if sum(each.file_size for each in members) > MAX_BYTES:
                raise MissionError(f"{path}: unpacked, its KML is larger than the limit of {MAX_BYTES // 2**20} MiB")
            texts = [archive.read(each) for each in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as cause:
        raise MissionError(f"{path}: is not a readable KMZ archive: {printable(str(cause), 100)}") from None
    return Drawing([feature for text in texts for feature in _placemarks(path, text)], WGS84)


def read_kml(path: Path) -> Drawing:
    return Drawing(_placemarks(path, read_bytes(path, MAX_BYTES, MissionError)), WGS84)


def read_gpx(path: Path) -> Drawing:
    root = _parsed(path, read_bytes(path, MAX_BYTES, MissionError), "gpx")
    for element in root.iter():
        if element.tag in ("wpt", "rtept", "trkpt"):
            _check_numbers(path, [element.get("lat", ""), element.get("lon", "")])
    features = []
    for tag, layer in _GPX_LAYERS.items():
        document = Element("gpx", version="1.1")
        document.extend(root.findall(tag))
        for feature, element in zip(_read_layer(path, document, layer), document, strict=True):
            # Garmin's circle round a waypoint.
            circle = {"radius": element.findtext(".//Proximity")} if tag == "wpt" else {}
            features.append(Feature(_joined(feature.geometry), {**circle, **feature.properties}))
    return Drawing(features, WGS84)


def _joined(geometry: BaseGeometry) -> BaseGeometry:
    """A receiver starts a new segment after each pause, about where the last one ended."""
    if not isinstance(geometry, shapely.MultiLineString) or not geometry.length:
        return geometry
    whole = shapely.LineString(shapely.get_coordinates(geometry))
    is_one_walk = whole.length <= (1 + CLOSING_GAP) * geometry.length
    return whole if is_one_walk and not shapely.is_closed(shapely.get_parts(geometry)).any() else geometry


def _placemarks(path: Path, text: bytes) -> list[Feature]:
    root = _parsed(path, text, "kml")
    if root.find(".//Placemark") is None:
        return []
    for element in root.iter():
        if element.tag in _GOOGLE_EXTENSIONS:
            element.tag = f"gx:{element.tag}"
    kml = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(kml, "Document")
    document.extend(root.iter("Schema"))
    # As one layer, since each layer that is asked for has the whole file parsed again.
    found = list(_with_folders(root))
    for placemark, _ in found:
        _check_coordinates(path, placemark)
        for ring in [*placemark.findall("LinearRing"), *placemark.findall(".//MultiGeometry/LinearRing")]:
            ring.tag = "LineString"
        document.append(placemark)
    return [
        Feature(_without_label(feature.geometry), {"folder": folder, **feature.properties})
        for feature, (_, folder) in zip(_read_layer(path, kml, 0), found, strict=True)
    ]


def _with_folders(root: Element) -> Iterator[tuple[Element, str]]:
    """Each placemark, with the name of the folder that it lies in."""
    for folder in root.iter():
        yield from ((placemark, folder.findtext("name", "")) for placemark in folder.findall("Placemark"))


def _without_label(geometry: BaseGeometry) -> BaseGeometry:
    """CalTopo adds a point to a line or an area, to hang its name on."""
    parts = list(parts_of(geometry))
    drawn = [part for part in parts if not isinstance(part, shapely.Point)]
    return shapely.GeometryCollection(drawn) if drawn and len(parts) == len(drawn) + 1 else geometry


def _parsed(path: Path, text: bytes, kind: str) -> Element:
    """Without namespaces. They differ between programs, and Google Earth uses prefixes that it has not declared."""
    builder = TreeBuilder()

    def start(tag: str, attributes: dict[str, str]) -> None:
        plain = {key: value for key, value in attributes.items() if key != "xmlns" and ":" not in key}
        builder.start(tag.rpartition(":")[2], plain)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    # Such an entity would be left out in silence.
    parser.ExternalEntityRefHandler = lambda *_: 0
    try:
        parser.Parse(text.removeprefix(BOM_UTF8).lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as cause:
        raise MissionError(f"{path}: is not valid XML: {cause}") from None
    root = builder.close()
    for element in root.iter():
        if element.tag == "name" and element.text:
            # As a map shows it, and so as a user will type it.
            element.text = " ".join(element.text.split())
    if root.tag != kind:
        raise MissionError(f"{path}: is not {kind.upper()}: it starts with <{printable(root.tag)}>")
    return root


def _check_coordinates(path: Path, placemark: Element) -> None:
    for element in placemark.iter("coordinates"):
        for position in re.sub(r"\s*,\s*", ",", element.text or "").split():
            numbers = position.rstrip(",").split(",")
            if len(numbers) not in (2, 3):
                raise MissionError(
                    f"{path}: '{printable(position)}' is not longitude,latitude,height; write decimals with a point"
                )
            _check_numbers(path, numbers)
    for element in placemark.iter("gx:coord"):
        _check_numbers(path, (element.text or "").split())


def _check_numbers(path: Path, words: list[str]) -> None:
    for word in words:
        if not word.isascii() or parse_number(word) is None:
            raise MissionError(f"{path}: in a position, {number_complaint(printable(word))}")


def _read_layer(path: Path, document: Element, layer: str | int) -> list[Feature]:
    import pyogrio  # noqa: PLC0415 - GDAL is slow to load

    try:
        text = tostring(document, "utf-8")
        # It remarks on styles, links and extensions, none of which is used.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            about, _, shapes, columns = pyogrio.raw.read(text, layer=layer, force_2d=True, datetime_as_string=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, RecursionError) as cause:
        raise MissionError(f"{path}: cannot be read: {re.sub('/vsimem/[^ ]+', 'it', str(cause))}") from None
    keys = ["name" if key == "Name" else key for key in about["fields"]]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    features = []
    for shape, row in zip(shapes, rows, strict=True):
        # NaN, which is an empty cell in a column of numbers, differs from itself.
        properties = {key: value for key, value in zip(keys, row, strict=True) if value is not None and value == value}
        features.append(Feature(_geometry(shape), properties))
    return features


def _geometry(binary: bytes | None) -> BaseGeometry:
    """A ring that is left open is closed. A track of one point has no shape."""
    return shapely.from_wkb(binary, on_invalid="fix") or shapely.Point()
